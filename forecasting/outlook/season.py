"""The trajectories of the next four weeks, carried on to the end of the season and beyond.

Beds, deaths and stabilisation are read off the same trajectories, so the season cannot contradict them.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, days_of_weeks, reported_weeks
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.data.seasons import Season, season_of
from epiboletim.forecasting.forecast.quantiles import INTERVAL_50, INTERVAL_95, LEVELS, MEDIAN, Range
from epiboletim.forecasting.forecast.targets import MOST_WEEKS, week_horizons
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.rare import thinned
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.trajectories import LONGEST_LAG, PATHS, Trajectories, spread
from epiboletim.forecasting.outlook.values import Reason, SeasonCurve, SeasonOutlook

WEEKS_AHEAD = MOST_WEEKS + LONGEST_LAG // 7 + 1  # of the last data
JOIN_PERSISTENCE = 0.9  # of the gap between the ensemble and the seasonal model, from one week to the next
WEEK = dt.timedelta(weeks=1)
_RANGE = [INTERVAL_95[0], INTERVAL_50[0], MEDIAN, INTERVAL_50[1], INTERVAL_95[1]]
_RANKS = np.ceil(LEVELS * PATHS - 1e-9).astype(int) - 1


@dataclass(frozen=True)
class SeasonPaths:
    season: Season
    counts: Floats  # (PATHS, weeks) whole numbers, from the season's first week

    def on(self, saturdays: list[dt.date]) -> Floats:
        """(saturdays, levels)"""
        return _quantiles(self.counts[:, [(day - self.season.start) // WEEK for day in saturdays]])

    def targets(self) -> Floats:
        """(SEASON_KINDS, levels)"""
        own = self.counts[:, : self.season.weeks]
        return _quantiles(np.column_stack([7 * own.argmax(axis=1), own.max(axis=1), own.sum(axis=1)]))


def season_paths(data: CleanPanel, row: int, near: Trajectories, seasonal: SeasonModel, season: Season) -> SeasonPaths:
    """`seasonal` is this row's alone."""
    origin, soon = _soon(near)
    # The path that is highest after four weeks goes on as the model's highest does, and so on down.
    model, joint = seasonal.paths(0), soon.shape[1] - 1
    model = model[np.argsort(model[:, joint], kind="stable")][np.argsort(np.argsort(soon[:, joint], kind="stable"))]
    gap = np.log1p(soon[:, joint, None]) - model[:, joint, None]
    later = np.expm1(model[:, joint + 1 :] + gap * JOIN_PERSISTENCE ** np.arange(1, model.shape[1] - joint))
    ceiling = max(data.regions[row].population or np.inf, soon.max())
    later = thinned(later.clip(0, ceiling), soon, near.series.daily)
    return SeasonPaths(season, _joined(data, row, near, season, origin, np.hstack([soon, later])))


def describe_season(
    data: CleanPanel,
    row: int,
    signal: Signal,
    first_week: int,
    paths: SeasonPaths | Reason,
    near: Trajectories | None,
    quantiles: Floats | None,
) -> SeasonOutlook:
    """`near` and `quantiles` are the four-week forecast, if there is one."""
    season = season_of(data.reference_date, first_week)
    reported = _reported(data, row, signal, season.start, (data.reference_date - season.start) // WEEK + 1)
    weeks = int(np.flatnonzero(np.isfinite(reported)).max(initial=-1)) + 1
    before = _reported(data, row, signal, season_of(season.start - WEEK, first_week).start, weeks)
    whole = weeks and np.isfinite(before[[0, -1]]).all()
    found = SeasonOutlook(
        season.start, season.end, float(np.nansum(reported)), float(np.nansum(before)) if whole else None
    )
    curve = SeasonCurve(reported, reported.size, np.zeros((5, 0)))
    if near and quantiles is not None:
        counts = _joined(data, row, near, season, *_soon(near)) if isinstance(paths, str) else paths.counts
        curve = _curve(data, row, near.series, season, reported, counts, quantiles)
    if isinstance(paths, str):
        return replace(found, unavailable=paths, curve=curve)
    peak_days, peak_size, total = map(Range.of, paths.targets())
    return replace(found, peak_days=peak_days, peak_size=peak_size, total=total, curve=curve)


def settled_counts(data: CleanPanel, row: int, signal: Signal, first: dt.date, weeks: int) -> Floats:
    """Of the weeks from the one that ends on `first`, those that are final. NaN for one with no figure."""
    ends = _ends(data, first, weeks)
    pending = (ends > data.last[signal][row]) | _waiting(data, row, signal, ends)
    return _reported(data, row, signal, first, int(np.argmax(np.append(pending, True))))


def final_counts(data: CleanPanel, row: int, signal: Signal, season: Season) -> Floats | None:
    """A past season's weeks, once the last of them has settled."""
    counts = settled_counts(data, row, signal, season.start, season.weeks)
    return np.nan_to_num(counts) if counts.size == season.weeks and np.isfinite(counts[0]) else None


def _soon(near: Trajectories) -> tuple[dt.date, Floats]:
    """The last Saturday of data, and the counts (PATHS, weeks) of those after it."""
    last = near.series.last_date
    origin = last - dt.timedelta(days=(last.weekday() - SATURDAY) % 7)
    return origin, 7 * near.mean[:, (origin + WEEK - last).days - 1 :: 7]


def _joined(data: CleanPanel, row: int, near: Trajectories, season: Season, origin: dt.date, ahead: Floats) -> Floats:
    """The season's weeks up to `origin`, then those `ahead` of it."""
    signal, known = near.series.signal, (origin - season.start) // WEEK + 1
    # A week too incomplete to be used still ends no lower than what it already has.
    ended = (data.reference_date - origin) // WEEK
    if (waiting := _waiting(data, row, signal, _ends(data, origin + WEEK, ended))).any():
        least = np.where(waiting, _reported(data, row, signal, origin + WEEK, ended), np.nan)
        ahead = np.hstack([np.fmax(ahead[:, :ended], least), ahead[:, ended:]])
    past = _past_weeks(data, row, near, season.start, max(known, 0))
    return np.asarray(np.hstack([past, ahead])[:, max(-known, 0) :].round())


def _curve(
    data: CleanPanel, row: int, series: Series, season: Season, reported: Floats, counts: Floats, quantiles: Floats
) -> SeasonCurve:
    """The four forecast weeks are quoted rather than sampled, so that the chart and the table have the same figures."""
    settled = settled_counts(data, row, series.signal, season.start, reported.size).size
    horizons = np.array(week_horizons(data.reference_date, weekly=True))
    bands = spread(counts[:, settled : max(season.weeks, reported.size + horizons.size)]).round()
    whole = (horizons >= 7) | series.weekly
    bands[:, reported.size - settled + np.flatnonzero(whole)] = quantiles[horizons[whole] - 1][:, _RANGE].T
    return SeasonCurve(reported, settled, bands)


def _waiting(data: CleanPanel, row: int, signal: Signal, ends: Ints) -> Bools:
    late = data.published.late.get(signal)
    return (
        np.asarray((days_of_weeks(late.incomplete[row], ends) > 0).any(axis=1)) if late else np.zeros(ends.size, bool)
    )


def _reported(data: CleanPanel, row: int, signal: Signal, first: dt.date, weeks: int) -> Floats:
    """Weekly totals as published, from the week that ends on `first`; NaN for a week with no figure."""
    return reported_weeks(data.published.values[signal][row], _ends(data, first, weeks))


def _past_weeks(data: CleanPanel, row: int, near: Trajectories, first: dt.date, weeks: int) -> Floats:
    """(PATHS, weeks). A week that still waits for reports is higher in the paths that start higher."""
    signal, ends = near.series.signal, _ends(data, first, weeks)
    reported = _reported(data, row, signal, first, weeks)
    cleaned = np.nansum(days_of_weeks(data.daily[signal][row], ends), axis=1)
    counts = np.tile(np.where(np.isnan(reported), cleaned, reported), (len(near.surprise), 1))
    if late := data.published.late.get(signal):
        waiting = _waiting(data, row, signal, ends)
        log_sd = np.nan_to_num(days_of_weeks(late.log_sd[row], ends)).max(axis=1, initial=0)
        counts = np.where(waiting, np.fmax(cleaned * np.exp(np.outer(near.surprise, log_sd)), reported), counts)
    return counts


def _ends(data: CleanPanel, first: dt.date, weeks: int) -> Ints:
    return data.published.column_of(first) + 7 * np.arange(weeks)


def _quantiles(samples: Floats) -> Floats:
    return np.asarray(np.sort(samples, axis=0)[_RANKS].T)
