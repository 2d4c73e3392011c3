"""The answers of page 1, as they are stored."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.regions import Kind
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.values import (
    DateRange,
    Gap,
)

SPARE_BEDS = 0.2  # of the beds for all causes, those assumed to be free for an epidemic
PRESSING = SPARE_BEDS / 4  # of the beds for all causes: a place's mean hides its fullest hospitals
FEWEST_SHORT = 3  # beds: fewer patients than that are placed whatever the register says
PeakState = Literal["ahead", "now", "passed", "open"]  # "now": within a week; "open": it may or may not have passed
BedState = Literal["enough", "tight", "short", "unknown"]  # "unknown": no forecast, or nothing to set it against


@dataclass(frozen=True)
class PeakAnswer:
    """The bulletin's one peak. Dates are Saturdays, except for a wave in daily data."""

    signal: Signal
    basis: Literal["season", "wave", "usual"]  # "usual": no forecast, so the weeks in which earlier seasons peaked
    state: PeakState
    dates: DateRange
    passed: float | None = None  # the chance; None for "usual", and where the data are in doubt
    size: Range | None = None  # the count of the highest week, or beds
    highest_date: dt.date | None = None  # of the highest week so far, late reports included
    highest: float | None = None
    seasons: int = 0  # that "usual" rests on


@dataclass(frozen=True)
class CountAhead:
    """The sum of the four forecast weeks."""

    first: dt.date  # days, both included
    last: dt.date
    count: Range


@dataclass(frozen=True)
class BedStock:
    """The SUS's beds of one kind in the national register: for all causes, free or taken."""

    beds: float
    month: dt.date | None = None
    pooled: Kind | None = None  # the place has none listed, so this is its share, by population, of that wider place's


@dataclass(frozen=True)
class BedAnswer:
    """Whether one kind of bed lasts the next four weeks. Unless `measured`, every figure is an estimate."""

    state: BedState
    measured: bool  # the demand is a census
    now: Range
    highest: Range | None = None  # on any day up to `until`; None with no forecast
    until: dt.date | None = None
    capacity: int | None = None  # the office's; where it gives one, `stock` is None
    stock: BedStock | None = None
    share_now: Range | None = None  # of the capacity, or of the stock
    share_highest: Range | None = None
    chance: float | None = None  # that demand passes the capacity, or SPARE_BEDS of the stock
    season_highest: Range | None = None  # in the highest week left of the season; only of an estimate
    season_share: Range | None = None


@dataclass(frozen=True)
class StabilisationAnswer:
    """When weekly counts are back under the epidemic level for good or, with no season, when the wave stabilises.

    `chance` is that of the state: for "expected", that it comes by `dates.latest`.
    """

    signal: Signal
    basis: Literal["level", "wave"]
    state: Literal[
        "expected",  # within `dates`; counts may have yet to rise above the level
        "reached",  # on `since`
        "never_above",  # under the level all season, and not expected to rise above it
        "not_in_sight",  # most paths do not get there by `since`, the last day that was looked at
    ]
    chance: float
    dates: DateRange | None = None
    since: dt.date | None = None
    level: float | None = None  # counts a week
    above: bool = False  # the latest week is above it
    rises: float | None = None  # the chance that some week still to come in this season is


@dataclass(frozen=True)
class Answers:
    """What page 1 says. Deaths are `ahead["deaths"]`, and those of the season are with the other `seasons`."""

    peak: PeakAnswer | Gap
    ahead: Mapping[Signal, CountAhead | Gap]  # always "cases" and "deaths"; "admissions" where there are any
    beds: Mapping[Signal, BedAnswer | Gap]  # always "ward" and "icu"
    stabilisation: StabilisationAnswer | Gap
