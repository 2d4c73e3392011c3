"""SINAN's national files, one a year, against a server on loopback."""

# ruff: noqa: F811
import datetime as dt
import gzip
import hashlib
import json
import tempfile

import numpy as np
import pytest

from epiboletim.bot.sources.download.shelf import Shelf, prune_downloads
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.lists import dbf, esus_export, ill_on, living_in, nationwide, notifications, sinan, zipped
from support.publisher import answer, publisher  # noqa: F401
from support.sources import DAY, WEEK, column, dataset_of, infodengue, line_list, write

OCTOBER, FEBRUARY = dt.date(2026, 10, 17), dt.date(2027, 2, 20)


def year_file(year, weeks=(10,), without=()):
    days = [dt.date(year, 1, 6) + week * WEEK for week in weeks]
    return zipped({"DENGBR.csv": sinan([patient for day in days for patient in nationwide(without, **ill_on(day))])})


def unless_unchanged(content):
    tag = f'"{hashlib.sha256(content).hexdigest()}"'
    return lambda request: answer(*([b"", 304] if request.headers["If-None-Match"] == tag else [content]), ETag=tag)(
        request
    )


@pytest.fixture
def load(publisher, tmp_path):
    def load(today, files, **settings):
        """`files` are those that have changed, by the year's two digits."""
        for year, content in files.items():
            publisher.serve(f"/DENGBR{year}.csv.zip", content if callable(content) else unless_unchanged(content))
        publisher.requests.clear()
        source = SourceSettings(location=publisher.serve("/DENGBR{yy}.csv.zip"), **{"years": 3} | settings)
        return load_sources(Home(tmp_path / "home"), "m", [source], FetchSettings(attempts=1), today, today)

    return load


def by_year(dataset, location="MG"):
    assert dataset.broken == ()
    table = dataset.sources[0].table.only([location])
    return table.rows["new_cases"].groupby([dt.date.fromordinal(day).year % 100 for day in table.days]).sum().to_dict()


def asked(publisher):
    return sorted(int(path[7:9]) for path in publisher.requests)


YEARS = {year: year_file(2000 + year) for year in (23, 24, 25, 26)}


def test_past_years_are_fetched_once_and_stored_once(load, publisher, tmp_path):
    assert by_year(load(OCTOBER, YEARS)) == {24: 4, 25: 4, 26: 4}
    assert asked(publisher) == [24, 25, 26]
    for days, files in enumerate([{26: year_file(2026, (10, 40))}, {26: year_file(2026, (10, 39, 40))}, {}], 1):
        dataset = load(OCTOBER + days * DAY, files)
        assert asked(publisher) == [26]
    assert (by_year(dataset), by_year(dataset, "BR")[24], dataset.disease) == ({24: 4, 25: 4, 26: 12}, 108, "dengue")
    assert sum(column(dataset.restricted(["MG"]), "age_15_49_cases")) == 20
    assert len(list(tmp_path.glob("home/downloads/m/*/earlier-*"))) == 1
    assert by_year(load(OCTOBER + WEEK, {}, years=6)) == {23: 4, 24: 4, 25: 4, 26: 12}
    assert asked(publisher) == [22, 23, 26]
    prune_downloads(Home(tmp_path / "home"), FEBRUARY)
    assert by_year(load(OCTOBER + WEEK, {}, years=6)) == {23: 4, 24: 4, 25: 4, 26: 12}
    assert asked(publisher) == [26]


def test_a_past_year_that_fails_is_asked_for_again(load, publisher):
    dataset = load(OCTOBER, YEARS | {24: answer(status=503)})
    assert (by_year(dataset), "so the data begin in 2025" in dataset.notes[-1]) == ({25: 4, 26: 4}, True)
    assert by_year(load(OCTOBER + DAY, YEARS)) == {24: 4, 25: 4, 26: 4}
    assert asked(publisher) == [24, 26]


def test_the_new_years_file_may_come_late_and_the_last_is_fetched_only_when_it_changes(load, publisher):
    dataset = load(FEBRUARY, YEARS | {27: answer(status=403)})
    assert (by_year(dataset), "until that of 2027 comes" in dataset.notes[-1]) == ({25: 4, 26: 4}, True)
    assert by_year(load(FEBRUARY + DAY, {27: year_file(2027, [1])})) == {25: 4, 26: 4, 27: 4}
    assert by_year(load(FEBRUARY + 2 * DAY, {27: year_file(2027, [1, 5])})) == {25: 4, 26: 4, 27: 8}
    assert (asked(publisher), "If-None-Match" in publisher.requests["/DENGBR26.csv.zip"][0]) == ([26, 27], True)
    assert by_year(load(FEBRUARY + 3 * DAY, {26: year_file(2026, (10, 50))})) == {25: 4, 26: 8, 27: 8}


def test_a_cut_file_leaves_the_last_good_counts(load):
    load(OCTOBER, YEARS, residents=["MG"])
    dataset = load(OCTOBER + DAY, {26: year_file(2026, (10, 40))[:-40]}, residents=["MG"])
    assert ("damaged or cut off" in dataset.broken[0], sum(column(dataset, "new_cases", "MG"))) == (True, 12)
    assert {region.parent for region in dataset.regions} == {"MG", "BR"}


def test_a_year_that_lacks_a_state_is_no_report_of_it(load):
    vitoria = [living_in("320530") | ill_on("2026-03-17")] * 1000
    files = {25: year_file(2025, without=["ES"]), 26: sinan(nationwide(**ill_on("2026-06-09")) + vitoria).encode()}
    panel = load(OCTOBER, files, years=2).panel(OCTOBER)
    weeks = panel.values["cases"][:, : panel.column_of(dt.date(2026, 1, 1)) : 7]
    assert [np.isnan(weeks[panel.rows[place]]).mean() for place in ("ES", "320530", "MG")] == [1, 1, 0]


@pytest.mark.parametrize(
    "content", [zipped({"a.dbf": dbf(notifications([{}]))}), esus_export([{}])], ids=["SINAN", "e-SUS"]
)
def test_only_counts_are_kept_and_they_read_as_the_list_did(publisher, tmp_path, monkeypatch, content):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    source, home = SourceSettings(location=publisher.serve("/list", content, answer(status=500))), Home(tmp_path)
    fresh, kept = (load_sources(home, "m", [source], FetchSettings(attempts=1), OCTOBER, OCTOBER) for _ in range(2))
    [counts, index] = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    stored = gzip.decompress(counts.read_bytes()).decode() + index.read_text()
    assert not any(cell in stored for cell in ("Sigiloso", "2024-03-14", "1959"))
    assert (kept.table().equals(fresh.table()), kept.credits) == (True, fresh.credits)
    assert kept.disease == dataset_of(tmp_path, content).disease


def test_counts_stored_with_their_visitors_do_not_make_the_list_seem_shrunk(publisher, tmp_path):
    patients = [{"CO_MUN_NOT": "317070"}, {"CO_MUN_NOT": "317070", "CO_MUN_RES": "313820"}]
    content = line_list(patients)
    source, home = (
        SourceSettings(location=publisher.serve("/a", content.replace("MUN_NOT", "X"), content)),
        Home(tmp_path),
    )
    load_sources(home, "m", [source], FetchSettings(), OCTOBER, OCTOBER)
    index = Shelf.of(home, "m", source).folder / "index.json"
    index.write_text(json.dumps([{k: v for k, v in json.loads(index.read_text())[0].items() if "visitors" not in k}]))
    dataset = load_sources(home, "m", [source], FetchSettings(), OCTOBER, OCTOBER)
    assert (dataset.broken, [region.id for region in dataset.regions]) == ((), ["317070"])


def test_only_residents_names_another_folder(tmp_path):
    def folder(**settings):
        return Shelf.of(Home(tmp_path), "m", SourceSettings(location="lista.dbf", **settings)).folder.name

    assert folder() == folder(years=3, details_only=True) == "lista-e8428e94c1" != folder(residents=["MG"])


def test_a_source_of_details_adds_no_count_and_may_fail(tmp_path):
    last = dt.date(2024, 3, 16)
    counts = SourceSettings(location=str(write(tmp_path, sinan([ill_on(last)]))))
    levels = SourceSettings(location=str(write(tmp_path, infodengue(last, [9] * 5, nivel=3), "b")), details_only=True)
    for alerted in (True, False):
        dataset = load_sources(Home(tmp_path), "m", [levels, counts], FetchSettings(), last, last)
        panel = dataset.panel(last)
        assert (panel.values["cases"].tolist(), bool(dataset.broken)) == ([[1]], not alerted)
        alert = panel.details.alert_credit and (panel.details.alert_credit.name, panel.details.alert[0, -1])
        assert alert == (("InfoDengue", 3) if alerted else None)
        (tmp_path / "b").unlink(missing_ok=True)
