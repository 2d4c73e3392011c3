import datetime as dt
import json
import subprocess
import sys

import pytest

from epiboletim.bot.daily.alerting import raise_alerts
from epiboletim.bot.health import check_health
from epiboletim.bot.schedule import is_due, last_slot, next_slot, schedule_of
from epiboletim.bot.service.scheduler import tidy_up
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.system.logs import redact
from support.serving import command, query, settings_for
from support.web import client_of

SETTINGS = settings_for(monitors={"m": {"sources": ["data.csv"]}}, schedule={"time": "19:30", "retries": 2})


def at(text):
    """Day of March 2021 and local time; the 20th is a Saturday."""
    return dt.datetime.fromisoformat(f"2021-03-{text}").replace(tzinfo=SETTINGS.zone)


def record(db, *runs):
    for run in runs:
        day, time, status = run.split()
        start = at(f"{day} {time}").isoformat()
        status, end, stale = {"killed": ("running", None, 0), "stale": ("no_news", start, 1)}.get(
            status, (status, start, 0)
        )
        db.execute(
            "INSERT INTO runs (monitor, date, started_at, finished_at, status, stale, last_data_date, message)"
            " VALUES ('m', ?, ?, ?, ?, ?, '2021-03-01', 'cannot read /srv/data.csv')",
            (f"2021-03-{day}", start, end, status, stale),
        )


@pytest.mark.parametrize(
    ("runs", "now", "due"),
    [
        ([], "20 08:00", True),
        (["19 19:30 published"], "20 19:29", False),
        (["19 19:30 published"], "20 19:30", True),
        (["15 19:30 published"], "20 08:00", True),
        (["15 19:30 published", "20 08:00 published"], "20 12:00", False),
        (["20 19:30 no_news"], "20 20:29", False),
        (["20 19:30 no_news"], "20 20:30", True),
        (["20 19:30 failed", "20 20:30 published"], "20 23:00", False),
        (["20 19:30 failed", "20 20:30 no_news", "20 21:30 no_news"], "21 19:00", False),
        (["20 19:30 killed"], "20 19:31", True),
        ([f"20 19:3{minute} killed" for minute in range(4)], "20 23:00", False),
    ],
)
def test_when_a_monitor_is_due(home, runs, now, due):
    with connect(home) as db:
        record(db, *runs)
        assert is_due(db, SETTINGS, "m", at(now)) is due


def test_a_day_published_with_a_broken_source_is_tried_again(home):
    with connect(home) as db:
        record(db, "20 19:30 published")
        db.execute("UPDATE runs SET problems = ?", ('[["source", "", ""]]',))
        assert is_due(db, SETTINGS, "m", at("20 20:30"))
        record(db, "20 20:30 no_news")
        assert not is_due(db, SETTINGS, "m", at("20 21:30"))


def test_a_monitors_schedule_is_in_the_configured_zone_and_inherits_the_rest():
    settings = settings_for(monitors={"m": {"schedule": {"days": "fri"}}}, schedule={"time": "22:00"})
    schedule, now = schedule_of(settings, "m"), at("20 12:00")
    assert last_slot(schedule, settings.zone, now) == dt.datetime(2021, 3, 20, 1, tzinfo=dt.UTC)
    assert next_slot(schedule, settings.zone, now) == at("26 22:00")


@pytest.mark.parametrize(
    ("runs", "now", "codes"),
    [
        ([], "20 23:00", []),
        (["19 19:30 published"], "20 21:29", []),
        (["19 19:30 published"], "20 21:31", ["overdue"]),
        (["19 19:30 published", "20 19:30 killed"], "20 21:31", ["overdue"]),
        (["20 19:30 no_news"], "20 23:00", []),
        (["20 19:30 stale"], "20 23:00", ["stale"]),
        (["20 19:30 failed", "20 20:30 killed"], "20 22:00", ["failed"]),
        (["20 19:30 failed", "20 20:30 published"], "20 22:00", []),
    ],
)
def test_what_counts_as_a_problem(home, runs, now, codes):
    with connect(home) as db:
        record(db, *runs)
        assert [problem.code for problem in check_health(db, home, SETTINGS, at(now)).problems] == codes


def test_a_failure_reaches_the_operator_once_a_day_and_the_public_without_details(home):
    home.settings.write_text('monitors.m.sources = "data.csv"')
    with connect(home) as db:
        record(db, "20 19:30 failed")
        for now in ("20 22:00", "20 23:00", "21 08:00"):
            raise_alerts(db, home, SETTINGS, at(now))
    alerts = query(home, "SELECT recipient, content LIKE '%/srv/data.csv%' FROM messages")
    assert alerts == [("boletim@example.org", 1)] * 2
    answer, status = client_of(home, SETTINGS).get("/healthz"), command(home, "status", "--json")
    assert answer.status_code == 503 and "/srv" not in answer.text
    assert status.exit_code == 1 and json.loads(status.stdout)["problems"][0]["detail"] == "cannot read /srv/data.csv"


def test_an_address_that_never_confirmed_is_forgotten(home):
    client_of(home, SETTINGS).post("/assinar", data={"email": "ana@example.org", "regiao": "SE"})
    with connect(home) as db:
        for hours, kept in [(47, True), (49, False)]:
            tidy_up(db, home, SETTINGS, utc_now() + dt.timedelta(hours=hours))
            assert ("ana@example.org" in "".join(db.iterdump())) is kept


def test_status_imports_no_numerical_library(published):
    line = [sys.executable, "-X", "importtime", "-m", "epiboletim", "status", "--home", published.root]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {line.rsplit("|", 1)[-1].strip() for line in done.stderr.splitlines()}
    assert "covid-19: latest edition 2021-03-20" in done.stdout
    assert "click" in imported and not imported & {"numpy", "pandas", "scipy", "matplotlib"}


@pytest.mark.parametrize(
    ("line", "logged"),
    [
        ("550 <o'neil+x@example.org>: unknown", "550 <[address]>: unknown"),
        ("Exception on /cancelar/abc.d-e_f [POST]", "Exception on /cancelar/[token] [POST]"),
        ("smtps://me@example.org:senha@example.org:465", "smtps://[login]@example.org:465"),
        ("https://example.org/a.csv?uf=SE&api_key=abc", "https://example.org/a.csv?uf=SE&api_key=[secret]"),
    ],
)
def test_logs_hold_no_address_token_or_password(line, logged):
    assert redact(line) == logged
