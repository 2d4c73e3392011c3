"""What a run has to tell the operator, by `status`, /healthz and one alert."""

import datetime as dt
import json
import re
import shutil
from dataclasses import replace

import pytest
import time_machine

from epiboletim.bot.daily import day as day_module
from epiboletim.bot.daily.alerting import raise_alerts
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from epiboletim.forecasting.data.findings import Finding
from support.publisher import answer, publisher
from support.runs import EDITION_FILES, invoke, succeed
from support.serving import query, table
from support.sources import DAY, infogripe_by_age, infogripe_by_virus
from support.web import client_of

__all__ = ["publisher"]

TODAY = dt.date(2026, 9, 11)
PAGE = "<!DOCTYPE html><html><head><title>Em manutenção</title></head><body>Volte mais tarde</body></html>"
GOOD = table(TODAY - DAY, ["SE"])
QUICK = 'fetch.attempts = 1\n[monitors.covid-19]\nmodels = ["baseline"]\n'


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(dt.datetime.combine(TODAY, dt.time(23), dt.UTC)) as traveller:  # 20:00 in São Paulo
        yield traveller


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    """Drawing a bulletin takes most of a run's time, and says nothing of problems."""

    def files(bulletin, _operator):
        figures = json.dumps({"revision": bulletin.publication.revision}).encode()
        return dict.fromkeys(EDITION_FILES, b"") | {"boletim.json": figures}

    monkeypatch.setattr("epiboletim.bot.archive.rendering.render_edition", files)


def run(home, *options):
    return invoke("run", "--home", home.root, *options)


def problems(home):
    """Their details by code, once `status` and /healthz are seen to agree."""
    status = invoke("status", "--json", "--home", home.root)
    health = client_of(home, load_settings(home.settings)).get("/healthz")
    found = json.loads(status.stdout)["problems"]
    assert (status.exit_code, health.status_code) == ((1, 503) if found else (0, 200))
    assert health.json["problems"] == [{"code": one["code"], "monitor": one["monitor"]} for one in found]
    assert not re.search(r"/|127\.0|hunter2", health.text) and "hunter2" not in status.stdout
    return {one["code"]: f"{one['summary']}\n{one['detail']}" for one in found}


def alerts(home):
    rows = query(home, "SELECT content FROM messages WHERE kind = 'alert' AND status = 'sent'")
    return [json.loads(content)["text"] for (content,) in rows]


def test_the_default_monitor_whose_sources_turn_into_html(home, publisher, clock):
    saturday, counts = TODAY - 6 * DAY, [100 + week for week in range(60)]
    files = {"/virus.csv": infogripe_by_virus(saturday, counts), "/obitos.csv": infogripe_by_age(saturday, counts)}
    addresses = iter([publisher.serve(path, content) for path, content in files.items()])
    succeed("init", "--home", home.root)
    text = re.sub(r"(?ms)^\[reference\].*?^$|^\[monitors.srag\].*(?=^\[fetch)", "", home.settings.read_text())
    text = re.sub(r'(?m)^location = ".*"', lambda _: f'location = "{next(addresses)}"', text)
    home.settings.write_text(text.replace('title = "COVID-19"', 'models = ["baseline"]\nregions = ["BR"]'))
    assert run(home).exit_code == 0 and problems(home) == {}

    clock.shift(DAY)
    for path in files:
        publisher.serve(path, PAGE)
    for _ in range(2):
        assert run(home).exit_code == 0
    with connect(home) as db:
        for hours in range(12):  # as `serve` does, past midnight
            raise_alerts(db, home, load_settings(home.settings), utc_now() + dt.timedelta(hours=hours))
    assert query(home, "SELECT count(*) FROM messages") == [(1,)]
    for told in (problems(home)["source"], *alerts(home)):
        assert all(path in told for path in files) and f"The download of {TODAY} is used" in told

    for path, content in files.items():
        publisher.serve(path, content)
    assert run(home).exit_code == 0 and problems(home) == {} and len(alerts(home)) == 1


def with_cell(text):
    lines = GOOD.splitlines()
    place, date, _, *rest = lines[-1].split(",")
    return "\n".join([*lines[:-1], ",".join([place, date, text, *rest]), ""])


def test_every_way_that_an_address_breaks_is_a_problem_with_its_cause(home, publisher, tmp_path_factory):
    address = publisher.serve("/a.csv?token=hunter2", GOOD).replace("//", "//me:hunter2@")
    home.settings.write_text(f'{QUICK}sources = "{address}"')
    run(home)
    breaks = {
        r"row 71, column .?new_cases.*12 \(parcial\)": with_cell("12 (parcial)"),
        "cut off": answer(GOOD[:900], length=len(GOOD)),
        "older than the last good one": table(TODAY - 3 * DAY, ["SE"]),
        "shrunk": table(TODAY - DAY, ["SE"], days=40),
        "HTTP 404": answer(status=404),
        "HTTP 503": answer(status=503),
    }
    for cause, broken in breaks.items():
        own = Home(shutil.copytree(home.root, tmp_path_factory.mktemp("broken") / "home"))
        publisher.serve("/a.csv?token=hunter2", broken)
        assert run(own, *["--date", TODAY] * ("404" in cause)).exit_code == 0
        (alert,) = alerts(own)
        assert re.search(cause, problems(own)["source"]) and re.search(cause, alert) and "hunter2" not in alert


def test_a_fallback_in_use_is_a_problem_and_no_send_tells_no_one(home, publisher):
    first, second = publisher.serve("/a.csv", PAGE), publisher.serve("/b.csv", GOOD)
    home.settings.write_text(f'{QUICK}sources = [{{ location = "{first}", fallback = "{second}" }}]')
    assert run(home, "--no-send").exit_code == 0
    assert re.search("a.csv.*Its fallback is used", problems(home)["source"])
    assert not query(home, "SELECT 1 FROM messages")


@pytest.mark.parametrize(
    ("broken", "code", "cause"),
    [(with_cell("12 (parcial)"), "failed", "row 71"), (table(TODAY - DAY, ["SE"], days=40), "source", "shrunk")],
    ids=["unreadable", "shrunk"],
)
def test_a_local_file_that_breaks_is_a_problem_until_it_is_mended(home, broken, code, cause):
    home.settings.write_text(f'{QUICK}sources = "a.csv"')
    for content in (GOOD, broken, broken):
        (home.root / "a.csv").write_text(content)
        run(home)
    (alert,) = alerts(home)
    assert cause in problems(home)[code] and cause in alert
    (home.root / "a.csv").write_text(GOOD)
    assert run(home).exit_code == 0 and problems(home) == {}


def silent(place, cases, days=200):
    """Its cases stopped half a year ago, while its deaths go on."""
    rows = [(TODAY - DAY * age, cases if age > 180 else "") for age in range(1, 181 + days)]
    return "".join(f"{place},{date},{count},1,50000\n" for date, count in rows)


@pytest.mark.parametrize(
    ("place", "cases", "counts"), [("AL", 2, True), ("280010", 2, False), ("280030", 900, True)], ids=str
)
def test_no_forecast_of_the_main_signal_counts_for_a_state_or_a_large_town(home, clock, place, cases, counts):
    home.settings.write_text(f'{QUICK}sources = "a.csv"\nregions = ["SE", "{place}"]')
    (home.root / "a.csv").write_text(GOOD + silent(place, cases))
    run(home)
    clock.shift(DAY)
    assert "nothing new" in run(home, "--region", "SE").stdout
    assert list(found := problems(home)) == ["no_forecast"] * counts
    assert len(alerts(home)) == 2 * counts  # one a day
    if counts:
        assert re.search(
            f"no forecast of cases for 1 of 2 regions\n{place}: .*{TODAY - 181 * DAY}", found["no_forecast"]
        )


def test_a_figure_that_is_held_back_is_a_problem(home, monkeypatch):
    def holding(panel):
        return replace(clean(panel), findings=(Finding("held_back", "SE", "cases", TODAY - DAY, amount=16459),))

    clean = day_module.clean
    monkeypatch.setattr(day_module, "clean", holding)
    home.settings.write_text(f'{QUICK}sources = "a.csv"')
    (home.root / "a.csv").write_text(GOOD)
    run(home)
    (alert,) = alerts(home)
    assert f"SE, cases of {TODAY - DAY}: 16,459" in problems(home)["held_back"] and "16,459" in alert
