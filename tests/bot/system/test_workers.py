"""The same day on a Dask cluster of real processes."""

import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from support.relay import free_port
from support.runs import COMMAND, END, invoke, small_epidemic, snapshot, succeed

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    common = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--host", "127.0.0.1", "--nthreads", "2", "--no-nanny", "--local-directory", tmp_path]
    with ExitStack() as stack:
        processes = []
        for arguments in (["scheduler", "--host", address], worker, worker):
            command = [sys.executable, "-m", "dask", *arguments, *common]
            processes.append(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].kill)
        client = stack.enter_context(distributed.Client(address, timeout=120))
        client.wait_for_workers(2, timeout=120)
        yield address, client, {process.pid: process for process in processes[1:]}


def contents(home):
    return {name: content for name, (content, _) in snapshot(home / "archive").items()}


def test_a_cluster_gives_the_local_numbers_even_when_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    address, client, workers = cluster
    data = tmp_path / "dados.csv"
    small_epidemic().to_csv(data, index=False)
    monkeypatch.setenv("EPIBOLETIM_MONITORS__COVID_19__MODELS", '["regression", "logistic"]')
    run = ["run", "--data", data, "--date", str(END), "--region", "SE", "--home"]
    backtest = ["backtest", data, "--from", "2021-03-13", "--to", "2021-03-27", "--monitor", "covid-19", "--out"]
    succeed(*run, tmp_path / "local")
    succeed(*backtest, tmp_path / "local.csv")

    monkeypatch.setenv("EPIBOLETIM_CLUSTER", address)
    pids = client.run(lambda: __import__("os").getpid())
    with subprocess.Popen([*COMMAND, *run, tmp_path / "cluster"]) as process:
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert process.poll() is None, "the run gave the cluster no work"
            time.sleep(0.02)
        workers[pids[busy[0]]].kill()
    assert process.returncode == 0
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")

    subprocess.run([*COMMAND, *backtest, tmp_path / "cluster.csv"], check=True)
    assert (tmp_path / "cluster.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


def test_a_cluster_that_is_not_there_is_named(tmp_path, monkeypatch):
    small_epidemic().to_csv(tmp_path / "dados.csv", index=False)
    monkeypatch.setenv("EPIBOLETIM_CLUSTER", address := f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setattr("epiboletim.bot.system.workers.CONNECT_SECONDS", 1)
    result = invoke("run", "--data", tmp_path / "dados.csv", "--home", tmp_path)
    assert result.exit_code == 1
    assert f"cannot use the Dask cluster at {address}" in result.stderr
