"""What the bulletin concludes about one region, as values. Chances and shares are fractions from 0 to 1.

A part that the data cannot support is a `Gap` with the reason; a part for a signal that the region lacks is absent.
The values stand apart from the functions that make them, so that showing one loads neither SciPy nor Numba.
"""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.forecast.quantiles import Range

DAYS_AHEAD = 28  # that an outlook speaks of; the quantiles that it is given have a row for each
CRITICAL_OCCUPANCY = 0.8
LIKELY = 0.75  # what "likely" means throughout a bulletin

Reason = Literal[
    "no_signal",  # the source does not have the series that this part needs
    "short_series",  # too few days of data
    "few_cases",  # counts too small to tell anything from chance
    "no_report",  # the latest reports are missing: an outage, a frozen total or a stale source
    "no_history",  # less than a year of data, so no season to go by
    "no_forecast",  # the ensemble gave none
    "uncertain_trend",  # the series is in doubt, or moves faster than transmission could move it
    "not_for_towns",  # a town's bulletin of a seasonal disease goes without this part
]
Doubt = Literal[
    "held_back",  # the last figure is too far out to be used
    "outage",  # reports were missing in the weeks that a trend compares
    "silent_states",  # the same, for much of a country
    "late_reports",  # the last weeks are incomplete, and what is said would rest on their estimates
    "backlog",  # the last week holds a backlog
    "correction",  # or a figure that was taken back
    "overdue",  # no report has come for some days
    "sudden_drop",  # the last week breaks away from those before it
    "one_week",  # a fall that rests on a single week
    "contradicted",  # a fall, or stability, that the 14-day change contradicts
]
Trend = Literal[
    "strong_growth",  # chance of growth of at least 95%
    "growth",  # at least 75%
    "stable",
    "fall",
    "strong_fall",
    "uncertain",  # the series is in doubt, and does not grow in spite of it
    "few_cases",
    "no_report",
    "insufficient_data",
]
GROWING: tuple[Trend, ...] = ("strong_growth", "growth")
FALLING: tuple[Trend, ...] = ("strong_fall", "fall")
Level = Literal["low", "moderate", "high", "very_high", "unknown"]  # by the sizes that the alert rests on
Alert = Literal["none", "intermediate", "critical"]  # Fiocruz: occupancy under 60%, under 80%, from 80%
PeakOutcome = Literal["passed", "soon", "later", "uncertain"]
PressRule = Literal["rising", "stable", "falling"]  # over +15%, between, under -15%


@dataclass(frozen=True)
class Gap:
    reason: Reason


@dataclass(frozen=True)
class DateRange:
    """A median date with its 80% range."""

    earliest: dt.date
    median: dt.date
    latest: dt.date


@dataclass(frozen=True)
class Curve:
    """Evenly spaced points to draw, NaN where there is none. Those after the last day of data are projected."""

    start: dt.date
    step: int  # days
    median: Floats
    low: Floats | None = None  # with `high`, a 95% band
    high: Floats | None = None

    @property
    def dates(self) -> list[dt.date]:
        return [self.start + dt.timedelta(days=self.step * point) for point in range(len(self.median))]


@dataclass(frozen=True)
class Situation:
    """One signal on its last day of data. Fields that make no sense for beds are None there."""

    date: dt.date  # last usable day, which is earlier than the last row during an outage
    trend: Trend
    level: Level
    latest: float | None = None  # as published on `date`: the day's (or week's) count, or occupied beds
    total: float | None = None  # the latest running total, exactly as published
    total_per_100k: float | None = None
    week_published: float | None = None  # the 7 days to `date`, as published
    week: float | None = None  # the same with dumps taken out and late reports estimated: the trend's basis
    mean: float | None = None  # `week` / 7; for beds, their 7-day mean
    week_per_100k: float | None = None
    estimated: bool = False  # `week` includes an estimate of reports still to come
    change: float | None = None  # of `mean` against 14 days before: 0.2 is +20%
    press_rule: PressRule | None = None
    chance_of_growth: float | None = None
    weekly_growth: Range | None = None  # of the fitted trend: 0.1 is +10% a week
    doubling_days: float | None = None  # only when the trend is a growth, and under a year
    halving_days: float | None = None  # only when it is a fall, and under a year
    total_estimated: bool = False  # `total` includes weeks of which the publisher gives only an estimate
    week_change: float | None = None  # of `mean` against 7 days before
    doubt: Doubt | None = None  # why no comfort is drawn from this series
    fell_until: dt.date | None = None  # in doubt of late reports: the nearly complete weeks up to this day did fall
    contrary_week: int | None = None  # 4, or else 1: the week ahead whose median goes against the trend


@dataclass(frozen=True)
class Reproduction:
    """The effective reproduction number, by date of report."""

    signal: Signal  # the counts that it was estimated from
    date: dt.date
    rt: Range
    chance_above_one: float
    curve: Curve  # weekly, with band: the last half year, then the projection


@dataclass(frozen=True)
class Peak:
    """The day of the highest 7-day mean in the current wave, or season; a mean is dated by its last day.

    The three chances add up to 1. "Soon" is within 28 days of the reference date.
    """

    wave_start: dt.date
    passed: float
    soon: float
    later: float
    highest_date: dt.date  # of the highest mean so far in this wave
    highest_mean: float  # a day, or occupied beds
    dates: DateRange | None = None  # None: the data do not pin it down, or it is `highest_date` with 80% or more
    height: Range | None = None  # the 7-day mean at the peak, if it falls within `dates`

    def outcome(self, chance: float = LIKELY) -> PeakOutcome:
        """The one with at least that chance, if there is one."""
        if self.passed >= chance:
            return "passed"
        return "soon" if self.soon >= chance else "later" if self.later >= chance else "uncertain"

    @property
    def verdict(self) -> PeakOutcome:
        """For boletim.json alone, where the key was released with this meaning. Words follow `outcome`."""
        return self.outcome(0.6)


@dataclass(frozen=True)
class EndedWave:
    """A wave that has fallen to a small part of its peak."""

    peak_date: dt.date
    peak_mean: float  # the highest 7-day mean
    fall: float  # from that to the higher of the last two weeks: 0.99 is 99% less


@dataclass(frozen=True)
class DeathsAhead:
    """Deaths from the reference date to `date`. With weekly data: over the next 1, 2 or 4 epidemiological weeks."""

    days: int  # 7, 14 or 28
    date: dt.date
    new: Range
    total: Range | None  # running total on `date`, with the days not yet reported; None if none is published


@dataclass(frozen=True)
class FinalToll:
    """A curve model's running total of deaths at the end of this wave: a scenario, not a forecast."""

    model: str
    total: float


@dataclass(frozen=True)
class ProjectedDeaths:
    ahead: tuple[DeathsAhead, ...]
    unreported: Range | None = None  # expected but not yet published, up to where `ahead` starts
    final_tolls: tuple[FinalToll, ...] = ()  # lowest first; only those that the forecast does not already exceed


BedBasis = Literal[
    "census",  # occupied beds are reported, and forecast by the ensemble
    "admissions",  # estimated from admissions and length of stay
    "shares",  # estimated from cases, the profile's share admitted and length of stay
]


@dataclass(frozen=True)
class BedsAhead:
    date: dt.date
    demand: Range
    occupancy: Range | None = None  # demand / capacity


@dataclass(frozen=True)
class Beds:
    """Demand for ward or ICU beds. Unless `basis` is "census" every figure is an estimate, and must be called one."""

    basis: BedBasis
    date: dt.date  # of `now`
    now: Range  # a census has no spread: all five values are the count
    ahead: tuple[BedsAhead, ...]  # 1 to 4 weeks; empty if there is no forecast
    curve: Curve | None = None  # weekly with band, past and projected; None for a census, which has its own history
    share: Range | None = None  # of cases or admissions, those assumed to need this kind of bed
    stay_days: float | None = None  # mean length of stay assumed
    capacity: int | None = None
    occupancy: float | None = None  # measured: only with a census and a capacity
    alert: Alert | None = None  # of the measured occupancy only
    estimated_occupancy: Range | None = None  # only without a census
    overflow_chance: float | None = None  # that demand exceeds capacity on some day of the next 28
    overflow: DateRange | None = None  # the first such day, if it comes; given from a chance of 10%
    over_capacity: bool = False  # `now` (its median, if estimated) is already above capacity; then no `overflow`
    share_from_deaths: bool = False  # the deaths, and not the profile alone, say how many cases are admitted


@dataclass(frozen=True)
class Milestone:
    """A day that has come, or may come within 28 days."""

    state: Literal["reached", "projected", "not_in_sight"]
    chance: float  # that it holds 28 days from the reference date
    date: dt.date | None = None  # None when not in sight
    dates: DateRange | None = None  # when projected, and at least 90% of trajectories get there


@dataclass(frozen=True)
class Stabilisation:
    """Say "estabilização" only of `both`: a crossover alone can come while the epidemic still grows."""

    signal: Signal
    wave_start: dt.date
    crossover: Milestone  # recoveries since `wave_start` pass the active cases
    rt_below_one: Milestone  # the day from which Rt stays below 1
    both: Milestone
    active_now: float  # estimated from the counts and the profile's recovery time
    recovered_now: float  # since `wave_start`; all who are no longer active, deaths included
    active: Curve
    recovered: Curve
    recovery_days: float = 14.0  # the profile's, which both curves assume


@dataclass(frozen=True)
class Scenario:
    """Contacts change by a fraction from a date: -0.2 is 20% fewer. No date, or a past one, means from tomorrow."""

    name: str
    contact_change: float
    start: dt.date | None = None

    def __post_init__(self) -> None:
        if not -1 <= self.contact_change < math.inf:
            raise ValueError(f"contact_change is a fraction from -1 (no contacts) up, not {self.contact_change}")


@dataclass(frozen=True)
class Course:
    """The next 28 days under one scenario, or with contacts as they are."""

    scenario: Scenario | None  # None: the published forecast. `start` is the day that the change was applied from
    totals: Mapping[Signal, Range]  # counts: their sum over the 28 days; beds: the most on any day
    difference: Mapping[Signal, Range] = field(default_factory=dict)  # in `totals`, against the published forecast
    overflow_chance: Mapping[Signal, float] = field(default_factory=dict)  # beds with a capacity
    curve: Curve | None = None  # weekly medians of the lead signal's 7-day mean, from the reference date


@dataclass(frozen=True)
class SeasonCurve:
    """Each week from the season's first to its last, or to the fourth forecast week if that is later."""

    reported: Floats  # as published, up to the last week that has ended; NaN where there is no figure
    settled: int  # the first weeks, which are final
    bands: Floats  # (5, the weeks after those) in a `Range`'s order: nowcast while `reported` lasts, then projection


@dataclass(frozen=True)
class SeasonOutlook:
    """One count's running season. The ranges include the weeks already observed."""

    start: dt.date  # Saturdays
    end: dt.date
    so_far: float  # as reported
    so_far_last_season: float | None  # to the same week
    peak_days: Range | None = None  # from `start` to the Saturday of the highest week
    peak_size: Range | None = None
    total: Range | None = None
    unavailable: Reason | None = None  # why there are no ranges
    curve: SeasonCurve | None = None  # with no ranges it ends with the four-week forecast, or with the data
