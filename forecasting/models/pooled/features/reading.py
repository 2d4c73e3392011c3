"""Features are worked out on every day, and kept only on the days that a member can ask for.

Of weekly data those are one in seven. A compact panel is read a block of places at a time.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.grids import from_blocks, is_compact
from epiboletim.forecasting.models.levels import level_of, to_log


class Block:
    """Some regions' series on every day, (rows, days)."""

    def __init__(self, data: CleanPanel, rows: slice) -> None:
        self.data, self.rows = data, rows
        self.daily = daily = cache(lambda signal: data.daily[signal][rows])
        self.level = level = cache(lambda signal: level_of(daily(signal), signal))
        self.log = cache(lambda signal: to_log(level(signal)))

    def last(self, signal: Signal) -> Ints:
        return self.data.last[signal][self.rows]


Feature = Callable[[Block], Floats]


class Reader:
    """Its arrays are (regions, columns): the days `first`, `first + step` and so on."""

    def __init__(self, data: CleanPanel) -> None:
        self.data, self._shape = data, (len(data.regions), data.published.days)
        days = [np.flatnonzero((status == DayStatus.REPORTED).any(axis=0)) for status in data.day_status.values()]
        weekdays = np.unique(np.concatenate([*days, *(last[last >= 0] for last in data.last.values())]) % 7)
        self.first, self.step = (int(weekdays[0]), 7) if data.weekly and len(weekdays) == 1 else (0, 1)
        self.kept = slice(self.first, None, self.step)
        self._whole = None if any(map(is_compact, data.daily.values())) else Block(data, slice(None))

    def read(self, feature: Feature) -> Floats:
        return self.by_rows(lambda block: np.ascontiguousarray(feature(block)[:, self.kept]))

    def mean(self, feature: Feature, days: int, lag: int = 0) -> Floats:
        """`read` of the feature's `trailing_mean`, as it was `lag` days before."""
        return self.by_rows(lambda block: _means(feature(block), days, self.first, self.step, lag))

    def by_rows(self, function: Feature) -> Floats:
        if self._whole:
            return function(self._whole)
        return from_blocks(lambda rows: function(Block(self.data, rows)), self._shape)

    def position(self, columns: Ints) -> Ints:
        """Of the panel's `columns` in these arrays. One that comes before them all gets the first."""
        return np.maximum(columns - self.first, 0) // self.step


@njit(cache=True)
def _means(values: Floats, days: int, first: int, step: int, lag: int) -> Floats:
    rows, length = values.shape
    means = np.empty((rows, len(range(first, length, step))), values.dtype)
    totals, counts = np.zeros(length + 1), np.zeros(length + 1, np.int64)
    for row in range(rows):
        total, count = 0.0, 0
        for day in range(length):
            if np.isfinite(values[row, day]):
                total, count = total + values[row, day], count + 1
            totals[day + 1], counts[day + 1] = total, count
        for column in range(means.shape[1]):
            stop = max(first + column * step - lag + 1, 0)
            start = max(stop - days, 0)
            count = counts[stop] - counts[start]
            means[row, column] = (totals[stop] - totals[start]) / count if count else np.nan
    return means
