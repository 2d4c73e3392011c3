"""Holds back a last figure that is too far out to believe, until a later report confirms or corrects it.

A mistyped digit, or a download cut inside its last number, would otherwise be printed as the day's total.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, last_true
from epiboletim.forecasting.data.cleaning.batches import LONGEST_WAIT, SHORTEST_WAIT
from epiboletim.forecasting.data.cleaning.counts import WEEKLY_DUMP_RATIO
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.panel import COUNTS, Panel, Signal
from epiboletim.forecasting.grids import by_rows, filled_columns, with_cells

MEMORY = 35  # days of earlier reports that the last one is set against
REPEATED_DAYS = 6  # a figure that is only repeated for this long, as over a weekend, is still the last one
CONFIRMATIONS = 3  # a total that has fallen is believed once this many later ones carry on from it, or in a week
UNDONE = 0.6  # of a step, by an earlier one of the other sign
LOST_SHARE, LOST_COUNT = 0.05, 9  # of the total: real corrections are smaller
GAINED_SHARE, GAINED_COUNT = 0.25, 100  # of the total: real backlogs are smaller
WEEKLY_GAINED_SHARE = 0.8  # an outbreak's week can be a good part of a young total
TENFOLD = 8  # times a smaller total: a digit too many
GAINED_RATIO = 4.0  # times the largest recent report
NOTICED_SHARE = 0.1  # of a country's count on the day
TRICKLE, BUSY_WEEK = 0.2, 50  # a week under this share of the two before it, if they had this many


class _Held(NamedTuple):
    column: int
    figure: float  # the total as published, or the week's count if that alone is odd
    step: float  # how far that is from the figure before it
    count_too: bool  # the day's own count is as far out as the total


def hold_back(panel: Panel, weekly: bool) -> Panel:
    """The panel without those figures, and with a finding for each."""
    values, totals, late, findings = dict(panel.values), dict(panel.totals), dict(panel.late), list(panel.findings)
    for signal in filter(panel.values.__contains__, COUNTS):
        held = dict(_suspects(panel, signal, weekly))
        held = _with_sums(panel, signal, held) | held
        for row, found in held.items():
            region, date = panel.regions[row].id, panel.date_of(found.column)
            findings.append(Finding("held_back", region, signal, date, amount=found.figure, estimate=found.step))
        if held and signal in totals:
            totals[signal] = _blanked(totals[signal], held)
        if counts := {row: found for row, found in held.items() if found.count_too}:
            values[signal] = _blanked(values[signal], counts)
            if signal in late:
                late[signal] = replace(late[signal], estimate=_blanked(late[signal].estimate, counts))
    return replace(panel, values=values, totals=totals, late=late, findings=tuple(findings))


def _blanked(series: Floats, held: Mapping[int, _Held]) -> Floats:
    columns, cells = filled_columns(series)
    cells = cells.copy()
    for row, found in held.items():
        cells[row, columns >= found.column] = np.nan
    return with_cells(series, cells)


def _suspects(panel: Panel, signal: Signal, weekly: bool) -> Iterator[tuple[int, _Held]]:
    values, late = panel.values[signal], panel.late.get(signal)
    none = np.zeros(len(values), dtype=bool)
    incomplete = np.asarray(filled_columns(late.incomplete)[1].any(axis=1)) if late else none
    busy = (values[:, -3 * MEMORY :] >= BUSY_WEEK).any(axis=1)
    jumpy = by_rows(_may_be_odd, filled_columns(panel.totals[signal])[1]) if signal in panel.totals else none
    for row in np.flatnonzero(busy | jumpy).tolist():
        counts = values[row]
        found = _odd_total(panel, panel.totals[signal][row], counts, weekly) if jumpy[row] else None
        if found := found or _odd_week(counts, incomplete[row], panel.by_onset):
            yield row, found


def _may_be_odd(totals: Floats) -> Bools:
    """(regions,): a quick first look, which passes over the places with no large step among their last totals."""
    known = np.isfinite(totals)
    before = np.take_along_axis(totals, np.maximum.accumulate(known * np.arange(known.shape[1]), axis=1), 1)[:, :-1]
    steps, recent = totals[:, 1:] - before, np.arange(1, known.shape[1]) >= last_true(known)[:, None] - REPEATED_DAYS
    large = (-steps >= LOST_COUNT) | (steps >= GAINED_SHARE * np.maximum(before, GAINED_COUNT))
    return np.asarray((recent & large).any(axis=1))


def _odd_total(panel: Panel, totals: Floats, counts: Floats, weekly: bool) -> _Held | None:
    days = np.flatnonzero(np.isfinite(totals))
    days = days[days > days[-1] - MEMORY - REPEATED_DAYS] if days.size else days
    steps = np.diff(totals[days])
    recent = np.flatnonzero((steps != 0) & (days[1:] >= days[-1:] - REPEATED_DAYS))[-CONFIRMATIONS:]
    for at in recent.tolist():
        column, before, step, earlier = int(days[at + 1]), totals[days[at]], float(steps[at]), steps[:at]
        if (-np.sign(step) * earlier >= UNDONE * abs(step)).any():
            continue  # it puts an earlier slip right
        lost = before - totals[days[at + 1 :]].max() >= max(LOST_SHARE * before, LOST_COUNT)
        lost = lost and not _starts_a_year(panel.date_of(column), totals[column], earlier)
        if lost or (at == recent[-1] and _is_leap(step, before, earlier, weekly)):
            return _Held(column, float(totals[column]), step, not abs(counts[column]) < abs(step) / 2)
    return None


def _starts_a_year(date: dt.date, total: float, earlier: Floats) -> bool:
    return bool(date.timetuple().tm_yday <= 10 and total <= GAINED_RATIO * earlier.max(initial=0))


def _is_leap(gained: float, before: float, earlier: Floats, weekly: bool) -> bool:
    """`earlier` are the total's steps before it. The report that ends a silence may hold all of that."""
    share = WEEKLY_GAINED_SHARE if weekly else GAINED_SHARE
    large = gained >= share * before if before >= GAINED_COUNT else before >= LOST_COUNT and gained >= TENFOLD * before
    if not large or earlier.size < 3:
        return False
    silent = earlier.size - np.flatnonzero(np.append(1, earlier))[-1]
    return bool(gained >= max(GAINED_RATIO, 2 * (silent + 1)) * earlier.max())


def _odd_week(counts: Floats, incomplete: bool, by_onset: bool) -> _Held | None:
    """Of weekly data, or batches. A zero is left to the rules for outages, and a backlog to those for backlogs."""
    recent = counts[-3 * MEMORY :]
    rows, reports = np.flatnonzero(np.isfinite(recent)), np.flatnonzero(np.nan_to_num(recent))[-4:]
    if reports.size < 4 or rows[-1] - reports[-1] > REPEATED_DAYS or np.diff(reports).min() < SHORTEST_WAIT:
        return None
    if np.diff(reports).max() > LONGEST_WAIT or (before := recent[reports[1:3]]).min() < BUSY_WEEK:
        return None
    count = float(recent[reports[-1]])
    trickle = 0 < count < TRICKLE * before.min() and not incomplete
    leap = (by_onset or incomplete) and count >= WEEKLY_DUMP_RATIO * before.max()
    column = int(reports[-1]) + len(counts) - len(recent)
    return _Held(column, count, count - float(before[-1]), True) if trickle or leap else None


def _with_sums(panel: Panel, signal: Signal, held: Mapping[int, _Held]) -> dict[int, _Held]:
    """A country that was added up from its states has their slips in it."""
    counts, sums = panel.values[signal], {}
    for country, states in panel.hierarchy.states.items():
        for found in (held[row] for row in states if row in held and held[row].count_too):
            day = counts[:, found.column]
            added_up = abs(day[country] - np.nansum(day[states])) < abs(found.step) / 2
            if added_up and abs(found.step) > NOTICED_SHARE * abs(day[country] - found.step):
                sums[country] = found._replace(figure=float(day[country]))
    return sums
