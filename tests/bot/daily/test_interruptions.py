"""Real processes: killed, doubled, and with workers."""

import subprocess
import sys
import time

import psutil
import pytest
from filelock import FileLock

from epiboletim.bot.system.home import Home
from support.runs import COMMAND, EDITION_FILES, END, invoke, small_epidemic, snapshot, succeed
from support.serving import settings_for
from support.web import client_of

# The run kills itself on the given call of a function, as a power cut or the kernel would.
KILLED_AT = """
import importlib, os, signal, sys
from epiboletim.bot.cli import main
module, name, calls = sys.argv[1:4]
module, left = importlib.import_module("epiboletim.bot." + module), iter(range(int(calls) - 1))
real = getattr(module, name)
setattr(module, name, lambda *a, **k: real(*a, **k) if next(left, -1) >= 0 else os.kill(os.getpid(), signal.SIGKILL))
main(sys.argv[4:])
"""


FEW_MODELS = 'monitors.covid-19.models = ["renewal"]'


@pytest.fixture(autouse=True)
def few_models(tmp_path):
    Home(tmp_path).settings.write_text(FEW_MODELS)


@pytest.fixture(scope="module")
def arguments(tmp_path_factory):
    data = tmp_path_factory.mktemp("data") / "dados.csv"
    small_epidemic(country=None).to_csv(data, index=False)
    return ["run", "--data", str(data), "--date", str(END), "--home"]


def archive(home):
    return {name: content for name, (content, _) in snapshot(home / "archive").items()}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, arguments):
    home = tmp_path_factory.mktemp("home")
    Home(home).settings.write_text(FEW_MODELS)
    succeed(*arguments, home)
    return archive(home)


def test_a_run_killed_again_and_again_leaves_no_half_edition_and_is_finished(
    arguments, undisturbed, tmp_path, monkeypatch
):
    monkeypatch.setenv("EPIBOLETIM_WORKERS", "1")
    points = [
        ("store.days", "add_forecast", 1),  # inside the day's transaction
        ("archive.folders", "write_atomically", 3),  # half of an edition's files
        ("daily.publishing", "put_in_archive", 2),  # between editions
        ("archive.index", "write_atomically", 3),  # half of the site's pages
    ]
    for point in points:
        killed = subprocess.run([sys.executable, "-c", KILLED_AT, *map(str, point), *arguments, tmp_path], check=False)
        assert killed.returncode == -9
        for folder in tmp_path.glob(f"archive/covid-19/*/{END}"):
            assert {path.name for path in folder.iterdir()} >= EDITION_FILES
        status = invoke("status", "--home", tmp_path)
        assert status.exit_code == 1 and f"the run of {END} was interrupted" in status.stdout
    succeed(*arguments, tmp_path)
    assert archive(tmp_path) == undisturbed
    succeed("status", "--home", tmp_path)


def test_after_a_kill_the_health_and_the_recovery_tell_the_truth(arguments, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_WORKERS", "1")
    point = ["daily.publishing", "put_in_archive", "1"]
    assert subprocess.run([sys.executable, "-c", KILLED_AT, *point, *arguments, tmp_path], check=False).returncode == -9
    site = client_of(Home(tmp_path), settings_for())
    assert ", interrupted" in invoke("status", "--home", tmp_path).stdout
    health = site.get("/healthz")
    assert (health.status_code, health.json["monitors"]["covid-19"]["last_run_status"]) == (503, "failed")
    with FileLock(Home(tmp_path).run_lock):  # as a live run holds it
        assert site.get("/healthz").json["monitors"]["covid-19"]["last_run_status"] == "running"

    said = succeed(*arguments, tmp_path).stdout
    assert said.splitlines()[0] == f"covid-19 {END}: finished the interrupted run of {END}: 2 editions written"
    health = site.get("/healthz")
    assert (health.status_code, health.json["monitors"]["covid-19"]["last_run_status"]) == (200, "published")


def test_two_runs_at_once_with_workers_publish_once(arguments, undisturbed, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_WORKERS", "2")
    runs = [subprocess.Popen([*COMMAND, *arguments, tmp_path], stdout=subprocess.PIPE, text=True) for _ in range(2)]
    said = [run.communicate(timeout=600)[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sorted("2 editions written" in text for text in said) == [False, True]
    assert archive(tmp_path) == undisturbed


def test_a_killed_run_leaves_no_workers(arguments, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_WORKERS", "2")
    run = psutil.Popen([*COMMAND, *arguments, tmp_path])
    while len(children := run.children(recursive=True)) < 4 and run.poll() is None:  # two are Python's own
        time.sleep(0.05)
    run.kill()
    run.wait()
    assert children

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 120
    while any(map(alive, children)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(alive, children))


def test_a_run_that_will_not_wait_says_who_is_in_the_way(arguments, tmp_path):
    with FileLock(Home(tmp_path).run_lock):
        result = invoke(*arguments, tmp_path, "--wait", 0)
    assert result.exit_code == 1
    assert "another run is still using" in result.stderr
