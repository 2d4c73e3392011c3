"""Places in a daily file that report only once or twice a week."""

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Bools, Floats, Ints

LONGEST_WAIT = 10  # days between batches: a week, and a slip of three days. Longer is a missed report
SLIP = 3
HABIT_DAYS = 12  # that the waits of one habit add up to: two weeks, less a slip
SHORTEST_WAIT = 3.0  # on average, in a habit
STRAY = 0.03  # of the batch before
SMALLEST_BATCH = 5  # smaller counts fall on a few days by chance...
USUAL_BATCH = 10.0  # ...and so do these, on average


@njit(cache=True)
def waiting_days(reports: Floats) -> Bools:
    """The days of one series on which, by its own habit, no report was due. A later batch covers them."""
    waiting = np.zeros(len(reports), np.bool_)
    ends, waits = np.zeros(len(reports), np.int64), np.zeros(len(reports), np.int64)  # of the reports that came in time
    timely, latest, wait = 0, -1, 1
    for day in range(len(reports)):
        # The odd case entered in the week after a batch is no report.
        stray = (
            latest > 0 and wait >= SHORTEST_WAIT and day - latest < 7 and abs(reports[day]) < STRAY * reports[latest]
        )
        if stray or not abs(reports[day]) > 0:
            continue
        wait = day - latest
        if latest >= 0 and wait <= LONGEST_WAIT:
            ends[timely], waits[timely] = day, wait
            timely += 1
        latest = day
    for last in range(timely):
        first, longest = _habit(reports, ends, waits, last)
        for report in range(first, last + 1):
            for day in range(ends[report] - waits[report] + 1, ends[report]):
                waiting[day] = True
        if longest and last == timely - 1:
            for day in range(latest + 1, min(latest + 1 + min(longest + SLIP, LONGEST_WAIT), len(reports))):
                waiting[day] = True
    return waiting


@njit(cache=True)
def _habit(reports: Floats, ends: Ints, waits: Ints, last: int) -> tuple[int, int]:
    """The first of the reports up to `last` that make a habit, and its longest wait; `last` + 1 and 0 if none do."""
    first, span, longest, long_waits, total = last + 1, 0, 0, 0, 0.0
    while first and span < HABIT_DAYS and last + 1 - first <= HABIT_DAYS / SHORTEST_WAIT:
        first -= 1
        if abs(reports[ends[first]]) < SMALLEST_BATCH:
            return last + 1, 0
        span, longest, total = span + waits[first], max(longest, waits[first]), total + reports[ends[first]]
        long_waits += waits[first] > SHORTEST_WAIT
    batches = last + 1 - first
    # One long wait among daily reports is an outage, so it takes two.
    if span < max(HABIT_DAYS, SHORTEST_WAIT * batches) or long_waits < 2 or total < USUAL_BATCH * batches:
        return last + 1, 0
    return first, longest


@njit(cache=True)
def daily_rate(count: float, waited: int, rate: float) -> float:
    """Of a batch that came after `waited` days, when the week before ran at `rate` a day.

    A weekly report that slips may hold the days since the last one, or just its own seven. The rate is taken to have
    changed as little as either reading allows.
    """
    if abs(waited - 7) >= SLIP:
        return count / waited
    return min(max(rate, count / max(waited, 7)), count / min(waited, 7))
