"""Where a region stands against its own past, as values: the alert, the control diagram and the records.

Counts are weekly, and a week is dated by its last day. A season is named by the year that most of it lies in.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.panel import Signal

GREEN, YELLOW, ORANGE, RED = 1, 2, 3, 4
CRITERION_WEEKS = 4  # running, in the national contingency plan for dengue

# The gravest first. After each, what its `value` and `against` are.
Ground = Literal[
    "critical_occupancy",  # the measured occupancy; 0.8
    "record",  # the last week; the earlier record week, which ended on `date`
    "epidemic",  # the recent weeks' mean; the epidemic level, which they have been over for `weeks`
    "leaving_epidemic",  # the last week, which is under it, but too briefly to tell; the epidemic level
    "high_incidence",  # the recent weeks' mean per 100 thousand; the rate that is an epidemic anywhere
    "near_epidemic",  # the recent weeks' mean; the epidemic level
    "intermediate_occupancy",  # the measured occupancy; 0.6
    "above_channel",  # the last week; its third quartile, which it has been over for `weeks`
    "growth",  # the fitted growth a week, where 0.1 is 10%
    "raised",  # the recent weeks' mean, above the place's quiet weeks; the epidemic level
    "published_level",  # the publisher's own level, which is no quiet one: see `Outlook.published_level`
    "unconfirmed_fall",  # the level is that of the week to `date`: the lower figures since are in doubt
    "may_be_higher",  # the top of the 95% range of the recent weeks' mean, which wait for reports; the epidemic level
    "missing_reports",  # reports are missing, so the level is not green. The last came on `date`
    "no_yardstick",  # the recent weeks' mean. With no population and no past, its size cannot be judged
    "low",  # the recent weeks' mean; the epidemic level, if there is one
]
Stage = Literal["mobilisation", "alert"]


@dataclass(frozen=True)
class AlertReason:
    code: Ground
    signal: Signal
    value: float | None = None
    against: float | None = None
    weeks: int | None = None
    date: dt.date | None = None


@dataclass(frozen=True)
class AlertLevel:
    level: int  # GREEN to RED
    reasons: tuple[AlertReason, ...]  # at least one, and the first accounts for the level
    provisional: bool = False  # reports are missing or in doubt, so the true level may be higher


@dataclass(frozen=True)
class EpidemicLevel:
    """The lead signal's weekly count, or occupied beds, from which the alert is red."""

    count: float
    per_100k: float | None
    basis: Literal["own_past", "floor", "ceiling"]  # the place's high weeks, or the profile's lowest or highest rate
    since: dt.date | None = None  # the first week of the running epidemic; None if the place is in none
    ended: dt.date | None = None  # if it is in none: the first week back under the level, within the last year


@dataclass(frozen=True)
class Channel:
    """The control diagram: each week's quartiles in earlier seasons. NaN for a week that too few of them have."""

    signal: Signal
    start: dt.date  # the season's first Saturday
    q1: Floats
    median: Floats
    q3: Floats
    seasons: tuple[int, ...]  # those used, oldest first
    excluded: tuple[int, ...] = ()  # those that the settings leave out
    weeks_above_median: int = 0  # running, up to the last whole week, with late reports estimated
    weeks_above_q3: int = 0
    estimated: bool = False  # the counts as reported would not yet meet `stage`

    @property
    def dates(self) -> list[dt.date]:
        return [self.start + dt.timedelta(weeks=week) for week in range(len(self.median))]

    @property
    def stage(self) -> Stage | None:
        """The stage whose criterion is met. Only an office declares one."""
        if self.weeks_above_q3 >= CRITERION_WEEKS:
            return "alert"
        return "mobilisation" if self.weeks_above_median >= CRITERION_WEEKS else None


@dataclass(frozen=True)
class Records:
    """The highest figures before this season, or before this wave if the disease has no season."""

    signal: Signal
    since: dt.date  # the first week that was searched
    week: float
    week_date: dt.date
    season_total: float | None = None  # of whole seasons only
    season: int | None = None
    week_ratio: float | None = None  # the last week, with late reports estimated, over `week`
    peak_ratio: float | None = None  # the highest week of this season or wave so far, as reported, over `week`
    season_ratio: float | None = None  # this season's total so far, as reported, over `season_total`


@dataclass(frozen=True)
class SeasonToDate:
    """Goes with the lead signal's `SeasonOutlook.so_far` and `so_far_last_season`."""

    season: int
    corrected: float  # `so_far` with the reports still to come, which is the fair match for last season's
    per_100k: float | None  # of `so_far`
    last_season_per_100k: float | None
    last_season_weeks: Floats | None = None  # all of last season as reported, laid out on this season's weeks


@dataclass(frozen=True)
class Share:
    """A part of the season's cases so far, as reported."""

    count: float
    share: float
    limits: tuple[float, ...] = ()  # the plan's for mobilisation and for alert, if the profile has them
    stage: Stage | None = None  # whose limit it is over. None also when the count is too small to tell


@dataclass(frozen=True)
class Severity:
    severe: Share | None  # cases with warning signs, and severe ones
    deaths: Share | None
    investigated: float | None = None  # deaths under investigation, which are not among `deaths`


@dataclass(frozen=True)
class PublishedLevel:
    """A level on the publisher's own scale.

    InfoDengue's runs from 1 (green) to 4 (red). InfoGripe's runs from 1 to 5: Baixo risco, Segurança, Alerta, Risco
    and Alto risco.
    """

    scale: Literal["infodengue", "infogripe"]
    level: int
    date: dt.date
    credit: Credit | None
    per_100k: float | None = None  # InfoGripe's: the mean of the last two weeks
    thresholds: tuple[float, ...] = ()  # InfoGripe's: per 100 thousand, where levels 2 to 5 begin
