"""Picks the repairs that a reader should hear of."""

from collections.abc import Iterator

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, last_true, runs
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.findings import Finding, FindingKind
from epiboletim.forecasting.data.panel import COUNTS, Panel, Signal
from epiboletim.forecasting.grids import by_rows

RECENT_DAYS = 182
COMPARED_DAYS = 21  # the three weeks that a trend is read from
SILENT_SHARE = 0.1  # of a country's usual count: with that much missing, a fall may be no more than the gap
FEW_COUNTS = 20  # in four weeks
NOTABLE_NEGATIVE = 5  # and a twentieth of the week's count

KINDS: dict[int, FindingKind] = {
    DayStatus.DUMP: "dump",
    DayStatus.NEGATIVE: "negative",
    DayStatus.SPIKE: "reverted_spike",
    DayStatus.DOUBTFUL: "doubtful_last",
}


def series_findings(panel: Panel, signal: Signal, daily: Floats, status: Ints, last: Ints) -> Iterator[Finding]:
    """Faults of the last `RECENT_DAYS`, and outages that reach into them."""
    since = max(panel.days - RECENT_DAYS, 0)
    yield from _single_days(panel, signal, daily, status, since)
    yield from _outages(panel, signal, status, since)
    if signal in COUNTS:
        for row in np.flatnonzero(lately_in_batches(status)):
            yield Finding("batches", panel.regions[row].id, signal, panel.date_of(last[row]))
        yield from _silent_states(panel, signal, daily, status, last)
        totals = by_rows(_last_four_weeks, daily, last)
        for row in np.flatnonzero((last >= 0) & (totals < FEW_COUNTS)):
            yield Finding(
                "few_counts", panel.regions[row].id, signal, panel.date_of(last[row]), None, round(totals[row])
            )


def _last_four_weeks(daily: Floats, last: Ints) -> Floats:
    columns = last[:, None] + np.arange(-27, 1)
    return np.asarray(np.nansum(np.where(columns >= 0, np.take_along_axis(daily, columns.clip(0), axis=1), 0), axis=1))


def lately_in_batches(status: Ints) -> Bools:
    """(regions,): those that waited for a batch in the last two weeks."""
    return np.asarray((status[:, -14:] == DayStatus.BATCH).any(axis=1))


def _single_days(panel: Panel, signal: Signal, daily: Floats, status: Ints, since: int) -> Iterator[Finding]:
    for row, offset in np.argwhere(np.isin(status[:, since:], list(KINDS))):
        column = since + offset
        state, amount = status[row, column], float(panel.values[signal][row, column])
        week = float(np.nansum(daily[row, max(column - 7, 0) : column]))
        if state == DayStatus.NEGATIVE and -amount < max(NOTABLE_NEGATIVE, week / 20):
            continue
        until = None
        if state == DayStatus.SPIKE:
            until = panel.date_of(column + int(np.argmax(status[row, column:] == DayStatus.REVERSAL)))
        yield Finding(KINDS[state], panel.regions[row].id, signal, panel.date_of(column), until, amount)


def _outages(panel: Panel, signal: Signal, status: Ints, since: int) -> Iterator[Finding]:
    for row, start, stop in runs(status[:, since:] == DayStatus.OUTAGE):
        first = since + start if start or not since else int(last_true(status[row, :since] != DayStatus.OUTAGE)) + 1
        yield Finding("outage", panel.regions[row].id, signal, panel.date_of(first), panel.date_of(since + stop - 1))


def _silent_states(panel: Panel, signal: Signal, daily: Floats, status: Ints, last: Ints) -> Iterator[Finding]:
    """Each state weighs what it counted in its own last four weeks of data, and for as much of a week as it lacks."""
    for country, rows in panel.hierarchy.states.items():
        end = last[country] + 1
        usual = _last_four_weeks(daily[rows], last[rows])
        lacking = (status[rows, max(end - COMPARED_DAYS, 0) : end] == DayStatus.OUTAGE).sum(axis=1) / 7
        lacking[(status[rows, end - 1] == DayStatus.OUTAGE) | (last[rows] < end - COMPARED_DAYS // 2)] = 1
        share = float(usual @ np.minimum(lacking, 1) / max(usual.sum(), 1))
        if share > SILENT_SHARE:
            date = panel.date_of(end - 1)
            yield Finding("silent_states", panel.regions[country].id, signal, date, amount=round(share, 3))
