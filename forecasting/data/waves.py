"""Splitting a series into waves.

A wave ends, and the next begins, at a trough: the smoothed weekly count has fallen clearly below the wave's peak and
then risen clearly again. "Clearly" means by a third on the way down, by half on the way up, and by more than the
series' own noise, so that a plateau or a town's handful of cases stays one wave.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats, Ints

TURN = 1.5  # smallest ratio between a peak and the troughs beside it
SIGNIFICANCE = 3.0  # standard deviations of noise that a turn must exceed
SHORTEST_FALL = 21  # days from a peak to the next trough; a holiday dip is shorter
SHORTEST_RISE = 10  # days from a trough until a new wave may be declared
FLOOR = 1.15  # a wave begins on the last day within this ratio of its trough
NOISE_MEMORY = 84  # days


@dataclass(frozen=True)
class Wave:
    """Columns of the series. `peak` is the middle day of the highest 7-day mean."""

    start: int
    peak: int
    end: int  # inclusive
    over: bool  # the count has since fallen clearly below the peak


def wave_starts(daily: Floats, last: Ints) -> Ints:
    """Column at which each region's current wave began, judged from columns up to `last` only.

    `daily` is (regions, days). A first wave begins with the first count; a region with no count gets `last`.
    """
    starts = np.array(last, dtype=np.intp)
    for row, column in enumerate(last):
        found, _ = _turns(_counts(daily[row, : column + 1]))
        if found.size:
            starts[row] = found[-1]
    return starts


def split_waves(daily: Floats) -> tuple[Wave, ...]:
    """Every wave of one daily series, oldest first. The last is the one that `wave_starts` calls current."""
    reported = np.flatnonzero(np.isfinite(daily))
    counts = _counts(daily[: reported[-1] + 1 if reported.size else 0])
    starts, falling = _turns(counts)
    if not starts.size:
        return ()
    weekly = np.convolve(counts, np.ones(7))[3 : 3 + counts.size]
    ends = [*(starts[1:] - 1), counts.size - 1]
    return tuple(
        Wave(int(start), int(start + np.argmax(weekly[start : end + 1])), int(end), bool(falling or start < starts[-1]))
        for start, end in zip(starts, ends, strict=True)
    )


def _counts(daily: Floats) -> Floats:
    return np.fmax(daily, 0.0, dtype=np.float64)


@njit(cache=True)
def _smooth(counts: Floats, first: int) -> tuple[Floats, Floats]:
    """Weekly totals centred on each day but the last three, averaged over a week, and their relative noise so far."""
    size = max(counts.size - 3, 0)
    weekly, level, noise = np.zeros(size), np.zeros(size), np.zeros(size)
    for day in range(size):
        for other in range(max(day - 3, 0), day + 4):
            weekly[day] += counts[other]
    roughness = 0.0
    for day in range(size):
        low, high = max(day - 3, 0), min(day + 4, size)
        for other in range(low, high):
            level[day] += weekly[other] / (high - low)
        if day >= first + 14:
            # The second difference of the logarithm ignores steady growth or decline; a dump counts only so much.
            bend = np.log((weekly[day] + 20) * (weekly[day - 14] + 20) / (weekly[day - 7] + 20) ** 2)
            roughness += (min(abs(bend), 1.5) - roughness) / min(day - first - 13, NOISE_MEMORY)
        noise[day] = 0.4 * roughness  # from the mean size of a second difference to the smoothed level's deviation
    return level, noise


@njit(cache=True)
def _clearly_above(high: float, low: float, noise: float) -> bool:
    deviation = np.sqrt(high + low + noise**2 * 2 * high * low)
    return bool(high > TURN * low and high - low > SIGNIFICANCE * deviation)


@njit(cache=True)
def _turns(counts: Floats) -> tuple[Ints, bool]:
    """The first day of each wave, and whether the last wave is clearly past its peak."""
    starts = np.zeros(counts.size, np.int64)
    first = 0
    while first < counts.size and counts[first] == 0:
        first += 1
    if first == counts.size:
        return starts[:0], False
    level, noise = _smooth(counts, first)
    starts[0], found, peak, trough, falling = first, 1, first, first, False
    for day in range(first, level.size):
        if not falling:
            if level[day] > level[peak]:
                peak = day
            elif _clearly_above(level[peak], level[day], noise[day]):
                trough, falling = day, True
        elif level[day] <= level[trough]:
            trough = day
        elif day - trough >= SHORTEST_RISE and _clearly_above(level[day], level[trough], noise[day]):
            start = day
            while level[start] > FLOOR * level[trough] + 1:
                start -= 1
            if start - peak >= SHORTEST_FALL:
                starts[found], peak = start, day
                found += 1
            falling = False
    return starts[:found], falling
