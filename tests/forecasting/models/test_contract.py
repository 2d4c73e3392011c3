"""What every model in `MODELS` owes its callers."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models import MODELS
from support.diseases import COVID
from support.epidemics import assert_sound, by_week, panel_of, waves

pytestmark = [pytest.mark.parametrize("model", MODELS), pytest.mark.filterwarnings("error::RuntimeWarning")]

POPULATION = 2_000_000
EMPTY, YOUNG, STALE = 0, 1, 2


def awkward_regions():
    series = waves(regions=16, days=280)
    for values in series.values():
        values[EMPTY] = np.nan
        values[YOUNG, :-5] = np.nan
        values[STALE, -70:] = np.nan
        values[3] = 0
        values[4] = values[4] > values[4].max() * 0.9  # a count now and then
        values[5, -30:] = 0
        values[6, -30:] *= 1.18 ** np.arange(30)
        values[7, -1] = -10_000
        values[8, -1] = 500_000
        values[9, ::2] = np.nan
    return panel_of(population=POPULATION, **series)


SEASONAL = replace(COVID, season_start=1)
PANELS = {
    "awkward": awkward_regions,
    "weekly": lambda: panel_of(population=None, cases=by_week(waves(6, 900, period=364)["cases"])),
    "lone and young": lambda: panel_of(**waves(regions=1, days=15)),
    "one day": lambda: panel_of(cases=[3], icu=[1]),
    "beds alone": lambda: panel_of(icu=waves(regions=1)["ward"]),
    "beds and cases": lambda: panel_of(icu=waves(1)["ward"], cases=waves(1)["cases"], deaths=np.full(240, np.nan)),
}


@cache
def forecast_of(model, panel):
    data = clean(PANELS[panel]())
    before = pickle.dumps((data.daily, data.last, data.published.values))
    forecast = MODELS[model].forecast(data, SEASONAL, NEXT_DAYS)
    assert pickle.dumps((data.daily, data.last, data.published.values)) == before
    return data, forecast


@pytest.mark.parametrize("panel", PANELS)
def test_quantiles_are_sound(model, panel):
    data, forecast = forecast_of(model, panel)
    assert forecast.quantiles.keys() <= data.daily.keys()
    for quantiles in forecast.quantiles.values():
        assert len(quantiles) == len(data.regions)
        assert_sound(quantiles)


def test_it_forecasts_something(model):
    forecasts = [forecast_of(model, panel)[1] for panel in ("awkward", "weekly")]
    assert any(np.isfinite(values).any() for forecast in forecasts for values in forecast.quantiles.values())


def test_too_little_data_give_no_forecast_and_none_exceeds_the_population(model):
    for quantiles in forecast_of(model, "awkward")[1].quantiles.values():
        assert np.isnan(quantiles[[EMPTY, YOUNG, STALE]]).all()
        assert not (quantiles > POPULATION).any()


def test_the_same_data_give_the_same_numbers_in_a_worker(model):
    data, forecast = forecast_of(model, "awkward")
    # A model that does not pool may be handed any slice.
    rows = list(range(len(data.regions))) if MODELS[model].pooled else [12, 6]
    again = pickle.loads(pickle.dumps(MODELS[model])).forecast(data.select(rows), SEASONAL, NEXT_DAYS)
    for signal, quantiles in again.quantiles.items():
        assert np.array_equal(quantiles, forecast.quantiles[signal][rows], equal_nan=True)
