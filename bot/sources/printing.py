"""Tables as the tidy table, which loses nothing that changes a forecast."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epiboletim.bot.sources.formats.office.places import read_back
from epiboletim.bot.sources.formats.tidy import ENTRIES, PLACE
from epiboletim.bot.sources.tables.details import Placed, gathered
from epiboletim.bot.sources.tables.joining import format_of, join, stack_alike, with_common_start
from epiboletim.bot.sources.tables.late import summed
from epiboletim.bot.sources.tables.origins import cells_of, end_apart, files_of, marked
from epiboletim.bot.sources.tables.table import ESTIMATES, Table
from epiboletim.bot.sources.tables.year_end import NEVER
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.diseases import USUAL_DISEASE
from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.details import Figures
from epiboletim.forecasting.data.regions import Region

WHOLE = ["new_cases", "new_deaths", "new_admissions", "total_cases", "total_deaths", "ward", "icu", "population"]
DAY_BITS = NEVER.bit_length()
OPTIONAL_WHOLE = ["recovered", "ward_capacity", "icu_capacity"]


def tidy_table(tables: Sequence[Table], detailed: Sequence[Table], disease: str | None) -> pd.DataFrame:
    """As published, with one row for each location and date, in that order."""
    files = [file for table in tables for file in files_of(table)]
    parts = stack_alike(files)
    if len({"as_of" in part for part in parts}) > 1:
        raise EpiBoletimError(
            Remark("mixed_tables", "A file with `as_of` and one without cannot be printed as one table.")
        )
    table = join([_by_day(part) for part in parts])
    several = len(files) > 1 and not (len(parts) == 1 and "entered" in parts[0])
    if several and (table.by_onset or end_apart(files) or with_common_start(table, files) is not table):
        files = [*(file for file in files if "entered" not in file), *(_by_day(p) for p in parts if "entered" in p)]
        order = [format_of(part)[:2] for part in parts]
        files.sort(key=lambda file: order.index(format_of(file)[:2]))
        table = join(stack_alike(marked(files)))
    table = _populated(table)
    rows = table.rows.sort_values(["place", "date"], kind="stable") if "as_of" in table else table.rows
    given_totals = ["total_admissions"] if any(part.has_figures("total_admissions") for part in parts) else []

    def whole(names: Sequence[str]) -> dict[str, Any]:
        return {name: rows[name].round().astype("Int64").array for name in names if table.has_figures(name)}

    columns: dict[str, Any] = {"location": _by_place([region.id for region in table.regions], rows)}
    columns |= {"date": _iso_dates(rows["date"])} | whole(WHOLE)
    columns |= {"as_of": _iso_dates(rows["as_of"])} if "as_of" in table else {}
    columns |= whole([*given_totals, *OPTIONAL_WHOLE])
    columns |= {name: rows[name].to_numpy() for name in ESTIMATES if table.has_figures(name)}
    columns |= _entries(parts[0], rows) if len(parts) == 1 and "entered" in parts[0] else {}
    if table.origins:
        columns |= {name: cells.array for name, cells in cells_of(table, files, rows).items()}
        given = any(file.has_figures("total_deaths") for file in files)
        columns |= {"deaths_summed": 1} if table.has_figures("total_deaths") and not given else {}
    columns |= _places(table, rows)
    columns |= {flag: 1 for flag in ("by_onset", "settled") if getattr(table, flag)}
    columns |= {} if disease in (None, USUAL_DISEASE) else {"disease_profile": disease}
    return pd.DataFrame(columns | _details(detailed, table.regions, rows), copy=False)


def _details(tables: Sequence[Table], regions: Sequence[Region], rows: pd.DataFrame) -> dict[str, Any]:
    """In columns, so that the rows still add up to the counts."""
    placed = []
    for table in (table.renumbered(regions) for table in tables if ("as_of" in table) == ("as_of" in rows)):
        covered = None
        if "entered" in table:
            listed = (np.bincount(table.places, minlength=len(regions)) > 0)[rows["place"]]
            covered = listed & rows["date"].between(table.days.min(initial=NEVER), table.last_day).to_numpy()
        placed.append(Placed(table, _positions(table.rows, rows), covered))
    columns = gathered(placed, len(rows))
    return {name: _whole(columns.pop(name)) for name in list(columns)}


def _whole(figures: Figures) -> Any:
    return pd.arrays.IntegerArray(np.nan_to_num(figures).round().astype(np.int32), np.isnan(figures))


def _positions(rows: pd.DataFrame, printed: pd.DataFrame) -> Ints:
    """Of each of `rows` in `printed`, or -1."""

    def codes(frame: pd.DataFrame) -> Ints:
        code = np.zeros(len(frame), dtype=np.int64)
        for key in filter(printed.columns.__contains__, ("place", "date", "as_of")):
            code <<= DAY_BITS
            code += frame[key].to_numpy(dtype=np.int32)
        return code

    known, sought = codes(printed), codes(rows)
    positions = np.searchsorted(known, sought).clip(max=len(known) - 1).astype(np.int32)
    return np.where(known[positions] == sought, positions, -1)


def _by_day(part: Table) -> Table:
    return summed(part, 1, part.last_day) if "entered" in part else part


def _by_place(texts: Sequence[str], rows: pd.DataFrame) -> "pd.Index[str]":
    return pd.Index(list(texts), dtype="str").take(rows["place"].to_numpy())


def _iso_dates(days: "pd.Series[int]") -> "pd.Index[str]":
    codes, distinct = pd.factorize(days.to_numpy())
    return pd.Index([dt.date.fromordinal(day).isoformat() for day in distinct.tolist()]).take(codes)


def _populated(table: Table) -> Table:
    """With the populations that a format supplies where its files have none."""
    people = np.array([region.population or np.nan for region in table.regions], dtype=float)
    given = pd.Series(table["population"] > 0).groupby(table.places).cummax().to_numpy()
    supplied = np.where(given, np.nan, people[table.places])
    if np.isnan(supplied).all():
        return table
    return table.assign({"population": np.fmax(table["population"], supplied)})


def _places(table: Table, rows: pd.DataFrame) -> dict[str, Any]:
    """Only if the ids would not say it all. A name moves no number, so it adds no column to data by report."""
    held = table.held_regions()
    for region, read in zip(held, read_back([region.id for region in held]), strict=True):
        lost = read is None or (read.id, read.kind, read.parent) != (region.id, region.kind, region.parent)
        if lost or (table.by_onset and read and read.name != region.name):
            cells = zip(*((region.name, region.kind, region.parent or "") for region in table.regions), strict=True)
            return {column: _by_place(texts, rows) for column, texts in zip(PLACE, cells, strict=True)}
    return {}


def _entries(line_list: Table, rows: pd.DataFrame) -> dict[str, Any]:
    """When each row's patients were entered, as `0d=2 7d=1`."""
    columns, cells = dict[str, Any](), _positions(line_list.rows, rows)
    counted = {count: line_list[count] > 0 for count in ENTRIES.values() if line_list.has_figures(count)}
    # A patient of another virus counts for nothing, yet shows that the place had begun to report.
    others = ~np.any(list(counted.values()), axis=0)
    for column, count in ENTRIES.items():
        if count in counted:
            own = (counted[count] | (others & (count == "new_cases"))) & (cells >= 0)
            delays, counts = (line_list["entered"] - line_list.days)[own], np.nan_to_num(line_list[count][own])
            columns[column] = _entry_texts(delays, counts, np.bincount(cells[own], minlength=len(rows)))
    if line_list.last_onset != replace(line_list, onsets_until=0).last_onset:
        columns["onsets_until"] = dt.date.fromordinal(line_list.last_onset).isoformat()
    if line_list.entries_until > line_list["entered"].max():
        columns["entered_until"] = dt.date.fromordinal(line_list.entries_until).isoformat()
    return columns | ({"deaths_dated": 1} if "deaths_dated" in line_list else {})


def _entry_texts(delays: Floats, counts: Floats, entries: Ints) -> Any:
    """`entries` is how many of them each printed row has."""
    numbers = (pa.array(each.astype(np.int32)).cast(pa.string()) for each in (delays, counts))
    texts = pc.binary_join_element_wise(*numbers, "d=")
    rows = pa.ListArray.from_arrays(np.concatenate([[0], entries.cumsum()]).astype(np.int32), texts)
    return pd.array(pc.binary_join(rows, " "), dtype="str")
