"""The published models in the daily run."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.epidemic.delays import still_active
from epiboletim.forecasting.forecast.quantiles import INTERVAL_95, MEDIAN
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models.papers import PAPERS
from support.diseases import COVID
from support.outbreaks import CONTAINMENT, LOGISTIC, SIR, bell, day_of, exposure, noisy, outbreak

every_model = pytest.mark.parametrize("model", PAPERS)
FAMILY = (
    Region("BR", "Brasil", "country", population=200_000_000),
    Region("MG", "Minas Gerais", "state", "BR", 20_000_000),
    Region("SE", "Sergipe", "state", "BR", 2_000_000),
)


def forecast(model, panel):
    data = clean(panel)
    return PAPERS[model].forecast(data, COVID.as_dated(panel.by_onset), NEXT_DAYS)


def counts(expected, seed=0):
    return noisy(np.cumsum(expected), seed)


def own_total(model):
    """Reported cases by the model itself, with the last day of data and a population."""
    if model == "logistic":
        return PAPERS[model].simulate(LOGISTIC, 120)["cases"], 55, None
    if model == "sir":
        return 2.3e6 - PAPERS[model].simulate(SIR, 160)["S"], 100, 2.3e6
    if model == "scaled-sir":
        return 1e5 - PAPERS[model].simulate({"a": 0.3, "b": 0.2, "f": 1e5, "i0": 20}, 160)["S"] + 20, 80, None
    if model == "variable-beta-sir":
        p = {"beta_inf": 5e-9, "beta_amp": 2e-8, "decay": 0.03, "gamma": 1 / 14, "s0": 1e7, "i0": 500}
        return 1e7 + 500 - PAPERS[model].simulate(p, 160)["S"], 90, 1e7
    if model == "exposure-sir":
        curves = PAPERS[model].simulate(exposure(0.3), 160)
        return (curves["I"] + curves["R"]) / 3, 105, 2.3e6
    p = CONTAINMENT | {"b": 0.25, "r": 0.2, "ti": 15, "tf": 45, "tau1": 5.2, "tau3": 8.8, "notified0": 100}
    return p["theta"] * (p["population"] - PAPERS[model].simulate(p, 120)["S"]), 75, p["population"]


@every_model
def test_a_model_continues_its_own_curve(model):
    total, today, population = own_total(model)
    result = forecast(model, outbreak(population=population, cases=noisy(total[: today + 1], scatter=0.05)))
    weeks = today + np.array([7, 14, 21])
    assert result.quantiles["cases"][0, [6, 13, 20], MEDIAN] == approx(total[weeks] - total[weeks - 7], rel=0.15)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("logistic", {"a": 0.135, "final_cases": 180_000}),
        ("sir", {"r0": 2.9, "final_cases": 2_146_000}),
        ("scaled-sir", {"growth_rate": 0.1, "final_cases": 58_300}),
        ("variable-beta-sir", {"rt": 0.88}),
        ("exposure-sir", {"r0_3": 2.9}),
        ("containment-sir", {"rt": 0.7}),
    ],
)
def test_the_daily_fit_recovers_what_is_identifiable(model, expected):
    total, today, population = own_total(model)
    fit = forecast(model, outbreak(population=population, cases=noisy(total[: today + 8], scatter=0.05))).fits["X"]
    assert {name: {**fit.parameters, **fit.figures}[name] for name in expected} == approx(expected, rel=0.1)


@pytest.mark.parametrize("model", ["logistic", "scaled-sir"])
def test_the_current_wave_alone_is_described(model):
    cases, deaths = bell(300, 60, 3000) + bell(300, 270, 1000), bell(300, 70, 60) + bell(300, 272, 20)
    fit = forecast(model, outbreak(cases=counts(cases), deaths=counts(deaths))).fits["X"]
    assert fit.status == "ok"
    assert 150 < day_of(fit.dates["wave_start"]) < 230
    assert day_of(fit.dates["peak_cases"]) == approx(270, abs=3)
    assert (fit.figures["final_cases"], fit.figures["final_deaths"]) == approx((48_000, 960), rel=0.1)


@every_model
@pytest.mark.parametrize("growth", [0.0, 0.05, 0.25])
def test_a_wave_that_has_not_turned_has_no_final_size_and_stays_within_reason(model, growth):
    cases = counts(50 * np.exp(growth * np.arange(35)))
    result = forecast(model, outbreak(population=2e8, cases=cases))
    assert result.fits["X"].status == "undetermined"
    assert "final_cases" not in result.fits["X"].figures
    assert result.quantiles["cases"].max() < 60 * cases[-7:].sum()


@every_model
@pytest.mark.parametrize(
    "cases",
    [[0] * 60, [10, 30, 90, 200, 500], [0] * 50 + [1, 0, 2] + [0] * 9, [500] + [0] * 60, [np.nan] * 60],
    ids=["zeros", "five days", "three cases", "frozen", "no report"],
)
def test_too_little_data_give_a_status_and_no_forecast(model, cases):
    result = forecast(model, outbreak(population=1e5, cases=cases, deaths=np.zeros(len(cases))))
    fit = result.fits["X"]
    assert (fit.status, fit.parameters, fit.figures, result.quantiles) == ("insufficient_data", {}, {}, {})


@every_model
def test_weekly_and_late_data_are_followed_to_the_same_dates(model):
    expected = 2000 * np.exp(-0.02 * np.arange(150))
    weekly, late = np.full(112, np.nan), counts(expected[:112])
    weekly[6::7] = late.reshape(-1, 7).sum(axis=1)  # DAY_0 is a Sunday
    late[-10:] = np.nan
    for cases in (weekly, late):
        median = forecast(model, outbreak(population=1e8, cases=cases)).quantiles["cases"][0, 6, MEDIAN]
        assert median == approx(expected[112:119].sum(), rel=0.2)


@pytest.mark.parametrize("model", ["sir", "variable-beta-sir", "exposure-sir", "containment-sir"])
@pytest.mark.parametrize("population", [None, 100])
def test_without_a_usable_population_there_is_a_forecast_but_no_parameters(model, population):
    result = forecast(model, outbreak(population=population, cases=counts(np.full(60, 100.0))))
    assert result.fits["X"].parameters == {}
    assert result.quantiles["cases"][0, 6, MEDIAN] == approx(700, rel=0.15)


@every_model
def test_deaths_follow_a_rise_in_cases(model):
    cases = 100 * np.exp(0.04 * np.arange(90))
    quantiles = forecast(model, outbreak(population=1e8, cases=counts(cases), deaths=counts(cases / 50))).quantiles
    low, high = quantiles["deaths"][0, 13, list(INTERVAL_95)]
    assert low < cases[-7:].sum() / 50 * np.exp(0.04 * 14) < high
    assert quantiles["deaths"][0, 13, MEDIAN] > 1.1 * cases[-7:].sum() / 50


def test_admissions_are_the_curve_where_there_are_no_cases_and_beds_start_from_the_census():
    admissions = counts(np.full(90, 40.0))
    panel = outbreak(population=1e6, admissions=admissions, ward=np.full(90, 300) + np.arange(90) % 3)
    result = forecast("containment-sir", panel)
    assert result.quantiles["admissions"][0, 6, MEDIAN] == approx(280, rel=0.15)
    assert result.quantiles["ward"][0, 0, MEDIAN] == approx(300, rel=0.03)
    assert set(result.fits["X"].figures) == {"rt"}


def family():
    cases = [
        counts(bell(120, peak, height), seed) for seed, (peak, height) in enumerate([(100, 9e3), (90, 900), (130, 200)])
    ]
    return outbreak(FAMILY, cases=cases, deaths=np.round(np.array(cases) / 40))


@every_model
def test_a_region_needs_only_its_ancestors(model):
    data = clean(family())
    whole, part = (PAPERS[model].forecast(panel, COVID, NEXT_DAYS) for panel in (data, data.select([2, 0])))
    assert whole.fits["SE"] == part.fits["SE"]
    assert np.array_equal(whole.quantiles["deaths"][2], part.quantiles["deaths"][0])


@every_model
def test_one_regions_failure_costs_only_that_region(model):
    data = clean(family())
    cases = data.daily["cases"].astype(float)
    cases[1, -20:] = 1e307
    sound, broken = (
        PAPERS[model].forecast(d, COVID, NEXT_DAYS) for d in (data, replace(data, daily={**data.daily, "cases": cases}))
    )
    assert broken.fits["MG"].status == "failed"
    assert np.isnan(broken.quantiles["cases"][1]).all()
    assert np.array_equal(broken.quantiles["cases"][2], sound.quantiles["cases"][2])


def test_states_take_b_and_theta_from_the_country():
    fits = forecast("containment-sir", family()).fits
    assert len({(fit.parameters["b"], fit.parameters["theta"]) for fit in fits.values()}) == 1
    assert len({fit.parameters["r"] for fit in fits.values()}) == 3


def test_the_relaxation_table_starts_from_todays_active_cases():
    panel = outbreak(population=1e8, cases=counts(np.full(150, 1000.0)), deaths=counts(np.full(150, 20.0)))
    fit = forecast("containment-sir", panel).fits["X"]
    table = fit.figures
    assert day_of(fit.dates["scenario_end"]) == 159
    assert (table["kept_notified"], table["kept_deaths"]) == approx((14_000, 200), rel=0.12)
    assert table["relaxed_notified"] / table["kept_notified"] == approx(np.exp(0.25 * 10 / 14), rel=0.03)
    assert (table["kept_ward_italy"], table["kept_icu_brazil"]) == approx((0.534 * 14e3, 0.0647 * 14e3), rel=0.12)
    assert 0.03 < table["kept_notified_sd"] / table["kept_notified"] < 0.15


def test_active_cases_decay_at_the_removal_rate():
    active = still_active(np.array([[100.0] + [0] * 40]), 0.1)[0]
    assert active == approx(100 * (1 - np.exp(-0.1)) / 0.1 * np.exp(-0.1 * np.arange(41)))


@pytest.mark.parametrize("model", ["variable-beta-sir", "containment-sir"])
def test_deaths_dated_by_onset_do_not_lag_the_cases(model):
    cases = counts(bell(75, 65, 2000))
    panel = replace(outbreak(population=1e7, cases=cases, deaths=np.round(cases / 10)), by_onset=True)
    quantiles = forecast(model, panel).quantiles
    assert quantiles["deaths"][0, 20, MEDIAN] == approx(quantiles["cases"][0, 20, MEDIAN] / 10, rel=0.1)
