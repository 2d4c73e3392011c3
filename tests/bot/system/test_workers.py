"""The same week on a Dask cluster whose workers are real processes."""

import datetime as dt
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import results_on
from epiboletim.bot.system import workers
from epiboletim.bot.system.home import Home
from epiboletim.forecasting.epidemic.simulated_seasons import simulate_seasons
from support.relay import free_port
from support.runs import invoke, small_epidemic, snapshot, succeed

distributed = pytest.importorskip("distributed")

SATURDAY = dt.date(2024, 2, 17)


@pytest.fixture
def cluster(tmp_path):
    """Its client, and its workers' processes by address."""
    with ExitStack() as stack:
        local = distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address=None, local_directory=str(tmp_path)
        )
        client, processes = stack.enter_context(distributed.Client(stack.enter_context(local))), {}
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--nthreads", "2", "--local-directory", tmp_path]
        for _ in range(2):
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | {"OMP_NUM_THREADS": "1"})
            processes[process.pid] = stack.enter_context(process)
            stack.callback(process.kill)
        client.wait_for_workers(2, timeout=120)
        yield client, {address: processes[pid] for address, pid in client.run(os.getpid).items()}


def outputs(data, home):
    """Of a run, and of a forecast with every kind of target."""
    given = ["--disease", "dengue", "--home", home]
    succeed("run", "--data", data, "--date", str(SATURDAY), "--region", "SE", *given)
    members = ["--member", "regression", "--member", "analogues"]
    succeed("forecast", data, "--season", "--weeks", "8", "--back", "2", *members, *given, "--out", home / "table.csv")
    with connect(Home(home)) as db:
        results = results_on(db, "dengue", SATURDAY)
    archive = {name: content for name, (content, _) in snapshot(home / "archive").items()}
    return results, archive, (home / "table.csv").read_text()


def test_a_cluster_gives_the_local_seasons_and_conclusions_though_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    client, processes = cluster
    places = {"SE": 2_000_000, "AL": 3_000_000, "BA": 14_000_000}
    simulate_seasons(SATURDAY, places, years=3, releases=4).to_csv(data := tmp_path / "dados.csv", index=False)
    monkeypatch.setenv("EPIBOLETIM_MONITORS__DENGUE__MODELS", '["regression", "analogues", "logistic"]')
    local = outputs(data, tmp_path / "local")
    outlook = local[0][0].opened().outlook
    assert outlook.seasons["cases"].total and outlook.situation["cases"].estimated
    assert "cases_season_total" in local[2] and ",cases,-7," in local[2]

    def kill_a_busy_worker():
        for _ in range(6000):
            if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                return processes[busy[0]].kill()
            time.sleep(0.02)
        raise AssertionError("the run gave the cluster no work")

    sent, send = set(), workers._Submitting.map

    def noted(self, function, items):
        sent.add(getattr(function, "func", function).__name__)
        return send(self, function, items)

    monkeypatch.setattr(workers._Submitting, "map", noted)
    # As if there were thousands of places: the panels travel compact, and in parts.
    monkeypatch.setattr("epiboletim.forecasting.grids.LARGE", 0)
    monkeypatch.setattr("epiboletim.forecasting.pipeline.members.CHUNK_REGIONS", 2)
    monkeypatch.setenv("EPIBOLETIM_CLUSTER", client.scheduler.address)
    with ThreadPoolExecutor(1) as pool:
        killing = pool.submit(kill_a_busy_worker)
        assert outputs(data, tmp_path / "cluster") == local
        killing.result()
    assert {"call", "_far", "concluded", "rendered_or_error"} <= sent


def test_a_cluster_that_is_not_there_is_named(tmp_path, monkeypatch):
    small_epidemic().to_csv(tmp_path / "dados.csv", index=False)
    monkeypatch.setenv("EPIBOLETIM_CLUSTER", address := f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setattr("epiboletim.bot.system.workers.CONNECT_SECONDS", 1)
    result = invoke("run", "--data", tmp_path / "dados.csv", "--home", tmp_path)
    assert result.exit_code == 1
    assert f"cannot use the Dask cluster at {address}" in result.stderr
