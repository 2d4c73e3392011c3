"""Past forecasts: the precision they are kept at, and which of them make up a day's record."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import Target, week_horizons
from epiboletim.forecasting.grids import Compact, Rows, of_rows


@dataclass(frozen=True)
class PastForecast:
    """What is remembered of one day's forecasts: every model at the four `week_horizons`."""

    reference_date: dt.date
    regions: tuple[str, ...]
    horizons: tuple[int, ...]
    quantiles: Mapping[str, Mapping[Signal, Floats]]  # model -> signal -> (regions, 4, levels), NaN for none
    after_the_fact: bool = True

    @property
    def is_nowcast(self) -> bool:
        """Its targets are weeks that had ended, newest first."""
        return max(self.horizons) <= 0


PACKED_FROM = 150  # regions

# Part of the storage format.
STEPS = 3000  # per unit of log(1 + count)
NO_FORECAST = 65535
_VALUES = np.append(np.expm1(np.arange(NO_FORECAST) / STEPS), np.nan).astype(np.float32)


@dataclass(frozen=True, eq=False)
class _Steps(Compact):
    """Many regions' quantiles, left as they are stored until some are read."""

    steps: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        return self.steps.shape

    def of_rows(self, rows: Rows) -> Self:
        return replace(self, steps=self.steps[rows])

    def plain(self) -> Floats:
        return _VALUES.take(self.steps)


def to_steps(quantiles: Floats) -> Ints:
    """Sixteen bits a value, within 0.02% of 1 + count."""
    if isinstance(quantiles, _Steps):
        return quantiles.steps
    steps = np.minimum(np.round(np.log1p(quantiles, dtype=np.float64) * STEPS), NO_FORECAST - 1)
    return np.where(np.isnan(steps), NO_FORECAST, steps).astype(np.uint16)


def from_steps(steps: Ints) -> Floats:
    return cast(Floats, _Steps(steps)) if len(steps) >= PACKED_FROM else _VALUES[steps]


def record_dates(date: dt.date, weeks: int, stored: Collection[dt.date]) -> list[dt.date]:
    """One date for each earlier week, oldest first: the same weekday, or a stored day up to six days before it."""
    chosen = []
    for week in range(weeks, 0, -1):
        days = [date - dt.timedelta(days=7 * week + earlier) for earlier in range(7)]
        chosen.append(next((day for day in days if day in stored), days[0]))
    return chosen


def only(forecast: PastForecast, regions: Collection[str]) -> PastForecast:
    rows = np.flatnonzero([region in regions for region in forecast.regions])
    if len(rows) == len(forecast.regions):
        return forecast
    quantiles = {
        model: {signal: of_rows(values, rows) for signal, values in signals.items()}
        for model, signals in forecast.quantiles.items()
    }
    return replace(forecast, regions=tuple(forecast.regions[row] for row in rows), quantiles=quantiles)


def joined(parts: Sequence[PastForecast]) -> PastForecast:
    """One date's forecasts for different regions, as one. Parts with other targets than the first are left out."""
    parts = [part for part in parts if part.horizons == parts[0].horizons]
    if len(parts) == 1:
        return parts[0]
    regions = tuple(region for part in parts for region in part.regions)
    quantiles: dict[str, dict[Signal, Floats]] = {}
    start = 0
    for part in parts:
        for model, signals in part.quantiles.items():
            for signal, values in signals.items():
                if signal not in (own := quantiles.setdefault(model, {})):
                    own[signal] = np.full((len(regions), len(part.horizons), len(LEVELS)), np.nan, np.float32)
                own[signal][start : start + len(values)] = values
        start += len(part.regions)
    return replace(parts[0], regions=regions, quantiles=quantiles)


def remember(data: CleanPanel, forecasts: Mapping[str, Forecast], after_the_fact: bool = True) -> PastForecast:
    """The four weekly targets of each forecast."""
    horizons = week_horizons(data.reference_date, data.weekly)
    quantiles = {model: forecast.at(map(Target, horizons)).quantiles for model, forecast in forecasts.items()}
    return PastForecast(data.reference_date, tuple(data.published.rows), horizons, quantiles, after_the_fact)


def as_stored(forecast: PastForecast) -> PastForecast:
    """Members rounded to their stored steps, so that a record weighs them alike from memory and from disk."""
    quantiles = {
        model: signals
        if model == ENSEMBLE
        else {name: from_steps(to_steps(values)) for name, values in signals.items()}
        for model, signals in forecast.quantiles.items()
    }
    return replace(forecast, quantiles=quantiles)
