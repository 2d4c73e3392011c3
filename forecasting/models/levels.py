"""A signal as the forecasting members see it, and the way from their weekly steps to a forecast for every day."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit
from scipy.special import ndtri

from epiboletim.forecasting.arrays import Bools, Floats, Ints, last_true
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.forecast.quantiles import LEVELS, MEDIAN
from epiboletim.forecasting.forecast.targets import Targets, horizons_of
from epiboletim.forecasting.grids import from_blocks, is_compact

WEEKS = 5  # members forecast 1 to 5 weeks past the last data, since the data lag the reference date
LEADS = 7 * np.arange(1, WEEKS + 1)
OFFSET = 2.0  # added to a count before its logarithm is taken
MIN_DAYS = 14  # a shorter series gets no forecast
MAX_SILENCE = 56  # nor does one whose last row is older than this
NORMAL = ndtri(LEVELS)


def to_log(counts: Floats) -> Floats:
    return np.asarray(np.log(counts + OFFSET))


def level_of(daily: Floats, signal: Signal) -> Floats:
    """The cleaned series in the target's unit, a 7-day total or beds."""
    if signal in BEDS:
        return daily.astype(np.float32)
    return _week_totals(np.ascontiguousarray(np.atleast_2d(daily), np.float64)).reshape(daily.shape)


@njit(cache=True)
def _week_totals(daily: Floats) -> Floats:
    """`trailing_sum` over 7 days in one pass, as every feature of every town starts from it."""
    totals = np.full(daily.shape, np.nan, np.float32)
    for row in range(len(daily)):
        own, total = daily[row], totals[row, 6:]
        for n in range(len(total)):
            total[n] = own[n + 6] + own[n + 5] + own[n + 4] + own[n + 3] + own[n + 2] + own[n + 1] + own[n]
    return totals


@dataclass(frozen=True)
class Levels:
    data: CleanPanel
    signal: Signal

    @property
    def daily(self) -> Floats:
        return self.data.daily[self.signal]

    @property
    def last(self) -> Ints:
        return self.data.last[self.signal]

    @cached_property
    def level(self) -> Floats:
        """(regions, days). Of a whole panel, which may be large, use `by_rows`."""
        return level_of(self.daily[:], self.signal)

    def by_rows(self, function: Callable[[Floats, slice], Floats]) -> Floats:
        """`function` of `level` and the rows that it is of, a block at a time."""
        if not is_compact(self.daily):
            return function(self.level, slice(None))
        return from_blocks(lambda rows: function(level_of(self.daily[rows], self.signal), rows), self.daily.shape)

    @cached_property
    def usable(self) -> Bools:
        """(regions,): whether there is enough, and recent enough, to forecast from."""
        panel = self.data.published
        silence = panel.days - 1 - last_true(panel.present(self.signal))
        return np.asarray((np.isfinite(self.daily).sum(axis=1, dtype=np.int32) >= MIN_DAYS) & (silence <= MAX_SILENCE))

    def latest_of(self, function: Callable[[Floats], Floats]) -> Floats:
        """(regions,): what `function` makes of `level`, on each region's last usable day."""
        return np.asarray(self._lately(function, [0])[0])

    @cached_property
    def last_weeks(self) -> Floats:
        """(3, regions): the level on that day, a week before it and two weeks before."""
        return self._lately(lambda level: level, [0, 7, 14])

    @property
    def now(self) -> Floats:
        return np.asarray(self.last_weeks[0])

    def _lately(self, function: Callable[[Floats], Floats], lags: list[int]) -> Floats:
        columns = self.last[:, None] - lags
        found = self.by_rows(lambda level, rows: np.take_along_axis(function(level), columns[rows].clip(0), axis=1))
        return np.ascontiguousarray(np.where(self.usable[:, None] & (columns >= 0), found, np.nan).T)

    def quantiles(self, changes: Floats, targets: Targets) -> Floats:
        """A forecast (regions, targets, levels) from quantiles of the change in `to_log`, (regions, WEEKS, levels).

        Past the last week the median stays put and the interval goes on widening.
        """
        weeks = (self.daily.shape[1] - 1 - self.last[:, None] + horizons_of(targets)) / 7
        given = changes, weeks, to_log(self.now), self.data.log_sd[self.signal]
        counts = from_blocks(lambda rows: _by_day(*(one[rows] for one in given)), (*weeks.shape, len(LEVELS)))
        return bounded(counts, self.data, self.signal)


def _by_day(changes: Floats, weeks: Floats, start: Floats, log_sd: Floats) -> Floats:
    """`weeks` (regions, targets) are counted from each region's last day, on which `to_log` of its level is `start`."""
    changes = np.sort(changes, axis=-1)
    changes = np.concatenate([np.zeros_like(changes[:, :1]), changes], axis=1)
    before = np.minimum(weeks.astype(int), WEEKS - 1)
    part = np.minimum(weeks - before, 1)[..., None]
    rows = np.arange(len(changes))[:, None]
    between = (1 - part) * changes[rows, before] + part * changes[rows, before + 1]
    median = between[..., MEDIAN, None]
    # Within the first week the noise of the days to come builds up faster than in proportion.
    widening = np.where(weeks < 1, weeks**-0.3, np.sqrt(np.maximum(weeks / WEEKS, 1)))[..., None]
    spread = np.sign(NORMAL) * np.hypot((between - median) * widening, log_sd[:, None, None] * NORMAL)
    return np.asarray(np.exp(np.minimum(start[:, None, None] + median + spread, 25)) - OFFSET)


def bounded(quantiles: Floats, data: CleanPanel, signal: Signal) -> Floats:
    """Between zero and the population, unless the series itself has already gone past that."""
    people = np.array([region.population or np.inf for region in data.regions])
    seen = 7 * data.highest[signal]
    return np.asarray(np.clip(quantiles, 0, np.where(seen > 7 * people, seen, people)[:, None, None]))
