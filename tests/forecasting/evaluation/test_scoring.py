import sys

import numpy as np
import pytest

from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.forecast.quantiles import LEVELS

RANDOM = np.random.default_rng(0)
PREDICTED = np.sort(RANDOM.gamma(2, 50, (200, 23)))
OBSERVED = RANDOM.gamma(1, 100, 200).round()
RAMP = np.arange(23.0)


def test_both_scales_agree_with_scoringrules(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "numba", None)  # or the import compiles for seconds what is not used here
        from scoringrules import crps_quantile

    scores = score(PREDICTED, OBSERVED)
    assert scores.wis == pytest.approx(crps_quantile(OBSERVED, PREDICTED, LEVELS, backend="numpy"))
    logs = crps_quantile(np.log1p(OBSERVED), np.log1p(PREDICTED), LEVELS, backend="numpy")
    assert scores.log_wis == pytest.approx(logs)


def test_the_parts_add_up():
    scores = score(PREDICTED, OBSERVED)
    assert scores.spread + scores.over + scores.under == pytest.approx(scores.wis)


@pytest.mark.parametrize(("observed", "over", "under"), [(7, 3, 0), (10, 0, 0), (15, 0, 5)])
def test_a_point_forecast_scores_its_absolute_error(observed, over, under):
    scores = score(np.full(23, 10.0), observed)
    assert (scores.spread, scores.over, scores.under) == pytest.approx((0, over, under))


@pytest.mark.parametrize(("observed", "held"), [(0, (0, 0)), (1, (0, 1)), (6, (1, 1)), (17, (0, 1)), (22, (0, 0))])
def test_an_interval_holds_its_ends(observed, held):
    scores = score(RAMP, observed)
    assert (scores.cover50, scores.cover95) == held


def test_a_missing_outcome_is_not_a_miss():
    assert np.isnan(list(vars(score(RAMP, np.nan)).values())).all()
