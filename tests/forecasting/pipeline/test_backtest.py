import datetime as dt

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.ensemble import RECORD_WEEKS
from epiboletim.forecasting.evaluation.scorecard import Scorecard
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.pipeline.backtest import backtest
from epiboletim.forecasting.pipeline.members import Plan
from support.diseases import COVID
from support.epidemics import SATURDAY, assert_sound, panel_of, waves

WEEK = dt.timedelta(weeks=1)
PANEL = panel_of(cases=waves(regions=2)["cases"])


def test_each_week_is_fitted_once_and_a_date_does_not_depend_on_the_others():
    asked, plan = [], Plan(COVID, ("renewal",))
    *_, together = backtest(lambda day: asked.append(day) or PANEL.until(day), [SATURDAY - 2 * WEEK, SATURDAY], plan)
    (alone,) = backtest(PANEL.until, [SATURDAY], plan)
    assert len(asked) == len(set(asked)) == RECORD_WEEKS + 3
    assert np.array_equal(
        together.forecasts["ensemble"].quantiles["cases"], alone.forecasts["ensemble"].quantiles["cases"]
    )


def test_published_models_alone_make_an_ensemble():
    (issue,) = backtest(PANEL.until, [SATURDAY], Plan(COVID, ("logistic", "sir")))
    quantiles = issue.forecasts["ensemble"].quantiles["cases"]
    assert np.isfinite(quantiles).all()
    assert_sound(quantiles)


def test_models_are_compared_on_the_targets_that_all_of_them_forecast():
    latest = panel_of(cases=np.full((2, 70), 10))

    def point(*values):
        return Forecast(NEXT_DAYS, {"cases": np.broadcast_to(np.array(values)[:, None, None], (2, 28, 23))})

    card = Scorecard(latest, ["whole", "partial", "silent"])
    forecasts = {
        "baseline": point(80, 80),
        "whole": point(65, 0),
        "partial": point(90, np.nan),
        "silent": Forecast(NEXT_DAYS, {}),
    }
    card.add(clean(latest.until(SATURDAY - 3 * WEEK)), forecasts)
    overall = {line.model: (line.n, line.wis, line.over, line.under) for line in card.lines() if line.week is None}
    assert overall.keys() == {"whole", "partial", "baseline"}
    assert overall["whole"] == pytest.approx((3, 0.5, 0, 0.5))
    assert overall["partial"] == pytest.approx((3, 2, 2, 0))
