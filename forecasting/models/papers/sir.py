"""The SIR model of Kermack and McKendrick, with births and deaths at the same rate mu.

    S' = mu N - beta S I/N - mu S        I' = beta S I/N - (gamma + mu) I        R' = gamma I - mu R

Nascimento, M. do (2020). Dinâmica da COVID-19 descrita pelo modelo SIR: estudo de caso para três cidades brasileiras.
Monograph, Universidade Federal de Alfenas.
"""

from collections.abc import Mapping

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.numerics import ode
from epiboletim.forecasting.models.papers.numerics.least_squares import Values
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters, each_day
from epiboletim.forecasting.models.papers.numerics.parameters import POPULATION, Parameter, checked, held, require
from epiboletim.forecasting.models.papers.observations import Observations
from epiboletim.forecasting.models.papers.study import REMOVAL_RATE, STEPS, Study, fit_total
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import PopulationCurve, pinned

PARAMETERS = (
    Parameter("beta", "transmission rate, a day"),
    Parameter("gamma", "removal rate, a day"),
    Parameter("mu", "birth and death rate, a day", default=0),
    POPULATION,
    Parameter("i0", "infected on day 0"),
)


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats, n: int) -> tuple[float, float, float, float]:
    susceptible, infected, removed = y[0, n], y[1, n], y[2, n]
    beta, gamma, mu, population = p[0, n], p[1, n], p[2, n], p[3, n]
    infections = beta * susceptible * infected / population
    return (
        mu * population - infections - mu * susceptible,
        infections - (gamma + mu) * infected,
        gamma * infected - mu * removed,
        infections,
    )


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    ode.runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1) -> Curves:
    initial = {"S": p["population"] - p["i0"], "I": p["i0"], "R": 0.0, "reported": p["i0"]}
    return ode.integrate(_kernel, initial, [p["beta"], p["gamma"], p.get("mu", 0.0), p["population"]], days, steps)


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    require(p["i0"] <= p["population"], "i0 cannot exceed the population")
    return solve(p, days, ode.fine_steps(max(p["beta"], p["gamma"]) + p["mu"]))


def basic_reproduction(p: Parameters) -> Floats:
    return np.asarray(p["beta"] / (p["gamma"] + p.get("mu", 0.0)))


def effective_reproduction(p: Parameters, susceptible: Floats) -> Floats:
    return each_day(basic_reproduction(p) / p["population"]) * susceptible


def equilibria(p: Mapping[str, float]) -> dict[str, dict[str, object]]:
    """For mu > 0: the disease-free state, and the endemic one, which exists only when R0 > 1."""
    beta, gamma, mu, population = p["beta"], p["gamma"], p["mu"], p["population"]

    def at(s: float, i: float) -> dict[str, object]:
        jacobian = [[-beta * i - mu, -beta * s, 0], [beta * i, beta * s - gamma - mu, 0], [0, gamma, -mu]]
        eigenvalues = np.sort_complex(np.linalg.eigvals(jacobian))
        frequency = float(eigenvalues.imag.max())
        return {
            **{name: share * population for name, share in (("S", s), ("I", i), ("R", 1 - s - i))},
            "eigenvalues": [{"real": value.real, "imaginary": value.imag} for value in eigenvalues.tolist()],
            "stable": bool(eigenvalues.real.max() < 0),
            "period_days": 2 * np.pi / frequency if frequency > 0 else None,  # of the damped waves that lead to it
        }

    r0 = float(basic_reproduction(p))
    return {"disease_free": at(1, 0)} | ({"endemic": at(1 / r0, mu * (r0 - 1) / beta)} if r0 > 1 else {})


# The daily fit


class Sir(PopulationCurve):
    solve = staticmethod(solve)

    def parameters(self, *unknowns: Floats) -> Parameters:
        r0, first_count = np.exp(unknowns)
        i0 = self.first_infected(r0, first_count)
        return {"beta": r0 * self.gamma, "gamma": self.gamma, "population": self.people, "i0": i0}

    def figures(self) -> dict[str, Floats]:
        rt = self.today(effective_reproduction(self.fitted, self.curves["S"]))
        return {"r0": pinned(basic_reproduction(self.fitted)), "rt": pinned(rt)}


# The paper's procedure

SETTABLE = (REMOVAL_RATE, Parameter("mu", "birth and death rate, a day", "share"), POPULATION)
GAMMAS = (1 / 30, 1 / 2)


def study(record: Observations, given: Mapping[str, float]) -> Study:
    """Least squares on total cases. gamma is fitted where the data fix it, and otherwise comes from the disease."""
    fixed = {"gamma": record.disease.removal_rate, "mu": 0.0} | held(SETTABLE, given)
    fixed["population"] = record.population(given)

    def curves(values: Values, days: int = record.days) -> Curves:
        return solve(fixed | values, days, STEPS)

    bounds = {"beta": (1e-3, 3.0), "i0": (1e-4, float(record.cases.max()))}
    fit = fit_total(record, curves, bounds, starting_points(record, "beta", fixed["gamma"]))
    if "gamma" not in given:
        freed = fit_total(record, curves, bounds | {"gamma": GAMMAS}, [fit.values | {"gamma": fixed["gamma"]}])
        if "gamma" not in freed.loose and freed.relative_sd(lambda values: values["gamma"]) < 0.1:
            fit = freed
    found = Study(record, fixed | fit.values, undetermined=list(fit.loose))
    found.compare("cases", record.cases, curves(fit.values)["reported"])
    found.add_figure("r0", fit, lambda values: float(basic_reproduction(fixed | values)))
    found.add_figure("rt", fit, lambda values: float(effective_reproduction(fixed | values, curves(values)["S"])[-1]))
    found.add_course(fit, curves)
    if fixed["mu"] > 0:
        found.details["equilibria"] = equilibria(found.parameters)
    return found


def starting_points(record: Observations, rate: str, gamma: float, per_reported: float = 1) -> list[Values]:
    growth = float(np.log(record.cases[-1] / record.cases[0]) / record.days)
    return [{rate: gamma + growth * share, "i0": per_reported * record.cases[0]} for share in (0.3, 1, 2.5)]
