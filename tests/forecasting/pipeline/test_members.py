import datetime as dt
import threading

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models import MODELS
from epiboletim.forecasting.pipeline import members as fitting
from epiboletim.forecasting.pipeline.members import Plan, fit_members
from support.diseases import COVID

IDS = ["BR", *"ABCDEFG"]


@pytest.fixture
def data():
    regions = tuple(Region(name, name, parent=None if name == "BR" else "BR") for name in IDS)
    counts = np.random.default_rng(0).poisson(200, (len(IDS), 80)).astype(float)
    return clean(Panel(dt.date(2021, 3, 20), regions, {"cases": counts}))


class Troubled:
    """The baseline, except where region C is in the panel."""

    def __init__(self, trouble, pooled=False):
        self.trouble, self.pooled, self.calls = trouble, pooled, 0

    def forecast(self, data, disease, targets):
        self.calls += 1
        forecast = MODELS["baseline"].forecast(data, disease, NEXT_DAYS)
        return self.trouble(forecast) if "C" in data.published.rows else forecast


def forecast_regions(forecast):
    return [name for name, values in zip(IDS, forecast.quantiles["cases"], strict=True) if np.isfinite(values).all()]


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize(
    "trouble",
    [
        lambda _: 1 / 0,
        lambda forecast: Forecast(NEXT_DAYS, {"cases": forecast.quantiles["cases"][..., ::-1]}),
        lambda forecast: Forecast(NEXT_DAYS, {"cases": forecast.quantiles["cases"] * np.inf}),
    ],
    ids=["raises", "unsorted", "infinite"],
)
def test_a_failure_costs_only_its_model_and_region(data, monkeypatch, trouble, pooled):
    monkeypatch.setitem(MODELS, "odd", Troubled(trouble, pooled))
    members = fit_members(data, Plan(COVID, ("odd",)))
    assert forecast_regions(members["baseline"]) == IDS
    assert forecast_regions(members["odd"]) == [name for name in IDS if name != "C"]
    assert {name: fit.status for name, fit in members["odd"].fits.items()} == {"C": "failed"}
    assert len(members["odd"].errors) == 1 and not members["baseline"].errors


def test_a_model_that_hangs_is_left_behind(data, monkeypatch):
    release = threading.Event()
    monkeypatch.setitem(MODELS, "odd", Troubled(lambda _: release.wait()))
    members = fit_members(data, Plan(COVID, (), by_region={"C": ("odd",)}, time_limit=1))
    release.set()
    assert members["odd"].fits["C"].status == "timed_out"
    assert "baseline" in members


def test_a_model_that_fails_everywhere_is_given_up(data, monkeypatch):
    model = Troubled(lambda _: 1 / 0)
    monkeypatch.setitem(MODELS, "odd", model)
    monkeypatch.setattr(fitting, "MOST_RETRIES", 2)
    assert fit_members(data, Plan(COVID, ("odd",)))["odd"].fits["C"].status == "failed"
    assert model.calls == 3


def test_each_region_gets_its_own_models(data):
    members = fit_members(data, Plan(COVID, ("logistic",), by_region={"A": ("sir",)}))
    assert forecast_regions(members["sir"]) == ["A"]
    assert forecast_regions(members["logistic"]) == [name for name in IDS if name != "A"]
    assert forecast_regions(members["baseline"]) == IDS


def test_deaths_dated_by_onset_do_not_lag_their_cases():
    assert COVID.as_dated(by_onset=False) == COVID
    assert COVID.as_dated(by_onset=True).case_to_death.weights(10)[0] > 0.99


def test_chunking_changes_no_number(data, monkeypatch):
    plan = Plan(COVID, ("sir", "containment-sir"))
    whole = fit_members(data, plan)
    monkeypatch.setattr(fitting, "CHUNK_REGIONS", 3)
    for model, forecast in fit_members(data, plan).items():
        np.testing.assert_array_equal(forecast.quantiles["cases"], whole[model].quantiles["cases"])
