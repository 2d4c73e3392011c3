"""The copies that spare reading large earlier downloads again."""

import datetime as dt
from dataclasses import replace

import pandas as pd
import pytest

from epiboletim.bot.sources.download import parsed, refreshing
from epiboletim.bot.sources.download.shelf import PARSED
from epiboletim.bot.sources.loading import held_sources, load_sources, read_files
from epiboletim.bot.sources.tables.table import Origin
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import FetchSettings, SourceSettings
from epiboletim.forecasting.data.nowcast import LOOKBACK
from support.sources import WEEK, infogripe_by_virus, tidy, write

FIRST = dt.date(2021, 3, 20)


@pytest.fixture
def reads(monkeypatch):
    """The downloads that were parsed. Any counts as large."""
    paths, read = [], refreshing.read_kept
    monkeypatch.setattr(refreshing, "SMALL_TABLE_ROWS", 0)
    monkeypatch.setattr(refreshing, "read_kept", lambda *given: paths.append(given[1]) or read(*given))
    return paths


def source_in(folder, week, **settings):
    today = FIRST + WEEK * week
    path = write(folder, tidy(today, [100] * (30 + week) + [80, 50, 20 + week], step=WEEK))
    source = SourceSettings(location=str(path), by_onset=True, **settings)
    return load_sources(Home(folder), "m", [source], FetchSettings(), today, today).sources[0]


def copies(folder):
    return sorted(folder.glob(f"downloads/m/*/*{PARSED}"))


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.rows, other.rows, check_exact=True)
    assert {**vars(replace(one)), "rows": None} == {**vars(replace(other)), "rows": None}


def test_a_copy_gives_back_the_whole_table(tmp_path):
    path = write(tmp_path, infogripe_by_virus(FIRST, [100] * 30))
    table = read_files([path]).sources[0].table.noting("a note")
    table = replace(table, listed_states=frozenset({"SE"}), origins=(Origin(1, 2, True, False),))
    table = table.where(table.days > table.days.min())
    parsed.parsed_once(path, "", lambda: table, save=True)
    assert_same(parsed.parsed_once(path, "", pytest.fail, save=True), table)


def test_a_download_is_parsed_again_only_if_its_copy_is_missing(tmp_path, reads):
    source_in(tmp_path, 0)
    release = source_in(tmp_path, 1).kept[0]
    first = release.load()
    assert not reads
    copies(tmp_path)[0].unlink()
    assert_same(release.load(), first)
    assert_same(source_in(tmp_path, 2).kept[0].load(), first)
    assert len(reads) == 1


@pytest.mark.parametrize("change", ["settings", "program", "damage", "cut", "download"])
def test_a_copy_that_may_be_wrong_is_not_used(tmp_path, reads, monkeypatch, change):
    source_in(tmp_path, 0)
    first = source_in(tmp_path, 1).kept[0].load()
    copy = copies(tmp_path)[0]
    content = copy.read_bytes()
    if change == "program":
        monkeypatch.setattr(parsed, "_program", lambda: b"another")
    elif change in ("damage", "cut"):
        copy.write_bytes(content[:200] + (b"x" + content[201:] if change == "damage" else b""))
    elif change == "download":
        copy.with_suffix("").write_text(tidy(FIRST, [7] * 33, step=WEEK))
    again = source_in(tmp_path, 2, **({"settled": True} if change == "settings" else {})).kept[0].load()
    assert len(reads) == 1
    assert again.settled == (change == "settings")
    assert list(again["new_cases"]) == ([7] * 33 if change == "download" else list(first["new_cases"]))


def test_copies_last_only_while_late_reports_are_learnt_from_them(tmp_path, reads):
    for week in range(LOOKBACK + 3):
        source_in(tmp_path, week)
    assert [copy.with_suffix("") for copy in copies(tmp_path)] == sorted(tmp_path.glob("downloads/m/*/*.gz"))[2:]


def test_looking_at_what_is_held_writes_no_copy(tmp_path, reads):
    source_in(tmp_path, 0)
    source_in(tmp_path, 1)
    for copy in copies(tmp_path):
        copy.unlink()
    settings = SourceSettings(location=str(write(tmp_path, "")), by_onset=True)
    (held,) = held_sources(Home(tmp_path), "m", [settings], FetchSettings(), FIRST + WEEK)
    assert held.kept[0].load().last_date == FIRST
    assert not copies(tmp_path)
