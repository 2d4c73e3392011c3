"""Sources that stop offering their oldest dates: one file a year, or a window."""

# ruff: noqa: F811
import datetime as dt

import pytest

from epiboletim.bot.sources.download.shelf import prune_downloads
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.publisher import answer, publisher  # noqa: F401
from support.sources import DAY, WEEK, column, infodengue, line_list, tidy

DECEMBER = dt.date(2026, 12, 26)  # ends week 51
LAST = DECEMBER + WEEK  # ends the year's last week, on 2 January
FIRST = LAST + WEEK


def weekly(last, counts, **columns):
    return tidy(last, counts, step=WEEK, **columns)


LAYOUTS = pytest.mark.parametrize("layout", [weekly, infodengue], ids=["oldest first", "newest first"])


@pytest.fixture
def load(publisher, tmp_path):
    def load(today, files, path="/{year}.csv", date=None, **settings):
        """`files` are all that the publisher has that day, by year."""
        source = SourceSettings(location=publisher.serve(path), **settings)
        publisher.answers.clear()
        for year, content in files.items():
            publisher.serve(path.replace("{year}", str(year)), content)
        return load_sources(Home(tmp_path), "m", [source], FetchSettings(attempts=1), today, date or today)

    return load


def cases(dataset):
    assert dataset.broken == ()
    return column(dataset, "new_cases")


@LAYOUTS
def test_a_source_goes_on_through_the_turn_of_two_years(load, tmp_path, layout):
    assert cases(load(DECEMBER, {2026: layout(DECEMBER, [9] * 51)})) == [9] * 51
    assert cases(load(LAST + DAY, {2026: layout(LAST, [9] * 51 + [2])})) == [9] * 51 + [2]
    for late in (5, 8):
        files = {2026: layout(LAST, [9] * 51 + [late]), 2027: layout(FIRST, [3])}
        assert cases(load(FIRST + late * DAY, files)) == [9] * 51 + [late, 3]
    assert cases(load(FIRST + 8 * DAY, files, date=FIRST + 6 * DAY))[-2:] == [5, 3]
    for weeks in (30, 52):
        last, files = LAST + weeks * WEEK, {2027: layout(LAST + weeks * WEEK, [4] * weeks)}
        assert cases(load(last, files)) == [9] * 51 + [8] + [4] * weeks
    whole = cases(load(last + WEEK, files | {2028: layout(last + WEEK, [1])}))
    assert whole == [9] * 51 + [8] + [4] * 52 + [1]
    prune_downloads(Home(tmp_path), last + 2 * WEEK)
    assert column(load(last + 2 * WEEK, {}), "new_cases") == whole
    assert len(list(tmp_path.glob("downloads/m/*/earlier-*"))) <= len(list(tmp_path.glob("downloads/m/*/*.gz")))


@pytest.mark.parametrize("installed", [True, False], ids=["held", "fresh"])
@pytest.mark.parametrize(
    "new",
    [answer(status=404), answer(status=403), "", "location,date,new_cases\n", weekly(FIRST, [""]), weekly(FIRST, [1])],
    ids=["404", "403", "empty", "header", "blank", "week under way"],
)
def test_a_new_year_with_no_week_yet_is_no_fault(load, installed, new):
    if installed:
        load(DECEMBER, {2026: weekly(DECEMBER, [9] * 51)})
    assert cases(load(LAST + 3 * DAY, {2026: weekly(LAST, [9] * 52), 2027: new})) == [9] * 52


def test_a_file_that_never_comes_goes_away_or_is_spoilt_is_a_fault(load):
    old = {2026: weekly(LAST, [9] * 52)}
    with pytest.raises(EpiBoletimError, match="404"):
        load(dt.date(2027, 2, 1), old)
    load(LAST, old)
    assert "12 (parcial)" in load(FIRST, old | {2027: weekly(FIRST, ["12 (parcial)"])}).broken[0]
    load(FIRST, old | {2027: weekly(FIRST, [3])})
    assert "404" in load(FIRST + DAY, old).broken[0]


@LAYOUTS
@pytest.mark.parametrize(("year", "lines"), [(2026, 30), (2026, 50), (2027, 3)])
def test_either_years_file_is_refused_if_it_is_cut_off(load, layout, year, lines):
    last = LAST + 8 * WEEK
    files = {2026: layout(LAST, [9] * 52), 2027: layout(last, [4] * 8)}
    load(last, files)
    cut = answer("".join(files[year].splitlines(keepends=True)[:lines]), length=False)
    dataset = load(last + DAY, files | {year: cut})
    assert "accept_older" in dataset.broken[0]
    assert column(dataset, "new_cases") == [9] * 52 + [4] * 8


def test_a_window_of_years(load, publisher):
    path = "/alertcity?ey_start={year}&ey_end={year}"
    load(LAST, {2026: infodengue(LAST, [9] * 52)}, path)
    assert cases(load(FIRST, {2027: infodengue(FIRST, [3])}, path)) == [9] * 52 + [3]
    path = "/alertcity?ey_start=2015&ey_end={year}"
    assert cases(load(FIRST, {2027: infodengue(FIRST, [9] * 90)}, path)) == [9] * 90
    assert not publisher.requests[path.format(year=2026)]


@LAYOUTS
def test_a_publisher_that_drops_its_oldest_weeks(load, layout):
    for week in range(4):
        last = DECEMBER + week * WEEK
        dataset = load(last, {0: layout(last, range(week, week + 10))}, "/window.csv")
    assert cases(dataset) == list(range(13))


def test_many_weeks_may_be_dropped_at_once_unless_that_is_how_the_file_would_be_cut(load):
    for layout, refused in ((weekly, False), (infodengue, True)):
        load(DECEMBER, {0: layout(DECEMBER, [9] * 40)}, f"/{refused}.csv")
        dataset = load(LAST, {0: layout(LAST, [9] * 20)}, f"/{refused}.csv")
        assert (bool(dataset.broken), len(dataset.table())) == (refused, 40 if refused else 41)


def test_totals_that_start_again_each_year_run_on(load):
    files = {2026: weekly(LAST, range(10, 530, 10), name="total_cases")}
    load(LAST, files)
    files = {2027: weekly(FIRST + WEEK, [7, 15], name="total_cases")}
    for offered in (files, files, {}):
        assert column(load(FIRST + WEEK, offered), "new_cases")[-3:] == [10, 7, 8]


def test_a_row_typed_with_last_year_costs_no_history(load):
    load(LAST, {2026: weekly(LAST, [9] * 52)})
    assert cases(load(FIRST + WEEK, {2027: weekly(FIRST + WEEK, [3, 4]) + "SE,2026-01-17,5\n"})) == [9] * 52 + [3, 4]


def test_last_years_validators_are_not_sent_for_the_new_file(load, publisher):
    load(DECEMBER, {2026: answer(weekly(DECEMBER, [9] * 51), Last_Modified="Sat, 26 Dec 2026 10:00:00 GMT")})
    load(FIRST, {2027: weekly(FIRST, [3])})
    assert publisher.requests["/2027.csv"][0]["If-Modified-Since"] is None


def test_a_line_list_for_each_year(load):
    def patients(day, count):
        return line_list([{"DT_SIN_PRI": str(day), "DT_DIGITA": str(day)}] * count)

    load(DECEMBER, {2026: patients(DECEMBER, 40)})
    new = {2027: patients(FIRST, 3)}
    for files in (new | {2026: patients(DECEMBER, 45)}, new):
        assert sum(cases(load(FIRST, files))) == 48


def test_neither_a_failing_old_file_nor_a_damaged_new_one_costs_last_year(load, tmp_path):
    load(LAST, {2026: weekly(LAST, [9] * 52)})
    dataset = load(FIRST, {2026: answer(status=500), 2027: weekly(FIRST, [3])})
    assert (cases(dataset), "the file of 2026" in dataset.notes[-1]) == ([9] * 52 + [3], True)
    max(tmp_path.glob("downloads/m/*/*.gz")).write_bytes(b"")
    assert cases(load(FIRST + WEEK, {2027: weekly(FIRST + WEEK, [3, 4])})) == [9] * 52 + [3, 4]
