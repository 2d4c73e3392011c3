"""A region's earlier weeks, which the present is set against."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import numpy as np
from epiweeks import Week

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.data.seasons import Season, season_of
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.standing import Records

WEEK = dt.timedelta(weeks=1)
YEAR = 52  # weeks
WAVE_WEEKS = 13  # with no season, these last weeks are the present
WHOLE_SEASON = 0.9  # of its weeks have a figure


@dataclass(frozen=True)
class Weeks:
    """Consecutive weeks, oldest first. NaN for one with no figure."""

    first: dt.date  # the last day of the first
    counts: Floats

    def index_of(self, date: dt.date) -> int:
        return (date - self.first).days // 7

    def date_of(self, index: int) -> dt.date:
        return self.first + int(index) * WEEK

    def at(self, indices: Ints) -> Floats:
        """NaN outside."""
        return np.append(self.counts, np.nan)[np.where((indices >= 0) & (indices < self.counts.size), indices, -1)]

    def before(self, date: dt.date) -> "Weeks":
        return Weeks(self.first, self.counts[: max(-((self.first - date).days // 7), 0)])

    def since(self, date: dt.date | None) -> "Weeks":
        """The weeks that lie wholly on or after `date`."""
        skipped = max(self.index_of(date + dt.timedelta(days=12)), 0) if date else 0
        return Weeks(self.date_of(skipped), self.counts[skipped:])


@dataclass(frozen=True)
class Past:
    signal: Signal
    weeks: Weeks  # all of them, the present included
    usual: Weeks  # those before this season or wave that say what is usual
    season: Season | None


def past_of(data: CleanPanel, row: int, series: Series, disease: Disease) -> Past:
    """A season's weeks are as published, as an office would count them. Others are cleaned: a backlog is no record."""
    season = season_of(data.reference_date, disease.season_start) if disease.season_start else None
    if season and series.signal not in BEDS:
        weeks = _published(data, row, series)
    else:
        counts = series.weeks(series.daily.size)
        weeks = Weeks(series.last_date - (counts.size - 1) * WEEK, counts)
    present = season.start if season else series.last_date - (WAVE_WEEKS - 1) * WEEK
    return Past(series.signal, weeks, weeks.before(present).since(disease.usual_from), season)


def records_of(past: Past, first_week: int | None, last_week: float) -> Records | None:
    """Less than a year sets no record."""
    usual = past.usual
    known = np.isfinite(usual.counts)
    counts = np.where(known, usual.counts, 0)
    if np.count_nonzero(known) < WHOLE_SEASON * YEAR or not counts.any():
        return None
    totals = {}
    if past.season and first_week and past.signal not in BEDS:
        last = season_year(past.season, first_week)
        years = range(usual.first.year - 1, last)
        edges = np.array([usual.index_of(season_in(year, first_week).start) for year in (*years, last)])
        sums, figures = (np.diff(np.append(0, v.cumsum())[edges.clip(0, counts.size)]) for v in (counts, known))
        whole = (figures >= WHOLE_SEASON * np.diff(edges)).tolist()
        totals = {year: total for year, total, kept in zip(years, sums.tolist(), whole, strict=True) if kept}
    week, season = int(counts.argmax()), max(totals, key=totals.__getitem__, default=None)
    total = None if season is None else totals[season]
    since = usual.date_of(int(known.argmax()))
    present, highest = past.weeks.counts[max(past.weeks.index_of(usual.date_of(counts.size)), 0) :], float(counts[week])
    present = present[np.isfinite(present)]
    return Records(
        past.signal,
        since,
        round(highest, 1),
        usual.date_of(week),
        total,
        season,
        round(last_week / highest, 3),
        round(float(present.max(initial=0)) / highest, 3),
        round(float(present.sum()) / total, 3) if total else None,
    )


@cache
def season_year(season: Season, first_week: int) -> int:
    """The year that most of it lies in."""
    return Week.fromdate(season.start).year + (first_week > YEAR // 2)


@cache
def season_in(year: int, first_week: int) -> Season:
    return season_of(Week(year - (first_week > YEAR // 2), first_week).enddate(), first_week)


@cache
def same_weeks(season: Season, years_back: int) -> Ints:
    """For each of a season's weeks, how many weeks from its start lies the one of that number in an earlier year.

    Week 53 takes week 52.
    """
    weeks = (Week.fromdate(season.start + week * WEEK) for week in range(season.weeks))
    return np.array([(Week(w.year - years_back, min(w.week, 52)).enddate() - season.start) // WEEK for w in weeks])


def _published(data: CleanPanel, row: int, series: Series) -> Weeks:
    """Whole epidemiological weeks, from the region's first report to its last usable one."""
    panel = data.published
    saturday = series.last_date - dt.timedelta(days=(series.last_date.weekday() - SATURDAY) % 7)
    end = panel.column_of(saturday) + 1
    start = panel.column_of(series.last_date) + 1 - series.daily.size
    # A weekly file's first Saturday stands for six days that may lie before the panel.
    size = max(end - start + (6 if data.weekly and start == 0 else 0), 0) // 7
    days = np.full(7 * size, np.nan)
    days[max(7 * size - end, 0) :] = panel.values[series.signal][row, max(end - 7 * size, 0) : max(end, 0)]
    known, ones = np.isfinite(days), np.ones(7)
    counts = np.where(known, days, 0).reshape(-1, 7) @ ones
    return Weeks(saturday - (size - 1) * WEEK, np.where(known.reshape(-1, 7) @ ones > 0, np.maximum(counts, 0), np.nan))
