"""What can be read off one signal on every day, from that day and the ones before it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from epiboletim.forecasting.arrays import Floats, lagged, trailing_mean, trailing_sum
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.models.levels import OFFSET, Levels, to_log

TYPICAL_GROWTH = 0.15  # weekly; a region with this much noise has a reliability of a half
NOISE_PER_JITTER, NOISE_PER_COUNTING = 0.42, 0.77
UNKNOWN_JITTER = 0.3  # of a series too young to have its own
YEARS = (364, 728, 1099, 1463, 1827)  # whole weeks
YEAR_DISCOUNT = 0.8  # a year's weight against the one after it
SEASON_SMOOTHING = 21  # days
STEEPEST_SEASON = 0.27  # weekly growth; anything beyond it in an earlier year was an outbreak


@dataclass(frozen=True)
class Trend(Levels):
    """Arrays are (regions, days), or (days,) where common to all regions. Growth is the weekly change in `log`."""

    @cached_property
    def growth(self) -> Floats:
        return self.log - lagged(self.log, 7)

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
        if self.signal in BEDS:
            return to_log(trailing_mean(self.daily, 7)) - self.log + self.growth * 3 / 7
        usual, cushion = (lagged(self.daily, 7) + lagged(self.daily, 14)) / 2, self.level / 14 + 1
        ratio = np.log((self.daily + cushion) / (usual + cushion))
        middle = np.sort(np.stack([lagged(ratio, lag) for lag in range(7)], axis=-1))[..., 2:5].mean(axis=-1)
        # The cushion shrinks each day's ratio by about a third.
        return np.asarray(1.5 * middle - (self.log - to_log(trailing_sum(usual, 7))))

    def jitter(self, days: int) -> Floats:
        """The mean size of a change in growth from one week to the next."""
        return trailing_mean(np.minimum(np.abs(self.growth - lagged(self.growth, 7)), 1.5), days)

    @cached_property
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
        return self.log - trailing_mean(self.log, days)

    @cached_property
    def above_record(self) -> Floats:
        """Against the highest level up to six weeks before."""
        return np.asarray(self.log - np.fmax.accumulate(lagged(self.log, 42), axis=1))

    @cached_property
    def above_low(self) -> Floats:
        """Against the lowest level of the last eight weeks."""
        return np.asarray(self.log - minimum_filter1d(np.nan_to_num(self.log, nan=99), 56, origin=27, mode="nearest"))

    @cached_property
    def above_high(self) -> Floats:
        return np.asarray(self.log - maximum_filter1d(np.nan_to_num(self.log), 56, origin=27, mode="nearest"))

    @cached_property
    def incidence(self) -> Floats:
        """The logarithm of the level per person."""
        people = np.array([region.population or np.nan for region in self.data.regions], dtype=np.float32)
        return np.asarray(self.log - np.log(people)[:, None])

    @cached_property
    def common_growth(self) -> Floats:
        return self.common(self.growth)

    def common(self, values: Floats) -> Floats:
        """A robust mean over the regions on each day, in which noisy ones count for less."""
        known = np.isfinite(values)
        weights, values = np.where(known, self._weights, 0), np.where(known, values, 0)
        mean = (weights * values).sum(axis=0) / (weights.sum(axis=0) + 1e-9)
        for _ in range(2):
            near = weights / np.maximum(np.abs(values - mean), 0.1)
            mean = (near * values).sum(axis=0) / (near.sum(axis=0) + 1e-9)
        return np.asarray(mean)

    def apart(self, values: Floats) -> Floats:
        return values - self.common(values)

    @property
    def has_seasons(self) -> bool:
        return bool(np.isfinite(self.log[:, : -YEARS[0] - 56]).any())

    def usual_change(self, days: int) -> Floats:
        """How `log` changed over the next `days` days in earlier years, shrunk if they are few."""
        smooth = trailing_mean(self.log, SEASON_SMOOTHING)
        limit = STEEPEST_SEASON * (abs(days) / 7) ** 0.7
        total, count = np.zeros_like(smooth), np.ones_like(smooth)
        for age, year in enumerate(YEARS):
            start = year - SEASON_SMOOTHING // 2
            change = np.clip(lagged(smooth, start - days) - lagged(smooth, start), -limit, limit)
            total += YEAR_DISCOUNT**age * np.nan_to_num(change)
            count += YEAR_DISCOUNT**age * np.isfinite(change)
        return total / count

    @cached_property
    def _weights(self) -> Floats:
        return np.nan_to_num(self.reliability)
