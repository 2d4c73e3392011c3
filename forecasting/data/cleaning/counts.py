"""Repairs a series of counts, walking it in the order in which it was published.

Each rule looks at the weeks before a day, and at most one week after it, so a past day is cleaned nearly as it was
when it was the newest. That keeps a model's training rows like the row it forecasts from.
"""

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.cleaning.batches import daily_rate, waiting_days
from epiboletim.forecasting.data.cleaning.day_status import DayStatus

SILENT_RATE = 3.0  # from this many a day, a zero is more likely a day off than a count
OUTAGE_COUNT = 35.0  # an outage hides at least this many...
OUTAGE_SHARE = 0.35  # ...and this share of a usual week
TRICKLE = 1 / 3  # in an outage, a report under this share of the usual one does not end it...
TRICKLE_DAYS = 21  # ...for this long
COLLAPSE, BUSY_REPORT = 0.15, 20.0  # reports under this share of a usual one of this size can begin an outage
DUMP_COUNT = 40.0
DUMP_RATIO = 4.0  # times the largest report of the last four weeks
WEEKLY_DUMP_RATIO = 8.0  # an outbreak can really multiply a week by four
BORNE_OUT = 0.75  # of a leap, in one of the reports after it
MEMORY = 28
MOST_TAKEN_BACK = 0.15  # of all earlier counts: a larger cut is a new base for the total, as at a new year


def repair_counts(published: Floats, spans: Ints, has_dumps: bool, case_status: Ints | None) -> tuple[Floats, Ints]:
    """Clean daily counts and the `DayStatus` of each, both (regions, days). `spans` is from `cadence.report_spans`.

    A signal too sparse to show that it comes in batches follows `case_status`.
    """
    daily = np.full(published.shape, np.nan)
    status = np.zeros(published.shape, dtype=np.int8)
    for row, series in enumerate(published):
        reports = np.array(series, dtype=np.float64)
        _cancel_reversals(reports, status[row])
        waiting = waiting_days(reports)
        if case_status is not None:
            waiting |= (case_status[row] == DayStatus.BATCH) & (np.nan_to_num(reports) == 0)
        waiting &= spans == 1
        _repair(reports, spans, waiting, daily[row], status[row], has_dumps)
    return daily, status


@njit(cache=True, forceinline=True)
def _sum(values: Floats, start: int, stop: int) -> float:
    total = 0.0
    for day in range(max(start, 0), min(stop, len(values))):
        if values[day] > 0:
            total += values[day]
    return total


@njit(cache=True, forceinline=True)
def _largest(values: Floats, start: int, stop: int) -> float:
    largest = 0.0
    for day in range(max(start, 0), min(stop, len(values))):
        if values[day] > largest:
            largest = values[day]
    return largest


@njit(cache=True)
def _cancel_reversals(reports: Floats, status: Ints) -> None:
    """Nets a jump in the running total, up or down, against the report that undoes it within a week."""
    for day in range(len(reports)):
        jump = reports[day]
        if not abs(jump) >= 10 or abs(jump) < 2 * _largest(reports, day - 14, day):
            continue
        for later in range(day + 1, min(day + 8, len(reports))):
            if 0.6 < -reports[later] / jump < 1.4:
                net = jump + reports[later]
                reports[day], reports[later] = max(net, 0.0) / 2, net - max(net, 0.0) / 2
                status[day], status[later] = DayStatus.SPIKE, DayStatus.REVERSAL
                break


@njit(cache=True, forceinline=True)
def _usual(reports: Floats, previous: int, day: int) -> float:
    """The usual report on `day`'s weekday: the middle one of the three weeks up to `previous`."""
    latest = day - 7 * ((day - previous + 6) // 7)
    a, b, c = (
        _sum(reports, latest, latest + 1),
        _sum(reports, latest - 7, latest - 6),
        _sum(reports, latest - 14, latest - 13),
    )
    return max(min(a, b), min(max(a, b), c))


@njit(cache=True)
def _next_report(reports: Floats, spans: Ints, waiting: Bools, previous: int, rate: float) -> tuple[int, bool]:
    """The first real report after `previous` (the series' length if none), and whether an outage lies between."""
    week = 0.0
    for day in range(previous + 1, previous + 8):
        week += _usual(reports, previous, day)
    # A place that reports in batches may be a few days late.
    patience = 10 if week < 2 * _largest(reports, previous - 6, previous + 1) else 3
    missed, outage, meagre = 0.0, False, len(reports)
    for day in range(previous + 1, len(reports)):
        if not spans[day]:
            continue
        count, usual, waited = reports[day], _usual(reports, previous, day), day - previous
        if waiting[day] and not outage:
            missed += usual
            continue
        silent = np.isnan(count) or (count == 0 and rate >= SILENT_RATE) or (outage and count < 0)
        trickle = outage and waited <= TRICKLE_DAYS and count < TRICKLE * max(usual, rate * spans[day])
        expected = min(usual, rate * spans[day])  # the last week's rate keeps up with a steep fall
        if not outage and expected >= BUSY_REPORT and 0 < count < COLLAPSE * expected:
            meagre = min(meagre, day)  # an ordinary report, unless an outage follows
        elif not silent and not trickle:
            return (day, True) if outage else (min(day, meagre), False)
        missed += usual
        if spans[day] == 7:
            outage = waited >= 7
        elif waited >= 14 or (waited >= patience and missed >= max(OUTAGE_SHARE * week, OUTAGE_COUNT)):
            outage = True
    return (len(reports), True) if outage else (meagre, False)


@njit(cache=True)
def _is_dump(reports: Floats, day: int, days_covered: int, rate: float, ratio: float) -> bool:
    count = reports[day]
    if count < DUMP_COUNT or count < ratio * _largest(reports, day - MEMORY, day):
        return False
    if count < 2.5 * rate * max(days_covered, 4):
        return False
    # Unless the days after it bear the rise out.
    return bool(_sum(reports, day + 1, day + 8) < count and _largest(reports, day + 1, day + 8) < BORNE_OUT * count)


@njit(cache=True)
def _take_back(daily: Floats, day: int, amount: float) -> None:
    """Takes `amount` from all the days before `day`, in proportion, which leaves their trend as it was."""
    total = _sum(daily, 0, day)
    if total > 0:
        kept = max(1 - amount / total, 0.0)
        for earlier in range(day):
            daily[earlier] *= kept


@njit(cache=True)
def _bridge(reports: Floats, daily: Floats, previous: int, day: int, rate: float, span: int) -> None:
    """Fills an outage from the rate before it to the rate after. The report that ends it may hold a backlog."""
    after = min(7, len(reports) - 1 - day) // span * span
    while after and not reports[day + after] > 0:  # days off at the end say nothing of the rate
        after -= span
    resumed = min(reports[day] / span, max(rate, reports[day] / (day - previous)))
    if after >= 3:
        resumed = max(_sum(reports, day + 1, day + 1 + after) / after, TRICKLE * resumed)
    for between in range(previous + 1, day + 1):
        daily[between] = rate + (max(resumed, 0.0) - rate) * (between - previous) / (day - previous)


@njit(cache=True)
def _believed(
    reports: Floats, daily: Floats, previous: int, day: int, rate: float, span: int, batch: bool, is_dump: bool
) -> tuple[float, DayStatus]:
    """The count to spread over the days after `previous` up to `day`. A faulty report is replaced in `reports`."""
    count, covered = reports[day], day - previous
    if count < 0:
        counted = _sum(daily, 0, day)
        if -count > max(MOST_TAKEN_BACK * counted, DUMP_COUNT):
            reports[day] = rate * covered
            return reports[day], DayStatus.NEGATIVE
        reports[day] = min(rate * covered if -count > rate or covered >= 7 else 0.0, max(counted + count, 0.0))
        _take_back(daily, day, reports[day] - count)
        return reports[day], DayStatus.NEGATIVE
    if is_dump:
        reports[day] = max(rate * covered, _usual(reports, previous, day))
        return reports[day], DayStatus.DUMP if np.isfinite(reports[day + 1 :]).any() else DayStatus.DOUBTFUL
    if batch:
        count = covered * daily_rate(
            _sum(reports, previous + 1, day + 1), covered, _sum(daily, previous - 6, previous + 1) / 7
        )
    elif covered > span and np.isnan(reports[day - span]) and count < rate * (covered + span) / 2:
        count += rate * (covered - span)  # rows are missing, and this one does not make up for them
    return count, DayStatus.REPORTED


@njit(cache=True)
def _repair(reports: Floats, spans: Ints, waiting: Bools, daily: Floats, status: Ints, has_dumps: bool) -> None:
    first = 0
    while first < len(reports) and np.isnan(reports[first]):
        first += 1
    day, previous, outage, rate = first, first, False, 0.0
    while day < len(reports):
        span = spans[day]
        if day == first:
            previous = day - span
        batch = day > first and waiting[day - 1] and not outage
        ratio = WEEKLY_DUMP_RATIO if span == 7 or batch else DUMP_RATIO
        is_dump = has_dumps and day - first >= 14 and _is_dump(reports, day, day - previous, rate, ratio)
        count, state = _believed(reports, daily, previous, day, rate, span, batch, is_dump)
        for between in range(max(previous + 1, 0), day + 1):
            daily[between] = count / (day - previous)
            if status[between] == DayStatus.UNKNOWN:
                status[between] = state if between == day else _unreported(outage, waiting[between])
        if outage:
            _bridge(reports, daily, previous, day, rate, span)
            for between in range(previous + 1, day + 1):
                reports[between] = daily[between] * spans[between]
        rate = min(_sum(daily, day - 6, day + 1) / 7, _sum(daily, day - 20, day + 1) / 14)
        # One batch does not make a habit, whose absence would be a silence.
        habit = (_sum(reports, day - 27, day + 1) - _largest(reports, day - 27, day + 1)) / 14
        previous = day
        day, outage = _next_report(reports, spans, waiting, previous, min(rate, habit))
    for between in range(previous + 1, len(reports)):
        if outage or waiting[between] or not np.isnan(reports[between]):
            status[between] = _unreported(outage, waiting[between])


@njit(cache=True)
def _unreported(outage: bool, waiting: bool) -> DayStatus:
    return DayStatus.OUTAGE if outage else DayStatus.BATCH if waiting else DayStatus.GAP
