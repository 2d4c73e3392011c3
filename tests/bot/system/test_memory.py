"""Running out of memory, under a real limit and in each place where it can strike."""

import json
import os
import resource

import psutil
import pytest

from support.relay import eventually
from support.runs import COMMAND, invoke, spawn
from support.serving import LAST_DAY, table

ROOMY = 4_000_000  # kilobytes


def limited(kilobytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (kilobytes * 1024,) * 2)


def assert_one_message(done):
    assert done.returncode == 1 and done.stderr.startswith("Error: out of memory at this process's limit")
    assert len(done.stderr.splitlines()) == 1


def with_status_replaced(tmp_path, code):
    """The environment in which `status` first runs `code`."""
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes, os, threading, time\nfrom epiboletim.bot.cli import service\nreal = service.settings_of\n"
        f"def first(home):\n    {code}\n    return real(home)\nservice.settings_of = first\n"
    )
    return os.environ | {"PYTHONPATH": str(tmp_path), "EPIBOLETIM_HOME": str(tmp_path / "home")}


def test_the_municipalities_file_under_a_limit(real_data):
    assert_one_message(spawn("read", real_data / "ministry/municipalities.csv.gz", preexec_fn=limited(900_000)))


@pytest.mark.parametrize("kilobytes", [100_000, 200_000])
def test_a_limit_too_low_to_import_the_libraries(tmp_path, kilobytes):
    (tmp_path / "a.csv").write_text(table(LAST_DAY))
    assert_one_message(spawn("read", tmp_path / "a.csv", preexec_fn=limited(kilobytes)))


@pytest.mark.parametrize(
    "code",
    [
        "ctypes.CDLL('libstdc++.so.6')._Znwm(ctypes.c_size_t(1 << 40))",  # operator new
        "threading.Thread(target=bytearray, args=(1 << 40,)).start(); time.sleep(600)",
    ],
    ids=["native library", "thread that is waited for"],
)
def test_where_no_error_reaches_the_command(tmp_path, code):
    assert_one_message(spawn("status", env=with_status_replaced(tmp_path, code), preexec_fn=limited(ROOMY)))


@pytest.mark.parametrize(
    ("code", "status", "said"), [("os.write(2, b'a note')", 0, "a note"), ("1 / 0", 1, "ZeroDivisionError")]
)
def test_a_limit_hides_nothing_else(tmp_path, code, status, said):
    done = spawn("status", env=with_status_replaced(tmp_path, code), preexec_fn=limited(ROOMY))
    assert done.returncode == status and said in done.stderr and "out of memory" not in done.stderr


def test_a_command_killed_under_a_limit_leaves_no_process(tmp_path):
    environment = with_status_replaced(tmp_path, f"open({str(tmp_path / 'begun')!r}, 'w'); time.sleep(600)")
    command = psutil.Popen([*COMMAND, "status"], env=environment, preexec_fn=limited(ROOMY))
    eventually((tmp_path / "begun").exists)
    (child,) = command.children()
    command.kill()
    command.wait()
    eventually(lambda: not child.is_running() or child.as_dict(["status"])["status"] == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize(
    "task", ["forecasting.pipeline.members._attempt", "bot.daily.tasks.encode", "bot.daily.tasks.render"]
)
def test_a_task_short_of_memory_fails_the_run_and_is_blamed_on_no_model_or_region(tmp_path, monkeypatch, task):
    (tmp_path / "a.csv").write_text(table(LAST_DAY, ["SE"]))
    (tmp_path / "epiboletim.toml").write_text('monitors.covid-19 = { sources = "a.csv", models = ["baseline"] }')
    monkeypatch.setattr(f"epiboletim.{task}", lambda *_: bytearray(1 << 60))
    done = invoke("run", "--no-send", "--home", tmp_path)
    assert done.exit_code == 1 and done.stderr.count("out of memory") == 1 and "MemoryError" not in done.stderr
    problem = json.loads(invoke("status", "--json", "--home", tmp_path).stdout)["problems"][0]
    assert problem["code"] == "failed" and problem["detail"].startswith("out of memory")
