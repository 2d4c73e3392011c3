"""Mosqlimate's paged route, against a server on loopback that pages as its code does."""

# ruff: noqa: F811
import datetime as dt
import gzip
import json
import threading
import traceback
from urllib.parse import parse_qsl, urlsplit

import pytest
from epiweeks import Week

from epiboletim.bot.sources.download import fetching, mosqlimate
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import SettingsError, load_settings
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.publisher import Publisher, answer, publisher  # noqa: F401
from support.sources import DAY, WEEK, column

TODAY = dt.date(2026, 10, 17)
SECRET = "0b1c2d3e-made-up"
KEY = f"office:{SECRET}"
ROUTE = "/api/datastore/infodengue/?disease=chik&uf=RR"
WEEKS = [TODAY - age * WEEK for age in (0, 1, 2, 42)]
ROWS = [
    {"data_iniSE": str(last - 6 * DAY), "SE": int(Week.fromdate(last).cdcformat()), "casos": 2, "tempmin": 21.5}
    | dict(
        zip(("casos_est", "casos_est_min", "casos_est_max"), (6.0, 4, 9) if last == TODAY else (2.0, 2, 2), strict=True)
    )
    | {"municipio_geocodigo": 1400011 + 10 * town, "municipio_nome": f"Vila {town}", "nivel": 1 + town % 4}
    | {"id": town, "versao_modelo": str(TODAY), "pop": 1000.0, "Localidade_id": 0}
    for last in WEEKS
    for town in range(15)
]


class Route(dict):
    """Answers every query. `faults` are by the request's number, each an answer or a change to the rows."""

    def __init__(self, rows=ROWS, faults=None):
        self.rows, self.faults, self.queries = rows, faults or {}, []

    def get(self, path, default):
        query = dict(parse_qsl(urlsplit(path).query))
        self.queries.append(query)
        fault = self.faults.get(len(self.queries), self.faults.get("all"))
        return [fault if callable(fault) else lambda request: self._page(query, request, fault or self.rows)]

    def _page(self, query, request, rows):
        if request.headers["X-UID-Key"] != KEY:
            return answer('{"detail": "Unauthorized"}', 401)(request)
        rows = [row for row in rows if query["start"] <= row["data_iniSE"] <= query["end"]]
        page, size = int(query["page"]), int(query["per_page"])
        counts = {"total_items": len(rows), "page": page, "total_pages": max(-(-len(rows) // size), 1)}
        return answer(json.dumps({"items": rows[(page - 1) * size : page * size], "pagination": counts}))(request)


@pytest.fixture
def load(publisher, tmp_path, monkeypatch):
    monkeypatch.setattr(mosqlimate, "PER_PAGE", 20)
    monkeypatch.setattr(mosqlimate, "PAUSE_SECONDS", 0)

    def load(route, today=TODAY, key=KEY, path=ROUTE, **settings):
        publisher.answers = route
        source = SourceSettings(location=publisher.serve(path), **settings)
        limits = FetchSettings(pause_seconds=0, attempts=2, mosqlimate_key=key)
        return load_sources(Home(tmp_path), "m", [source], limits, today, today)

    return load


def stored(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return b"".join(gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() + bytes(f) for f in files)


def test_pages_add_up_to_the_state_and_past_years_are_asked_for_once(load, tmp_path):
    dataset = load(route := Route())
    assert (column(dataset, "new_cases", "RR"), column(dataset, "estimate_cases", "RR")) == ([30] * 4, [30, 30, 30, 90])
    assert (dataset.disease, dataset.regions[-1].population, len(dataset.regions)) == ("chikungunya", 15_000, 16)
    assert (column(dataset, "alert_level", "140004"), column(dataset, "alert_level", "RR")) == ([4] * 4, [None] * 4)
    years = [("2026-01-04", "2027-01-02")] * 3 + [("2024-12-29", "2026-01-03")]
    assert [(query["start"], query["end"]) for query in route.queries] == years
    again = load(route := Route(ROWS[::-1]), TODAY + DAY)
    assert (again.table().equals(dataset.table()), len(route.queries), again.credits) == (True, 3, dataset.credits)
    assert SECRET.encode() not in stored(tmp_path)


def test_a_state_is_not_the_sum_of_some_of_its_towns(load):
    assert column(load(Route(ROWS[1:])), "date", "RR") == sorted(map(str, WEEKS[1:]))
    dataset = load(Route([row for row in ROWS if row["id"]]), path=f"{ROUTE}&start=2026-09-01")
    assert (column(dataset, "date", "RR"), "lacks some towns of RR" in dataset.notes[0]) == ([], True)


def test_towns_with_no_estimate_are_as_late_as_the_rest(load):
    rows = [row | {"casos_est": 2, "casos_est_min": 2, "casos_est_max": 2} if row["id"] < 5 else row for row in ROWS]
    assert column(load(Route(rows)), "estimate_cases", "RR")[-1] == 90


def test_it_keeps_to_the_rate_and_waits_when_throttled(load, monkeypatch):
    pauses = []
    monkeypatch.setattr(fetching.time, "sleep", pauses.append)
    monkeypatch.setattr(mosqlimate, "PAUSE_SECONDS", 500)
    dataset = load(Route(faults={2: answer(status=429, Retry_After="7"), 4: answer(status=502)}), years=1)
    assert column(dataset, "new_cases", "RR") == [30] * 3
    assert [pause if pause < 400 else "paced" for pause in pauses] == ["paced", 7, "paced", 0, "paced"]


@pytest.mark.parametrize("fault", [ROWS[:45][::-1], ROWS[1:]], ids=["another order", "being updated"])
def test_pages_that_miss_rows_are_asked_for_again(load, fault):
    assert column(load(Route(faults={1: fault}), years=1), "new_cases", "RR") == [30] * 3


def echo(request):
    request.send_response(400, f"Bad key {KEY}")
    request.end_headers()


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({2: answer(status=500), 3: answer(status=500)}, "HTTP 500.*page 2"),
        ({2: answer(status=404)}, "HTTP 404.*page 2"),
        ({2: answer(f"<h1>{KEY}</h1>")}, "page 2 is not a page of rows"),
        ({2: answer(json.dumps({"items": None, "error": KEY}))}, "page 2 is not a page of rows"),
        ({2: echo}, "HTTP 400"),
        ({1: answer(status=429, Retry_After="7200")}, "wait of 7200 s"),
        ({"all": ROWS[:20] * 2}, "20 different rows of the 40"),
        ({"all": answer(status=401)}, "Check `fetch.mosqlimate_key`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failure_keeps_nothing_and_never_shows_the_key(load, tmp_path, faults, message):
    with pytest.raises(EpiBoletimError, match=message) as failure:
        load(Route(faults=faults))
    assert SECRET not in "".join(traceback.format_exception(failure.value))
    assert stored(tmp_path) == b""


def test_the_last_good_pages_stand_in(load):
    load(Route())
    dataset = load(Route(faults={3: answer("{")}), TODAY + DAY)
    assert ("page 3" in dataset.broken[0], column(dataset, "new_cases", "RR")) == (True, [30] * 4)


def test_the_key_follows_a_redirect_only_on_its_own_server(load, publisher):
    with Publisher() as other:
        threading.Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
        away = answer(status=302, Location=other.serve("/away", "{}"))
        with pytest.raises(EpiBoletimError, match="not a page"):
            load(Route(faults={1: answer(status=302, Location="/here"), 2: away}))
        other.shutdown()
    assert publisher.requests["/here"][0]["X-UID-Key"] == KEY
    assert SECRET not in str(other.requests["/away"][0])


def test_nothing_is_asked_with_no_key_or_in_the_clear(load, monkeypatch):
    with pytest.raises(EpiBoletimError, match="EPIBOLETIM_FETCH__MOSQLIMATE_KEY"):
        load(route := Route(), key=None)
    monkeypatch.setattr(mosqlimate, "THIS_MACHINE", ())
    with pytest.raises(EpiBoletimError, match="only over https"):
        load(route)
    assert route.queries == []


def test_the_settings_do_not_show_the_key(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_FETCH__MOSQLIMATE_KEY", f" {KEY}\n")
    settings = load_settings(tmp_path / "epiboletim.toml")
    assert settings.fetch.mosqlimate_key.get_secret_value() == KEY
    assert SECRET not in repr(settings) + settings.fetch.model_dump_json()
    monkeypatch.setenv("EPIBOLETIM_FETCH__MOSQLIMATE_KEY", SECRET)
    with pytest.raises(SettingsError, match="user name, a colon") as refusal:
        load_settings(tmp_path / "epiboletim.toml")
    assert SECRET not in str(refusal.value)
