"""Each paper's procedure finds the parameters of noisy data that its own model made, or says that it cannot."""

import numpy as np
import pytest
from pytest import approx

from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.models.papers import PAPERS
from epiboletim.forecasting.models.papers.observations import Observations
from support.diseases import COVID
from support.outbreaks import CONTAINMENT, LOGISTIC, SIR, bell, day_of, exposure, noisy, outbreak, studied

seeds = pytest.mark.parametrize("seed", range(3))


def picked(values, *names):
    return [values[name] for name in names]


@seeds
def test_logistic(seed):
    curves = PAPERS["logistic"].simulate(LOGISTIC, 80)
    found = studied("logistic", outbreak(cases=noisy(curves["cases"], seed), deaths=noisy(curves["deaths"], seed)))
    assert found.status == "ok"
    assert picked(found.parameters, "a", "b", "k0") == approx(picked(LOGISTIC, "a", "b", "k0"), rel=0.05)
    assert picked(found.figures, "final_cases", "final_deaths") == approx([180_000, 13_874], rel=0.05)
    assert [day_of(date) for date in picked(found.dates, "peak_cases", "peak_deaths", "wave_end")] == approx(
        [45, 45, 71], abs=2
    )


@pytest.mark.parametrize("model", PAPERS)
def test_growth_that_has_not_turned_gives_no_final_size_and_no_peak(model):
    found = studied(model, outbreak(population=1e8, cases=noisy(20 * np.exp(0.1 * np.arange(50)))))
    assert found.status == "undetermined"
    assert not {"final_cases", "peak_cases", "wave_end"} & {*found.figures, *found.dates}


@seeds
def test_sir_finds_gamma_too_once_the_wave_is_over(seed):
    p = SIR | {"beta": 0.25, "gamma": 0.125, "i0": 30}
    total = p["population"] - PAPERS["sir"].simulate(p, 180)["S"]
    found = studied("sir", outbreak(population=p["population"], cases=noisy(total, seed, scatter=0.05)))
    assert picked(found.parameters, "beta", "gamma") == approx([0.25, 0.125], rel=0.05)
    assert found.figures["r0"] == approx(2, rel=0.04)


def test_sir_takes_gamma_from_the_disease_while_the_data_do_not_fix_it():
    total = SIR["population"] - PAPERS["sir"].simulate(SIR, 60)["S"]
    found = studied("sir", outbreak(population=SIR["population"], cases=noisy(total)))
    assert picked(found.parameters, "beta", "gamma") == [approx(SIR["beta"], rel=0.05), 1 / 14]


@seeds
def test_scaled_sir_finds_the_difference_of_its_rates_and_admits_to_the_ridge(seed):
    p = {"a": 2.06, "b": 2.0, "f": 1e6, "i0": 2, "d0": 3000, "k": 1.5e-5}
    curves = PAPERS["scaled-sir"].simulate(p, 210)
    panel = outbreak(cases=noisy(curves["I"] + curves["Rm"], seed), deaths=noisy(curves["D"], seed))
    found = studied("scaled-sir", panel)
    assert picked(found.figures, "growth_rate", "final_cases") == approx([0.06, curves["Rm"][-1]], rel=0.07)
    assert found.parameters["d0"] * found.parameters["k"] == approx(0.045, rel=0.15)
    assert {"a", "b", "f"} <= set(found.undetermined)
    surface = found.surfaces["rates"]
    assert surface.error[20, 20] == approx(surface.error.min(), abs=0.02)
    assert np.diag(surface.error).max() < surface.error[20, 25]  # along the ridge against across it


def test_scaled_sir_finds_a_surge():
    p = {"a": 0.28, "b": 0.2, "f": 1e5, "i0": 50, "surge1_day": 130, "surge1_s": 1.1}
    curves = PAPERS["scaled-sir"].simulate(p, 260)
    found = studied("scaled-sir", outbreak(cases=noisy(curves["I"] + curves["Rm"], scatter=0.05)))
    assert found.parameters["surge1_day"] == approx(130, abs=7)
    again = PAPERS["scaled-sir"].simulate(found.parameters, 260)
    assert again["Rm"][[130, 260]] == approx(curves["Rm"][[130, 260]], rel=0.05)


@seeds
def test_variable_beta_sir(seed):
    p = {"beta_inf": 4e-9, "beta_amp": 2e-8, "decay": 0.025, "s0": 1e7, "i0": 500}
    curves = PAPERS["variable-beta-sir"].simulate(p, 261)
    total = curves["I"] + curves["R"]
    found = studied("variable-beta-sir", outbreak(population=1e7, cases=noisy(total[:201], seed)))
    names = "beta_inf", "beta_amp", "decay"
    assert picked(found.parameters, *names) == approx(picked(p, *names), rel=0.1)
    assert found.figures["cases_2m"] == approx(total[261] - total[200], rel=0.25)


def test_the_regression_finds_a_constant_beta():
    curves = PAPERS["variable-beta-sir"].simulate({"beta_inf": 1.2e-8, "s0": 1e7, "i0": 500}, 300)
    panel = outbreak(population=1e7, cases=noisy(curves["I"] + curves["R"]), recovered=curves["R"])
    assert studied("variable-beta-sir", panel).figures["constant_beta"] == approx(1.2e-8, rel=0.05)


@pytest.mark.parametrize(("factor", "per_reported"), [(0.5, 3), (0.3, 9)])
def test_exposure_sir(factor, per_reported):
    curves = PAPERS["exposure-sir"].simulate(exposure(factor) | {"i0": 90}, 170)
    panel = outbreak(population=2.3e6, cases=noisy((curves["I"] + curves["R"]) / per_reported, scatter=0.05))
    found = studied("exposure-sir", panel).details["true_cases_per_reported"][str(per_reported)]
    assert picked(found["figures"], "r0", "exposure_factor") == approx([2.9, factor], rel=0.06)
    assert day_of(found["dates"]["peak_infected"]) == approx(curves["I"].argmax(), abs=1)


def contained(p, seed):
    """Counts whose active cases are the model's notified."""
    curves = PAPERS["containment-sir"].simulate(p, 40)
    removed, deaths = np.cumsum(noisy(p["theta"] * curves["R"], seed)), noisy(curves["O"], seed, scatter=0.03)
    active = curves["notified"] * np.random.default_rng(seed).lognormal(0, 0.02, 41)
    active[0] = p["notified0"]
    cases = np.diff(active + removed + np.cumsum(deaths), prepend=0)
    return {"cases": cases, "deaths": deaths, "recovered": removed, "ward": curves["ward"]}


def growth_rates(p):
    removal = p["m"] / (p["tau1"] + p["tau2"]) + (1 - p["m"]) / (p["tau1"] + p["tau3"])
    return p["b"] - removal, p["b"] * p["r"] - removal, p["m"] / (p["tau1"] + p["tau2"]) / p["theta"]


def test_containment_sir_finds_the_growth_before_and_after_and_the_deaths_per_notified():
    p = CONTAINMENT | {"notified0": 20, "r": 0.3}
    found = studied("containment-sir", outbreak(population=p["population"], **contained(p, 0)))
    assert growth_rates(found.parameters) == approx(growth_rates(p), rel=0.15)
    assert found.parameters["h"] == approx(0.0683, rel=0.15)
    assert {"theta", "m"} <= set(found.undetermined)
    kept, relaxed = picked(found.details["relaxation"], "kept_notified", "relaxed_notified")
    assert kept["optimistic"] < kept["mean"] < relaxed["mean"] < relaxed["pessimistic"]
    assert kept["mean"] == approx(kept["monte_carlo"]["mean"], rel=0.05)


def test_a_state_takes_the_countrys_disease_and_finds_its_own_containment():
    country = CONTAINMENT | {"notified0": 200, "r": 0.3}
    state = country | {"population": 2e7, "notified0": 10, "r": 0.5, "ti": 2, "tf": 12}
    series = [contained(country, 0), contained(state, 1)]
    regions = Region("BR", "Brasil", "country", population=209_300_000), Region("MG", "MG", "state", "BR", 20_000_000)
    panel = outbreak(regions, **{name: [one[name] for one in series] for name in series[0]})
    above, below = studied("containment-sir", panel, 0), studied("containment-sir", panel, 1)
    handed = "b", "theta", "m", "tau1", "tau2", "tau3"
    assert below.details["parameters_from"] == "BR"
    assert picked(below.parameters, *handed) == picked(above.parameters, *handed)
    assert growth_rates(below.parameters)[1] == approx(growth_rates(state)[1], rel=0.05)


def test_without_a_first_day_the_current_wave_is_fitted_and_counted_apart():
    counts = noisy(np.cumsum(bell(330, 60, 3000) + bell(330, 260, 1000)))
    found = studied("logistic", outbreak(cases=counts), since=None)
    assert found.figures["final_cases"] == approx(48_000, rel=0.06)
    assert day_of(found.dates["peak_cases"]) == approx(260, abs=3)


def test_weekly_counts_give_the_same_fit():
    counts = noisy(PAPERS["logistic"].simulate(LOGISTIC, 84)["cases"])
    weekly = np.full(85, np.nan)
    weekly[::7] = np.diff(np.cumsum(counts)[::7], prepend=0)
    assert studied("logistic", outbreak(cases=weekly)).parameters["a"] == approx(0.135, rel=0.03)


@pytest.mark.parametrize("model", PAPERS)
@pytest.mark.parametrize(
    "cases",
    [[0] * 60, [1, 3, 9, 20, 50], [0] * 30 + [1, 0, 2] + [0] * 30, [500] + [0] * 60, [np.nan] * 60],
    ids=["zeros", "five days", "three cases", "frozen", "no report"],
)
def test_too_little_data_give_a_status_and_no_figure(model, cases):
    found = studied(model, outbreak(population=1e5, cases=cases))
    assert (found.status, found.parameters, found.figures) == ("insufficient_data", {}, {})


@pytest.mark.parametrize("model", ["sir", "variable-beta-sir", "exposure-sir", "containment-sir"])
def test_a_missing_population_is_named(model):
    found = studied(model, outbreak(cases=bell(60, 30, 100)))
    assert found.status == "insufficient_data"
    assert "population" in found.notes[0]


@pytest.mark.parametrize("model", ["logistic", "sir", "scaled-sir", "variable-beta-sir", "exposure-sir"])
def test_a_steady_count_is_given_no_end(model):
    assert "final_cases" not in studied(model, outbreak(population=1e7, cases=np.full(90, 100))).figures


def test_a_recovered_column_that_keeps_falling_is_not_taken_for_a_total():
    panel = outbreak(cases=np.full(30, 10), recovered=np.resize([5.0, 9, 2], 30))
    assert Observations(panel, 0, COVID, None).active[-1] == 10 * COVID.recovery_days
