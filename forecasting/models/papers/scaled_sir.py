"""The SIR model with a fitted scale, of Nascimento (2020), after Cooper, Mondal and Antonopoulos.

    S' = -a S I        I' = a S I - b I        Rm' = b I        D = D0 (1 - exp(-k Rm))

S, I and Rm are shares of a scale f that stands in for the population, and S(0) = 1. A surge sets S back up.
Outside the derivative they are in people, and so k is per person removed.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.marquardt import Unknown, deviation, minimise
from epiboletim.forecasting.models.papers.ode import (
    Curves,
    Parameters,
    Value,
    each_day,
    fine_steps,
    integrate,
    runge_kutta,
    side_by_side,
)
from epiboletim.forecasting.models.papers.parameters import Parameter, checked, require
from epiboletim.forecasting.models.papers.wave_curve import WaveCurve, pinned
from epiboletim.forecasting.models.papers.window import week_ending

PARAMETERS = (
    Parameter("a", "transmission rate, a day"),
    Parameter("b", "removal rate, a day"),
    Parameter("f", "scale, in people", "positive"),
    Parameter("i0", "infected on day 0, in people"),
    Parameter("d0", "deaths if everyone were removed", default=0),
    Parameter("k", "how fast deaths approach d0, per person removed", default=0),
)

Surges = Mapping[int, Value]  # day -> the share of f to which S is set


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats) -> tuple[float, float, float]:
    s, i, a, b = y[0], y[1], p[0], p[1]
    return -a * s * i, a * s * i - b * i, b * i


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1, surges: Surges | None = None) -> Curves:
    rates = side_by_side([p["a"], p["b"]])
    shares = integrate(_kernel, {"S": 1.0, "I": p["i0"] / p["f"], "Rm": 0.0}, rates, days, steps)
    for day, level in sorted((surges or {}).items()):
        if day <= days:
            state = {"S": level, "I": shares["I"][..., day], "Rm": shares["Rm"][..., day]}
            for name, after in integrate(_kernel, state, rates, days - day, steps).items():
                shares[name][..., day:] = after
    people = {name: share * each_day(p["f"]) for name, share in shares.items()}
    return people | {"reported": people["I"] + people["Rm"]}


def deaths(p: Parameters, removed: Floats) -> Floats:
    return np.asarray(-each_day(p["d0"]) * np.expm1(-each_day(p["k"]) * removed))


def simulate(given: Mapping[str, float], days: int) -> Curves:
    """Surges are numbered from 1: `surge1_day`, and `surge1_s` for the share of f to which S returns."""
    names = sorted({match[1] for name in given if (match := re.fullmatch(r"(surge\d+)_(day|s)", name))})
    p = checked([*PARAMETERS, *(parameter for name in names for parameter in surge_parameters(name))], given)
    require(p["i0"] <= p["f"], "i0 cannot exceed f")
    require(p["d0"] * p["k"] <= 1, "d0 times k cannot exceed 1: there would be more deaths than removals")
    require(all(p[f"{name}_day"] % 1 == 0 for name in names), "the day of a surge must be a whole number")
    surges = {int(p[f"{name}_day"]): p[f"{name}_s"] for name in names}
    curves = solve(p, days, fine_steps(max(p["a"] * (1 + sum(surges.values())), p["b"])), surges)
    return {"S": curves["S"], "I": curves["I"], "Rm": curves["Rm"], "D": deaths(p, curves["Rm"])}


def surge_parameters(name: str) -> tuple[Parameter, Parameter]:
    return Parameter(f"{name}_day", "day of the surge"), Parameter(
        f"{name}_s", "S after it, as a share of f", default=1
    )


class ScaledSir(WaveCurve):
    """Each window is a surge: S starts again at 1."""

    def unknowns(self) -> Sequence[Unknown]:
        window = self.window
        removal = min(1 / window.disease.generation_interval.mean, 0.5)
        counted = np.maximum(window.wave_size - window.since_wave_start(window.signal, window.origin), 20)
        return (
            window.log_reproduction(removal),
            window.log_first_count,
            Unknown(np.log(8 * counted), 2.0, np.log(counted), np.log(np.maximum(window.susceptible(), counted))),
            Unknown(np.log(removal), 0.5, np.log(0.02), np.log(0.5)),
        )

    def parameters(self, *unknowns: Floats) -> Parameters:
        r0, first_count, f, b = np.exp(unknowns)
        return {"a": r0 * b, "b": b, "f": f, "i0": np.minimum(first_count / (r0 * b), f)}

    def solve(self, parameters: Parameters, days: int) -> Curves:
        return solve(parameters, days)

    def total_deaths(self) -> Floats:
        return deaths(self._lethality, self.curves["Rm"])

    def shown_parameters(self) -> Parameters:
        if self.window.deaths is None:
            return self.fitted
        died = self.window.deaths.observed.any(axis=1)
        return {**self.fitted, **{name: np.where(died, value, np.nan) for name, value in self._lethality.items()}}

    def figures(self) -> dict[str, Floats]:
        a, b, f = (np.asarray(self.fitted[name]) for name in "abf")
        return {
            "r0": pinned(a / b),
            "rt": pinned(a / b * self.today(self.curves["S"]) / f),
            "growth_rate": np.where(deviation(a - b) <= 0.02, (a - b)[0], np.nan),
        }

    @cached_property
    def _lethality(self) -> Parameters:
        points, removed = self.window.points("deaths"), self.curves["Rm"][0]
        so_far = self.today(removed)

        def parameters(x: Floats) -> Parameters:
            """From how much the lethality has fallen by today, and the log of its first value."""
            k = x[..., 0] / so_far
            return {"d0": np.exp(x[..., 1]) / k, "k": k}

        def residuals(x: Floats) -> Floats:
            return points.residuals(week_ending(deaths(parameters(x), removed), points.days))

        lethality = (points.observed.sum(axis=1) + 0.5) / self.window.curve.observed.sum(axis=1)
        unknowns = (Unknown(0.1, 0.5, 0.01, 3.0), Unknown(np.log(lethality), 3.0, high=0.0))
        return parameters(minimise(residuals, unknowns, points.recency.sum(axis=1) + 0.1).best)
