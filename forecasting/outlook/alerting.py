"""The alert level and its reasons.

The lead signal's size sets the level, and growth or an unusual time of year raise it, though never to red. Other
signals and measured beds can raise it too. Figures in doubt can raise it but not lower it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, get_args

from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.outlook.grading import Grades
from epiboletim.forecasting.outlook.past import WEEK
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.standing import (
    GREEN,
    ORANGE,
    RED,
    YELLOW,
    AlertLevel,
    AlertReason,
    Channel,
    Ground,
    Records,
)
from epiboletim.forecasting.outlook.values import CRITICAL_OCCUPANCY, GROWING, Beds, Doubt, Gap, Level, Situation
from epiboletim.forecasting.outlook.yardstick import Yardstick

INTERMEDIATE_OCCUPANCY = 0.6
DOUBTED_WEEKS = 4  # that a fault is taken to reach back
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

    @property
    def lost(self) -> bool:
        return self.series.silent or self.now.doubt in LOST

    @property
    def doubted(self) -> bool:
        return self.series.silent or self.now.doubt in MISLEADING

    @property
    def held_weeks(self) -> int:
        """How many weeks back lies the size that counts: in doubt, the highest of the last few."""
        sizes = self.grades.sizes[::-1][: DOUBTED_WEEKS if self.doubted else 1]
        return sizes.index(max(sizes))

    @property
    def size(self) -> int:
        return self.grades.sizes[-1 - self.held_weeks]

    @property
    def word(self) -> Level:
        """The size as `Situation.level`. A series in doubt may be called high, but not low."""
        if self.series.silent or (self.size < ORANGE and self.now.trend == "uncertain"):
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
    population: int | None,
) -> AlertLevel:
    own = graded[lead]
    votes = [*_by_size(own, records), *_by_course(own, channel), *_by_beds(beds, graded)]
    for other in graded.values():
        if other is own or not other.series.silent:
            votes += _by_incidence(other, population)
            if other is not own and other.size >= ORANGE:
                votes += [_Vote(other.size - 1, vote.reason) for vote in _by_size(other, None)]
    if own.lost:
        votes.append(_Vote(YELLOW, AlertReason("missing_reports", lead, date=own.series.last_date)))
    measured = isinstance(census := beds.get(lead), Beds) and census.occupancy is not None
    if own.yardstick is None and own.grades.recent >= own.fewest and not measured:
        votes.append(_Vote(YELLOW, own.reason("no_yardstick")))
    votes.sort(key=lambda vote: (-vote.level, vote.reason.signal != lead, GRAVEST_FIRST.index(vote.reason.code)))
    votes = votes or [_Vote(GREEN, own.reason("low"))]
    return AlertLevel(votes[0].level, tuple(vote.reason for vote in votes), own.doubted or own.yardstick is None)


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
        yield _Vote(RED, own.reason("epidemic", own.grades.red_weeks))
    elif own.size == RED:
        code: Ground = "epidemic" if last >= steps.epidemic else "leaving_epidemic"
        yield _Vote(RED, AlertReason(code, signal, round(last, 1), steps.epidemic, own.grades.red_weeks))
    else:
        yield _Vote(own.size, own.reason("near_epidemic" if own.size == ORANGE else "raised"))


def _by_course(own: Graded, channel: Channel | None) -> Iterator[_Vote]:
    signal, recent = own.series.signal, own.grades.recent
    noticed = recent >= max(NOTICED * own.yardstick.raised if own.yardstick else 0, own.fewest / 2)
    unusual = bool(noticed and channel and channel.stage == "alert")
    if unusual and channel:
        week = min((own.series.last_date - channel.start).days // 7, channel.q3.size - 1)
        q3 = float(channel.q3[week]) if week >= 0 else None
        reason = AlertReason("above_channel", signal, round(own.grades.weeks[-1], 1), q3, channel.weeks_above_q3)
        yield _Vote(YELLOW, reason)
    if own.now.trend in GROWING and own.now.weekly_growth and (own.size > GREEN or (noticed and not own.yardstick)):
        level = ORANGE if own.now.trend == "strong_growth" and recent >= own.fewest else YELLOW
        yield _Vote(level, AlertReason("growth", signal, own.now.weekly_growth.median))


def _by_incidence(own: Graded, population: int | None) -> Iterator[_Vote]:
    ceiling = own.yardstick and own.yardstick.ceiling
    if population and ceiling and own.size == RED and own.grades.recent >= ceiling and own.series.signal not in BEDS:
        rates = (round(1e5 * count / population, 2) for count in (own.grades.recent, ceiling))
        yield _Vote(RED, AlertReason("high_incidence", own.series.signal, *rates))


def _by_beds(beds: Mapping[Signal, Beds | Gap], graded: Mapping[Signal, Graded]) -> Iterator[_Vote]:
    """Fiocruz's zones are for intensive care. Wards run fuller, so theirs count a step lower, until they overflow."""
    for kind, own in beds.items():
        if not isinstance(own, Beds) or own.occupancy is None or graded[kind].series.silent:
            continue
        if own.alert == "critical":
            reason = AlertReason("critical_occupancy", kind, own.occupancy, CRITICAL_OCCUPANCY)
            yield _Vote(RED if kind == "icu" or own.over_capacity else ORANGE, reason)
        elif own.alert == "intermediate":
            yield _Vote(YELLOW, AlertReason("intermediate_occupancy", kind, own.occupancy, INTERMEDIATE_OCCUPANCY))
