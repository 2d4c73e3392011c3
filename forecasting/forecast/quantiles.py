"""Forecasts as values."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import Signal

LEVELS = np.array([0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99])
MEDIAN = 11
INTERVAL_50 = (6, 16)
INTERVAL_95 = (1, 21)
HORIZON = 28
ENSEMBLE = "ensemble"
BASELINE = "baseline"


def week_horizons(reference_date: dt.date, weekly: bool) -> tuple[int, ...]:
    """Days ahead of the targets 1 to 4 weeks out: those that are scored and tabled."""
    first = ((SATURDAY - reference_date.weekday()) % 7 or 7) if weekly else 7
    return tuple(range(first, HORIZON + 1, 7))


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
    """One model's forecast for every region of a panel, in the panel's order.

    Each array is (regions, HORIZON, levels). Index h is the target ending h + 1 days after the reference date: the
    7-day total for counts, the number on the day for beds. A region with no forecast is NaN throughout.
    """

    quantiles: Mapping[Signal, Floats]
    fits: Mapping[str, Fit] = field(default_factory=dict)  # by region id; absent means nothing to report


@dataclass(frozen=True)
class Combination:
    """The ensemble's forecast and each member's share in it."""

    forecast: Forecast
    weights: Mapping[str, Mapping[Signal, Floats]]  # model -> signal -> (regions,), adding up to 1 over models
