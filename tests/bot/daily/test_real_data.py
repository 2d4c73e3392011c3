"""The daily job on the Ministry of Health's own files, from disk and over HTTP."""

import datetime as dt
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from epiboletim.bot.system.home import Home
from support.runs import edition, figures, succeed

FIRST, SECOND = dt.date(2021, 3, 20), dt.date(2021, 3, 27)


def totals(home, region):
    observed = figures(home, region, FIRST)["observed"]
    return observed["total_cases"], observed["total_deaths"]


def test_two_weeks_of_march_2021(real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_MONITORS__COVID_19__MODELS", '["regression", "logistic"]')
    names, ministry = ["states.csv", "brazil.csv"], real_data / "ministry"
    files = [argument for name in names for argument in ("--data", ministry / name)]
    local, remote = tmp_path / "local", tmp_path / "remote"
    result = succeed("run", *files, "--date", FIRST, "--region", "SE", "--region", "BR", "--home", local)
    assert "2 editions written, 28 regions forecast" in result.stdout
    assert (totals(local, "SE"), totals(local, "BR")) == ((164_590, 3_257), (11_950_459, 292_752))

    succeed("run", *files, "--date", SECOND, "--region", "SE", "--home", local)
    assert "20/03" in (edition(local, "SE", SECOND) / "index.html").read_text(encoding="utf-8")
    assert str(FIRST) in str(figures(local, "SE", SECOND)["verification"])

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=ministry)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        remote.mkdir()
        addresses = [f"http://127.0.0.1:{server.server_port}/{name}" for name in names]
        Home(remote).settings.write_text(f"[monitors.covid-19]\nsources = {addresses}")
        try:
            succeed("run", "--date", FIRST, "--region", "SE", "--home", remote)
        finally:
            server.shutdown()
    table = "previsoes.csv"
    assert (edition(remote, "SE", FIRST) / table).read_bytes() == (edition(local, "SE", FIRST) / table).read_bytes()
    assert any(Home(remote).downloads.rglob("*.*"))
