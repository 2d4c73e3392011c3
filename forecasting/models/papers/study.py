"""What a paper's procedure finds, and the figures that all of them derive."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.forecast.quantiles import FitStatus
from epiboletim.forecasting.models.papers.numerics.least_squares import LOOSE, Bounds, Estimate, Values, estimate
from epiboletim.forecasting.models.papers.numerics.ode import Curves
from epiboletim.forecasting.models.papers.numerics.parameters import Parameter
from epiboletim.forecasting.models.papers.observations import Observations
from epiboletim.forecasting.models.papers.wave_fit.milestones import END_SHARE

FOLLOWED = 730  # days past the data for which a curve is followed to find its end
FURTHEST_PEAK = 14  # days past the data
ASTRAY = 2.5  # a curve that misses the last week by more than this ratio cannot tell how the wave ends
STEPS = 4  # of the solver, a day
REMOVAL_RATE = Parameter("gamma", "removal rate, a day", "rate")

Solver = Callable[[Values, int], Curves]  # the curves up to a day, with the running total of cases as "reported"


@dataclass(frozen=True)
class Comparison:
    days: Floats
    observed: Floats
    fitted: Floats

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.nanmean((self.fitted - self.observed) ** 2)))


@dataclass(frozen=True)
class Surface:
    """ln(1 + squared error) on a grid (len(y), len(x)) around the best fit."""

    x: Floats
    y: Floats
    error: Floats
    best: tuple[float, float]


def fit_total(record: Observations, solve: Solver, bounds: Bounds, starts: Sequence[Values]) -> Estimate:
    """Least squares on the running total of cases."""
    return estimate(lambda values: solve(values, record.days)["reported"] - record.cases, bounds, starts)


def final_size(curve: Floats, observed: Floats) -> float | None:
    """Where a running total settles; None if it does not, or does so far below what has been counted.

    A curve that ends a little below the count keeps only what it has still to add.
    """
    if (curve[-1] - curve[-2]) * 365 >= 0.01 * curve[-1] or curve[-1] < 0.85 * observed[-1]:
        return None
    return float(curve[-1] if curve[-1] >= observed[-1] else observed[-1] + curve[-1] - curve[len(observed) - 1])


@dataclass
class Study:
    """Filled in by a procedure, one finding after another."""

    record: Observations
    parameters: dict[str, float] = field(default_factory=dict)  # named as `simulate` takes them
    figures: dict[str, float] = field(default_factory=dict)
    dates: dict[str, dt.date] = field(default_factory=dict)
    undetermined: list[str] = field(default_factory=list)  # parameters that others would replace, figures withheld
    notes: list[str] = field(default_factory=list)
    details: dict[str, object] = field(default_factory=dict)  # tables that only this model has
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    surfaces: dict[str, Surface] = field(default_factory=dict)

    @property
    def status(self) -> FitStatus:
        if not self.parameters:
            return "insufficient_data"
        return "undetermined" if self.undetermined else "ok"

    def compare(self, name: str, observed: Floats, fitted: Floats) -> None:
        """A daily series from day 0, and the curve that was fitted to it."""
        self.comparisons[name] = Comparison(np.arange(0.0, len(observed)), observed, fitted[: len(observed)])

    def add_course(self, fit: Estimate, solve: Solver) -> bool:
        """Adds the final size, the peaks and the end of the wave, if the data determine them."""
        record, last = self.record, self.record.days + FOLLOWED
        curves = solve(fit.values, last)
        curve = curves["reported"]
        peak = int(np.argmax(np.diff(curve))) + 1
        size = final_size(curve, record.cases)
        seen, fitted = record.cases[-1] - record.cases[-8], curve[record.days] - curve[record.days - 7]
        astray = max(seen, fitted) > ASTRAY * min(seen, fitted) + 10 + 0.005 * record.cases[-1]
        turned = peak <= record.days + FURTHEST_PEAK
        if size is None or astray or not turned or fit.relative_sd(lambda x: solve(x, last)["reported"][-1]) > LOOSE:
            self.undetermined += ["final_cases", "peak_cases"]
            return False
        self.figures["final_cases"] = size
        self.dates["wave_end"] = record.date_of(int(np.argmax(curve >= END_SHARE * curve[-1])))
        self.add_peak("cases", curve)
        if "R" in curves:
            self.figures["peak_infected"] = float(curves["I"].max())
            self.dates["peak_infected"] = record.date_of(int(np.argmax(curves["I"])))
            if (passed := np.flatnonzero(curves["R"] > curves["I"])).size:
                self.dates["crossover"] = record.date_of(int(passed[0]))
        if seen > 1.5 * fitted + 10:
            self.notes.append(
                f"The last week had {seen:.0f} cases and the curve gives {fitted:.0f}: "
                "expect its final size to be passed."
            )
        return True

    def add_figure(self, name: str, fit: Estimate, quantity: Callable[[Values], float], loose: float = LOOSE) -> None:
        if fit.relative_sd(quantity) <= loose:
            self.figures[name] = quantity(fit.values)
        else:
            self.undetermined.append(name)

    def add_peak(self, name: str, total: Floats) -> None:
        """The day with the highest count, unless the count only falls."""
        daily = np.diff(total)
        if (peak := int(np.argmax(daily))) > 0:
            self.figures[f"peak_daily_{name}"] = float(daily[peak])
            self.dates[f"peak_{name}"] = self.record.date_of(peak + 1)
