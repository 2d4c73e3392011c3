"""When the current wave peaks.

Each trajectory is followed, by the rules of `waves`, to the end of the wave that the last day of data belongs to. That
can be a wave too young to have been declared. The ensemble stops at 28 days; to learn whether a trajectory has turned
for good, it is carried on with a growth rate that fades and wanders.
"""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.waves import FLOOR, SHORTEST_FALL, SIGNIFICANCE, TURN
from epiboletim.forecasting.outlook.series import Series, week_means
from epiboletim.forecasting.outlook.trajectories import PATHS, Trajectories, normal_draws, range_of
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, DateRange, EndedWave, Peak

FURTHER_WEEKS = 20
PERSISTENCE = 0.7  # of the weekly growth rate, from one further week to the next
WANDER = 0.12  # standard deviation of its weekly step
PULL = 0.03  # off the rate, per e-fold rise beyond the first since four weeks ago: a steep wave burns out sooner
MASS = 0.8
WIDEST = 70  # days: a wider range pins nothing down
LEAST_CHANCE = 0.01
ENDED_SHARE = 0.1  # of its peak, under which a wave is over
STOPPED_SHARE = 1 / 3  # counts that stop dead from above this share of the peak have frozen, not fallen
SMALLEST_WAVE = 30  # counts in its highest week, or beds
HINDSIGHT = 56  # days after which a wave that had begun is plain to see
RIPPLE_DAYS = 210
ENDED_DAYS = (28, 365)  # since the peak: sooner is no epidemic's fall, and later is no news


class _Past(NamedTuple):
    """The wave so far, in 7-day means."""

    recent: Floats  # the last six
    top: float  # the highest
    crest: float  # the same after smoothing over a further week
    bottom: float  # the lowest smoothed value since
    new_top: float  # the highest since the series left that trough
    fallen: bool  # the trough is clearly below the crest
    turn: float  # the ratio that counts as clearly


class WavePeaks(NamedTuple):
    peak: Peak
    columns: Ints  # each path's own peak
    heights: Floats  # and its 7-day mean


def highest(series: Series, start: int, end: int | None = None) -> int:
    """Index of the highest 7-day mean among those centred on the days from `start` to `end`."""
    first = min(start + 3, series.mean.size - 1)
    return first + int(np.argmax(series.mean[first : None if end is None else end + 4]))


def wave_peak_after(series: Series, date: dt.date) -> int | None:
    """Index of the peak of the wave that `date` lay in, once that wave is plain to see and over."""
    day = series.index_of(date)
    wave = next((wave for wave in series.waves if wave.start <= day <= wave.end), None)
    if (series.last_date - date).days < HINDSIGHT or wave is None or not wave.over:
        return None
    return highest(series, wave.start, wave.end)


def ended_wave(series: Series) -> EndedWave | None:
    """The current wave, if it is over. That can be told from counts too few for a trend."""
    if series.silent or not series.waves:
        return None
    top = highest(series, series.waves[-1].start)
    height, days = float(series.mean[top]), series.mean.size - 1 - top
    if height * series.week_factor < SMALLEST_WAVE or not ENDED_DAYS[0] <= days <= ENDED_DAYS[1]:
        return None
    left = float(series.mean[[-8, -1]].max())
    if left > ENDED_SHARE * height or series.mean[np.flatnonzero(series.daily)[-1]] > STOPPED_SHARE * height:
        return None
    # A ripple in the tail of a great wave is not the wave that readers mean.
    great = max(top - RIPPLE_DAYS, 0) + int(np.argmax(series.mean[max(top - RIPPLE_DAYS, 0) : top + 1]))
    top = great if height <= ENDED_SHARE * series.mean[great] else top
    height = float(series.mean[top])
    return EndedWave(series.date_of(top), round(height, 2), round(1 - left / height, 4))


def forecast_peak(paths: Trajectories, noise: float) -> WavePeaks:
    """`noise` is the deviation that erratic reports give a week's logarithm."""
    series = paths.series
    past, new_start = _wave_so_far(series, noise)
    old_start = series.waves[-1].start
    renewed, columns, heights = _follow(past, paths.mean, _further_rates(paths))
    in_the_data = np.where(renewed, highest(series, new_start), highest(series, old_start)) - series.mean.size
    columns = np.where(columns >= 0, columns, in_the_data)
    start = new_start if renewed.mean() > 0.5 else old_start
    top = highest(series, start)
    chances = chances_of(columns - series.lag + 1)
    peak = Peak(series.date_of(start), *chances, series.date_of(top), round(float(series.mean[top]), 2))
    dates = DateRange(*map(paths.date_of, narrowest_range(columns)))
    width, ahead = (dates.latest - dates.earliest).days, (dates.median - series.reference_date).days
    if not 0 < width <= WIDEST or ahead > DAYS_AHEAD:
        return WavePeaks(peak, columns, heights)
    within = (columns >= (dates.earliest - series.last_date).days - 1) & (
        columns < (dates.latest - series.last_date).days
    )
    return WavePeaks(replace(peak, dates=dates, height=range_of(heights[within])), columns, heights)


def carried_on(paths: Trajectories) -> Floats:
    """(PATHS, days): the daily counts, followed by the further weeks in which peaks are looked for."""
    paces = np.repeat(np.exp(_further_rates(paths).T / 7), 7, axis=1)
    return np.hstack([paths.daily, paths.daily[:, -1:] * paces.cumprod(axis=1)])


def _wave_so_far(series: Series, noise: float) -> tuple[_Past, int]:
    """Also the index at which a new wave would have begun, if the series goes on to rise."""
    wave, mean = series.waves[-1], series.mean
    top = highest(series, wave.start)
    smooth = week_means(np.concatenate([np.full(6, mean[0]), mean])[top:])
    crest = min(3, smooth.size - 1)
    bottom = float(smooth[crest:].min())
    new_start = top + int(np.flatnonzero(smooth <= FLOOR * bottom)[-1]) - 6
    if new_start - wave.peak < SHORTEST_FALL:
        new_start = wave.start
    poisson = 1 / (series.week_factor * mean[-28:].mean() + 1)
    turn = max(TURN, float(np.exp(SIGNIFICANCE * np.sqrt(2 * poisson + noise**2))))
    new_top = float(mean[highest(series, new_start)])
    return _Past(mean[-6:].copy(), float(mean[top]), float(smooth.max()), bottom, new_top, wave.over, turn), new_start


def chances_of(days_ahead: Ints) -> tuple[float, float, float]:
    """Passed, within 28 days, and later. None is 0: the trajectories do not hold everything that can happen."""
    counts = np.bincount(np.searchsorted([0, DAYS_AHEAD], days_ahead), minlength=3)
    passed, soon, _ = (LEAST_CHANCE + (1 - 3 * LEAST_CHANCE) * counts / PATHS).round(3).tolist()
    return passed, soon, round(1 - passed - soon, 3)


def narrowest_range(columns: Ints) -> list[int]:
    """Its ends, and the median between them. Equal tails would waste one: no peak precedes the highest day so far."""
    ordered, span = np.sort(columns), round(MASS * PATHS) - 1
    first = int(np.argmin(ordered[span:] - ordered[:-span]))
    return [int(ordered[rank]) for rank in (first, PATHS // 2 - 1, first + span)]


def _further_rates(paths: Trajectories) -> Floats:
    """(FURTHER_WEEKS, PATHS) weekly changes of the logarithm, after the trajectories end."""
    end = paths.mean[:, -1] + 0.1
    rate = np.log(end / (paths.mean[:, -15] + 0.1)).clip(-1.5, 1.5) / 2
    risen = np.log(end / (paths.series.mean[-28:][0] + 0.1))
    rates = WANDER * normal_draws(3, FURTHER_WEEKS)
    for week in rates:
        week += PERSISTENCE * rate - PULL * np.maximum(risen - 1, 0)
        rate, risen = week, risen + week
    return rates


@njit(cache=True)
def _follow(past: _Past, means: Floats, rates: Floats) -> tuple[Bools, Ints, Floats]:
    """Per path: whether a new wave had begun, and the peak's column (-1 if it is in the data) and height."""
    count, days = means.shape
    renewed, columns, heights = np.zeros(count, np.bool_), np.zeros(count, np.int64), np.zeros(count)
    window = np.zeros(7)
    for path in range(count):
        crest, fallen, mean, pace = past.crest, past.fallen, 0.0, 1.0
        best, column = (past.new_top if fallen else past.top), -1
        level = window[0] = 0.0
        for day in range(6):
            window[day + 1] = past.recent[day]
            level += past.recent[day] / 7
        for day in range(days + 7 * len(rates)):
            if day >= days and (day - days) % 7 == 0:
                pace = np.exp(rates[(day - days) // 7, path] / 7)
            mean = means[path, day] if day < days else mean * pace
            level += (mean - window[day % 7]) / 7
            window[day % 7] = mean
            if mean > best:
                best, column = mean, day
            if fallen:
                if day >= 6 and level <= FLOOR * past.bottom:  # the smoothed level is six days behind
                    break
                if level > past.turn * past.bottom:
                    renewed[path], fallen, crest = True, False, level
            elif level > crest:
                crest = level
            elif level * past.turn < crest:
                break
        columns[path], heights[path] = (-1, past.top) if fallen else (column, best)
    return renewed, columns, heights
