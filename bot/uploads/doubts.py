"""The figures of an upload that someone should look at, and the cells that they are written in.

The bar is lower than that for holding a figure back: to ask costs a glance.
"""

import datetime as dt
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.checking import Trail
from epiboletim.bot.sources.formats.office.headers import role_of, signal_of
from epiboletim.bot.sources.parsing.cells import SUMMARY
from epiboletim.bot.sources.parsing.weeks import week_of
from epiboletim.bot.system.remarks import as_data
from epiboletim.bot.uploads.comparing import aligned
from epiboletim.bot.uploads.preview import Cell, Figure
from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.cleaning.holding import hold_back
from epiboletim.forecasting.data.panel import Panel, Signal
from epiboletim.forecasting.data.regions import Region

LEAP = 5.0  # times the largest of its neighbours, on each side that it has
LATE_LEAP = 2.5  # for an incomplete last week, which should be below those before it
EXCESS = 40  # and this many more than they have
DIP, BUSY = 6.0, 50  # a week this many times below both its neighbours, if they have this many
RECENT_REPORTS = 8  # of daily data, whose past is full of backlogs
MOST_SHOWN = 8


class _Doubt(NamedTuple):
    size: float
    signal: Signal
    row: int
    column: int


def doubts_of(panel: Panel, after: Panel, held: Panel | None, weekly: bool, trail: Trail) -> tuple[list[Figure], int]:
    """The gravest, and how many there are. `panel` is the file's, and `after` the monitor's with it."""
    found: dict[tuple[Signal, int, int], float] = {}
    is_typed = any(not one.table.of_patients for one in trail)  # nobody mistypes a count of a list's rows
    for signal, values in after.values.items():
        own = aligned(panel, after, signal)
        fresh = (own == values) & (values != aligned(held, after, signal))
        for row, column, size in odd_figures(after, signal, weekly, fresh) if is_typed else ():
            found[signal, row, column] = size
    for one in hold_back(after, weekly).findings:
        if one.kind == "held_back" and one.region in panel.rows and one.date and one.date >= panel.start:
            signal = next(signal for signal in after.values if signal == one.signal)
            if signal in panel.values and panel.reported[panel.rows[one.region], panel.column_of(one.date) :].any():
                found[signal, after.rows[one.region], after.column_of(one.date)] = abs(one.estimate or 0)
    gravest = sorted((_Doubt(size, *key) for key, size in found.items()), reverse=True)[:MOST_SHOWN]
    figures = [_figure(after, doubt, trail) for doubt in gravest]
    # A state's sum has its town's slip in it, and no cell of its own.
    typed = {(one.signal, one.date) for one in figures if one.cell}
    shown = [one for one in figures if one.cell or (one.signal, one.date) not in typed]
    return shown, len(found) - len(figures) + len(shown)


def odd_figures(panel: Panel, signal: Signal, weekly: bool, fresh: Bools) -> Iterator[tuple[int, int, float]]:
    columns = np.flatnonzero(np.isfinite(panel.values[signal]).any(axis=0))
    values, reach = panel.values[signal][:, columns], 3 if weekly else 7
    before = np.fmax.reduce([_shifted(values, n) for n in range(1, reach + 1)])
    later = np.fmax.reduce([_shifted(values, -n) for n in range(1, reach + 1)])
    around, ratio = np.fmax(before, later), np.full(values.shape, LEAP)
    if late := panel.late.get(signal):
        ratio[np.isnan(later) & late.incomplete[:, columns]] = LATE_LEAP
    leap = (values >= ratio * around) & (values >= around + EXCESS) & np.isfinite(_shifted(values, 2))
    beside = np.minimum(_shifted(values, 1), _shifted(values, -1))
    dip = weekly & (values > 0) & (values * DIP <= beside) & (beside >= BUSY)
    negative = (values < 0) & ~(_shifted(leap.astype(float), 1) > 0)  # or it only undoes a mistyped total
    odd = (leap | dip | (negative & (-values >= np.fmin(around, EXCESS)))) & fresh[:, columns]
    odd[:, : 0 if weekly else -RECENT_REPORTS] = False
    for row, n in np.argwhere(odd).tolist():
        yield row, int(columns[n]), float(np.nan_to_num(abs(values[row, n] - around[row, n])))


def _shifted(values: Floats, reports: int) -> Floats:
    return pd.DataFrame(values.T).shift(reports).to_numpy().T


def _figure(panel: Panel, doubt: _Doubt, trail: Trail) -> Figure:
    region, date, signal = panel.regions[doubt.row], panel.date_of(doubt.column), doubt.signal
    is_total = (
        bool(trail) and signal in panel.totals and not any(one.table.has_figures(f"new_{signal}") for one in trail)
    )
    series = (panel.totals if is_total else panel.values)[signal][doubt.row, : doubt.column + 1]
    *earlier, value = series[np.isfinite(series)][-2:].tolist()
    cell = _cell(trail, region, date, signal, value)
    other = earlier[0] if earlier else None
    return Figure(place=region.label, signal=signal, date=date, value=value, other=other, is_total=is_total, cell=cell)


def _cell(trail: Trail, region: Region, date: dt.date, signal: Signal, value: float) -> Cell | None:
    """Readers keep a figure's row at most. Its cell is the one that holds it, under the headings that fit best."""
    rough = None
    for sheet, table, cells in reversed(trail):
        is_own = [one.id == region.id or fold(one.label) == fold(region.label) for one in table.regions]
        own = np.array(is_own)[table.places] & (table.days == date.toordinal()) & table.present(signal)
        if cells is None or not own.any():
            continue
        rows = {int(row) for row in table["row"][own] if row > sheet.header_row}
        holding = [
            (_fit(sheet.header[n], str(cells.frame.at[row, "0"]), region, date, signal), row, n)
            for n in range(len(sheet.header))
            for row in cells.row_numbers[cells.test(str(n), lambda text: _holds(text, value))].tolist()
            if not rows or row in rows
        ]
        if holding and (best := max(holding))[0] >= 0:
            _, row, n = best
            return Cell(sheet=as_data(sheet.name), row=row, column=_letters(n), title=sheet.header[n])
        rough = rough or (Cell(sheet=as_data(sheet.name), row=min(rows)) if rows else None)
    return rough


def _holds(text: str, value: float) -> bool:
    return not re.search(r"[^\W\d]|/", text) and re.sub(r"[.,]0{1,2}$|\D", "", text) == f"{abs(value):.0f}"


def _fit(title: str, label: str, region: Region, date: dt.date, signal: Signal) -> int:
    """Of a cell, by the title of its column and the first cell of its row."""
    role, week = role_of(title), week_of(date.toordinal())
    if fold(title) == "total" or SUMMARY.match(label):
        return -1
    numbers = {int(number) for number in re.findall(r"\d{1,8}", f"{title} {label}")}
    named = any(fold(region.name) in fold(text) or region.id in text for text in (title, label))
    counts = role == signal or signal_of(role) == signal
    return 2 * named + 2 * (week.week in numbers) + (week.year in numbers) + (date.day in numbers) + 3 * counts


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
