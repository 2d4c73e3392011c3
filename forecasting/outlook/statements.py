"""What was said about peaks and crossovers, and how it turned out, as values."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import add
from typing import Literal, TypeVar

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.values import DateRange, SeasonOutlook

Subject = Literal["peak", "crossover", "stabilisation"]
Key = TypeVar("Key", bound=str)
Question = Literal["peak", "cases", "deaths", "beds", "stabilisation"]
Sums = TypeVar("Sums", "Score", "RangeScore", "AnswerScore")


@dataclass(frozen=True)
class Statement:
    """Something said on one day, and, once settled, what happened."""

    subject: Subject
    signal: Signal
    made_on: dt.date
    after_the_fact: bool
    wave_start: dt.date
    chance: float  # peak: that it had passed on `made_on`; otherwise, that it would hold 28 days later
    dates: DateRange | None = None
    happened: bool | None = None  # what `chance` was about; None until settled
    actual: dt.date | None = None  # the true date, if there was one
    recovery_days: float = 14.0  # that a crossover assumed, so that it is checked on its own terms
    ended: bool = False  # the wave had ended, so stabilisation means that it does not come back

    @property
    def held(self) -> bool | None:
        """Whether the range held the true date. None if no range was given, or while unsettled."""
        if self.dates is None or self.happened is None:
            return None
        return self.actual is not None and self.dates.earliest <= self.actual <= self.dates.latest


@dataclass(frozen=True)
class Score:
    """Running sums over settled statements."""

    statements: int = 0
    happened: int = 0
    squared_error: float = 0.0
    ranges: int = 0  # statements that gave an 80% range
    held: int = 0

    @property
    def coverage(self) -> float | None:
        return self.held / self.ranges if self.ranges else None

    @property
    def brier(self) -> float | None:
        return self.squared_error / self.statements if self.statements else None

    @property
    def base_rate_brier(self) -> float | None:
        """Brier score of always giving the observed frequency: the mark to stay under."""
        return self.happened * (self.statements - self.happened) / self.statements**2 if self.statements else None

    def __add__(self, other: "Score") -> "Score":
        return Score(*map(add, vars(self).values(), vars(other).values()))


@dataclass(frozen=True)
class SeasonStatement:
    """What was said of a season on one day, and, once the season has settled, what happened."""

    signal: Signal
    made_on: dt.date
    after_the_fact: bool
    said: SeasonOutlook
    peak_days: float | None = None
    peak_size: float | None = None
    total: float | None = None


@dataclass(frozen=True)
class RangeScore:
    """Running sums over settled ranges."""

    statements: int = 0
    held50: int = 0
    held95: int = 0
    error: float = 0.0  # of the medians: in weeks for a date, on log(1 + count) for a count

    @property
    def factor(self) -> float:
        """By which a count is typically missed."""
        return math.exp(self.error / self.statements)

    def __add__(self, other: "RangeScore") -> "RangeScore":
        return RangeScore(*map(add, vars(self).values(), vars(other).values()))


@dataclass(frozen=True)
class AnswerStatement:
    """One of page 1's answers and, once settled, what happened."""

    question: Question
    signal: Signal
    made_on: dt.date
    after_the_fact: bool
    first: dt.date  # the days that it is about: a season's Saturdays, a wave so far, or four weeks
    last: dt.date
    state: str | None = None  # the answer's own
    dates: DateRange | None = None  # of a peak or a stabilisation
    amount: Range | None = None  # cases or deaths in the four weeks, or the most beds on one day
    level: float | None = None  # the epidemic level, or the capacity
    seasonal: bool = False  # it is about a season, and not a wave
    recovery_days: float = 14.0  # that a wave's stabilisation assumed
    actual: dt.date | None = None
    observed: float | None = None
    held: bool | None = None  # within `dates`; else as `state` said, if it was a yes or a no; else in `amount`'s 95%


@dataclass(frozen=True)
class AnswerScore:
    checked: int = 0
    held: int = 0

    def __add__(self, other: "AnswerScore") -> "AnswerScore":
        return AnswerScore(self.checked + other.checked, self.held + other.held)


@dataclass(frozen=True)
class LedgerTotals:
    """Scores by subject. `sum(totals, LedgerTotals())` adds regions up."""

    on_the_day: Mapping[Subject, Score] = field(default_factory=dict)
    after_the_fact: Mapping[Subject, Score] = field(default_factory=dict)
    seasons_on_the_day: Mapping[str, RangeScore] = field(default_factory=dict)  # by target, as in cases_peak_date
    seasons_after_the_fact: Mapping[str, RangeScore] = field(default_factory=dict)
    answers_on_the_day: Mapping[Question, AnswerScore] = field(default_factory=dict)
    answers_after_the_fact: Mapping[Question, AnswerScore] = field(default_factory=dict)

    def __add__(self, other: "LedgerTotals") -> "LedgerTotals":
        return LedgerTotals(
            _added(self.on_the_day, other.on_the_day),
            _added(self.after_the_fact, other.after_the_fact),
            _added(self.seasons_on_the_day, other.seasons_on_the_day),
            _added(self.seasons_after_the_fact, other.seasons_after_the_fact),
            _added(self.answers_on_the_day, other.answers_on_the_day),
            _added(self.answers_after_the_fact, other.answers_after_the_fact),
        )


def _added(one: Mapping[Key, Sums], other: Mapping[Key, Sums]) -> dict[Key, Sums]:
    both = {**one, **other} | {key: one[key] + other[key] for key in one.keys() & other.keys()}
    return dict(sorted(both.items(), key=lambda item: item[0]))


@dataclass(frozen=True)
class Ledger:
    """Peak and crossover statements, sampled every two weeks, and how they turned out."""

    pending: tuple[Statement, ...] = ()  # oldest first
    settled: tuple[Statement, ...] = ()  # the latest few, oldest first
    totals: LedgerTotals = field(default_factory=LedgerTotals)  # since the monitor began
    seasons_pending: tuple[SeasonStatement, ...] = ()  # one every four weeks for each count
    seasons_settled: tuple[SeasonStatement, ...] = ()  # of the last season that has settled
    answers_pending: tuple[AnswerStatement, ...] = ()  # one every four weeks for each question
    answers_settled: tuple[AnswerStatement, ...] = ()  # the latest few for each, oldest first
