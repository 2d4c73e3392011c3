"""Rows whose day and month were exchanged, as a spreadsheet in the wrong locale does up to the 12th of each month."""

import datetime as dt
from functools import lru_cache
from itertools import pairwise

import numpy as np

from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.arrays import Ints

JUMP_DAYS = 20  # an exchange moves a date by at least 27 days


def unswapped(table: Table) -> Table:
    """Exchanges day and month back where that, and only that, puts a row in step with those around it.

    The table is in the file's order.
    """
    if "as_of" in table or "entered" in table:
        return table
    mended = in_order(table.places, table.days)
    changed = mended != table.days
    return table.assign({"date": mended, "swapped_dates": changed.astype(float)}) if changed.any() else table


def in_order(series: Ints, days: Ints) -> Ints:
    order, mended = np.argsort(series, kind="stable"), days.copy()
    series, days = series[order], days[order]
    jumps = (np.abs(np.diff(days)) > JUMP_DAYS) & (np.diff(series) == 0)
    for one in np.unique(series[1:][jumps]):
        rows = slice(*np.searchsorted(series, [one, one + 1]))
        mended[order[rows]] = _in_step(days[rows])
    return mended


@lru_cache(maxsize=10_000)
def _exchanged(day: int) -> int:
    date = dt.date.fromordinal(day)
    return dt.date(date.year, date.day, date.month).toordinal() if date.day <= 12 else day


def _in_step(days: Ints) -> Ints:
    readings = [(day, _exchanged(day)) for day in days.tolist()]
    certain = np.diff([day for day, other in readings if day == other])
    if (certain > 0).any() and (certain < 0).any():
        return days  # the file is in no order, so nothing is out of it
    mended = _shortest_path(readings)
    steps, changed = np.diff(mended), mended != days
    if all(dt.date.fromordinal(day).day == dt.date.fromordinal(day).month for day in days[~changed].tolist()):
        return days  # no row vouches for the others: the first days of the months would pass for 1 to 12 January
    usual = np.median(steps)
    around_changes = steps[changed[1:] | changed[:-1]]
    regular = abs(usual) in (1, 7) and np.mean(steps == usual) > 0.8 and (around_changes == usual).all()
    return mended if regular else days


def _shortest_path(readings: list[tuple[int, int]]) -> Ints:
    """One reading of each row, such that the dates move least from row to row (Viterbi)."""
    costs, came_from = [0.0, 0.5], []
    for before, now in pairwise(readings):
        options = [[costs[b] + abs(now[n] - before[b]) + n / 2 for b in (0, 1)] for n in (0, 1)]
        came_from.append([int(option[1] < option[0]) for option in options])
        costs = [min(option) for option in options]
    choices = [int(costs[1] < costs[0])]
    for step in reversed(came_from):
        choices.append(step[choices[-1]])
    return np.array([reading[choice] for reading, choice in zip(readings, reversed(choices), strict=True)])
