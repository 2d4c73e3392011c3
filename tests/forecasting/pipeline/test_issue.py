import datetime as dt
from functools import partial

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.ensemble import RECORD_WEEKS
from epiboletim.forecasting.evaluation.scorecard import Scorecard
from epiboletim.forecasting.forecast.hubverse import forecast_table
from epiboletim.forecasting.forecast.past import remember
from epiboletim.forecasting.forecast.quantiles import LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS, Target
from epiboletim.forecasting.models import MODELS
from epiboletim.forecasting.pipeline.issue import issue, with_record
from epiboletim.forecasting.pipeline.members import Plan
from support.diseases import COVID
from support.epidemics import SATURDAY, assert_sound, panel_of, until, waves

WEEK = dt.timedelta(weeks=1)
PANEL = panel_of(cases=waves(regions=2)["cases"])


def test_each_week_is_fitted_once_and_a_date_does_not_depend_on_the_others():
    asked, plan = [], Plan(COVID, ("renewal",))
    *_, together = issue(
        lambda day: asked.append(day) or until(PANEL, day), with_record([SATURDAY - 2 * WEEK, SATURDAY]), plan
    )
    *_, alone = issue(partial(until, PANEL), with_record([SATURDAY]), plan)
    assert len(asked) == len(set(asked)) == RECORD_WEEKS + 3
    assert np.array_equal(together.of("ensemble").quantiles["cases"], alone.of("ensemble").quantiles["cases"])


def test_published_models_alone_make_an_ensemble():
    *_, issued = issue(partial(until, PANEL), with_record([SATURDAY]), Plan(COVID, ("logistic", "sir")))
    quantiles = issued.of("ensemble").quantiles["cases"]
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
    card.add(remember(clean(until(latest, SATURDAY - 3 * WEEK)), forecasts))
    overall = {line.model: (line.n, line.wis, line.over, line.under) for line in card.lines() if line.week is None}
    assert overall.keys() == {"whole", "partial", "baseline"}
    assert overall["whole"] == pytest.approx((3, 0.5, 0, 0.5))
    assert overall["partial"] == pytest.approx((3, 2, 2, 0))


class Far:
    """A model of other targets than the next days."""

    pooled = False

    def forecast(self, data, disease, targets):
        given = tuple(target for target in targets if target not in NEXT_DAYS)
        return Forecast(given, {"cases": np.broadcast_to(100 + 20 * LEVELS, (len(data.regions), len(given), 23))})


def test_other_horizons_and_kinds_of_target_take_the_same_path_and_move_no_other_number(monkeypatch):
    monkeypatch.setitem(MODELS, "far", Far())
    targets = (*NEXT_DAYS, Target(-7), Target(140), Target(140, "total"))
    (wide,) = issue(partial(until, PANEL), [SATURDAY], Plan(COVID, ("renewal", "far"), targets=targets))
    (usual,) = issue(partial(until, PANEL), [SATURDAY], Plan(COVID, ("renewal",)))
    near = wide.of("ensemble").at(NEXT_DAYS).quantiles["cases"]
    np.testing.assert_allclose(near, usual.of("ensemble").quantiles["cases"], rtol=1e-5)
    table = forecast_table("ensemble", SATURDAY, ["A", "B"], wide.of("ensemble"), weekly=True)
    medians = table[(table.location == "A") & (table.output_type_id == 0.5) & ~table.horizon.between(1, 28)]
    assert medians[["target", "horizon", "target_end_date", "value"]].to_numpy().tolist() == [
        ["cases", -7, "2021-08-21", 110],
        ["cases", 140, "2022-01-15", 110],
        ["cases_total", 140, "2022-01-15", 110],
    ]
