"""The SIR model with a transmission rate that settles exponentially, in people.

    S' = -beta(t) S I        I' = beta(t) S I - gamma I        R' = gamma I
    beta(t) = beta_inf + beta_amp exp(-decay t)

Análise do comportamento da Covid-19 no Brasil via modelo SIR. Universidade Federal de São Carlos.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.numerics import ode
from epiboletim.forecasting.models.papers.numerics.least_squares import Values, estimate
from epiboletim.forecasting.models.papers.numerics.marquardt import Unknown
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters, each_day
from epiboletim.forecasting.models.papers.numerics.parameters import POPULATION, Parameter, checked, held, require
from epiboletim.forecasting.models.papers.observations import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.study import FOLLOWED, REMOVAL_RATE, STEPS, Comparison, Study
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import PopulationCurve, pinned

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
def _derivative(t: float, y: Floats, p: Floats, n: int) -> tuple[float, float, float]:
    susceptible, infected = y[0, n], y[1, n]
    beta_inf, beta_amp, decay, gamma = p[0, n], p[1, n], p[2, n], p[3, n]
    infections = (beta_inf + beta_amp * np.exp(-decay * t)) * susceptible * infected
    return -infections, infections - gamma * infected, gamma * infected


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    ode.runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1) -> Curves:
    constants = [p["beta_inf"], p["beta_amp"], p["decay"], p["gamma"]]
    curves = ode.integrate(_kernel, {"S": p["s0"], "I": p["i0"], "R": p["r0"]}, constants, days, steps)
    return curves | {"reported": curves["I"] + curves["R"]}


def transmission(p: Parameters, t: Floats) -> Floats:
    return np.asarray(each_day(p["beta_inf"]) + each_day(p["beta_amp"]) * np.exp(-each_day(p["decay"]) * t))


def effective_reproduction(p: Parameters, susceptible: Floats) -> Floats:
    return transmission(p, np.arange(0.0, susceptible.shape[-1])) * susceptible / each_day(p["gamma"])


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    require(p["beta_inf"] + p["beta_amp"] >= 0, "beta_inf + beta_amp, the rate on day 0, cannot be negative")
    fastest = (p["beta_inf"] + max(p["beta_amp"], 0)) * (p["s0"] + p["i0"])
    return solve(p, days, ode.fine_steps(max(fastest, p["gamma"], p["decay"])))


# The daily fit


class VariableBetaSir(PopulationCurve):
    solve = staticmethod(solve)

    def unknowns(self) -> Sequence[Unknown]:
        at_first, first_count = super().unknowns()
        at_last = Unknown(np.log(0.8), 0.5, -3.0, at_first.high)
        return at_first, first_count, at_last, Unknown(np.log(1 / 30), 0.7, np.log(1 / 300), np.log(1 / 4))

    def parameters(self, *unknowns: Floats) -> Parameters:
        """From the reproduction numbers on day 0 and in the long run."""
        at_first, first_count, at_last, decay = np.exp(unknowns)
        i0 = self.first_infected(at_first, first_count)
        return {
            "beta_inf": at_last * self.gamma / self.people,
            "beta_amp": (at_first - at_last) * self.gamma / self.people,
            "decay": decay,
            "gamma": self.gamma,
            "s0": self.people - i0,
            "i0": i0,
            "r0": 0.0,
        }

    def figures(self) -> dict[str, Floats]:
        figures = {"rt": pinned(self.today(effective_reproduction(self.fitted, self.curves["S"])))}
        if self.window.signal == "cases":
            for name, days in PROJECTIONS.items():
                cases = pinned(self.today(self.anchored, days) - self.today(self.anchored), 0.5)
                active = self.anchor[0] * self.today(self.curves["I"][0], days)
                figures |= {f"cases_{name}": cases.round(), f"active_{name}": (active + 0 * cases).round()}
        return figures


# The paper's procedure

SETTABLE = (REMOVAL_RATE, POPULATION)
BOUNDS = {"at_last": (0.01, 20.0), "at_first": (0.01, 40.0), "decay": (1e-4, 1.0)}  # of beta N/gamma
STARTS = [dict(zip(BOUNDS, start, strict=True)) for start in ((1.0, 2.5, 0.015), (1.0, 5, 0.08), (1.0, 1.2, 0.01))]
SETTLED = 0.2  # a day's beta is used once this share of the cases has been removed; before that it is erratic
LOOSEST_PROJECTION = 0.5


def study(record: Observations, given: Mapping[str, float]) -> Study:
    """A constant beta by regression, a beta for each day, and an exponential through those.

    A day's beta is an average over all earlier days, so the paper's exponential can miss the infected by far. It is
    reported, and serves as one start for least squares on the infected themselves, which gives the parameters.
    """
    gamma, people = held(SETTABLE, given).get("gamma", GAMMA), record.population(given)
    susceptible, infected = people - record.cases, record.infected(gamma)
    removed = np.maximum(record.cases - infected, 0.0)
    days = np.flatnonzero(removed > SETTLED * np.maximum(record.cases, 1))
    if np.ptp(removed) == 0 or len(days) < 4:
        raise InsufficientDataError("too few cases have been removed for beta to be estimated")
    slope = float(np.polyfit(removed, np.log(susceptible), 1)[0])
    betas = gamma * np.log(people / susceptible[days]) / removed[days]  # S is N where R is 0
    initial = {"gamma": gamma, "s0": float(susceptible[0]), "i0": max(float(infected[0]), 1.0), "r0": float(removed[0])}

    def rates(values: Values) -> Values:
        at_last, at_first = values["at_last"] * gamma / people, values["at_first"] * gamma / people
        return {"beta_inf": at_last, "beta_amp": at_first - at_last, "decay": values["decay"]}

    def curves(values: Values, until: int = record.days) -> Curves:
        return solve(rates(values) | initial, until, STEPS)

    def new_cases(ahead: int, values: Values) -> float:
        total = curves(values, record.days + ahead)["reported"]
        return float(total[-1] - total[record.days])

    daily = estimate(lambda values: (transmission(rates(values), days * 1.0) - betas) * people, BOUNDS, STARTS)
    fit = estimate(lambda values: curves(values)["I"] - infected, BOUNDS, [daily.values, *STARTS])

    names = {"at_last": "beta_inf", "at_first": "beta_amp", "decay": "decay"}
    found = Study(record, rates(fit.values) | initial, undetermined=[names[name] for name in fit.loose])
    fitted = curves(fit.values, record.days + FOLLOWED)
    found.compare("active", infected, fitted["I"])
    found.compare("cases", record.cases, fitted["reported"])
    found.comparisons["beta"] = Comparison(days * 1.0, betas, transmission(rates(daily.values), days * 1.0))
    found.details["exponential_through_daily_betas"] = rates(daily.values)
    found.figures = {"slope": slope, "constant_beta": -gamma * slope}
    found.add_figure("rt", fit, lambda x: float(effective_reproduction(rates(x) | initial, curves(x)["S"])[-1]))
    found.add_course(fit, curves)
    for name, ahead in PROJECTIONS.items():
        found.add_figure(f"cases_{name}", fit, partial(new_cases, ahead), LOOSEST_PROJECTION)
        if f"cases_{name}" in found.figures:
            found.figures[f"active_{name}"] = float(fitted["I"][record.days + ahead])
    return found
