"""The SIR model with exposure. The exposure factor is beta1/beta2.

    S' = -(beta1 + beta2) S I/N        I' = beta2 S I/N - gamma I        E' = beta1 S I/N        R' = gamma I

By these equations R0 = beta2/gamma. The model is run for 3 and for 9 true cases to each one reported.

Freitas, A. S. and Sandes, S. S. L. (2020). Modelo SIR com taxa de exposição para estudo da projeção de casos de
COVID-19 no estado de Sergipe. SciELO Preprints, doi:10.1590/SciELOPreprints.311.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.numerics import ode
from epiboletim.forecasting.models.papers.numerics.least_squares import Values
from epiboletim.forecasting.models.papers.numerics.marquardt import Unknown
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters
from epiboletim.forecasting.models.papers.numerics.parameters import POPULATION, Parameter, checked, held, require
from epiboletim.forecasting.models.papers.observations import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.sir import starting_points
from epiboletim.forecasting.models.papers.study import REMOVAL_RATE, STEPS, Study, fit_total
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import PopulationCurve, only_where, pinned
from epiboletim.forecasting.models.papers.wave_fit.window import Window

PARAMETERS = (
    Parameter("beta1", "rate of exposure, a day"),
    Parameter("beta2", "transmission rate, a day"),
    Parameter("gamma", "removal rate, a day"),
    POPULATION,
    Parameter("i0", "infected on day 0"),
)
PER_REPORTED = (3, 9)
FEWEST_DAYS = 7  # on each side of a break in the growth


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats, n: int) -> tuple[float, float, float, float]:
    susceptible, infected = y[0, n], y[1, n]
    beta1, beta2, gamma, population = p[0, n], p[1, n], p[2, n], p[3, n]
    meetings = susceptible * infected / population
    return -(beta1 + beta2) * meetings, beta2 * meetings - gamma * infected, beta1 * meetings, gamma * infected


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    ode.runge_kutta(_derivative, states, constants, steps)


def solve(p: Parameters, days: int, steps: int = 1, per_reported: int = 1) -> Curves:
    initial = {"S": p["population"] - p["i0"], "I": p["i0"], "E": 0.0, "R": 0.0}
    curves = ode.integrate(_kernel, initial, [p["beta1"], p["beta2"], p["gamma"], p["population"]], days, steps)
    return curves | {"reported": (curves["I"] + curves["R"]) / per_reported}


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    require(p["i0"] <= p["population"], "i0 cannot exceed the population")
    return solve(p, days, ode.fine_steps(max(p["beta1"] + p["beta2"], p["gamma"])))


def growth_slopes(total: Floats, first_day: int = 1, break_day: int | None = None) -> Values | None:
    """The slope of ln(total cases) on ln(day), up to `break_day` and after it. None if either side is too short.

    `total` begins on `first_day`. By default the break is the one that leaves the least squared error.
    """
    breaks = range(first_day + FEWEST_DAYS - 1, first_day + len(total) - FEWEST_DAYS)
    if not breaks or (break_day is not None and break_day not in breaks):
        return None
    x, y = np.log(first_day + np.arange(len(total))), np.log(np.maximum(total, 1))
    sums = np.cumsum([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
    head = sums[:, FEWEST_DAYS - 1 : len(total) - FEWEST_DAYS]
    n, sx, sy, sxx, sxy, syy = np.stack([head, sums[:, -1:] - head], axis=1)  # each (sides, breaks)
    slopes = (sxy - sx * sy / n) / (sxx - sx**2 / n)
    errors = syy - sy**2 / n - slopes * (sxy - sx * sy / n)
    index = int(np.argmin(errors.sum(axis=0))) if break_day is None else breaks.index(break_day)
    return {"break_day": breaks[index], "before": float(slopes[0, index]), "after": float(slopes[1, index])}


# The daily fit


class ExposureSir(PopulationCurve):
    """Forecasts with the lesser under-reporting, and gives the figures for both."""

    def __init__(self, window: Window, per_reported: int = PER_REPORTED[0]) -> None:
        super().__init__(window, per_reported)

    def unknowns(self) -> Sequence[Unknown]:
        # The paper finds factors of 0.1 to 0.5, and holds beta1 below beta2.
        return *super().unknowns(), Unknown(np.log(0.25), 1.0, np.log(0.01), 0.0)

    def parameters(self, *unknowns: Floats) -> Parameters:
        r0, first_count, factor = np.exp(unknowns)
        gamma, i0 = self.gamma, self.first_infected(r0, first_count)
        return {"beta1": factor * r0 * gamma, "beta2": r0 * gamma, "gamma": gamma, "population": self.people, "i0": i0}

    def solve(self, p: Parameters, days: int) -> Curves:
        return solve(p, days, per_reported=self.per_reported)

    def figures(self) -> dict[str, Floats]:
        p = self.fitted
        factor = np.asarray(p["beta1"] / p["beta2"])
        figures = {
            "rt": pinned(p["beta2"] / p["gamma"] * self.today(self.curves["S"]) / self.people),
            "exposure_factor": np.where(factor[0] < 0.99, pinned(factor), np.nan),  # at its bound it is no estimate
            "slope_before": self._slopes["before"],
            "slope_after": self._slopes["after"],
        }
        return figures | self._true_cases() | ExposureSir(self.window, PER_REPORTED[1])._true_cases()

    def days(self) -> dict[str, Floats]:
        return {"growth_break": self.window.wave_start - self.window.origin + self._slopes["break_day"] - 1}

    def _true_cases(self) -> dict[str, Floats]:
        figures = {
            f"r0_{self.per_reported}": pinned(self.fitted["beta2"] / self.gamma),
            f"infected_{self.per_reported}": (self.per_reported * self.window.wave_size).round(),
            f"active_{self.per_reported}": (self.per_reported * self.window.active).round(),
        }
        return only_where(self.has_population, figures)

    @cached_property
    def _slopes(self) -> dict[str, Floats]:
        waves = zip(self.window.counts, self.window.wave_start, self.window.last, strict=True)
        found = [growth_slopes(np.cumsum(counts[start : last + 1])) or {} for counts, start, last in waves]
        return {name: np.array([one.get(name, np.nan) for one in found]) for name in ("break_day", "before", "after")}


# The paper's procedure

SETTABLE = (REMOVAL_RATE, POPULATION, Parameter("break_day", "last day of the first slope, from day 1", "positive"))
BREAK_DAY = 25  # the paper's


def study(record: Observations, given: Mapping[str, float]) -> Study:
    """The model against 3 and 9 times the reported total, with the lesser at the top, and the log-log slopes."""
    settings = held(SETTABLE, given)
    fixed = {"gamma": settings.get("gamma", record.disease.removal_rate), "population": record.population(given)}
    possible = [ratio for ratio in PER_REPORTED if ratio * record.cases.max() < fixed["population"]]
    if not possible:
        raise InsufficientDataError("the population cannot hold 3 true cases for each one reported")
    runs = {ratio: _run(record, fixed, ratio) for ratio in possible}
    found = runs[possible[0]]
    found.details["true_cases_per_reported"] = {
        str(ratio): {part: getattr(run, part) for part in ("parameters", "figures", "dates", "undetermined")}
        for ratio, run in runs.items()
    }
    for ratio in possible[1:]:
        found.comparisons[f"cases_{ratio}"] = runs[ratio].comparisons["cases"]
    if len(possible) < len(PER_REPORTED):
        found.notes.append("The population cannot hold 9 true cases for each one reported.")
    first_day = 1 + (record.date_of(0) - record.since).days if record.since else 1
    asked = growth_slopes(record.cases, first_day, round(settings.get("break_day", BREAK_DAY)))
    require(asked is not None or "break_day" not in settings, "break_day must leave 7 days of data on each side")
    found.details |= {"growth_slopes": asked, "growth_slopes_at_best_break": growth_slopes(record.cases, first_day)}
    return found


def _run(record: Observations, fixed: Values, per_reported: int) -> Study:
    def parameters(values: Values) -> Values:
        return {"beta1": values["factor"] * values["beta2"], "beta2": values["beta2"], **fixed, "i0": values["i0"]}

    def curves(values: Values, days: int) -> Curves:
        return solve(parameters(values), days, STEPS, per_reported)

    bounds = {"beta2": (1e-3, 3.0), "i0": (1e-4, per_reported * float(record.cases.max())), "factor": (1e-3, 1.0)}
    starts = [start | {"factor": 0.25} for start in starting_points(record, "beta2", fixed["gamma"], per_reported)]
    fit = fit_total(record, curves, bounds, starts)
    p, fitted = parameters(fit.values), curves(fit.values, record.days)
    found = Study(record, p, undetermined=[name.replace("factor", "beta1") for name in fit.loose])
    found.compare("cases", record.cases, fitted["reported"])
    found.figures["true_cases"] = per_reported * float(record.cases[-1])
    left = float(fitted["S"][-1]) / p["population"]
    found.add_figure("r0", fit, lambda values: values["beta2"] / p["gamma"])
    found.add_figure("rt", fit, lambda values: left * values["beta2"] / p["gamma"])
    if "factor" in fit.loose:
        found.undetermined.append("exposure_factor")
    else:
        found.figures["exposure_factor"] = fit.values["factor"]
    found.add_course(fit, curves)
    return found
