"""Forecasts as values."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.forecast.targets import Target, Targets

LEVELS = np.array([0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99])
MEDIAN = 11
INTERVAL_50 = (6, 16)
INTERVAL_95 = (1, 21)
ENSEMBLE = "ensemble"
BASELINE = "baseline"


@dataclass(frozen=True)
class Range:
    """A median with its 50% and 95% intervals."""

    low95: float
    low50: float
    median: float
    high50: float
    high95: float

    @classmethod
    def of(cls, quantiles: Floats) -> "Range":
        """From the values at `LEVELS`."""
        picked = (INTERVAL_95[0], INTERVAL_50[0], MEDIAN, INTERVAL_50[1], INTERVAL_95[1])
        return cls(*(round(float(quantiles[level]), 2) for level in picked))


FitStatus = Literal["ok", "undetermined", "insufficient_data", "failed", "timed_out"]


@dataclass(frozen=True)
class Fit:
    """How one model fared in one region."""

    status: FitStatus = "ok"  # "undetermined": it forecasts, but the data do not pin its parameters down
    parameters: Mapping[str, float] = field(default_factory=dict)
    figures: Mapping[str, float] = field(default_factory=dict)  # derived: r0, final_cases, final_deaths...
    dates: Mapping[str, dt.date] = field(default_factory=dict)  # derived: wave_start, peak_cases, peak_deaths...


@dataclass(frozen=True)
class Forecast:
    """One model's forecast for every region of a panel, in the panel's order."""

    targets: Targets
    quantiles: Mapping[Signal, Floats]  # (regions, targets, levels); a region with no forecast is NaN throughout
    fits: Mapping[str, Fit] = field(default_factory=dict)  # by region id; absent means nothing to report
    errors: tuple[str, ...] = ()  # for the operator

    def at(self, wanted: Iterable[Target]) -> "Forecast":
        """The same forecast over other targets, NaN at those that it does not give."""
        if (targets := tuple(wanted)) == self.targets:
            return self
        columns = np.array([self.targets.index(target) if target in self.targets else -1 for target in targets], int)
        given = (columns >= 0)[:, None]
        quantiles = {signal: np.where(given, values[:, columns], np.nan) for signal, values in self.quantiles.items()}
        return replace(self, targets=targets, quantiles=quantiles)


@dataclass(frozen=True)
class Combination:
    """The ensemble's forecast and each member's share in it."""

    forecast: Forecast
    weights: Mapping[str, Mapping[Signal, Floats]]  # model -> signal -> (regions,), adding up to 1 over models
