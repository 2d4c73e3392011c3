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
