"""Ages, viruses, severity and a publisher's alert level: further columns of a table, which no forecast sees."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.arrays import Bools, Ints
from epiboletim.forecasting.data.details import WEEKS, Detail, Details, Figures
from epiboletim.forecasting.data.regions import Region

ALERT = "alert_level"
DETAIL = re.compile(r"(age|virus|severity)_([a-z0-9_]{1,30})_(cases|deaths|estimate)")
OLDEST = 200


class Placed(NamedTuple):
    """A table laid over some cells."""

    table: Table
    cells: Ints  # of each row, or -1
    covered: Bools | None = None  # of a line list: the cells in which no row means nobody


def detail_of(column: str) -> Detail | None:
    return Detail(*found.groups()) if (found := DETAIL.fullmatch(column)) else None


def is_detail(column: str) -> bool:
    return column == ALERT or bool(detail_of(column))


def detail_counts(table: Table) -> list[str]:
    """The details that add up over places and dates."""
    return [column for column in table.rows.columns if detail_of(column)]


def has_details(table: Table) -> bool:
    return any(map(is_detail, table.rows.columns))


def without_details(table: Table) -> Table:
    columns = list(filter(is_detail, table.rows.columns))
    return replace(table, rows=table.rows.drop(columns=columns)) if columns else table


def age_group(first: int, last: int) -> str:
    """Whole years of age, both ends included."""
    return f"{first}_plus" if last >= OLDEST else f"{first}_{last}"


def age_groups(labels: Iterable[str]) -> dict[str, str]:
    """For labels such as `< 2`, `2 a 4` and `65+`, youngest first. One that takes in another is a subtotal."""
    spans = {label: span for label in labels if (span := _years(label))}
    narrow = {
        label: (first, last)
        for label, (first, last) in spans.items()
        if not any(first <= low and high <= last and (low, high) != (first, last) for low, high in spans.values())
    }
    return {label: age_group(*narrow[label]) for label in sorted(narrow, key=narrow.__getitem__)}


def _years(label: str) -> tuple[int, int] | None:
    numbers, words = [int(number) for number in re.findall(r"[0-9]{1,3}", label)], fold(label)
    if re.search("mes|dia", words) or "/" in label:
        return None
    if len(numbers) == 2:
        return (numbers[0], numbers[1]) if numbers[0] <= numbers[1] else None
    if len(numbers) == 1 and ("<" in label or "menor" in words):
        return (0, numbers[0] - 1) if numbers[0] else None
    if len(numbers) == 1 and (re.search("[+≥]|>=", label) or "mais" in words):
        return numbers[0], OLDEST
    return None


def gathered(tables: Iterable[Placed], size: int) -> dict[str, Figures]:
    """Each detail in `size` cells. A cell takes its ages, say, from the first table that has any: bands differ."""
    columns: dict[str, Figures] = {}
    taken: dict[tuple[str, ...], Bools] = defaultdict(lambda: np.zeros(size, dtype=bool))
    for placed in tables:
        for kind, names in _kinds(placed.table).items():
            free = ~taken[kind]
            for name in names:
                values = _in_cells(placed, name, size)
                if (given := free & np.isfinite(values)).any():
                    np.copyto(columns.setdefault(name, np.full(size, np.nan, np.float32)), values, where=given)
                    taken[kind] |= given
    return columns


def _kinds(table: Table) -> Mapping[tuple[str, ...], list[str]]:
    """Without the details of a signal that `signals` has left out."""
    kinds: dict[tuple[str, ...], list[str]] = defaultdict(list)
    signals = table.signals
    for column in table.rows.columns:
        if (detail := detail_of(column)) and ("deaths" if detail.measure == "deaths" else "cases") in signals:
            kinds[detail.by, detail.measure].append(column)
    return kinds | ({(ALERT,): [ALERT]} if ALERT in table else {})


def _in_cells(placed: Placed, name: str, size: int) -> Figures:
    figures = placed.table[name]
    rows = np.flatnonzero((placed.cells >= 0) & (np.isfinite(figures) if placed.covered is None else figures > 0))
    cells, values = placed.cells[rows], np.full(size, np.nan, np.float32)
    if name == ALERT:
        np.fmax.at(values, cells, figures[rows])
        return values
    given = np.bincount(cells, minlength=size) > 0 if placed.covered is None else placed.covered
    np.copyto(values, np.bincount(cells, figures[rows], size), where=given)
    return values


def weekly_details(tables: Sequence[Table], regions: Sequence[Region], date: dt.date) -> Details | None:
    """The weeks that had ended by `date`, with the patients who had been entered by then."""
    if not tables:
        return None
    day = date.toordinal()
    saturdays = saturday_of(day + 1) - 7 * np.arange(WEEKS, 0, -1)
    placed = [_by_week(table.renumbered(regions), saturdays, day) for table in tables]
    grids = {name: cells.reshape(-1, WEEKS) for name, cells in gathered(placed, len(regions) * WEEKS).items()}
    if not grids:
        return None
    return Details(
        last_week=dt.date.fromordinal(int(saturdays[-1])),
        counts={detail: grid for name, grid in grids.items() if (detail := detail_of(name))},
        alert=grids.get(ALERT),
        alert_credit=next(table.credit for table in tables if table.has_figures(ALERT)) if ALERT in grids else None,
    )


def _by_week(table: Table, saturdays: Ints, day: int) -> Placed:
    week = (saturday_of(table.days) - int(saturdays[0])) // 7
    cells = np.where((week >= 0) & (week < WEEKS), table.places * WEEKS + week, -1)
    if "entered" not in table:
        return Placed(table, cells)
    known = (table["entered"] <= day) | table.settled
    first = table.days[known].min(initial=day + 1)
    weeks = (first <= saturdays) & (saturdays <= min(table.last_entry, table.last_onset))
    listed = np.bincount(table.places[known], minlength=len(table.regions)) > 0
    return Placed(table, np.where(known, cells, -1), np.outer(listed, weeks).ravel())
