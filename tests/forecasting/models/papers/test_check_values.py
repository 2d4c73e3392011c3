"""The papers' constants, against values from an adaptive solver at tight tolerance."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epiboletim.forecasting.models.papers import PAPERS, logistic, sir
from epiboletim.forecasting.models.papers.containment_sir.chaos import monte_carlo, polynomial_chaos
from epiboletim.forecasting.models.papers.containment_sir.equations import UNCERTAIN, outcomes
from epiboletim.forecasting.models.papers.exposure_sir import growth_slopes
from support.outbreaks import BELO_HORIZONTE, CONTAINMENT, LOGISTIC, SAO_PAULO, SIR, VARIABLE_BETA, exposure


def close(expected):
    return pytest.approx(expected, rel=0.005)


def on_day(expected):
    return pytest.approx(expected, abs=1)


def test_logistic():
    curves = PAPERS["logistic"].simulate(LOGISTIC, 400)
    daily = np.diff(curves["cases"])
    assert (daily.argmax() + 0.5, daily.max()) == (on_day(44.7), close(6075))
    assert curves["cases"][[42, -1]] == close([73_572, 180_000])
    assert curves["deaths"][[42, -1]] == close([5880, 13_874])


def test_logistic_deaths_with_the_alpha_of_the_papers_text():
    assert PAPERS["logistic"].simulate(LOGISTIC | {"alpha": 0.135}, 400)["deaths"][-1] == close(1348)


def test_logistic_deaths_follow_the_closed_form_when_alpha_is_half_of_a():
    a, b, u0, v0, k0 = LOGISTIC.values()
    ratio, t = np.sqrt(b * u0 / (a - b * u0)), np.arange(101)
    closed = 2 * k0 * np.sqrt(u0 / (b * (a - b * u0))) * (np.arctan(ratio * np.exp(a * t / 2)) - np.arctan(ratio)) + v0
    assert logistic.simulate(LOGISTIC, 100)["deaths"] == pytest.approx(closed, rel=1e-4)


def test_sir():
    curves = PAPERS["sir"].simulate(SIR, 300)
    assert (curves["I"].argmax(), curves["I"].max()) == (on_day(105), close(662_468))
    assert np.argmax(curves["R"] > curves["I"]) == on_day(101)


def test_sir_with_births_settles_on_its_endemic_state_in_damped_waves():
    p = SIR | {"mu": 1e-3}
    states, curves = sir.equilibria(p), PAPERS["sir"].simulate(p, 12_000)
    endemic = states["endemic"]
    assert (endemic["stable"], states["disease_free"]["stable"]) == (True, False)
    assert [curves[name][-1] for name in "SIR"] == close([endemic[name] for name in "SIR"])
    crests = np.flatnonzero(np.diff(np.sign(np.diff(curves["I"]))) < 0)
    assert crests[10] - crests[9] == close(endemic["period_days"])


def test_below_the_threshold_only_the_disease_free_state_exists_and_it_is_stable():
    states = sir.equilibria(SIR | {"beta": 0.072, "mu": 1e-3})
    assert {name: state["stable"] for name, state in states.items()} == {"disease_free": True}


def test_scaled_sir():
    belo_horizonte, sao_paulo = (PAPERS["scaled-sir"].simulate(p, 247) for p in (BELO_HORIZONTE, SAO_PAULO))
    assert belo_horizonte["I"].argmax() == on_day(156)
    assert 2.5e6 - belo_horizonte["S"][-1] == close(42_534)
    assert 12.3e6 - sao_paulo["S"][-1] == close(202_340)


def test_varginhas_constants_do_not_give_its_cases_at_the_scale_of_its_population():
    curves = PAPERS["scaled-sir"].simulate({"a": 0.3762, "b": 0.3202, "f": 135_558, "i0": 1}, 247)
    assert 135_558 - curves["S"][-1] > 10 * 1341


def test_scaled_sir_deaths_saturate_with_removals():
    curves = PAPERS["scaled-sir"].simulate(BELO_HORIZONTE | {"d0": 2000, "k": 2e-5}, 247)
    assert curves["D"][-1] == close(2000 * (1 - np.exp(-2e-5 * curves["Rm"][-1])))


def test_a_surge_sets_the_susceptible_back_and_brings_a_second_wave():
    p = {"a": 0.3, "b": 0.2, "f": 1e5, "i0": 10}
    plain, surging = (PAPERS["scaled-sir"].simulate(p | more, 300) for more in ({}, {"surge1_day": 150}))
    assert surging["S"][150] == 1e5
    assert surging["I"][:151] == pytest.approx(plain["I"][:151])
    assert surging["I"][151:].max() > 0.9 * plain["I"].max() > 10 * plain["I"][151:].max()


def test_variable_beta_sir():
    infected = PAPERS["variable-beta-sir"].simulate(VARIABLE_BETA, 475)["I"]
    assert (infected.argmax(), infected.max(), infected[475]) == (on_day(326), close(2_269_784), close(1_252_009))


@pytest.mark.parametrize(("factor", "day", "peak"), [(0.1, 104, 602_090), (0.5, 102, 441_645)])
def test_exposure_sir(factor, day, peak):
    curves = PAPERS["exposure-sir"].simulate(exposure(factor), 300)
    assert (curves["I"].argmax(), curves["I"].max()) == (on_day(day), close(peak))


def test_growth_slopes_find_two_power_laws_and_their_break():
    days = np.arange(3.0, 61)
    total = np.where(days <= 30, days**1.5, 1.2 * 30**1.5 * (days / 30) ** 4)
    best = growth_slopes(total, first_day=3)
    assert best == pytest.approx({"break_day": 30, "before": 1.5, "after": 4})
    assert growth_slopes(total, first_day=3, break_day=30) == best
    assert [day for day in (8, 9, 53, 54) if growth_slopes(total, first_day=3, break_day=day)] == [9, 53]


def test_containment_sir():
    curves = PAPERS["containment-sir"].simulate(CONTAINMENT, 41)
    assert curves["notified"][[30, 41]] == close([3326, 22_929])
    assert curves["O"][[30, 41]].round() == close([80, 623])


def test_containment_beds_and_imports_match_an_adaptive_solver():
    p = CONTAINMENT | {"e": 1e-4, "outside": 5e4, "h": 0.534, "c": 0.085}
    removal = p["m"] / 35 + (1 - p["m"]) / 20.9

    def derivative(t, y):
        infections = np.interp(t, [7, 29], [1, p["r"]]) * p["b"] * y[0] * y[1] / p["population"]
        return -infections, infections + 5 - removal * y[1]

    i0, delayed = 1 / p["theta"], 41 - p["theta"] * p["tau1"]
    patients = p["theta"] * solve_ivp(derivative, (0, delayed), (p["population"] - i0, i0), rtol=1e-10).y[1, -1]
    curves = PAPERS["containment-sir"].simulate(p, 41)
    assert (curves["ward"][41], curves["icu"][41]) == pytest.approx((0.534 * patients, 0.085 * patients), rel=1e-4)


@pytest.mark.parametrize("method", [polynomial_chaos, monte_carlo])
def test_containment_uncertainty(method):
    found = method(
        lambda draws: outcomes(CONTAINMENT | {"e": 0.0}, draws, np.zeros(1), relax_from=31, day=41), UNCERTAIN
    )
    notified, deaths = found["kept_notified"], found["kept_deaths"]
    assert (notified.mean, notified.sd, deaths.mean, deaths.sd) == pytest.approx((29_700, 23_200, 765, 531), rel=0.05)
    assert (found["relaxed_notified"].mean, found["relaxed_deaths"].mean) == pytest.approx((53_100, 994), rel=0.05)


def test_polynomial_chaos_is_exact_for_a_cubic():
    found = polynomial_chaos(lambda draws: {"z": 2 + draws["x"] ** 2 * draws["y"] + draws["y"] ** 2}, "xy")
    assert tuple(found["z"]) == pytest.approx((2 + 1 / 3, np.sqrt(1 / 15 + 4 / 45)))
