"""The alert level and its reasons.

The lead signal's size sets the level, and growth or an unusual time of year raise it, though never to red. Other
signals and measured beds can raise it too. Figures in doubt can raise it but not lower it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, get_args

from epiboletim.forecasting.data.cleaning.holding import BUSY_WEEK
from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.epidemic.disease import AlertRule
from epiboletim.forecasting.outlook.claims import COLLAPSE, ESTIMATED_WEEKS, SUSPECT_WEEKS
from epiboletim.forecasting.outlook.grading import SETTLING, Grades
from epiboletim.forecasting.outlook.past import WEEK
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.standing import (
    CRITERION_WEEKS,
    GREEN,
    ORANGE,
    RED,
    YELLOW,
    AlertLevel,
    AlertReason,
    Channel,
    Ground,
    PublishedLevel,
    Records,
)
from epiboletim.forecasting.outlook.values import CRITICAL_OCCUPANCY, GROWING, Beds, Doubt, Gap, Level, Situation
from epiboletim.forecasting.outlook.yardstick import Yardstick

INTERMEDIATE_OCCUPANCY = 0.6
STALE_DAYS = 21  # since the last usable day, after which nothing is green
WARNING_WEEKS = 4  # growth is a warning if it would reach the epidemic level within these
WATCHED_WEEKS = 8  # and within these, it is worth attention
PUBLISHED_WARNING = 3  # InfoDengue's orange, and InfoGripe's Alerta
LOST: tuple[Doubt, ...] = ("outage", "silent_states", "overdue")  # reports are known to be missing
MISLEADING: tuple[Doubt, ...] = (*LOST, "held_back", "backlog", "correction", "sudden_drop", "late_reports")
NOTICED = 0.5  # of the raised size, from which an unusual time of year counts
WORDS: dict[int, Level] = {GREEN: "low", YELLOW: "moderate", ORANGE: "high", RED: "very_high"}
GRAVEST_FIRST: tuple[Ground, ...] = get_args(Ground)


class _Vote(NamedTuple):
    level: int
    reason: AlertReason


@dataclass(frozen=True)
class Graded:
    """One signal, with all that it is judged by."""

    series: Series
    now: Situation
    grades: Grades
    yardstick: Yardstick | None
    fewest: float
    assumed: bool  # its late reports are estimated from the disease's usual delay, for want of anything better

    @property
    def lost(self) -> bool:
        return self.series.silent or self.now.doubt in LOST or self.series.lag > STALE_DAYS

    @property
    def doubted(self) -> bool:
        return self.lost or self.assumed or self.now.doubt in MISLEADING

    @property
    def suspect_weeks(self) -> int:
        """Only those that the fault can have touched: reaching further back would revive a level already left."""
        if not self.doubted:
            return 0
        if self.assumed or self.now.doubt == "outage":
            return ESTIMATED_WEEKS
        weeks = self.grades.weeks[::-1][: SUSPECT_WEEKS + 1]
        falls = enumerate(pairwise(weeks), 1)
        return max((back for back, (after, before) in falls if BUSY_WEEK <= before > after / COLLAPSE), default=1)

    @cached_property
    def held_weeks(self) -> int:
        """How many weeks back lies the size that counts: the highest since the last week that is not suspect."""
        sizes = self.grades.sizes[::-1][: self.suspect_weeks + 1]
        return sizes.index(max(sizes))

    @property
    def size(self) -> int:
        return self.grades.sizes[-1 - self.held_weeks]

    @property
    def word(self) -> Level:
        """The size as `Situation.level`. A series in doubt may be called high, but not low."""
        if self.series.silent or (self.size < ORANGE and (self.lost or self.now.trend == "uncertain")):
            return "unknown"
        return WORDS[self.size] if self.yardstick or self.series.obstacle == "few_cases" else "unknown"

    def reason(self, code: Ground, weeks: int | None = None) -> AlertReason:
        level = self.yardstick.epidemic if self.yardstick else None
        return AlertReason(code, self.series.signal, self.grades.recent, level, weeks)


def raise_alert(
    lead: Signal,
    graded: Mapping[Signal, Graded],
    beds: Mapping[Signal, Beds | Gap],
    channel: Channel | None,
    records: Records | None,
    published: PublishedLevel | None,
    population: int | None,
    rule: AlertRule,
) -> AlertLevel:
    own = graded[lead]
    votes = [*_by_size(own, records), *_by_channel(own, channel), *_by_growth(own), *_by_beds(beds, graded)]
    for other in graded.values():
        if other is own or not other.series.silent:
            votes += _by_incidence(other, population, rule)
            if other is not own and other.size >= ORANGE:
                votes += [_Vote(other.size - 1, vote.reason) for vote in _by_size(other, None)]
    if published and published.level >= PUBLISHED_WARNING and own.grades.recent >= own.fewest:
        votes.append(_Vote(YELLOW, AlertReason("published_level", lead, published.level, date=published.date)))
    votes += _by_doubt(own, isinstance(census := beds.get(lead), Beds) and census.occupancy is not None)
    votes.sort(key=lambda vote: (-vote.level, vote.reason.signal != lead, GRAVEST_FIRST.index(vote.reason.code)))
    votes = votes or [_Vote(GREEN, own.reason("low"))]
    return AlertLevel(
        votes[0].level, tuple(dict.fromkeys(vote.reason for vote in votes)), own.doubted or own.yardstick is None
    )


def _by_size(own: Graded, records: Records | None) -> Iterator[_Vote]:
    if own.size == GREEN or not own.yardstick:
        return
    signal, last, steps = own.series.signal, own.grades.weeks[-1], own.yardstick
    if own.held_weeks:
        date = own.series.last_date - own.held_weeks * WEEK
        yield _Vote(own.size, AlertReason("unconfirmed_fall", signal, date=date))
        return
    if records and own.size >= ORANGE and own.grades.sure > records.week:
        yield _Vote(own.size, AlertReason("record", signal, round(last, 1), records.week, date=records.week_date))
    if own.size == RED and min(last, own.grades.recent) >= steps.epidemic:
        yield _Vote(RED, own.reason("epidemic", own.grades.weeks_from(steps.epidemic)))
    elif own.size == RED:
        code: Ground = "epidemic" if last >= steps.epidemic else "leaving_epidemic"
        weeks = own.grades.weeks_from(steps.epidemic) or own.grades.red_weeks
        yield _Vote(RED, AlertReason(code, signal, round(last, 1), steps.epidemic, weeks))
    else:
        yield _Vote(own.size, own.reason("near_epidemic" if own.size == ORANGE else "raised"))


def _by_channel(own: Graded, channel: Channel | None) -> Iterator[_Vote]:
    signal, month = own.series.signal, own.grades.weeks[-CRITERION_WEEKS:]
    noticed = sum(month) / len(month) >= max(NOTICED * own.yardstick.raised if own.yardstick else 0, own.fewest / 2)
    if noticed and channel and channel.weeks_above_q3 >= CRITERION_WEEKS + SETTLING * channel.estimated:
        week = min((own.series.last_date - channel.start).days // 7, channel.q3.size - 1)
        q3 = float(channel.q3[week]) if week >= 0 else None
        reason = AlertReason("above_channel", signal, round(own.grades.weeks[-1], 1), q3, channel.weeks_above_q3)
        yield _Vote(YELLOW, reason)


def _by_growth(own: Graded) -> Iterator[_Vote]:
    """Small counts that grow fast are a warning too, unless the place's past shows that they are usual."""
    if own.now.trend not in GROWING or not own.now.weekly_growth:
        return
    pace, steps = own.now.weekly_growth.median, own.yardstick
    strong = own.now.trend == "strong_growth" and own.grades.recent >= own.fewest
    if steps:
        soon, in_sight = (
            strong and own.grades.weeks[-1] * (1 + pace) ** weeks >= steps.epidemic
            for weeks in (WARNING_WEEKS, WATCHED_WEEKS)
        )
        warning = soon and min(own.grades.sizes[-2:]) > GREEN
        noticed = own.size > GREEN or in_sight or (strong and not steps.has_past)
    else:
        warning, noticed = strong, own.grades.recent >= own.fewest / 2
    if noticed:
        yield _Vote(ORANGE if warning else YELLOW, AlertReason("growth", own.series.signal, pace))


def _by_incidence(own: Graded, population: int | None, rule: AlertRule) -> Iterator[_Vote]:
    ceiling, signal = own.yardstick and own.yardstick.ceiling, own.series.signal
    if population and ceiling and own.size == RED and own.grades.recent >= ceiling and signal not in BEDS:
        rate = round(1e5 * own.grades.recent / population, 2)
        yield _Vote(RED, AlertReason("high_incidence", signal, rate, rule.rates(signal)[1]))


def _by_doubt(own: Graded, measured: bool) -> Iterator[_Vote]:
    """What keeps an alert from being green. `measured`: the signal is of beds, and their occupancy is known."""
    signal, steps, grades = own.series.signal, own.yardstick, own.grades
    waiting = own.size == GREEN and own.series.incomplete_weeks and grades.recent >= own.fewest / 2
    if own.lost:
        yield _Vote(YELLOW, AlertReason("missing_reports", signal, date=own.series.last_date))
    elif steps and waiting and grades.utmost >= steps.epidemic:
        yield _Vote(YELLOW, AlertReason("may_be_higher", signal, round(grades.utmost), steps.epidemic))
    if steps is None and grades.recent >= own.fewest and not measured:
        yield _Vote(YELLOW, own.reason("no_yardstick"))


def _by_beds(beds: Mapping[Signal, Beds | Gap], graded: Mapping[Signal, Graded]) -> Iterator[_Vote]:
    """Fiocruz's zones are for intensive care. Wards run fuller, so theirs count a step lower, until they overflow."""
    for kind, own in beds.items():
        if not isinstance(own, Beds) or own.occupancy is None:
            continue
        if (series := graded[kind].series).silent:
            if own.occupancy >= CRITICAL_OCCUPANCY and series.lag <= 7 * SUSPECT_WEEKS:
                yield _Vote(YELLOW, AlertReason("missing_reports", kind, date=series.last_date))
        elif own.alert == "critical":
            reason = AlertReason("critical_occupancy", kind, own.occupancy, CRITICAL_OCCUPANCY)
            yield _Vote(RED if kind == "icu" or own.over_capacity else ORANGE, reason)
        elif own.alert == "intermediate":
            yield _Vote(YELLOW, AlertReason("intermediate_occupancy", kind, own.occupancy, INTERMEDIATE_OCCUPANCY))
