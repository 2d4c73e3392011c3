"""A last figure that is mistyped, or cut short with its download."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.data.regions import Region
from support.epidemics import SATURDAY, by_week, panel_of

TOTALS = 1000.0 * np.arange(1, 169)


def of_totals(*totals, regions=None):
    totals = np.array(totals)
    regions = regions or (Region("X", "Lugar"),)
    return Panel(SATURDAY, regions, {"cases": np.diff(totals, prepend=0)}, {"cases": totals})


def ending(*last):
    return np.append(TOTALS[: -len(last)], last)


def held(data):
    return [(found.region, found.amount) for found in data.findings if found.kind == "held_back"]


def last_total(data, row=0):
    totals = data.published.totals["cases"][row]
    return totals[np.isfinite(totals)][-1]


@pytest.mark.parametrize("typed", [0, 1680, 16_800, 148_000, 268_000, 336_000, 1_680_000])
def test_an_implausible_last_total_is_held_back(typed):
    data = clean(of_totals(ending(typed)))
    assert (held(data), len(data.findings), last_total(data)) == ([("X", typed)], 1, 167_000)
    assert (data.daily["cases"][0, :-1] == 1000).all()


def test_it_stays_held_while_it_is_only_repeated():
    assert last_total(clean(of_totals(ending(16_600, 16_600, 16_600)))) == 165_000


@pytest.mark.parametrize("typed", [16_700, 334_000])
def test_the_total_that_puts_it_right_is_not_held(typed):
    data = clean(of_totals(ending(typed, 168_000)))
    assert (held(data), last_total(data)) == ([], 168_000)
    assert (data.daily["cases"] == 1000).all()


@pytest.mark.parametrize("total", [165_000, 185_000])
def test_an_ordinary_correction_or_backlog_stands(total):
    data = clean(of_totals(ending(total)))
    assert (held(data), last_total(data)) == ([], total)


def test_a_total_that_starts_again_is_accepted_and_keeps_the_level():
    data = clean(of_totals(ending(1000, 2000, 3000, 4000)))
    assert (held(data), last_total(data)) == ([], 4000)
    assert (data.daily["cases"] == 1000).all()


def test_a_sound_count_beside_a_mistyped_total_is_used():
    data = clean(replace(of_totals(TOTALS), totals={"cases": ending(16_800)[None]}))
    assert (held(data), last_total(data), data.daily["cases"][0, -1]) == ([("X", 16_800)], 167_000, 1000)


@pytest.mark.parametrize(("added_up", "names"), [(True, ["BR", "SE"]), (False, ["SE"])])
def test_a_country_is_held_only_if_it_was_added_up_from_the_slip(added_up, names):
    regions = (Region("BR", "", "country"), Region("SE", "", "state", "BR"), Region("SP", "", "state", "BR"))
    slip, others = ending(16_800), 400 * TOTALS
    data = clean(of_totals((slip if added_up else TOTALS) + others, slip, others, regions=regions))
    assert [region for region, _ in held(data)] == names


@pytest.mark.parametrize(("last", "by_onset", "is_held"), [(70, False, True), (7000, True, True), (2100, True, False)])
def test_a_weeks_count_with_a_digit_lost_or_added(last, by_onset, is_held):
    weeks = by_week(np.full(168, 100.0))
    weeks[-1] = last
    data = clean(replace(panel_of(cases=weeks), by_onset=by_onset))
    assert (bool(held(data)), data.last["cases"][0]) == (is_held, 167 - 7 * is_held)


def test_a_total_cut_on_two_days_running_stays_held_until_it_is_put_right():
    assert last_total(clean(of_totals(ending(16_700, 16_800)))) == 166_000
    data = clean(of_totals(ending(16_600, 16_700, 168_000)))
    assert (held(data), last_total(data)) == ([], 168_000)


def test_a_small_total_with_a_digit_too_many_is_held_back():
    assert last_total(clean(of_totals(np.append(np.arange(1.0, 34), 340)))) == 33


def test_a_total_that_starts_again_with_the_year_is_no_slip():
    data = clean(replace(of_totals(ending(1000)), reference_date=dt.date(2024, 1, 1)))
    assert (held(data), last_total(data)) == ([], 1000)
