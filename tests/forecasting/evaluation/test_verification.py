import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.evaluation.tally import Verification
from epiboletim.forecasting.evaluation.verification import CHECKED_WEEKS, Scorer, carried_forward
from epiboletim.forecasting.forecast.past import PastForecast, from_steps, joined, only, record_dates, to_steps

START = dt.date(2021, 1, 1)


def day(number):
    return START + dt.timedelta(days=number)


def known_on(number, lag=0):
    """100 cases a day, so every target is 700."""
    counts = np.full((1, number + 1), 100.0)
    counts[:, number + 1 - lag :] = np.nan
    return clean(Panel(day(number), (Region("SE", "Sergipe"),), {"cases": counts}))


def issued_on(number, regions=("SE",), after_the_fact=False):
    """Point forecasts, whose WIS is their absolute error: 10 for the ensemble and 40 for the baseline."""
    shape = (len(regions), 4, 23)
    quantiles = {"ensemble": {"cases": np.full(shape, 710.0)}, "baseline": {"cases": np.full(shape, 660.0)}}
    return PastForecast(day(number), regions, (7, 14, 21, 28), quantiles, after_the_fact)


def verified(days, lags):
    verification, through = Verification(), {}
    for count, (number, lag) in enumerate(zip(days, lags, strict=False)):
        scorer = Scorer(known_on(number, lag), [through])
        for forecast in map(issued_on, days[:count]):
            if scorer.is_due(forecast.reference_date, forecast.horizons):
                scorer.add(forecast)
        verification, through = carried_forward(verification, scorer.verification(0)), scorer.scored_through(0)
    return verification


def test_a_due_forecast_is_scored_against_the_baseline():
    verification = verified([30, 37], [0, 0])
    (check,) = verification.checks
    assert (check.reference_date, check.end_date, check.week) == (day(30), day(37), 1)
    assert (check.predicted.median, check.observed) == (710, 700)
    skill = verification.tally.skill("ensemble", "cases", after_the_fact=False)
    assert (skill.n, skill.relative_wis, skill.cover95) == (1, pytest.approx(0.25), 0)
    assert verification.tally.skill("ensemble", "cases", after_the_fact=True) is None


def test_scoring_waits_for_the_data():
    assert verified([30, 37], [0, 1]) == Verification()


@given(st.lists(st.integers(30, 90), min_size=1, max_size=8, unique=True), st.lists(st.integers(0, 9), min_size=8))
def test_each_target_counts_once_however_runs_and_lags_fall(days, lags):
    days = sorted(days)
    verification = verified([*days, 130], [*lags[: len(days)], 0])
    assert verification.tally.skill("ensemble", "cases", after_the_fact=False).n == 4 * len(days)


def test_daily_runs_keep_a_bounded_list_with_the_newest_checks():
    verification = verified(list(range(30, 130)), [0] * 100)
    assert len(verification.checks) <= 4 * (CHECKED_WEEKS + 2)
    assert [(129 - (check.reference_date - START).days) for check in verification.latest("cases")] == [7, 14, 21, 28]


def test_another_regions_forecast_is_not_scored():
    scorer = Scorer(known_on(60), [{}])
    scorer.add(issued_on(30, regions=("AL",)))
    assert scorer.verification(0) == Verification()


def test_the_record_prefers_the_same_weekday_then_a_stored_day_just_before():
    assert record_dates(day(50), 3, {day(43), day(42), day(33), day(22)}) == [day(29), day(33), day(43)]


@given(st.floats(0, 2e9))
def test_kept_precision_is_fine_and_stable(value):
    kept = from_steps(to_steps(np.array([value, np.nan])))
    assert 1 + kept[0] == pytest.approx(1 + value, rel=2e-4)
    np.testing.assert_array_equal(from_steps(to_steps(kept)), kept)
    assert np.isnan(kept[1])


def test_parts_of_a_day_join_with_gaps_for_models_they_lack():
    first, second = issued_on(30, ("AL", "BA")), issued_on(30)
    del second.quantiles["ensemble"]
    both = joined([only(first, ["BA"]), second])
    assert both.regions == ("BA", "SE")
    np.testing.assert_array_equal(both.quantiles["ensemble"]["cases"][:, 0, 0], [710, np.nan])
