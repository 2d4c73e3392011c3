"""Each member on an epidemic whose future is known."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from epiboletim.forecasting.data.calendar import days_off
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.forecast.quantiles import MEDIAN
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models import MODELS
from support.diseases import COVID
from support.epidemics import SATURDAY, by_week, panel_of, until, waves

FLAT = np.full(140, 100.0)


def forecast(model, panel, signal="cases"):
    return MODELS[model].forecast(clean(panel), COVID, NEXT_DAYS).quantiles[signal]


def log_skill(model, signal, panel):
    """Against the baseline, from three dates."""
    observed, sums = observed_targets(clean(panel))[signal], np.zeros(2)
    for back in (28, 63, 98):
        known = until(panel, SATURDAY - dt.timedelta(days=back))
        outcomes = observed[:, known.days + 6 : known.days + 28 : 7]
        sums += [score(forecast(name, known, signal)[:, 6::7], outcomes).log_wis.sum() for name in (model, "baseline")]
    return sums[0] / sums[1]


@pytest.mark.parametrize(
    ("model", "signal", "most"),
    [
        ("regression", "cases", 0.5),
        ("network", "cases", 0.3),
        ("renewal", "cases", 0.8),
        ("delay", "deaths", 0.6),
        ("stay", "ward", 0.7),
    ],
)
def test_it_beats_the_baseline_on_waves(model, signal, most):
    series = waves(regions=16, days=400)
    needed = {name: series[name] for name in ("admissions" if signal == "ward" else "cases", signal)}
    assert log_skill(model, signal, panel_of(**needed)) < most


def test_seasonal_beats_the_baseline_on_a_yearly_cycle():
    assert log_skill("seasonal", "cases", panel_of(cases=by_week(waves(3, 1500, period=364)["cases"]))) < 0.6


def test_sparse_finds_the_poisson_quantiles_and_leaves_large_places_alone():
    cases = np.random.default_rng(0).poisson(np.array([0] * 10 + [3 / 7] * 40 + [100])[:, None], (51, 300))
    predicted = forecast("sparse", panel_of(cases=cases))[:, 13]
    assert predicted[:10, : MEDIAN + 1] == pytest.approx(0, abs=1e-4)
    assert np.median(predicted[10:50], axis=0)[[1, MEDIAN, 21]] == pytest.approx([0, 3, 7], abs=1)
    assert np.isnan(predicted[50]).all()


def test_the_baseline_is_last_week_spread_by_past_changes_of_both_signs():
    predicted = forecast("baseline", panel_of(cases=np.repeat(100 + 10.0 * np.arange(20), 7)))[0]
    assert predicted[:, MEDIAN] == pytest.approx(7 * 290, rel=1e-5)
    assert predicted[6, [0, -1]] == pytest.approx([2030 - 70, 2030 + 70], rel=1e-5)
    assert predicted[27, -1] == pytest.approx(2030 + 4 * 70, rel=1e-5)


def test_renewal_keeps_a_level_series_level_and_damps_growth():
    assert forecast("renewal", panel_of(cases=FLAT))[0, :, MEDIAN] == pytest.approx(700, rel=1e-3)
    cases = np.append(FLAT, 100 * np.exp(0.3 * np.arange(42) / 7))
    growth = np.diff(np.log([cases[-7:].sum(), *forecast("renewal", panel_of(cases=cases))[0, 6::7, MEDIAN]]))
    assert 0.1 < growth[0] < 0.3
    assert (np.diff(growth) < 0).all()


@pytest.mark.parametrize(("model", "leader", "signal"), [("delay", "cases", "deaths"), ("stay", "admissions", "icu")])
def test_a_follower_rises_after_its_leader_has(model, leader, signal):
    panel = panel_of(**{leader: np.append(FLAT[:-6], np.full(6, 200)), signal: FLAT})
    assert forecast(model, panel, signal)[0, 13, MEDIAN] > 1.2 * forecast("renewal", panel, signal)[0, 13, MEDIAN]


def test_old_or_doubtful_data_widen_the_intervals():
    def width(data):
        low, high = MODELS["regression"].forecast(data, COVID, NEXT_DAYS).quantiles["cases"][0, 6, [1, 21]]
        return np.log(high / low)

    cases = waves(regions=1)["cases"][0]
    fresh = clean(panel_of(cases=cases))
    lagging = [clean(panel_of(cases=np.append(cases, np.full(lag, np.nan)))) for lag in (14, 49)]
    assert 1.5 * width(fresh) < width(lagging[0]) < width(lagging[1])
    assert width(replace(fresh, log_sd={"cases": np.array([0.5])})) > 2 * 1.96 * 0.5


def test_a_crowd_of_erratic_towns_does_not_blur_the_forecast_of_a_state():
    states = waves(regions=6, days=150, size=3000)["cases"]
    towns = np.random.default_rng(0).negative_binomial(0.1, 0.05, (1500, 150))
    low, high = forecast("regression", panel_of(cases=np.vstack([states, towns])))[:6, 6, [1, 21]].T
    assert (high / low < 1.6).all()


@pytest.mark.parametrize("model", ["regression", "network"])
def test_a_holidays_dip_is_foreseen_and_not_taken_for_a_fall(model):
    carnival_week, days = dt.date(2023, 2, 25), 800
    off = days_off(carnival_week - dt.timedelta(days - 1), days, brazilian=True)
    panel = panel_of(carnival_week, cases=np.random.default_rng(0).poisson(1000 * (1 - 0.9 * off), (6, days)))
    dip = panel.values["cases"][:, -7:].sum(axis=1).mean()
    before, after = (forecast(model, until(panel, carnival_week - dt.timedelta(back))) for back in (7, 0))
    assert dip < 5500
    assert before[:, 6, MEDIAN].mean() < (dip + 7000) / 2
    assert after[:, 6, MEDIAN].mean() == pytest.approx(7000, rel=0.07)
