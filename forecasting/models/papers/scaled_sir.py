"""The SIR model with a fitted scale, after Cooper, Mondal and Antonopoulos.

    S' = -a S I        I' = a S I - b I        Rm' = b I        D = D0 (1 - exp(-k Rm))

S, I and Rm are shares of a scale f that stands in for the population, and S(0) = 1. A surge sets S back up.
Outside the derivative they are in people, and so k is per person removed.

Nascimento, M. do (2020). Dinâmica da COVID-19 descrita pelo modelo SIR: estudo de caso para três cidades brasileiras.
Monograph, Universidade Federal de Alfenas.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.models.papers.numerics import ode
from epiboletim.forecasting.models.papers.numerics.least_squares import LOOSE, Estimate, Values, estimate
from epiboletim.forecasting.models.papers.numerics.marquardt import Unknown, deviation
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters, Value, each_day
from epiboletim.forecasting.models.papers.numerics.parameters import Parameter, checked, held, require
from epiboletim.forecasting.models.papers.observations import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.study import FOLLOWED, Comparison, Study, Surface
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import WaveCurve, pinned

PARAMETERS = (
    Parameter("a", "transmission rate, a day"),
    Parameter("b", "removal rate, a day"),
    Parameter("f", "scale, in people", "positive"),
    Parameter("i0", "infected on day 0, in people"),
    Parameter("d0", "deaths if everyone were removed", default=0),
    Parameter("k", "how fast deaths approach d0, per person removed", default=0),
)
SURGE = (Parameter("day", "day of the surge"), Parameter("s", "S after it, as a share of f", default=1))

Surges = Mapping[int, Value]  # day -> the share of f to which S is set


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats, n: int) -> tuple[float, float, float]:
    s, i, a, b = y[0, n], y[1, n], p[0, n], p[1, n]
    return -a * s * i, a * s * i - b * i, b * i


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    ode.runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1, surges: Surges | None = None) -> Curves:
    rates = [p["a"], p["b"]]
    shares = ode.integrate(_kernel, {"S": 1.0, "I": p["i0"] / p["f"], "Rm": 0.0}, rates, days, steps)
    for day, level in sorted((surges or {}).items()):
        if day <= days:
            state = {"S": level, "I": shares["I"][..., day], "Rm": shares["Rm"][..., day]}
            for name, after in ode.integrate(_kernel, state, rates, days - day, steps).items():
                shares[name][..., day:] = after
    people = {name: share * each_day(p["f"]) for name, share in shares.items()}
    return people | {"reported": people["I"] + people["Rm"]}


def deaths(p: Parameters, removed: Floats) -> Floats:
    return np.asarray(-each_day(p["d0"]) * np.expm1(-each_day(p["k"]) * removed))


def simulate(given: Mapping[str, float], days: int) -> Curves:
    """Surges are numbered from 1: `surge1_day`, and `surge1_s` for the share of f to which S returns."""
    names = sorted({match[1] for name in given if (match := re.fullmatch(r"(surge\d+)_(day|s)", name))})
    p = checked([*PARAMETERS, *(replace(part, name=f"{name}_{part.name}") for name in names for part in SURGE)], given)
    require(p["i0"] <= p["f"], "i0 cannot exceed f")
    require(p["d0"] * p["k"] <= 1, "d0 times k cannot exceed 1: there would be more deaths than removals")
    require(all(p[f"{name}_day"] % 1 == 0 for name in names), "the day of a surge must be a whole number")
    surges = {int(p[f"{name}_day"]): p[f"{name}_s"] for name in names}
    curves = solve(p, days, ode.fine_steps(max(p["a"] * (1 + sum(surges.values())), p["b"])), surges)
    return curves | {"D": deaths(p, curves["Rm"])}


# The daily fit


class ScaledSir(WaveCurve):
    """Each window is a surge: S starts again at 1."""

    solve = staticmethod(solve)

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

    def total_deaths(self) -> Floats:
        return deaths(self.lethality, self.curves["Rm"])

    def figures(self) -> dict[str, Floats]:
        a, b, f = (np.asarray(self.fitted[name]) for name in "abf")
        return {
            "r0": pinned(a / b),
            "rt": pinned(a / b * self.today(self.curves["S"]) / f),
            "growth_rate": np.where(deviation(a - b) <= 0.02, (a - b)[0], np.nan),
        }

    @cached_property
    def lethality(self) -> Parameters:
        points, removed = self.window.points("deaths"), self.curves["Rm"][0]
        so_far = self.today(removed)

        def parameters(fallen: Floats, log_first: Floats) -> Parameters:
            """From how much the lethality has fallen by today, and its first value."""
            k = fallen / so_far
            return {"d0": np.exp(log_first) / k, "k": k}

        lethality = (points.observed.sum(axis=1) + 0.5) / self.window.curve.observed.sum(axis=1)
        unknowns = (Unknown(0.1, 0.5, 0.01, 3.0), Unknown(np.log(lethality), 3.0, high=0.0))
        return parameters(*points.fit(lambda *x: deaths(parameters(*x), removed), unknowns)[:, 0])


# The paper's procedure

SETTABLE = (Parameter("f", "scale, in people", "positive"),)
FEWEST_WEEKS = 5
REMOVAL = (0.02, 6.0)
STEPS = 8
GRID = np.linspace(-1, 1, 41)


@dataclass(frozen=True)
class _Problem:
    record: Observations
    fixed: Values
    surge_days: dict[str, int]

    @cached_property
    def week_ends(self) -> Ints:
        """Whole weeks, counted back from the last day."""
        return np.arange(self.record.days % 7, self.record.days + 1, 7)

    @cached_property
    def observed(self) -> Floats:
        return np.diff(self.record.cases[self.week_ends])

    def parameters(self, values: Values) -> Values:
        """The search moves a/b and the first day's count, which the data fix far better than a and I(0)."""
        a, f = values["r0"] * values["b"], (values | self.fixed)["f"]
        p = {"a": a, "b": values["b"], "f": f, "i0": min(values["first_count"] / a, f)}
        for name, day in self.surge_days.items():
            p |= {f"{name}_day": day, f"{name}_s": values[f"{name}_s"]}
        return p

    def solve(self, p: Parameters, days: int) -> Curves:
        return solve(p, days, STEPS, {day: p[f"{name}_s"] for name, day in self.surge_days.items()})

    def weekly(self, p: Parameters) -> Floats:
        return np.diff(self.solve(p, self.record.days)["reported"][..., self.week_ends])

    def fit(self) -> Estimate:
        total, highest = float(self.record.cases.max()), float(self.observed.max()) / 7 + 1
        people = max(self.record.panel.regions[self.record.row].population or 1e4 * total, 2 * total)
        bounds = {"r0": (0.05, 8.0), "b": REMOVAL, "first_count": (1e-6, 10 * highest)}
        bounds |= {} if self.fixed else {"f": (total / 2, people)}
        bounds |= {f"{name}_s": (0.1, 5.0) for name in self.surge_days}
        first_wave = self.observed[: max(min(self.surge_days.values(), default=self.record.days) // 7, 1)]
        rise = 7 * (int(np.argmax(first_wave)) + 1)
        starts = [
            dict.fromkeys(bounds, 1.0)
            | {"r0": 1 + growth / b, "b": b, "first_count": first_wave.max() / 2 * np.exp(-growth * rise)}
            | {"f": first_wave.max() * 2 * (b + growth) / (7 * growth**2)}
            for b in (0.1, 0.5, 3.0)
            for growth in (3 / rise, 7 / rise)
        ]
        starts = [self._with_surges(start | {"f": min(start["f"], people)}) for start in starts]
        return estimate(lambda values: self.weekly(self.parameters(values)) - self.observed, bounds, starts)

    def _with_surges(self, start: Values) -> Values:
        """Each surge's level in turn, by a scan over the weeks up to the next surge."""
        ends = [*self.surge_days.values(), self.record.days][1:]
        levels = (1 + np.linspace(-0.05, 0.25, 61) / start["b"]).clip(0.2, 4) / start["r0"]
        for name, end in zip(self.surge_days, ends, strict=True):
            weekly = self.weekly({**self.parameters(start), "b": np.full_like(levels, start["b"]), f"{name}_s": levels})
            errors = np.sum((weekly - self.observed)[:, self.week_ends[1:] <= end] ** 2, axis=1)
            start = start | {f"{name}_s": float(levels[np.argmin(errors)])}
        return start


def _best_fit(record: Observations, fixed: Values) -> tuple[_Problem, Estimate]:
    """With a surge at each later wave, if that pays by the Bayesian information criterion."""
    plain = _Problem(record, fixed, {})
    if len(plain.observed) < FEWEST_WEEKS:
        raise InsufficientDataError(f"there are fewer than {FEWEST_WEEKS} weeks of data")
    fit = plain.fit()
    if days := [wave.start - record.first for wave in record.waves[1:] if wave.start - record.first >= 21]:
        surging = _Problem(record, fixed, {f"surge{number}": day for number, day in enumerate(days, 1)})
        closer, weeks = surging.fit(), len(plain.observed)
        if closer.squared_error * weeks ** (len(days) / weeks) < fit.squared_error:
            return surging, closer
    return plain, fit


def study(record: Observations, given: Mapping[str, float]) -> Study:
    """Least squares on weekly new cases, the error surface, and deaths against removals.

    The paper sets f and I(0) by eye; here they are fitted too. Each later wave in the data is a surge.
    """
    fixed = held(SETTABLE, given)
    require(fixed.get("f", np.inf) >= record.cases.max() / 2, "f is too small to hold these cases")
    problem, fit = _best_fit(record, fixed)
    p = problem.parameters(fit.values)
    found = Study(record, p, surfaces=_surfaces(problem, p))
    found.comparisons["weekly_cases"] = Comparison(problem.week_ends[1:] * 1.0, problem.observed, problem.weekly(p))

    def quantity(name: str, values: Values) -> float:
        moved = problem.parameters(values)
        rt = values["r0"] * float(problem.solve(moved, record.days)["S"][-1]) / moved["f"]
        return (moved | {"r0": values["r0"], "rt": rt, "growth_rate": moved["a"] - moved["b"]})[name]

    for name in (*p, "r0", "rt", "growth_rate"):
        if name in fit.loose or fit.relative_sd(partial(quantity, name)) > LOOSE:
            found.undetermined.append(name)
        elif name not in p:
            found.figures[name] = quantity(name, fit.values)

    def curves(values: Values, days: int) -> Curves:
        """The fit sees only new cases, so its total is pinned to the last one published."""
        solved = problem.solve(problem.parameters(values), days)
        return solved | {"reported": solved["reported"] - solved["reported"][record.days] + record.cases[-1]}

    ends = found.add_course(fit, curves)
    if record.deaths is not None and record.deaths[-1] > 0:
        _add_deaths(found, record.deaths, curves(fit.values, record.days + FOLLOWED)["Rm"], ends)
    return found


def _add_deaths(found: Study, observed: Floats, removed: Floats, ends: bool) -> None:
    today = found.record.days
    so_far = max(float(removed[today]), 1.0)

    def parameters(values: Values) -> Values:
        return {"d0": values["lethality"] / values["k"], "k": values["k"]}

    fit = estimate(
        lambda values: deaths(parameters(values), removed[: len(observed)]) - observed,
        {"lethality": (1e-7, 0.999), "k": (1e-3 / so_far, 20 / so_far)},
        [{"lethality": observed[-1] / so_far, "k": 0.5 / so_far}],
    )
    fitted = deaths(parameters(fit.values), removed)
    found.parameters |= parameters(fit.values)
    found.undetermined += ["d0", "k"] if "k" in fit.loose else []
    found.figures["recovered"] = float(removed[today] - fitted[today])
    found.compare("deaths", observed, fitted)
    if ends:
        found.figures["final_deaths"] = float(observed[-1] + fitted[-1] - fitted[today])
        found.add_peak("deaths", fitted)


def _surfaces(problem: _Problem, p: Values) -> dict[str, Surface]:
    """The paper's surface over (a, b), and the ridge stretched out: over b and a - b, with the scale refitted."""
    growth = p["a"] - p["b"]
    reach = min(4 * abs(growth) + 0.01, 0.5 * min(p["a"], p["b"]))
    a, b = p["a"] + reach * GRID, p["b"] + reach * GRID
    plain = np.sum((problem.weekly({**p, "a": a, "b": b[:, None]}) - problem.observed) ** 2, axis=-1)

    removals, growths = p["b"] * 2**GRID, growth + max(abs(growth) / 2, 0.005) * GRID
    # Along the ridge, the curve keeps its shape if I(0)/f goes as 1/(a b).
    transmissions: Value = np.maximum(removals + growths[:, None], 1e-6)
    i0 = np.minimum(p["i0"] * p["a"] * p["b"] / (transmissions * removals), p["f"])
    weekly = problem.weekly({**p, "a": transmissions, "b": removals, "i0": i0})
    scale = np.sum(weekly * problem.observed, axis=-1, keepdims=True) / np.sum(weekly**2, axis=-1, keepdims=True)
    ridge = np.sum((scale * weekly - problem.observed) ** 2, axis=-1)
    return {
        "rates": Surface(a, b, np.log1p(plain), (p["a"], p["b"])),
        "ridge": Surface(removals, growths, np.log1p(ridge), (p["b"], growth)),
    }
