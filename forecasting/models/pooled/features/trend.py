"""What can be read off one signal on every day, from that day and the ones before it."""

from functools import cached_property, partial

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, lagged, trailing_mean, trailing_sum, zeroed
from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.grids import BLOCK, by_rows
from epiboletim.forecasting.models.levels import LEADS, OFFSET, Levels, to_log
from epiboletim.forecasting.models.pooled.features.reading import Block, Reader

TYPICAL_GROWTH = 0.15  # weekly; a region with this much noise has a reliability of a half
NOISE_PER_JITTER, NOISE_PER_COUNTING = 0.42, 0.77
UNKNOWN_JITTER = 0.3  # of a series too young to have its own
YEARS = (364, 728, 1099, 1463, 1827)  # whole weeks
YEAR_DISCOUNT = 0.8  # a year's weight against the one after it
SEASON_SMOOTHING = 21  # days
SEASON_REACH = int(LEADS[-1])
STEEPEST_SEASON = 0.27  # weekly growth; anything beyond it in an earlier year was an outbreak


class Trend:
    """Arrays are laid out as the reader's, or are one row of that where common to all regions.

    Growth is the weekly change in `log`.
    """

    def __init__(self, reader: Reader, signal: Signal) -> None:
        self.reader, self.data, self.signal, self.series = reader, reader.data, signal, Levels(reader.data, signal)
        self.last: Ints = self.data.last[signal]

    def lagged(self, values: Floats, days: int) -> Floats:
        return lagged(values, days // self.reader.step)

    @cached_property
    def level(self) -> Floats:
        return self.reader.read(lambda block: block.level(self.signal))

    @cached_property
    def log(self) -> Floats:
        return to_log(self.level)

    def mean_level(self, days: int) -> Floats:
        return self.reader.mean(lambda block: block.level(self.signal), days)

    @cached_property
    def month_level(self) -> Floats:
        return self.mean_level(28)

    @cached_property
    def growth(self) -> Floats:
        return self.log - self.lagged(self.log, 7)

    def acceleration(self, days: int) -> Floats:
        """How much faster the last `days` days grew than the last week."""
        if self.data.weekly:
            return np.zeros_like(self.log)
        return (self.log - lagged(self.log, days)) * 7 / days - self.growth

    @cached_property
    def outlier_adjustment(self) -> Floats:
        """What the level gains if the week's unusual days are replaced by usual ones."""
        if self.data.weekly:
            return np.zeros_like(self.log)
        return self.reader.read(self._outlier_adjustment)

    def _outlier_adjustment(self, block: Block) -> Floats:
        daily, level, log = block.daily(self.signal), block.level(self.signal), block.log(self.signal)
        if self.signal in BEDS:
            return to_log(trailing_mean(daily, 7)) - log + self.growth[block.rows] * 3 / 7
        usual, cushion = (lagged(daily, 7) + lagged(daily, 14)) / 2, level / 14 + 1
        ratio = np.log((daily + cushion) / (usual + cushion))
        middle = np.sort(np.stack([lagged(ratio, lag) for lag in range(7)], axis=-1))[..., 2:5].mean(axis=-1)
        # The cushion shrinks each day's ratio by about a third.
        return np.asarray(1.5 * middle - (log - to_log(trailing_sum(usual, 7))))

    def jitter(self, days: int) -> Floats:
        """The mean size of a change in growth from one week to the next."""

        def sizes(block: Block) -> Floats:
            growth = block.log(self.signal) - lagged(block.log(self.signal), 7)
            return np.asarray(np.minimum(np.abs(growth - lagged(growth, 7)), 1.5))

        return self.reader.mean(sizes, days)

    @property
    def counting_noise(self) -> Floats:
        return np.asarray((self.level + OFFSET) ** -0.5)

    @cached_property
    def noise(self) -> Floats:
        """Roughly the standard deviation of `log` about its trend."""
        jitter = np.nan_to_num(self.jitter(84), nan=UNKNOWN_JITTER)
        return np.asarray(np.hypot(NOISE_PER_JITTER * jitter, NOISE_PER_COUNTING * self.counting_noise))

    @cached_property
    def reliability(self) -> Floats:
        """From 0 to 1: the share of a region's own growth that is signal."""
        return np.asarray(1 / (1 + (self.noise / TYPICAL_GROWTH) ** 2))

    def above_mean(self, days: int) -> Floats:
        return self.log - self.reader.mean(self._daily_log, days)

    def above_record(self) -> Floats:
        """Against the highest level up to six weeks before."""
        return self.log - self.reader.read(lambda block: np.fmax.accumulate(lagged(self._daily_log(block), 42), axis=1))

    def above_low(self) -> Floats:
        """Against the lowest level of the last eight weeks."""
        return self.log - self.reader.read(lambda block: _extreme(self._daily_log(block), np.minimum, 99))

    def above_high(self) -> Floats:
        return self.log - self.reader.read(lambda block: _extreme(self._daily_log(block), np.maximum, 0))

    def _daily_log(self, block: Block) -> Floats:
        return np.asarray(block.log(self.signal))

    @property
    def incidence(self) -> Floats:
        """The logarithm of the level per person."""
        people = np.array([region.population or np.nan for region in self.data.regions], dtype=np.float32)
        return np.asarray(self.log - np.log(people)[:, None])

    @cached_property
    def common_growth(self) -> Floats:
        return self.common(self.growth)

    def common(self, values: Floats) -> Floats:
        """A robust mean over the regions on each day, in which noisy ones count for less."""
        parts = np.array_split(np.arange(values.shape[1]), max(min(values.size // BLOCK, values.shape[1] // 64), 1))
        days = (slice(part[0], part[-1] + 1) for part in parts)
        return np.concatenate([_robust_mean(values[:, part], self.reliability[:, part]) for part in days])

    def apart(self, values: Floats) -> Floats:
        return values - self.common(values)

    @cached_property
    def has_seasons(self) -> bool:
        days = np.isfinite(self.data.daily[self.signal])[:, : -YEARS[0] - 56].sum(axis=1, dtype=np.int32)
        return bool(days.max() >= (1 if self.signal in BEDS else 7))

    def usual_change(self, days: int) -> Floats:
        """How `log` changed over the next `days` days in earlier years, shrunk if they are few."""
        return by_rows(partial(self._usual_change, days), self._year_before)

    def _usual_change(self, days: int, smooth: Floats) -> Floats:
        limit = STEEPEST_SEASON * (abs(days) / 7) ** 0.7
        # Every year's change is the last one's, as it stood whole years before.
        change = np.clip(self.lagged(smooth, SEASON_REACH - days) - self.lagged(smooth, SEASON_REACH), -limit, limit)
        known = np.isfinite(change)
        change[~known] = 0
        total, count, columns = np.zeros_like(change), np.ones_like(change), change.shape[1]
        for age, year in enumerate(YEARS):
            back = min((year - YEARS[0]) // self.reader.step, columns)
            total[:, back:] += YEAR_DISCOUNT**age * change[:, : columns - back]
            count[:, back:] += YEAR_DISCOUNT**age * known[:, : columns - back]
        return total / count

    @cached_property
    def _year_before(self) -> Floats:
        """The smoothed `log` around the day a year before `SEASON_REACH` days from now."""
        return self.reader.mean(self._daily_log, SEASON_SMOOTHING, YEARS[0] - SEASON_SMOOTHING // 2 - SEASON_REACH)


def _robust_mean(values: Floats, weights: Floats) -> Floats:
    unknown = ~np.isfinite(values)
    weights, values = zeroed(weights), values.copy()
    weights[unknown] = values[unknown] = 0
    near = weights * values
    mean = near.sum(axis=0) / (weights.sum(axis=0) + 1e-9)
    for _ in range(2):
        np.abs(np.subtract(values, mean, out=near), out=near)
        total = np.divide(weights, np.maximum(near, 0.1, out=near), out=near).sum(axis=0)
        mean = np.multiply(near, values, out=near).sum(axis=0) / (total + 1e-9)
    return np.asarray(mean)


def _extreme(log: Floats, pick: np.ufunc, unknown: float) -> Floats:
    """Over the eight weeks that end on each day."""
    found = log.copy()
    found[np.isnan(log)] = unknown
    for days in (1, 2, 4, 8, 16, 24):  # each pass takes in that many more
        found[:, days:] = pick(found[:, days:], found[:, :-days])
    return found
