"""Tells from the data whether, and since when, a source reports once a week."""

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, last_true
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import BEDS, SIGNALS, Panel, Signal
from epiboletim.forecasting.grids import filled_columns

CONVINCING = 20  # so many counts do not all fall on Saturdays by chance


def _saturdays(panel: Panel) -> Bools:
    return np.asarray((np.arange(panel.days) + panel.start.weekday()) % 7 == SATURDAY)


def report_spans(panel: Panel, weekly_start: int) -> Ints:
    """How many days each column's report covers: 1, or 7 on a weekly Saturday and 0 on the days between."""
    return np.where(np.arange(panel.days) < weekly_start, 1, 7 * _saturdays(panel))


def weekly_starts(panel: Panel) -> dict[Signal, int]:
    """Each signal's `_weekly_from`. One too sparse to tell, such as a few deaths, follows the others."""
    days = {signal: _by_day(panel.values[signal]) for signal in SIGNALS if signal in panel.values}
    starts = {signal: _weekly_from(panel, signal, *days[signal]) for signal in days}
    earliest = min(starts.values())
    weekdays = report_spans(panel, earliest) == 0
    follows = {signal: not days[signal][1][weekdays].any() for signal in starts}
    return {signal: earliest if follows[signal] else start for signal, start in starts.items()}


def _by_day(values: Floats) -> tuple[Bools, Floats]:
    """(days,) each: whether any place has a row, and the sum of the figures' sizes."""
    columns, cells = filled_columns(values)
    rows_on, counts = np.zeros(values.shape[1], dtype=bool), np.zeros(values.shape[1])
    known = np.isfinite(cells)
    rows_on[columns], counts[columns] = known.any(axis=0), np.abs(cells).sum(axis=0, where=known)
    return rows_on, counts


def _weekly_from(panel: Panel, signal: Signal, rows_on: Bools, counts: Floats) -> int:
    """The column from which only Saturdays carry reports; `panel.days` if the latest reports are daily."""
    saturday = _saturdays(panel)
    start = int(last_true(rows_on & ~saturday)) + 1
    blank = start if rows_on[start:].sum() >= (2 if start else 1) else panel.days
    if signal in BEDS:
        return blank
    start = int(last_true((counts > 0) & ~saturday)) + 1
    reports: Ints = start + np.flatnonzero(counts[start:])
    if len(reports) < 2 or counts[reports[1:]].sum() < CONVINCING:
        return blank
    # After a single silent week, only a week's worth on the Saturday tells a new habit from an outage.
    doubtful = len(reports) == 2 and counts[reports[1]] < counts[max(start - 7, 0) : start].sum() / 2
    return blank if doubtful else min(blank, start)
