"""Repairs a census of occupied beds."""

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.cleaning.batches import LONGEST_WAIT, SHORTEST_WAIT
from epiboletim.forecasting.data.cleaning.day_status import DayStatus

CREDIBLE = 15  # this many patients do not all leave in a day, nor as many again arrive
JUMP = 1.9
OUTAGE_DAYS = 4


def repair_beds(published: Floats, weekly: bool) -> tuple[Floats, Ints]:
    """The census with its gaps and slips bridged, and the `DayStatus` of each column; both (regions, days)."""
    daily = np.full(published.shape, np.nan)
    status = np.zeros(published.shape, dtype=np.int8)
    for row, census in enumerate(published):
        columns = np.flatnonzero(census >= 0)
        if columns.size:
            _repair(census[columns], columns, daily[row], status[row], OUTAGE_DAYS + 6 * weekly)
    return daily, status


def _repair(beds: Floats, columns: Ints, daily: Floats, status: Ints, outage_days: int) -> None:
    reported = ~_false_zeros(beds)
    beds, columns, last_row = beds[reported], columns[reported], columns[-1]
    slips = _slips(beds, columns)
    good = columns[~slips]
    span = np.arange(good[0], good[-1] + 1)
    daily[span] = np.interp(span, good, beds[~slips])
    status[good[0] : last_row + 1] = DayStatus.GAP
    ends = np.append(columns[1:], len(status))
    waits = ends - columns
    habit = _habitual(waits)
    for gap in np.flatnonzero(habit | (waits > outage_days)):
        status[columns[gap] + 1 : ends[gap]] = DayStatus.BATCH if habit[gap] else DayStatus.OUTAGE
    status[good] = DayStatus.REPORTED
    status[columns[slips]] = DayStatus.SPIKE
    status[columns[1:][slips[:-1]]] = DayStatus.REVERSAL
    if slips[-1]:
        status[columns[-1]] = DayStatus.DOUBTFUL


def _habitual(waits: Ints) -> Bools:
    """Waits of a census that is taken once or twice a week: three long ones running. The last is not over yet."""
    long = (waits >= SHORTEST_WAIT) & (waits <= LONGEST_WAIT)
    long[-1] = waits[-1] <= LONGEST_WAIT
    starts = np.convolve(long, np.ones(3))[2:] == 3
    return np.asarray(np.convolve(starts, np.ones(3))[: len(waits)] > 0)


def _false_zeros(beds: Floats) -> Bools:
    """Zeros that follow a well-filled ward at once."""
    latest_occupied = np.maximum.accumulate(np.where(beds > 0, np.arange(len(beds)), 0))
    return np.asarray((beds == 0) & (beds[latest_occupied] >= CREDIBLE))


def _slips(beds: Floats, columns: Ints) -> Bools:
    """Days on which the census doubles or halves, unless the next day bears that out."""
    before, after = np.append(beds[0], beds[:-1]), np.append(beds[1:], beds[max(len(beds) - 2, 0)])
    high, low = np.maximum(before, after), np.minimum(before, after)
    up = (beds > JUMP * high) & (beds - high >= CREDIBLE)
    down = (beds < low / JUMP) & (low - beds >= CREDIBLE)
    return np.asarray((up | down) & (np.diff(columns, prepend=-3) <= 2))
