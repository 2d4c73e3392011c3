"""The trajectories of the next four weeks, carried on to the end of the season and beyond.

Beds, deaths and stabilisation are read off the same trajectories, so the season cannot contradict them.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, days_of_weeks, reported_weeks
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.data.seasons import Season, season_of
from epiboletim.forecasting.forecast.quantiles import LEVELS, Range
from epiboletim.forecasting.forecast.targets import MOST_WEEKS
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.trajectories import LONGEST_LAG, Trajectories
from epiboletim.forecasting.outlook.values import Reason, SeasonOutlook

WEEKS_AHEAD = MOST_WEEKS + LONGEST_LAG // 7 + 1  # of the last data
JOIN_PERSISTENCE = 0.9  # of the gap between the ensemble and the seasonal model, from one week to the next
WEEK = dt.timedelta(weeks=1)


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
    series = near.series
    origin = series.last_date - dt.timedelta(days=(series.last_date.weekday() - SATURDAY) % 7)
    soon = 7 * near.mean[:, (origin + WEEK - series.last_date).days - 1 :: 7]
    # The path that is highest after four weeks goes on as the model's highest does, and so on down.
    model, joint = seasonal.paths(0), soon.shape[1] - 1
    model = model[np.argsort(model[:, joint], kind="stable")][np.argsort(np.argsort(soon[:, joint], kind="stable"))]
    gap = np.log1p(soon[:, joint, None]) - model[:, joint, None]
    later = np.expm1(model[:, joint + 1 :] + gap * JOIN_PERSISTENCE ** np.arange(1, model.shape[1] - joint))
    ceiling = max(data.regions[row].population or np.inf, soon.max())
    known = (origin - season.start) // WEEK + 1
    past = _past_weeks(data, row, near, season.start, max(known, 0))
    counts = np.hstack([past, soon, later.clip(0, ceiling)])[:, max(-known, 0) :]
    return SeasonPaths(season, np.round(counts))


def describe_season(
    data: CleanPanel, row: int, signal: Signal, first_week: int, paths: SeasonPaths | Reason
) -> SeasonOutlook:
    season = season_of(data.reference_date, first_week)
    reported = _reported(data, row, signal, season.start, (data.reference_date - season.start) // WEEK + 1)
    weeks = int(np.flatnonzero(np.isfinite(reported)).max(initial=-1)) + 1
    before = _reported(data, row, signal, season_of(season.start - WEEK, first_week).start, weeks)
    whole = weeks and np.isfinite(before[[0, -1]]).all()
    found = SeasonOutlook(
        season.start, season.end, float(np.nansum(reported)), float(np.nansum(before)) if whole else None
    )
    if isinstance(paths, str):
        return replace(found, unavailable=paths)
    peak_days, peak_size, total = map(Range.of, paths.targets())
    return replace(found, peak_days=peak_days, peak_size=peak_size, total=total)


def final_counts(data: CleanPanel, row: int, signal: Signal, season: Season) -> Floats | None:
    """A past season's weeks, once the last of them has settled."""
    end, late = data.published.column_of(season.end), data.published.late.get(signal)
    if not 0 <= end <= data.last[signal][row] or (late and late.incomplete[row, : end + 1].any()):
        return None
    counts = _reported(data, row, signal, season.start, season.weeks)
    return np.nan_to_num(counts) if np.isfinite(counts[0]) else None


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
        waiting = (days_of_weeks(late.incomplete[row], ends) > 0).any(axis=1)
        log_sd = np.nan_to_num(days_of_weeks(late.log_sd[row], ends)).max(axis=1, initial=0)
        counts = np.where(waiting, np.fmax(cleaned * np.exp(np.outer(near.surprise, log_sd)), reported), counts)
    return counts


def _ends(data: CleanPanel, first: dt.date, weeks: int) -> Ints:
    return data.published.column_of(first) + 7 * np.arange(weeks)


def _quantiles(samples: Floats) -> Floats:
    return np.asarray(np.quantile(samples, LEVELS, axis=0, method="inverted_cdf").T)
