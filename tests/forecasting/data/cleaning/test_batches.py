"""Places that report once or twice a week, in a file of days."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from support.epidemics import panel_of
from support.runs import succeed

DAYS = pd.date_range("2022-01-01", "2022-10-10")
TODAY, FROM_MAY = DAYS[-1].date(), DAYS >= "2022-05-01"


def in_batches(weekdays, daily=300.0, filler=0.0):
    reports, due = np.full(len(DAYS), filler), np.flatnonzero(~FROM_MAY | DAYS.day_of_week.isin(weekdays))
    reports[due] = np.diff(np.cumsum(np.broadcast_to(daily, len(DAYS))).round()[due], prepend=0)
    return reports


def last_week(data, signal="cases", row=0):
    last = data.last[signal][row]
    return data.daily[signal][row, last - 6 : last + 1].sum()


def kinds(data):
    return {found.kind for found in data.findings} - {"turned_weekly"}


@pytest.mark.parametrize("filler", [0, np.nan])
@pytest.mark.parametrize("weekdays", [(0,), (1,), (2,), (3,), (4,), (6,), (0, 3), (1, 4), (2, 3)])
def test_batches_keep_the_level_on_every_day_and_are_no_outage(weekdays, filler):
    reports = in_batches(weekdays, filler=filler)
    for back in range(7):
        data = clean(panel_of(TODAY - dt.timedelta(back), cases=reports[: len(DAYS) - back]))
        assert (last_week(data), kinds(data)) == (pytest.approx(2100), {"batches"})


@pytest.mark.parametrize("own_days", [True, False])
@pytest.mark.parametrize("weeks_ago", [0, 1])
@pytest.mark.parametrize("slip", [-2, -1, 1, 2])
def test_a_batch_that_slips_keeps_the_level(slip, weeks_ago, own_days):
    reports = in_batches([2])
    day = np.flatnonzero(reports)[-1 - weeks_ago]
    reports[day], reports[day + slip] = 0, 2100 + 300 * slip * (not own_days)
    reports[day + 7 : day + 8] -= 300 * slip * (not own_days)
    data = clean(panel_of(TODAY, cases=reports))
    assert (last_week(data), kinds(data)) == (pytest.approx(2100), {"batches"})


def test_a_week_with_no_batch_or_two_is_not_scored():
    reports = in_batches([2])
    day = np.flatnonzero(reports)[-3]
    reports[day], reports[day + 2] = 0, 2100
    targets = observed_targets(clean(panel_of(TODAY, cases=reports)))["cases"][0, -60:]
    assert set(targets[np.isfinite(targets)]) == {2100}


def test_a_missed_batch_is_an_outage():
    reports = in_batches([2])
    reports[-7:] = 0
    data = clean(panel_of(TODAY, cases=reports))
    assert (last_week(data), kinds(data)) == (pytest.approx(2100), {"outage", "batches"})


def test_growth_shows_through_batches():
    daily = 3000 * np.exp(0.05 * np.arange(1 - len(DAYS), 1)) + 20
    assert last_week(clean(panel_of(TODAY, cases=in_batches([2], daily)))) == pytest.approx(daily[-12:-5].sum(), abs=1)


def test_a_few_deaths_come_in_the_batches_of_the_cases():
    data = clean(panel_of(TODAY, cases=in_batches([2]), deaths=in_batches([2], 3 / 7)))
    assert (data.last["deaths"][0], last_week(data, "deaths")) == (data.last["cases"][0], pytest.approx(3))


def test_a_place_that_reports_on_wednesdays_is_forecast_at_its_count_beside_a_daily_one(tmp_path):
    places = {"Quartas": in_batches([2]), "Diário": np.full(len(DAYS), 300)}
    rows = (pd.DataFrame({"location": name, "date": DAYS, "new_cases": cases}) for name, cases in places.items())
    pd.concat(rows).astype({"new_cases": int}).to_csv(tmp_path / "cases.csv", index=False)
    result = succeed("forecast", tmp_path / "cases.csv", "--date", TODAY, "--out", tmp_path / "out.csv")
    medians = pd.read_csv(tmp_path / "out.csv").query("output_type_id == 0.5")
    assert medians.value.to_numpy() == pytest.approx(np.full(56, 2100), rel=0.05)
    assert "outage" not in result.output


def test_the_odd_case_between_batches_does_not_end_the_habit():
    reports = in_batches([2])
    reports[[-11, -4]] = 3, 2
    data = clean(panel_of(TODAY, cases=reports))
    assert (last_week(data), kinds(data)) == (pytest.approx(2103), {"batches"})


def test_a_batch_that_lost_a_digit_is_held_back():
    reports = in_batches([2])
    reports[np.flatnonzero(reports)[-1]] = 210
    data = clean(panel_of(TODAY, cases=reports))
    assert (last_week(data), kinds(data)) == (pytest.approx(2100), {"batches", "held_back"})
