"""The SIR model with a transmission rate that settles exponentially (UFSCar), in people.

S' = -beta(t) S I        I' = beta(t) S I - gamma I        R' = gamma I
beta(t) = beta_inf + beta_amp exp(-decay t)
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.marquardt import Unknown
from epiboletim.forecasting.models.papers.ode import (
    Curves,
    Parameters,
    each_day,
    fine_steps,
    integrate,
    runge_kutta,
    side_by_side,
)
from epiboletim.forecasting.models.papers.parameters import Parameter, checked, require
from epiboletim.forecasting.models.papers.wave_curve import WaveCurve, only_with, pinned

GAMMA = 1 / 15
PARAMETERS = (
    Parameter("beta_inf", "long-run transmission rate, a day for each pair of people"),
    Parameter("beta_amp", "its excess on day 0", "any", 0),
    Parameter("decay", "daily decline of the excess", default=0),
    Parameter("gamma", "removal rate, a day", default=GAMMA),
    Parameter("s0", "susceptible on day 0"),
    Parameter("i0", "infected on day 0"),
    Parameter("r0", "removed on day 0", default=0),
)
PROJECTIONS = {"2m": 61, "4m": 122, "6m": 182}  # days


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats) -> tuple[float, float, float]:
    susceptible, infected = y[0], y[1]
    beta_inf, beta_amp, decay, gamma = p[0], p[1], p[2], p[3]
    infections = (beta_inf + beta_amp * np.exp(-decay * t)) * susceptible * infected
    return -infections, infections - gamma * infected, gamma * infected


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1) -> Curves:
    constants = side_by_side([p["beta_inf"], p["beta_amp"], p["decay"], p["gamma"]])
    curves = integrate(_kernel, {"S": p["s0"], "I": p["i0"], "R": p["r0"]}, constants, days, steps)
    return curves | {"reported": curves["I"] + curves["R"]}


def transmission(p: Parameters, t: Floats) -> Floats:
    return np.asarray(each_day(p["beta_inf"]) + each_day(p["beta_amp"]) * np.exp(-each_day(p["decay"]) * t))


def effective_reproduction(p: Parameters, susceptible: Floats) -> Floats:
    return transmission(p, np.arange(0.0, susceptible.shape[-1])) * susceptible / each_day(p["gamma"])


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    require(p["beta_inf"] + p["beta_amp"] >= 0, "beta_inf + beta_amp, the rate on day 0, cannot be negative")
    fastest = (p["beta_inf"] + max(p["beta_amp"], 0)) * (p["s0"] + p["i0"])
    curves = solve(p, days, fine_steps(max(fastest, p["gamma"], p["decay"])))
    return {name: curves[name] for name in ("S", "I", "R")}


class VariableBetaSir(WaveCurve):
    def unknowns(self) -> Sequence[Unknown]:
        at_first = self.window.log_reproduction(1 / self.window.disease.recovery_days)
        return (
            at_first,
            self.window.log_first_count,
            Unknown(np.log(0.8), 0.5, -3.0, at_first.high),
            Unknown(np.log(1 / 30), 0.7, np.log(1 / 300), np.log(1 / 4)),
        )

    def parameters(self, *unknowns: Floats) -> Parameters:
        """From the reproduction numbers on day 0 and in the long run."""
        at_first, first_count, at_last, decay = np.exp(unknowns)
        gamma, people = 1 / self.window.disease.recovery_days, self.window.susceptible()
        i0 = np.minimum(first_count / (at_first * gamma), people / 2)
        return {
            "beta_inf": at_last * gamma / people,
            "beta_amp": (at_first - at_last) * gamma / people,
            "decay": decay,
            "gamma": gamma,
            "s0": people - i0,
            "i0": i0,
            "r0": 0.0,
        }

    def solve(self, parameters: Parameters, days: int) -> Curves:
        return solve(parameters, days)

    def shown_parameters(self) -> Parameters:
        return only_with(self.window.population(), self.fitted)

    def figures(self) -> dict[str, Floats]:
        figures = {"rt": pinned(self.today(effective_reproduction(self.fitted, self.curves["S"])))}
        if self.window.signal == "cases":
            for name, days in PROJECTIONS.items():
                cases = pinned(self.today(self.anchored, days) - self.today(self.anchored), 0.5)
                active = self.anchor[0] * self.today(self.curves["I"][0], days)
                figures |= {f"cases_{name}": cases.round(), f"active_{name}": (active + 0 * cases).round()}
        return figures
