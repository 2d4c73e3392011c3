import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import LateReports, Panel
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.epidemic.disease import Delay
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.values import Gap
from support.diseases import COVID
from support.outlooks import TODAY, exponential, on_saturdays, outlook_of, panel_of
from support.spoiling import DAYS, SPOILERS, comforts, growth_in, outlook_on, real_series


def with_dump(rate, days_ago):
    course = exponential(rate)
    cases = course[:-HORIZON].round()
    cases[-1 - days_ago] = 100_000
    return outlook_of({"cases": course}, panel=panel_of({"cases": cases}))


@pytest.mark.parametrize("days_ago", [0, 1, 6])
def test_a_backlog_in_the_last_week_allows_no_fall_rt_or_stabilisation(days_ago):
    outlook = with_dump(-0.02, days_ago)
    assert (outlook.trend, outlook.situation["cases"].halving_days) == ("uncertain", None)
    assert outlook.reproduction == outlook.stabilisation == Gap("uncertain_trend")


def test_an_older_backlog_does():
    outlook = with_dump(-0.02, 10)
    assert (outlook.trend, outlook.stabilisation.both.state) == ("strong_fall", "reached")


def test_a_backlog_does_not_hide_growth():
    assert with_dump(0.04, 0).trend == "strong_growth"


@pytest.mark.parametrize(("silent_share", "trend"), [(0.2, "uncertain"), (0.03, "strong_fall")])
def test_a_country_does_not_fall_while_much_of_it_is_silent(silent_share, trend):
    course = exponential(-0.03, 10_000)[:-HORIZON]
    states = np.outer([silent_share, 1 - silent_share], course).round()
    states[0, -5:] = 0
    cases = np.vstack([states.sum(axis=0), states])
    regions = (Region("BR", "Brasil", "country"), *(Region(uf, uf, "state", "BR") for uf in ("SP", "MG")))
    data = clean(Panel(TODAY, regions, {"cases": cases}, {"cases": cases.cumsum(axis=1)}))
    assert conclude(data, 0, {}, {}, COVID, ()).trend == trend


@pytest.mark.parametrize(("days_since", "trend"), [(1, "uncertain"), (20, "uncertain"), (22, "strong_growth")])
def test_nothing_is_said_of_the_course_while_an_outage_lies_in_the_weeks_compared(days_since, trend):
    course = exponential(0.03)
    cases = course[:-HORIZON].round()
    cases[-days_since - 10 : -days_since] = 0
    outlook = outlook_of({"cases": course}, panel=panel_of({"cases": cases}))
    withheld = [outlook.reproduction, outlook.stabilisation, *outlook.peaks.values()]
    assert outlook.trend == trend
    assert [part == Gap("uncertain_trend") for part in withheld] == [trend == "uncertain"] * 5
    assert (outlook.situation["cases"].change is None) == (trend == "uncertain")


def with_late_reports(rate, reported_shares, assumed, corrected_by=(0.9, 0.8, 0.6, 0.3)):
    """The last four weeks hold these shares of their counts, and are taken to hold `corrected_by`."""
    weeks = on_saturdays(exponential(rate, past=210)[:-HORIZON])
    last = np.flatnonzero(np.isfinite(weeks))[-4:]
    weeks[last] *= reported_shares
    estimate, log_sd = np.full((2, 1, len(weeks)), np.nan)
    estimate[0, last], log_sd[0, last] = weeks[last] / corrected_by, -np.log(corrected_by) / 10
    incomplete = np.isfinite(estimate)
    return outlook_on(weeks, TODAY, LateReports(incomplete, estimate, log_sd, incomplete & assumed))


def test_no_fall_rests_on_the_usual_delay():
    outlook = with_late_reports(-0.03, (0.9, 0.8, 0.6, 0.3), assumed=True)
    now = outlook.situation["cases"]
    assert (now.trend, now.doubt, now.change, now.level) == ("uncertain", "late_reports", None, "very_high")
    assert outlook.stabilisation == outlook.reproduction == Gap("uncertain_trend")
    assert now.fell_until == TODAY - dt.timedelta(weeks=4)
    assert with_late_reports(0.01, (0.5, 0.3, 0.1, 0.02), assumed=True).situation["cases"].fell_until is None


@pytest.mark.parametrize(("rate", "trend"), [(-0.03, "strong_fall"), (0.01, "uncertain")])
def test_an_estimated_fall_is_stated_only_if_it_began_before_the_newest_weeks(rate, trend):
    assert with_late_reports(rate, (0.9, 0.7, 0.42, 0.17), assumed=False).trend == trend


def test_the_usual_delay_alone_makes_no_growth_of_complete_data():
    assert with_late_reports(0, 1, assumed=True).trend == "uncertain"
    assert with_late_reports(0.05, (0.9, 0.8, 0.6, 0.3), assumed=True).trend == "strong_growth"


def test_a_wave_is_over_though_its_last_weeks_are_incomplete():
    outlook = with_late_reports(-0.03, (0.9, 0.8, 0.6, 0.3), assumed=True)
    assert outlook.ended_wave.fall > 0.99


def test_a_fall_that_rests_on_one_week_waits_for_the_next():
    weeks = on_saturdays(np.repeat([1000] * 19 + [780], 7) / 7)
    assert outlook_on(weeks, TODAY).situation["cases"].doubt == "one_week"


@pytest.mark.parametrize(("rate", "ahead", "week"), [(0.04, 0.04, None), (0.04, -0.03, 4), (-0.03, 0.02, 4)])
def test_a_pace_that_the_forecast_turns_against_is_not_extended(rate, ahead, week):
    course = np.append(exponential(rate)[:-HORIZON], exponential(ahead)[-HORIZON:])
    now = outlook_of({"cases": course}).situation["cases"]
    assert (now.contrary_week, bool(now.doubling_days or now.halving_days)) == (week, week is None)


@pytest.mark.parametrize(
    ("weeks", "reason"),
    [([1, 1, 1, 2, 3, 12, 35, 108], "few_cases"), ([40, 100, 300, 800, 2000, 5000], "uncertain_trend")],
)
def test_no_rt_is_given_that_the_counts_cannot_bear(weeks, reason):
    panel = panel_of({"cases": on_saturdays(np.repeat(weeks, 7) / 7)})
    outlook = outlook_of({}, panel=panel, disease=replace(COVID, generation_interval=Delay(21, 7)))
    assert (outlook.trend, outlook.reproduction) == ("strong_growth", Gap(reason))


@pytest.fixture(scope="module")
def growing_series(real_data):
    return [found for series in real_series(real_data).values() for found in growth_in(*series, 25, steady=True)]


@pytest.mark.parametrize("spoil", SPOILERS)
def test_no_spoiling_turns_real_growth_into_a_fall_or_stabilisation(growing_series, spoil):
    random = np.random.default_rng(0)
    for counts, date in growing_series:
        spoilt, late = spoil(counts, random)
        assert not comforts(outlook_on(spoilt, date, late)), date


def test_real_falls_are_still_stated(real_data):
    """So the property above does not hold by saying nothing."""
    counts, end = real_series(real_data)["dengue"]
    back = (end - dt.date(2024, 6, 15)).days  # when the record epidemic was falling in most states
    outlooks = [outlook_on(series[:-back][-DAYS:], dt.date(2024, 6, 15)) for series in counts]
    assert np.mean([comforts(outlook) for outlook in outlooks]) > 0.6
    assert "uncertain" not in {outlook.trend for outlook in outlooks}
