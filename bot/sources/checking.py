"""One sheet's table, sorted and rid of repeats, and the way back from its figures to their cells."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiboletim.bot.places.names import label
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.tables.swapped_dates import unswapped
from epiboletim.bot.sources.tables.table import Table, stack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark

MAX_TRACED_CELLS = 20_000_000
REMEDIES = {
    "repeated_rows": "repeated rows are dropped",
    "swapped_dates": "dates with day and month exchanged are put back in order",
}


class Traced(NamedTuple):
    """A sheet that was read, with the way back from each of its figures."""

    sheet: Sheet
    table: Table  # with the file's `row` numbers
    cells: Cells | None  # every column, by its position. None for patients' rows, and for a very large sheet


Trail = list[Traced]


def checked(sheet: Sheet, table: Table, trail: Trail | None) -> Table:
    if "entered" in table and "row" not in table:  # a line list, which comes sorted and added up
        return replace(table, is_batch=sheet.settings.repeats == "sum")
    table = unswapped(table)
    if trail is not None:
        shown = not table.of_patients and table["row"].max(initial=0) * len(sheet.header) < MAX_TRACED_CELLS
        cells = sheet.read_positions({str(n): n for n in range(len(sheet.header))}) if shown else None
        trail.append(Traced(sheet, table, cells))
    stacked = stack([table])
    if (conflicts := stacked["conflicting_rows"] > 0).any():
        row = stacked.rows[conflicts].iloc[0]
        same = table.rows[(table.rows[table.keys] == row[table.keys]).all(axis=1)]["row"]
        example = "{file}, rows {row} and {last}: different figures for {place} on {date}"
        values = {"file": sheet.name, "row": same.iloc[0], "last": same.iloc[-1], "count": conflicts.sum()}
        values |= {"place": label(stacked.regions[int(row["place"])]), "date": dt.date.fromordinal(int(row["date"]))}
        if mostly_conflicts(stacked) and sheet.settings.repeats != "last":
            example += (
                ", as on many other dates. Rows are never added up on a guess: if a column tells them apart, set it "
                "to `location` in `columns`. In a spreadsheet `repeats` can be `sum` or `last`."
            )
            raise EpiBoletimError(Remark("repeats", example, title=None, **values))
        example += ". Of such conflicting rows the last is kept ({count:,} in all)."
        sheet.notes.append(Remark("conflicting_rows", example, **values))
    for fault, remedy in REMEDIES.items():
        if count := int(np.nansum(stacked[fault])):
            sheet.notes.append(
                Remark(fault, "{file}: " + remedy + " ({count:,} in all).", file=sheet.name, count=count)
            )
    newest_first = bool(np.sign(np.diff(table.days)).sum() < 0)
    return replace(stacked, rows=stacked.rows.drop(columns="row", errors="ignore"), newest_first=newest_first)


def mostly_conflicts(table: Table) -> bool:
    """A few are slips. This many mean that the rows are split by something unknown, such as age or hospital."""
    return int(np.count_nonzero(table["conflicting_rows"] > 0)) > max(3, len(table.rows) / 3)
