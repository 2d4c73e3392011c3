"""The stretch of each region's current wave to which the daily run fits a model."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Bools, Floats, Ints, zeroed
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.data.waves import wave_starts
from epiboletim.forecasting.epidemic.delays import still_active
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.models.papers.numerics.marquardt import Unknown, minimise

EPIDEMIC_CURVES: tuple[Signal, ...] = ("cases", "admissions", "deaths")  # the first that a region has is fitted
BATCH = 64  # regions; keeps the arrays in the processor's cache
LONGEST = 112  # days; what came earlier in a long wave says little about the next month
SHORTEST = 28  # a younger wave borrows the days before its start
FEWEST_DAYS = 14
FEWEST_COUNTS = 20  # in the last four weeks
LONGEST_LAG = 56
LAGS = np.arange(0, LONGEST - 6, 3)  # the fitted points are the 7-day totals ending this many days before the last
HALF_LIFE = 14  # days over which a point loses half its weight
SCATTER = 0.1  # relative noise of a large weekly count
UNLIMITED = 1e4  # an unknown population is taken as this many times the wave, so that it never runs out


def can_be_fitted(data: CleanPanel, signal: Signal) -> Bools:
    """Regions with enough recent counts, on enough days, for a curve to mean something."""
    last = data.last[signal]
    recent = days_ending(data.daily[signal], last, SHORTEST)
    counted = np.nan_to_num(recent) > 0
    began = np.argmax(data.daily[signal] > 0, axis=1)
    return np.asarray(
        (last - began + 1 >= FEWEST_DAYS)
        & (data.published.days - 1 - last <= LONGEST_LAG)
        & (np.nansum(recent.clip(0, FEWEST_COUNTS), axis=1) >= FEWEST_COUNTS)
        & (counted.sum(axis=1) >= 4)
        & counted[:, -14:].any(axis=1)
    )


def days_ending(series: Floats, last: Ints, days: int) -> Floats:
    """(regions, days) ending on each region's own column `last`; NaN before the series begins."""
    columns = last[:, None] + np.arange(1 - days, 1)
    return np.where(columns >= 0, on_days(series, columns), np.nan).astype(np.float64)


def on_days(curve: Floats, days: Ints) -> Floats:
    """`curve` (..., regions, days) read on each region's own `days` (regions, picks), held flat beyond its ends."""
    return curve[..., np.arange(len(days))[:, None], days.clip(0, curve.shape[-1] - 1)]


def week_ending(total: Floats, days: Ints) -> Floats:
    """What a running total gained in the 7 days ending on `days`."""
    curves = np.broadcast_to(total, (*total.shape[:-2], len(days), total.shape[-1]))
    return _gains(curves.reshape(-1, *curves.shape[-2:]), days).reshape(*total.shape[:-2], *days.shape)


@njit(cache=True)
def _gains(totals: Floats, days: Ints) -> Floats:
    """Compiled, since every trial of every fit comes through here."""
    gains, last = np.empty((len(totals), *days.shape)), totals.shape[-1] - 1
    for trial in range(len(totals)):
        for region in range(len(days)):
            total = totals[trial, region]
            for pick, day in enumerate(days[region]):
                gain = total[min(max(day, 0), last)] - total[min(max(day - 7, 0), last)]
                gains[trial, region, pick] = 0.0 if gain < 0 else gain  # NaN stays
    return gains


@dataclass(frozen=True)
class Points:
    """Overlapping 7-day totals of one signal (beds: the day's number), as (regions, points), newest first."""

    days: Ints  # counted from the window's day 0
    observed: Floats  # 0 where unusable
    usable: Bools

    @cached_property
    def recency(self) -> Floats:
        """Weights that add up to the number of independent weeks that the points are worth."""
        return np.asarray(self.usable * 0.5 ** (LAGS / HALF_LIFE) * (LAGS[1] / 7))

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.recency / (1 / (self.observed + 1) + SCATTER**2))

    def fit(self, total: Callable[..., Floats], unknowns: Sequence[Unknown]) -> Floats:
        """(unknowns, sigma points, regions). `total` gives a running total from one such array for each unknown."""

        scale, observed = np.sqrt(self.weights), self.observed + 1

        def residuals(x: Floats) -> Floats:
            predicted = week_ending(total(*np.moveaxis(x, -1, 0)), self.days)
            return np.asarray(scale * np.log((predicted + 1) / observed))

        return np.moveaxis(minimise(residuals, unknowns, self.recency.sum(axis=1)), -1, 0)

    def anchor(self, predicted: Floats) -> Floats:
        """The factor that brings a curve to the latest level. The smaller the counts, the further back it looks."""
        memory = 1.5 + 40 / np.sqrt(self.observed[:, :5].mean(axis=1, keepdims=True) + 1)
        weights = self.usable * np.exp(-LAGS / memory)
        return np.asarray((np.sum(weights * self.observed, -1) + 0.3) / (np.sum(weights * predicted, -1) + 1e-9))


class Waves:
    """What the windows of one panel have in common."""

    def __init__(self, data: CleanPanel, disease: Disease) -> None:
        self.data, self.disease = data, disease
        self.can_be_fitted = cache(partial(can_be_fitted, data))
        self.found: dict[Hashable, Floats] = {}  # what a model keeps from one window for the next


def windows_of(data: CleanPanel, disease: Disease) -> list["Window"]:
    """The same for every paper's model, so they can share them."""
    waves, waiting, found = Waves(data, disease), np.ones(len(data.regions), dtype=bool), []
    for signal in filter(data.daily.__contains__, EPIDEMIC_CURVES):
        rows = np.flatnonzero(waiting & waves.can_be_fitted(signal))
        waiting &= data.last[signal] < 0
        found += [Window(waves, signal, rows[first : first + BATCH]) for first in range(0, len(rows), BATCH)]
    return found


@dataclass(frozen=True)
class Window:
    """Arrays have one entry per row of `rows`. Day 0 is the eve of the first fitted count, and day `days` the last."""

    waves: Waves
    signal: Signal  # the epidemic curve: cases, or what the region has instead
    rows: Ints
    _totals: dict[Signal, Floats] = field(default_factory=dict, init=False)
    _points: dict[tuple[Signal, int], Points] = field(default_factory=dict, init=False)

    @property
    def data(self) -> CleanPanel:
        return self.waves.data

    @property
    def disease(self) -> Disease:
        return self.waves.disease

    @cached_property
    def last(self) -> Ints:
        return self.data.last[self.signal][self.rows]

    @cached_property
    def counts(self) -> Floats:
        return self.daily(self.signal)

    @cached_property
    def wave_start(self) -> Ints:
        return wave_starts(self.counts, self.last)

    @cached_property
    def days(self) -> Ints:
        since_first_count = self.last - np.argmax(self.counts > 0, axis=1) + 1
        return np.asarray(np.minimum((self.last - self.wave_start + 1).clip(SHORTEST, LONGEST), since_first_count))

    @cached_property
    def origin(self) -> Ints:
        """The panel's column of day 0."""
        return self.last - self.days

    @cached_property
    def curve(self) -> Points:
        return self.points(self.signal)

    @cached_property
    def deaths(self) -> Points | None:
        return self.points("deaths") if "deaths" in self.data.daily else None

    @cached_property
    def wave_size(self) -> Floats:
        return self.since_wave_start(self.signal, self.last)

    @cached_property
    def active_by_day(self) -> Floats:
        """Reported cases not yet removed, on the panel's columns."""
        return still_active(self.counts, self.disease.removal_rate)

    @cached_property
    def active(self) -> Floats:
        return on_days(self.active_by_day, self.last[:, None])[:, 0]

    def daily(self, signal: Signal) -> Floats:
        return zeroed(self.data.daily[signal][self.rows].astype(np.float64, copy=False))

    def total(self, signal: Signal) -> Floats:
        """The running total up to the eve of each of the panel's columns, and of the day after the last."""
        if signal not in self._totals:
            self._totals[signal] = np.pad(np.cumsum(self.daily(signal), axis=1), ((0, 0), (1, 0)))
        return self._totals[signal]

    def since_wave_start(self, signal: Signal, until: Ints) -> Floats:
        ends = on_days(self.total(signal), np.stack([self.wave_start, until + 1], axis=1))
        return np.asarray(np.maximum(ends[:, 1] - ends[:, 0], 0.0))

    def points(self, signal: Signal, span: int = 7) -> Points:
        if (signal, span) not in self._points:
            self._points[signal, span] = self._read_points(signal, span)
        return self._points[signal, span]

    def _read_points(self, signal: Signal, span: int) -> Points:
        last = self.data.last[signal][self.rows]
        series = days_ending(self.data.daily[signal][self.rows], last, LONGEST)
        observed = np.stack([series[:, LONGEST - lag - span : LONGEST - lag].sum(axis=1) for lag in LAGS], axis=1)
        days = (last - self.origin)[:, None] - LAGS
        usable = np.isfinite(observed) & (days >= 7)
        return Points(days, np.where(usable, observed, 0.0), usable)

    def population(self, per_reported: float = 1) -> Floats:
        """NaN if unknown, if the curve is not of cases, or if it could not hold `per_reported` times this wave."""
        people = np.array([self.data.regions[row].population or np.nan for row in self.rows], dtype=np.float64)
        return np.where((self.signal == "cases") & (per_reported * self.wave_size < people), people, np.nan)

    def susceptible(self, per_reported: float = 1) -> Floats:
        """People whom this wave had not reached by day 0. Earlier waves are taken to leave no immunity."""
        reached = per_reported * self.since_wave_start(self.signal, self.origin)
        people = self.population(per_reported)
        return np.where(np.isnan(people), UNLIMITED * per_reported * (self.wave_size + 100), people - reached)

    @cached_property
    def trend(self) -> tuple[Floats, Floats]:
        """The straight line through the log of the daily count: its value on day 0 and its slope a day."""
        weights, days = self.curve.weights, self.curve.days - 3.5
        level = np.log((self.curve.observed + 0.5) / 7)
        mean_day, mean_level = (np.sum(weights * x, axis=1) / weights.sum(axis=1) for x in (days, level))
        offsets = days - mean_day[:, None]
        slope = np.sum(weights * offsets * level, axis=1) / np.sum(weights * offsets**2, axis=1)
        return mean_level - slope * mean_day, slope

    @property
    def log_first_count(self) -> Unknown:
        """The log of the daily count on day 0, which every model has to find."""
        return Unknown(self.trend[0], 4.0, -15.0, np.log(self.curve.observed.max(axis=1) + 1) + 3)

    def log_reproduction(self, removal: Floats | float) -> Unknown:
        """The log of the reproduction number that gives the straight line's growth."""
        return Unknown(np.log(np.maximum(1 + self.trend[1] / removal, 0.1)), 1.5, -4.0, np.log(1 + 0.5 / removal))
