"""Conservation, non-negative compartments and rising totals, for any allowed parameters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiboletim.forecasting.models.papers import PAPERS

DAYS = 150
rates, shares, durations = st.floats(0, 5), st.floats(0, 1), st.floats(1, 30)
populations, seeds = st.floats(1e3, 3e8), st.floats(0, 10)


def check(curves, people, conserved, rising, falling=()):
    slack = 1e-9 * people
    assert all((curve >= 0).all() for curve in curves.values())
    assert all((np.diff(curves[name]) >= -slack).all() for name in rising)
    assert all((np.diff(curves[name]) <= slack).all() for name in falling)
    if conserved:
        assert sum(curves[name] for name in conserved) == pytest.approx(np.full(DAYS + 1, people), rel=1e-9)


@given(a=st.floats(0.001, 5), size=populations, u0=st.floats(0.1, 1e3), k0=shares, alpha=shares)
def test_logistic(a, size, u0, k0, alpha):
    curves = PAPERS["logistic"].simulate({"a": a, "b": a / size, "u0": u0, "k0": k0, "alpha": alpha}, DAYS)
    check(curves, size, (), rising=("cases", "deaths"))
    assert curves["cases"].max() <= size * (1 + 1e-9)


@given(p=st.fixed_dictionaries({"beta": rates, "gamma": rates, "population": populations, "i0": seeds}), mu=shares)
def test_sir(p, mu):
    check(PAPERS["sir"].simulate(p, DAYS), p["population"], "SIR", rising="R", falling="S")
    check(PAPERS["sir"].simulate(p | {"mu": mu}, DAYS), p["population"], "SIR", rising=())


@given(p=st.fixed_dictionaries({"a": rates, "b": rates, "f": populations, "i0": seeds}), lethality=shares)
def test_scaled_sir(p, lethality):
    curves = PAPERS["scaled-sir"].simulate(p | {"d0": 128 * lethality, "k": 1 / 128}, DAYS)
    check(curves, p["f"] + p["i0"], ("S", "I", "Rm"), rising=("Rm", "D"), falling="S")
    assert (curves["D"] <= curves["Rm"] + 1e-9).all()


@given(first=rates, last=rates, decay=shares, gamma=rates, s0=populations, i0=seeds, r0=seeds)
def test_variable_beta_sir(first, last, decay, gamma, s0, i0, r0):
    p = {"beta_inf": last / s0, "beta_amp": first / s0 - last / s0, "decay": decay, "gamma": gamma}
    curves = PAPERS["variable-beta-sir"].simulate(p | {"s0": s0, "i0": i0, "r0": r0}, DAYS)
    check(curves, s0 + i0 + r0, "SIR", rising="R", falling="S")


@given(st.fixed_dictionaries({"beta1": rates, "beta2": rates, "gamma": rates, "population": populations, "i0": seeds}))
def test_exposure_sir(p):
    check(PAPERS["exposure-sir"].simulate(p, DAYS), p["population"], "SIER", rising="ER", falling="S")


@given(
    p=st.fixed_dictionaries(
        {"b": rates, "r": st.floats(0, 2), "ti": durations, "theta": st.floats(0.02, 1), "m": shares}
        | {"tau1": durations, "tau2": durations, "tau3": durations, "population": populations, "notified0": seeds}
    ),
    ramp=st.floats(0, 40),
)
def test_containment_sir(p, ramp):
    p |= {"tf": p["ti"] + ramp}
    check(PAPERS["containment-sir"].simulate(p, DAYS), p["population"], "SIRO", rising="RO", falling="S")
    imported = PAPERS["containment-sir"].simulate(p | {"e": 1e-3, "outside": 2000}, DAYS)
    assert sum(imported[name][-1] for name in "SIRO") == pytest.approx(p["population"] + 2 * DAYS, rel=1e-9)
