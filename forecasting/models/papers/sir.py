"""The SIR model of Kermack and McKendrick, with births and deaths at the same rate mu.

S' = mu N - beta S I/N - mu S
I' = beta S I/N - (gamma + mu) I
R' = gamma I - mu R
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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
from epiboletim.forecasting.models.papers.parameters import POPULATION, Parameter, checked, require
from epiboletim.forecasting.models.papers.wave_curve import WaveCurve, only_with, pinned

PARAMETERS = (
    Parameter("beta", "transmission rate, a day"),
    Parameter("gamma", "removal rate, a day"),
    Parameter("mu", "birth and death rate, a day", default=0),
    POPULATION,
    Parameter("i0", "infected on day 0"),
)


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats) -> tuple[float, float, float, float]:
    susceptible, infected, removed = y[0], y[1], y[2]
    beta, gamma, mu, population = p[0], p[1], p[2], p[3]
    infections = beta * susceptible * infected / population
    return (
        mu * population - infections - mu * susceptible,
        infections - (gamma + mu) * infected,
        gamma * infected - mu * removed,
        infections,
    )


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1) -> Curves:
    initial = {"S": p["population"] - p["i0"], "I": p["i0"], "R": 0.0, "reported": p["i0"]}
    constants = side_by_side([p["beta"], p["gamma"], p.get("mu", 0.0), p["population"]])
    return integrate(_kernel, initial, constants, days, steps)


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    require(p["i0"] <= p["population"], "i0 cannot exceed the population")
    curves = solve(p, days, fine_steps(max(p["beta"], p["gamma"]) + p["mu"]))
    return {name: curves[name] for name in ("S", "I", "R")}


def basic_reproduction(p: Parameters) -> Floats:
    return np.asarray(p["beta"] / (p["gamma"] + p.get("mu", 0.0)))


def effective_reproduction(p: Parameters, susceptible: Floats) -> Floats:
    return each_day(basic_reproduction(p) / p["population"]) * susceptible


@dataclass(frozen=True)
class Equilibrium:
    susceptible: float
    infected: float
    removed: float
    eigenvalues: tuple[complex, ...]

    @property
    def stable(self) -> bool:
        return all(value.real < 0 for value in self.eigenvalues)

    @property
    def period(self) -> float | None:
        """Days between the damped waves by which it is approached, if there are any."""
        frequency = max(value.imag for value in self.eigenvalues)
        return 2 * np.pi / frequency if frequency > 0 else None


def equilibria(p: Mapping[str, float]) -> dict[str, Equilibrium]:
    """For mu > 0: the disease-free state, and the endemic one, which exists only when R0 > 1."""
    beta, gamma, mu, population = p["beta"], p["gamma"], p["mu"], p["population"]

    def at(s: float, i: float) -> Equilibrium:
        jacobian = [[-beta * i - mu, -beta * s, 0], [beta * i, beta * s - gamma - mu, 0], [0, gamma, -mu]]
        eigenvalues = tuple(complex(value) for value in np.sort_complex(np.linalg.eigvals(jacobian)))
        return Equilibrium(s * population, i * population, (1 - s - i) * population, eigenvalues)

    r0 = float(basic_reproduction(p))
    return {"disease_free": at(1, 0)} | ({"endemic": at(1 / r0, mu * (r0 - 1) / beta)} if r0 > 1 else {})


class Sir(WaveCurve):
    def unknowns(self) -> Sequence[Unknown]:
        return self.window.log_reproduction(1 / self.window.disease.recovery_days), self.window.log_first_count

    def parameters(self, *unknowns: Floats) -> Parameters:
        r0, first_count = np.exp(unknowns)
        gamma, population = 1 / self.window.disease.recovery_days, self.window.susceptible()
        i0 = np.minimum(first_count / (r0 * gamma), population / 2)
        return {"beta": r0 * gamma, "gamma": gamma, "population": population, "i0": i0}

    def solve(self, parameters: Parameters, days: int) -> Curves:
        return solve(parameters, days)

    def shown_parameters(self) -> Parameters:
        return only_with(self.window.population(), self.fitted)

    def figures(self) -> dict[str, Floats]:
        rt = self.today(effective_reproduction(self.fitted, self.curves["S"]))
        return {"r0": pinned(basic_reproduction(self.fitted)), "rt": pinned(rt)}
