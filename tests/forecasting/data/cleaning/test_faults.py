import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiboletim.forecasting.data.cleaning import clean, in_batches
from epiboletim.forecasting.data.panel import LateReports
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from support.epidemics import SATURDAY, by_week, panel_of

DAY = dt.timedelta(days=1)


def steady(level=100.0, days=84, **changes):
    """`at_60=5000` sets column 60."""
    series = np.full(days, level, dtype=float)
    for name, value in changes.items():
        series[int(name[3:])] = value
    return series


def kinds(data):
    return [finding.kind for finding in data.findings]


def test_a_clean_series_is_left_as_it_is():
    data = clean(panel_of(cases=steady()))
    assert (data.daily["cases"] == 100).all()
    assert (data.findings, data.weekly, data.last["cases"][0], data.log_sd["cases"][0]) == ((), False, 83, 0)


def test_a_dump_stays_in_the_published_counts_and_out_of_the_trend():
    data = clean(panel_of(cases=steady(at_80=5000)))
    (found,) = data.findings
    assert (found.kind, found.date, found.amount) == ("dump", SATURDAY - 3 * DAY, 5000)
    assert (data.daily["cases"] == 100).all()
    assert observed_targets(data)["cases"][0, -1] == 5600


def test_a_huge_last_count_is_doubted():
    data = clean(panel_of(cases=steady(at_83=8400)))
    assert kinds(data) == ["doubtful_last"]
    assert data.daily["cases"][0, -1] == 100
    assert data.log_sd["cases"][0] > 0


def test_a_jump_that_the_next_days_bear_out_is_no_dump():
    cases = np.append(steady(), np.full(6, 700))
    assert (clean(panel_of(cases=cases)).daily["cases"] == cases).all()


def test_cases_that_double_every_three_days_are_no_dump():
    assert kinds(clean(panel_of(cases=np.append(steady(), 100 * 2 ** (np.arange(21) / 3))))) == []


@pytest.mark.parametrize("sign", [1, -1])
def test_a_total_that_jumps_for_a_day_and_comes_back_leaves_no_trace(sign):
    data = clean(panel_of(cases=steady(at_70=100 + sign * 7000, at_71=100 - sign * 7000)))
    (found,) = data.findings
    assert (found.kind, found.until - found.date) == ("reverted_spike", DAY)
    assert (data.daily["cases"] == 100).all()


def test_a_negative_count_is_fitted_on_a_non_negative_series_with_the_same_total():
    cases = steady(at_70=-900)
    data = clean(panel_of(cases=cases))
    assert [(found.kind, found.amount) for found in data.findings] == [("negative", -900)]
    assert data.daily["cases"].min() > 80
    assert data.daily["cases"].sum() == pytest.approx(cases.sum())
    assert np.isnan(observed_targets(data)["cases"][0, 70])


def test_zeros_in_a_busy_place_are_an_outage_and_never_a_fall():
    data = clean(panel_of(cases=np.append(steady(), [0, 0, 0, 0, 12, 0, -1, 0])))
    (found,) = data.findings
    assert (found.kind, found.date, found.until) == ("outage", SATURDAY - 7 * DAY, SATURDAY)
    assert data.last["cases"][0] == 83
    assert np.isnan(observed_targets(data)["cases"][0, 84:]).all()


@pytest.mark.parametrize("backlog", [0, 1000])
def test_an_outage_that_ended_is_bridged_with_or_without_a_backlog(backlog):
    data = clean(panel_of(cases=np.concatenate([steady(), np.zeros(10), [100 + backlog], steady(days=7)])))
    assert kinds(data) == ["outage"]
    assert data.daily["cases"] == pytest.approx(100, rel=0.01)


def test_a_few_deaths_that_freeze_with_the_cases_share_their_outage():
    silence = np.zeros(20)
    data = clean(panel_of(cases=np.append(steady(), silence), deaths=np.append(steady(2), silence)))
    assert [found.signal for found in data.findings if found.kind == "outage"] == ["cases", "deaths"]
    assert data.last["deaths"][0] == 83


def test_weekends_off_are_no_fault_and_keep_the_total():
    cases = np.tile([0, 300, 100, 100, 100, 100, 0], 12)
    data = clean(panel_of(cases=cases))
    assert data.findings == ()
    assert (data.daily["cases"][0, 7:83] == 100).all()
    assert observed_targets(data)["cases"][0, -1] == 700


def test_a_missing_row_is_neither_a_zero_nor_scored():
    data = clean(panel_of(cases=steady(at_80=np.nan)))
    assert (data.daily["cases"] == 100).all()
    assert np.isnan(observed_targets(data)["cases"][0, 80:]).all()


def test_a_file_that_ends_early_is_not_an_outage_of_each_region():
    data = clean(panel_of(cases=np.append(steady(), np.full(20, np.nan))))
    assert (data.findings, data.last["cases"][0]) == ((), 83)


def test_small_towns_get_no_finding_but_few_counts():
    cases = np.random.default_rng(0).negative_binomial(0.3, 0.35, (200, 150))
    data = clean(panel_of(cases=cases))
    assert set(kinds(data)) == {"few_counts"}
    assert np.nansum(data.daily["cases"]) == pytest.approx(cases.sum())


def test_daily_reports_that_turn_weekly_do_not_collapse():
    data = clean(panel_of(end=SATURDAY + 4 * DAY, cases=np.concatenate([steady(), *[[0] * 6 + [700]] * 2, [0] * 4])))
    assert data.weekly
    assert [(found.kind, found.date) for found in data.findings] == [("turned_weekly", SATURDAY - 14 * DAY)]
    assert (data.daily["cases"][0, :-4] == 100).all()
    assert np.array_equal(observed_targets(data)["cases"][0, -6:-3], [np.nan, 700, np.nan], equal_nan=True)


def test_one_silent_week_that_ends_with_a_days_count_is_an_outage():
    data = clean(panel_of(cases=np.append(steady(), [0] * 6 + [100])))
    assert (data.weekly, kinds(data)) == (False, ["outage"])
    assert data.daily["cases"] == pytest.approx(100)


def test_late_reports_are_corrected_or_left_out_and_never_scored():
    cases = by_week(steady())[None]
    cases[0, [76, 83]] = 400, 50
    late = LateReports(
        np.arange(84)[None] >= 76, np.full((1, 84), np.nan), np.full((1, 84), 0.2), np.zeros((1, 84), bool)
    )
    late.estimate[0, 76] = 770
    data = clean(replace(panel_of(cases=cases), late={"cases": late}, by_onset=True))
    assert (data.weekly, data.findings, data.last["cases"][0], data.log_sd["cases"][0]) == (
        True,
        (),
        76,
        pytest.approx(0.2, rel=0.01),
    )
    assert data.daily["cases"][0, 76] == 110
    assert np.isnan(observed_targets(data)["cases"][0, 70:]).all()


def test_a_country_inherits_the_outage_of_a_state():
    states = np.array([steady(300), steady(100)])
    states[1, -5:] = 0
    regions = [Region("BR", "Brasil", "country"), *(Region(name, name, "state", "BR") for name in ("SP", "SE"))]
    data = clean(panel_of(regions=regions, cases=[states.sum(axis=0), *states]))
    assert (data.daily["cases"][0] == 400).all()
    assert data.log_sd["cases"][0] > 0


def test_a_census_is_bridged_over_slips_and_false_zeros():
    icu = steady(80, at_30=800, at_40=np.nan)
    icu[-6:] = 0
    data = clean(panel_of(icu=icu))
    assert sorted(kinds(data)) == ["outage", "reverted_spike"]
    assert (data.daily["icu"][0, :-6] == 80).all()
    assert np.isnan(observed_targets(data)["icu"][0, -6:]).all()


def test_a_small_ward_may_empty():
    assert clean(panel_of(icu=np.append(steady(2), np.zeros(10)))).daily["icu"][0, -1] == 0


ANY_REPORT = st.one_of(st.sampled_from([0, np.nan, 100]), st.integers(-500, 500), st.integers(-(10**6), 10**6))


@given(st.lists(ANY_REPORT, min_size=1, max_size=90), st.booleans())
def test_any_series_comes_out_non_negative_and_unbroken(reports, weekly):
    series = np.array(reports, dtype=float)
    if weekly:
        series[np.arange(len(series))[::-1] % 7 > 0] = np.nan
    panel = panel_of(cases=series, deaths=series[::-1], icu=series)
    data = clean(panel)
    assert np.array_equal(panel.values["cases"][0], series, equal_nan=True)
    for signal, (daily,) in data.daily.items():
        known = np.flatnonzero(np.isfinite(daily))
        assert (daily[known] >= 0).all()
        assert (np.diff(known) == 1).all()
        assert data.last[signal][0] == max(known, default=-1)


@pytest.mark.parametrize(("days", "found"), [(1, []), (10, ["outage"])])
def test_a_trickle_that_goes_on_is_an_outage(days, found):
    data = clean(panel_of(cases=np.append(steady(600), np.full(days, 15))))
    assert (kinds(data), data.last["cases"][0]) == (found, 83 if found else 84)


def test_two_leaps_running_are_a_rise():
    assert kinds(clean(panel_of(cases=np.append(steady(5), [188, 185])))) == []


@pytest.mark.parametrize("filler", [0, np.nan])
@pytest.mark.parametrize("weekdays", [(2,), (0, 3)])
def test_a_census_once_or_twice_a_week_is_no_outage(weekdays, filler):
    icu = np.where(np.isin((np.arange(84) - 1) % 7, weekdays), 80, filler)
    data = clean(panel_of(icu=icu, admissions=steady()))
    assert (data.weekly, data.findings, in_batches(data)) == (False, (), True)
    assert np.nanmin(data.daily["icu"][0, 7:]) == 80


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("estimate", "most"), [(-5.0, 0.0), (0.1, 0.75)])
def test_the_doubt_of_an_estimate_near_zero_is_small_on_the_models_scale(estimate, most):
    weeks = by_week(np.zeros((1, 84)))
    last = np.arange(84)[None] == 83
    late = LateReports(last, np.where(last, estimate, np.nan), np.where(last, 1.8, np.nan), last)
    assert clean(replace(panel_of(deaths=weeks), late={"deaths": late})).log_sd["deaths"][0] <= most
