"""`epiboletim serve` as a real process, a data source for it to fetch, and a data folder with editions in it."""

import datetime as dt
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
from contextlib import closing, contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests

from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.subscribers import Choice, subscribe
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings
from support.relay import eventually, free_port
from support.runs import invoke

SENDER = "Vigilância, Sergipe <boletim@example.org>"
BASE_URL = "https://boletim.example.org"
FIRST_DAY = dt.date(2021, 3, 19)
LAST_DAY = dt.date(2021, 3, 20)
TWO_MONITORS = """
workers = 1
[monitors.covid-19]
models = ["baseline"]
regions = ["SE"]
on_request = ["BA", "AL"]
[monitors.srag]
disease = "srag"
models = ["baseline"]
regions = ["SE"]
"""


def table(end, places=("SE", "BA", "AL"), days=70):
    """Cases and deaths that grow in Sergipe, fall in Bahia and are flat anywhere else."""
    rates = {"SE": 1.04, "BA": 0.97}
    rows = [
        f"{place},{end - dt.timedelta(days=days - 1 - day)},{round(count)},{round(count / 40)},2000000"
        for place in places
        for day in range(days)
        for count in [400 * rates.get(place, 1) ** day]
    ]
    return "\n".join(["location,date,new_cases,new_deaths,population", *rows, ""])


def command(home, *arguments):
    return invoke(*arguments, "--home", home.root)


def settings_for(relay=None, **changes):
    mail = {"per_second": 10_000} | changes.pop("mail", {})
    values = {"base_url": BASE_URL, "mail_from": SENDER, "smtp_url": relay and relay.url, "mail": mail}
    return Settings.model_validate(values | changes)


def add_reader(home, email, regions=("SE",), monitors=(), frequency="every"):
    with connect(home) as db, transaction(db):
        return subscribe(db, email, Choice(frozenset(regions), frozenset(monitors), frequency), "imported")


def add_pairs(home, email, *pairs, frequency="every"):
    """Each pair is written as in "srag:SE"."""
    with connect(home) as db, transaction(db):
        return subscribe(db, email, Choice.of((tuple(pair.split(":")) for pair in pairs), frequency), "imported")


def query(home, sql, *values):
    with closing(sqlite3.connect(home.database, timeout=60, isolation_level=None)) as db:
        return db.execute(sql, values).fetchall()


def dump(home):
    with closing(sqlite3.connect(home.database)) as db:
        return list(db.iterdump())


@cache
def template_home():
    """Built once for all test modules. covid-19 has two days and srag the last; only Sergipe is rendered."""
    folder = tempfile.TemporaryDirectory()
    home, data = Home(Path(folder.name, "home")), Path(folder.name, "data.csv")
    home.root.mkdir()
    home.settings.write_text(TWO_MONITORS)
    data.write_text(table(LAST_DAY))
    for monitor, date in [("covid-19", FIRST_DAY), ("covid-19", LAST_DAY), ("srag", LAST_DAY)]:
        result = command(home, "run", "--no-send", "--data", data, "--monitor", monitor, "--date", date)
        assert result.exit_code == 0, result.output
    return home, folder


@pytest.fixture
def published(tmp_path):
    return Home(shutil.copytree(template_home()[0].root, tmp_path / "home"))


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return Home(tmp_path / "home")


class Source(ThreadingHTTPServer):
    """Answers with `body`, or 404 while that is None. While `gate` is clear, it keeps the caller waiting."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _SourceHandler)
        self.url = f"http://127.0.0.1:{self.server_port}/dados.csv"
        self.body, self.requests, self.gate = None, 0, threading.Event()
        self.gate.set()

    def handle_error(self, request, client_address):
        """Callers are killed in mid-request on purpose."""

    @contextmanager
    def running(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield self
        finally:
            self.gate.set()
            self.shutdown()
            self.server_close()


class _SourceHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.server.gate.wait()
        body = (self.server.body or "").encode()
        self.send_response(200 if body else 404)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def source():
    with Source().running() as running:
        yield running


class Service:
    def __init__(self, home, relay=None, **variables):
        self.home, self.port, self.process = home, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"
        mail = {"base_url": self.url, "mail_from": SENDER, "smtp_url": relay.url} if relay else {}
        self.environment = os.environ | {
            f"EPIBOLETIM_{name.upper()}": str(value) for name, value in (mail | variables | {"home": home.root}).items()
        }
        self.output = tempfile.NamedTemporaryFile("ab")  # noqa: SIM115 (closed on leaving the `with`)

    def __enter__(self):
        return self.start()

    def __exit__(self, error, *_):
        self.stop()
        if error:
            print(self.log)
        self.output.close()

    @property
    def log(self):
        return Path(self.output.name).read_text()

    def launch(self, *arguments):
        line = [sys.executable, "-m", "epiboletim", *map(str, arguments)]
        return subprocess.Popen(line, env=self.environment, stdout=self.output, stderr=self.output)

    def start(self):
        starts = self.log.count("Serving ")
        self.process = self.launch("serve", "--port", self.port)
        eventually(lambda: self.process.poll() is not None or self.log.count("Serving ") > starts)
        assert self.log.count("Serving ") > starts, self.log
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def get(self, path):
        return requests.get(self.url + path, timeout=120)

    def problems(self):
        return [problem["code"] for problem in self.get("/healthz").json()["problems"]]
