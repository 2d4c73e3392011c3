import numpy as np
import pytest

from epiboletim.forecasting.data.nowcast import AGES, LOOKBACK, nowcast, unsettled

DELAYS = np.array([0.15, 0.35, 0.2, 0.15, 0.1, 0.05])


def simulated(level, regions=400, seed=0):
    """What was known on each of the last weeks, and the final counts, youngest week first."""
    rng, weeks = np.random.default_rng(seed), AGES + LOOKBACK
    incidence = level * np.exp(np.cumsum(rng.normal(0, 0.15, (regions, weeks)), axis=1))
    arrived = rng.poisson(incidence[:, :, None] * DELAYS).cumsum(axis=2)
    ages = np.arange(AGES)
    known = np.stack([arrived[:, k + ages, np.minimum(ages, len(DELAYS) - 1)] for k in range(LOOKBACK + 1)])
    return known.astype(float), arrived[:, :AGES, -1]


@pytest.mark.parametrize("level", [10, 1000])
def test_estimates_are_centred_and_their_intervals_hold(level):
    known, final = simulated(level)
    estimate, log_sd = (values[:, :4] for values in nowcast(known))
    assert estimate.sum(axis=0) == pytest.approx(final[:, :4].sum(axis=0), rel=0.05)
    assert (estimate >= known[0, :, :4]).all()
    assert 0.85 < np.mean(np.abs(np.log((final[:, :4] + 0.5) / (estimate + 0.5))) < 1.645 * log_sd) < 0.995


def test_a_week_with_no_report_yet_is_not_taken_for_zero():
    known, final = simulated(10)
    unreported = known[0, :, 0] == 0
    assert nowcast(known)[0][unreported, 0].mean() == pytest.approx(final[unreported, 0].mean(), rel=0.2)


def test_no_estimate_without_evidence():
    known, _ = simulated(100, regions=3)
    assert nowcast(np.zeros_like(known)) is None
    known[2:] = np.nan
    assert nowcast(known) is None


def test_weeks_settle_from_the_oldest():
    reported, estimate = np.array([[10.0, 99, 90, 99]]), np.full((1, 4), 100.0)
    assert unsettled(reported, estimate, np.zeros((1, 4))).tolist() == [[True, True, True, False]]


def steady(shares, weekly_change=1.0, level=10_000, regions=3):
    """As `simulated`, with no chance in it. The youngest week's final count is `level`."""
    known = np.array([*shares, *[shares[-1]] * (AGES - len(shares))])
    weeks = np.add.outer(np.arange(LOOKBACK + 1), np.arange(AGES))
    return np.repeat((level * known * weekly_change ** -weeks.astype(float))[:, None], regions, axis=1)


@pytest.mark.parametrize("change", [1.35, 0.75])
def test_a_steep_rise_or_fall_is_not_flattened(change):
    known = steady(DELAYS.cumsum(), change)
    assert nowcast(known)[0][:, 0] == pytest.approx(10_000, rel=0.05)


def test_a_release_that_brings_nothing_for_one_place_is_no_fall():
    known = steady(DELAYS.cumsum())
    known[0, 0] = [3, *known[1, 0, :-1]]
    estimate, log_sd = nowcast(known)
    assert estimate[0, :4] == pytest.approx([10_000] * 4, rel=0.25)
    assert (log_sd[0, :4] > log_sd[1, :4]).all()


def test_one_large_revision_is_not_expected_again():
    known = steady([1.0])
    known[1, 0, 0] /= 2
    estimate, log_sd = nowcast(known)
    assert estimate[0, 0] == pytest.approx(10_000, rel=0.02)
    assert log_sd[0, 0] > 0.1


def test_counts_that_get_withdrawn_are_expected_to_fall():
    known = steady([1.5, 1.2, 1.0])
    estimate, log_sd = nowcast(known)
    assert estimate[0, :3] == pytest.approx([10_000] * 3, rel=0.01)
    assert unsettled(known[0], estimate, log_sd)[0, :3].tolist() == [True, True, False]


@pytest.mark.parametrize("factor", [0.4, 2.5])
@pytest.mark.parametrize("weeks_ago", [0, 3])
def test_a_release_that_rewrites_a_places_history_teaches_no_delay(factor, weeks_ago):
    known = steady([0.9, 1.0])
    known[: weeks_ago + 1, 0] *= factor
    estimate, log_sd = nowcast(known)
    assert estimate[0, :4] == pytest.approx([10_000 * factor] * 4, rel=0.01)
    assert log_sd.max() < 0.05
