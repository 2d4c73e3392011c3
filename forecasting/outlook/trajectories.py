"""Whole futures drawn from the ensemble's quantiles, since quantiles of different days do not add up.

Each target keeps exactly the ensemble's distribution. A Gaussian copula ties the targets together: an error in the
trend, which persists, plus reporting noise, which two 7-day totals share only where they overlap.
"""

import datetime as dt
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.forecast.quantiles import INTERVAL_50, LEVELS, MEDIAN, Range
from epiboletim.forecasting.forecast.targets import week_horizons
from epiboletim.forecasting.outlook.series import Series, week_means
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, DateRange

PATHS = 280
LONGEST_LAG = 84  # days between the data and the reference date that are bridged
TREND_MEMORY = 0.35  # the trend's errors at leads s < t have correlation (s / t) ** TREND_MEMORY
_RANKS = (np.arange(PATHS) + 0.5) / PATHS
_FROM_LEVELS = np.array([np.interp(_RANKS, LEVELS, unit) for unit in np.eye(LEVELS.size)])
_RANGE_LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


@dataclass(frozen=True)
class Trajectories:
    """Arrays are (PATHS, lag + DAYS_AHEAD): from the day after the last data to 28 days after the reference date."""

    series: Series
    daily: Floats  # new counts, or occupied beds
    mean: Floats  # their trailing 7-day mean
    surprise: Floats  # (PATHS,) standard normal: how high each path starts

    @property
    def week_ends(self) -> Ints:
        """Columns of the targets 1 to 4 weeks ahead."""
        return np.add(week_horizons(self.series.reference_date, self.series.weekly), self.series.lag - 1)

    def date_of(self, column: float) -> dt.date:
        return self.series.last_date + dt.timedelta(days=round(column) + 1)

    def dates_of(self, columns: Floats | Ints) -> DateRange:
        """The median and 80% range of one column per path."""
        ordered = np.sort(columns)
        return DateRange(*(self.date_of(float(ordered[int(level * ordered.size)])) for level in (0.1, 0.5, 0.9)))


def draw(series: Series, quantiles: Floats, noise: float) -> Trajectories:
    """From (DAYS_AHEAD, levels). `noise` is the deviation that erratic reports give a week's logarithm."""
    beds = series.signal in BEDS
    # A total that reaches back before the reference date may hold a dump, so those days are bridged instead.
    horizons = np.arange(1 if beds else 7, DAYS_AHEAD + 1)
    if series.weekly:
        horizons = np.array(week_horizons(series.reference_date, weekly=True))
    leads = tuple((horizons + series.lag).tolist())
    targets = quantiles[horizons - 1].astype(np.float64)
    scores = _scores(targets, leads, noise)
    drawn = np.empty_like(scores)
    np.put_along_axis(drawn, np.argsort(scores, axis=1), targets @ _FROM_LEVELS, axis=1)
    latest = (series.daily[-1] if beds else 7 * series.mean[-1]) * np.exp(series.log_sd * scores[0])
    knots = np.log1p(np.vstack([latest, drawn]))
    values = np.expm1(knots.T @ _interpolation(leads, series.lag + DAYS_AHEAD)).clip(0)
    if beds:
        return of_beds(series, values, scores[0])
    paths = Trajectories(series, _centred(values / 7), values / 7, scores[0])
    for end in paths.week_ends[paths.week_ends >= 6]:
        week = paths.daily[:, end - 6 : end + 1]
        week *= (values[:, end] / np.maximum(week.sum(axis=1), 1e-12))[:, None]
    return paths


def of_beds(series: Series, occupied: Floats, surprise: Floats) -> Trajectories:
    known = np.concatenate([np.full(6, series.daily[0]), series.daily])[-6:]
    return Trajectories(series, occupied, week_means(np.hstack([np.tile(known, (PATHS, 1)), occupied])), surprise)


@cache
def normal_draws(stream: int, count: int) -> Floats:
    """(count, PATHS) standard normals in mirrored pairs: the same for every region and day, other for each stream."""
    half = np.random.default_rng(stream).standard_normal((count, PATHS // 2))
    return np.asarray(np.hstack([half, -half]) / np.sqrt((half**2).mean(axis=1, keepdims=True)))


def spread(samples: Floats) -> Floats:
    """(paths,) or (paths, k) -> (5,) or (5, k): the quantiles of a `Range`."""
    return np.asarray(_range_weights(len(samples)) @ np.sort(samples, axis=0))


def as_range(values: Floats, digits: int = 2) -> Range:
    return Range(*(values.round(digits) + 0.0).tolist())  # adding 0 turns -0 into 0


def range_of(samples: Floats, digits: int = 1) -> Range:
    return as_range(spread(samples), digits)


@cache
def _range_weights(count: int) -> Floats:
    positions = _RANGE_LEVELS[:, None] * count - 0.5
    return np.asarray((1 - np.abs(np.arange(count) - positions)).clip(0))


def _scores(targets: Floats, leads: tuple[int, ...], noise: float) -> Floats:
    """(targets, PATHS) correlated standard normals."""
    logs = np.log1p(targets)
    variance = ((logs[:, INTERVAL_50[1]] - logs[:, INTERVAL_50[0]]) / 1.349) ** 2
    noise_share = ((1 / (targets[:, MEDIAN] + 1) + noise**2) / (variance + 1e-9)).clip(0, 0.7)[:, None]
    trend, reporting = _components(leads)
    return np.asarray(np.sqrt(1 - noise_share) * trend + np.sqrt(noise_share) * reporting)


@lru_cache(maxsize=64)
def _components(leads: tuple[int, ...]) -> tuple[Floats, Floats]:
    days = np.array(leads, dtype=np.float64)
    persistent = (np.minimum.outer(days, days) / np.maximum.outer(days, days)) ** TREND_MEMORY
    overlap = (1 - np.abs(np.subtract.outer(days, days)) / 7).clip(0)
    return (
        np.linalg.cholesky(persistent) @ normal_draws(1, days.size),
        np.linalg.cholesky(overlap) @ normal_draws(2, days.size),
    )


@lru_cache(maxsize=64)
def _interpolation(leads: tuple[int, ...], days: int) -> Floats:
    """(1 + targets, days): straight lines from the last day of data through the targets, level after the last."""
    return np.array([np.interp(np.arange(1, days + 1), (0, *leads), unit) for unit in np.eye(len(leads) + 1)])


def _centred(mean: Floats) -> Floats:
    """A trailing mean describes the day three days before; the last three days go on at the last week's pace."""
    pace = ((mean[:, -1:] + 1) / (mean[:, -8:-7] + 1)).clip(0.5, 2)
    return np.hstack([mean[:, 3:], mean[:, -1:] * pace ** (np.arange(1, 4) / 7)])
