"""The SIR model with exposure, of Freitas and Sandes (2020). The exposure factor is beta1/beta2.

    S' = -(beta1 + beta2) S I/N        I' = beta2 S I/N - gamma I        E' = beta1 S I/N        R' = gamma I

By these equations R0 = beta2/gamma. The model is run for 3 and for 9 true cases to each one reported.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.growth_slopes import Slopes, best_slopes
from epiboletim.forecasting.models.papers.marquardt import Unknown
from epiboletim.forecasting.models.papers.ode import (
    Curves,
    Parameters,
    fine_steps,
    integrate,
    runge_kutta,
    side_by_side,
)
from epiboletim.forecasting.models.papers.parameters import POPULATION, Parameter, checked, require
from epiboletim.forecasting.models.papers.wave_curve import WaveCurve, only_with, pinned
from epiboletim.forecasting.models.papers.window import Window

PARAMETERS = (
    Parameter("beta1", "rate of exposure, a day"),
    Parameter("beta2", "transmission rate, a day"),
    Parameter("gamma", "removal rate, a day"),
    POPULATION,
    Parameter("i0", "infected on day 0"),
)
PER_REPORTED = (3, 9)


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats) -> tuple[float, float, float, float]:
    susceptible, infected = y[0], y[1]
    beta1, beta2, gamma, population = p[0], p[1], p[2], p[3]
    meetings = susceptible * infected / population
    return -(beta1 + beta2) * meetings, beta2 * meetings - gamma * infected, beta1 * meetings, gamma * infected


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1) -> Curves:
    initial = {"S": p["population"] - p["i0"], "I": p["i0"], "E": 0.0, "R": 0.0}
    return integrate(_kernel, initial, side_by_side([p["beta1"], p["beta2"], p["gamma"], p["population"]]), days, steps)


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    require(p["i0"] <= p["population"], "i0 cannot exceed the population")
    return solve(p, days, fine_steps(max(p["beta1"] + p["beta2"], p["gamma"])))


class ExposureSir(WaveCurve):
    """Forecasts with the lesser under-reporting, and gives the figures for both."""

    def __init__(self, window: Window, per_reported: int = PER_REPORTED[0]) -> None:
        super().__init__(window)
        self.per_reported = per_reported
        self.people = window.susceptible(per_reported)

    def unknowns(self) -> Sequence[Unknown]:
        return (
            self.window.log_reproduction(1 / self.window.disease.recovery_days),
            self.window.log_first_count,
            Unknown(np.log(0.25), 1.0, np.log(0.01), 0.0),  # the paper finds 0.1 to 0.5, and holds beta1 below beta2
        )

    def parameters(self, *unknowns: Floats) -> Parameters:
        r0, first_count, factor = np.exp(unknowns)
        gamma = 1 / self.window.disease.recovery_days
        i0 = np.minimum(self.per_reported * first_count / (r0 * gamma), self.people / 2)
        return {"beta1": factor * r0 * gamma, "beta2": r0 * gamma, "gamma": gamma, "population": self.people, "i0": i0}

    def solve(self, parameters: Parameters, days: int) -> Curves:
        curves = solve(parameters, days)
        return curves | {"reported": (curves["I"] + curves["R"]) / self.per_reported}

    def shown_parameters(self) -> Parameters:
        return only_with(self.window.population(self.per_reported), self.fitted)

    def figures(self) -> dict[str, Floats]:
        p = self.fitted
        factor = np.asarray(p["beta1"] / p["beta2"])
        figures = {
            "rt": pinned(p["beta2"] / p["gamma"] * self.today(self.curves["S"]) / self.people),
            "exposure_factor": np.where(factor[0] < 0.99, pinned(factor), np.nan),  # at its bound it is no estimate
            "slope_before": np.array([slopes.before if slopes else np.nan for slopes in self._slopes]),
            "slope_after": np.array([slopes.after if slopes else np.nan for slopes in self._slopes]),
        }
        return figures | self._true_cases() | ExposureSir(self.window, PER_REPORTED[1])._true_cases()

    def days(self) -> dict[str, Floats]:
        breaks = np.array([slopes.break_day if slopes else np.nan for slopes in self._slopes])
        return {"growth_break": self.window.wave_start - self.window.origin + breaks - 1}

    def _true_cases(self) -> dict[str, Floats]:
        possible = np.isfinite(self.window.population(self.per_reported))
        figures = {
            "r0": pinned(self.fitted["beta2"] / self.fitted["gamma"]),
            "infected": (self.per_reported * self.window.wave_size).round(),
            "active": (self.per_reported * self.window.active).round(),
        }
        return {f"{name}_{self.per_reported}": np.where(possible, value, np.nan) for name, value in figures.items()}

    @cached_property
    def _slopes(self) -> list[Slopes | None]:
        waves = zip(self.window.counts, self.window.wave_start, self.window.last, strict=True)
        return [best_slopes(np.cumsum(counts[start : last + 1])) for counts, start, last in waves]
