import datetime as dt
import io

import pytest
import time_machine

from epiboletim.bot.sources.download.shelf import prune_downloads
from epiboletim.bot.store.backups import restore_backup, stream_backup
from epiboletim.bot.store.database import connect
from epiboletim.bot.system.home import Home
from support.publisher import answer, publisher
from support.reference import TOWNS, hospitals, ministry_places, reference_of
from support.runs import snapshot
from support.sources import DAY, write

__all__ = ["publisher"]

TODAY = dt.date(2027, 1, 11)


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(dt.datetime.combine(TODAY, dt.time(15), dt.UTC)) as traveller:
        yield traveller


def refreshed(folder, **locations):
    reference = reference_of(folder, **locations)
    reference.refresh()
    return reference


def test_a_table_is_asked_for_once_a_month(tmp_path, publisher, clock):
    address = publisher.serve("/towns", answer(ministry_places(), ETag='"a"'), answer(status=304))
    for days in (0, 29, 1, 29):
        clock.shift(days * DAY)
        reference = refreshed(tmp_path, places=address)
        assert len(reference.register.towns) == 5 and not reference.faults
    assert [request["If-None-Match"] for request in publisher.requests["/towns"]] == [None, '"a"']


@pytest.mark.parametrize(
    ("later", "said"),
    [(answer(status=503), "HTTP 503"), ("<html>", "an HTML"), (ministry_places(TOWNS[:3]), "shrunk from 5")],
    ids=["down", "page", "cut"],
)
def test_the_last_good_table_stands_in(tmp_path, publisher, clock, later, said):
    address = publisher.serve("/towns", ministry_places(), later)
    refreshed(tmp_path, places=address)
    clock.shift(40 * DAY)
    reference = refreshed(tmp_path, places=address)
    assert len(reference.register.towns) == 5 and reference.register.whole
    assert said in reference.faults[address] and f"The copy of {TODAY} is used" in reference.faults[address]


def test_a_damaged_copy_is_fetched_again(tmp_path, publisher):
    address = publisher.serve("/towns", answer(ministry_places(), ETag='"a"'))
    refreshed(tmp_path, places=address)
    for pattern in ("*.gz", "index.json"):
        (kept,) = tmp_path.rglob(pattern)
        kept.write_bytes(kept.read_bytes()[:50])
        reference = refreshed(tmp_path, places=address)
        assert len(reference.register.towns) == 5 and not reference.faults
    assert [request["If-None-Match"] for request in publisher.requests["/towns"]] == [None] * 3


def test_last_years_beds_serve_until_this_years_come(tmp_path, publisher, clock):
    address = publisher.serve("/2026", hospitals((202611, 317070, 1, 90, 9))).replace("/2026", "/{year}")
    assert refreshed(tmp_path, beds=address).beds()["MG"].beds == 90
    publisher.serve("/2027", hospitals((202701, 317070, 1, 80, 8)))
    clock.shift(30 * DAY)
    assert refreshed(tmp_path, beds=address).beds()["MG"].beds == 80


def test_reading_fetches_and_writes_nothing(tmp_path, publisher):
    path = write(tmp_path, ministry_places(), "towns.csv").name
    before = snapshot(tmp_path)
    register = reference_of(tmp_path, places=[publisher.serve("/towns", "unused"), path]).register
    assert len(register.towns) == 5 and not register.whole
    assert not publisher.requests and snapshot(tmp_path) == before


def test_tables_outlast_pruning_and_come_back_from_a_backup(tmp_path, publisher, clock):
    old, new = Home(tmp_path / "old"), Home(tmp_path / "new")
    beds = write(tmp_path, hospitals((202611, 317070, 1, 90, 9)))
    locations = {"places": publisher.serve("/towns", ministry_places()), "beds": str(beds)}
    refreshed(old.root, **locations)
    prune_downloads(old, TODAY + 1000 * DAY)
    backup = io.BytesIO()
    with connect(old):
        stream_backup(old, backup, print)
    beds.unlink()
    restore_backup(new, io.BytesIO(backup.getvalue()), "backup", replace=False)
    assert reference_of(new.root, **locations).beds()["RS31012"].beds == 90
