"""Nascimento's procedure: least squares on weekly new cases, the error surface, and deaths against removals.

The paper sets f and I(0) by eye; here they are fitted too. Each later wave in the data is a surge.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.models.papers import scaled_sir as model
from epiboletim.forecasting.models.papers.ode import Curves, Parameters, Value
from epiboletim.forecasting.models.papers.parameters import Parameter, held, require
from epiboletim.forecasting.models.papers.studies.estimate import LOOSE, Estimate, Values, estimate
from epiboletim.forecasting.models.papers.studies.record import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.studies.study import FOLLOWED, Comparison, Study, Surface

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
        return model.solve(p, days, STEPS, {day: p[f"{name}_s"] for name, day in self.surge_days.items()})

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
    fixed = held(SETTABLE, given)
    require(fixed.get("f", np.inf) >= record.cases.max() / 2, "f is too small to hold these cases")
    problem, fit = _best_fit(record, fixed)
    p = problem.parameters(fit.values)
    curves = problem.solve(p, record.days + FOLLOWED)
    found = Study(p, surfaces=_surfaces(problem, p))
    found.comparisons["weekly_cases"] = Comparison(problem.week_ends[1:] * 1.0, problem.observed, problem.weekly(p))

    def quantities(values: Values) -> Values:
        moved = problem.parameters(values)
        rt = values["r0"] * float(problem.solve(moved, record.days)["S"][-1]) / moved["f"]
        return moved | {"r0": values["r0"], "rt": rt, "growth_rate": moved["a"] - moved["b"]}

    for name, value in quantities(fit.values).items():
        if name in fit.loose or fit.doubt(partial(_entry, quantities, name)) > LOOSE:
            found.undetermined.append(name)
        elif name not in p:
            found.figures[name] = value

    def total(values: Values) -> Floats:
        """The fit sees only new cases, so its total is pinned to the last one published."""
        reported = problem.solve(problem.parameters(values), record.days + FOLLOWED)["reported"]
        return np.asarray(reported - reported[record.days] + record.cases[-1])

    ends = found.add_course(record, fit, total)
    if record.deaths is not None and record.deaths[-1] > 0:
        _add_deaths(found, record, record.deaths, curves["Rm"], ends)
    return found


def _entry(quantities: Callable[[Values], Values], name: str, values: Values) -> float:
    return quantities(values)[name]


def _add_deaths(found: Study, record: Observations, observed: Floats, removed: Floats, ends: bool) -> None:
    so_far = max(float(removed[record.days]), 1.0)

    def parameters(values: Values) -> Values:
        return {"d0": values["lethality"] / values["k"], "k": values["k"]}

    fit = estimate(
        lambda values: model.deaths(parameters(values), removed[: len(observed)]) - observed,
        {"lethality": (1e-7, 0.999), "k": (1e-3 / so_far, 20 / so_far)},
        [{"lethality": observed[-1] / so_far, "k": 0.5 / so_far}],
    )
    deaths = model.deaths(parameters(fit.values), removed)
    found.parameters |= parameters(fit.values)
    found.undetermined += ["d0", "k"] if "k" in fit.loose else []
    found.figures["recovered"] = float(removed[record.days] - deaths[record.days])
    found.comparisons["deaths"] = Comparison.daily(observed, deaths)
    if ends:
        found.figures["final_deaths"] = float(observed[-1] + deaths[-1] - deaths[record.days])
        found.add_peak("deaths", record, deaths)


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
