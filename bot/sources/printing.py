"""Tables as the tidy table, which loses nothing that changes a forecast."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epiboletim.bot.sources.formats.spreadsheet import read_back
from epiboletim.bot.sources.formats.tidy import ENTRIES, PLACE
from epiboletim.bot.sources.tables.joining import format_of, join, stack_alike, with_common_start
from epiboletim.bot.sources.tables.late import summed
from epiboletim.bot.sources.tables.origins import cells_of, end_apart, files_of, marked
from epiboletim.bot.sources.tables.table import ESTIMATES, Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.diseases import USUAL_DISEASE

WHOLE = ["new_cases", "new_deaths", "new_admissions", "total_cases", "total_deaths", "ward", "icu", "population"]
OPTIONAL_WHOLE = ["recovered", "ward_capacity", "icu_capacity"]


def tidy_table(tables: Sequence[Table], disease: str | None) -> pd.DataFrame:
    """As published, with one row for each location and date, in that order."""
    files = [file for table in tables for file in files_of(table)]
    parts = stack_alike(files)
    if len({"as_of" in part for part in parts}) > 1:
        raise EpiBoletimError("A file with `as_of` and one without cannot be printed as one table.")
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
    return pd.DataFrame(columns | ({} if disease in (None, USUAL_DISEASE) else {"disease_profile": disease}))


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
    listed, columns = line_list.rows, dict[str, Any]()
    keys = pd.MultiIndex.from_frame(rows[["place", "date"]])
    # A patient of another virus counts for nothing, yet shows that the place had begun to report.
    others = listed.filter(list(ENTRIES.values())).sum(axis=1) == 0
    for column, count in ENTRIES.items():
        if line_list.has_figures(count):
            own = listed[(listed[count] > 0) | (others & (count == "new_cases"))]
            texts = (own["entered"] - own["date"]).astype(str) + "d=" + own[count].astype(int).astype(str) + " "
            cells = texts.groupby([own["place"], own["date"]]).sum().str.rstrip()
            columns[column] = cells.reindex(keys, fill_value="").to_numpy()
    if line_list.entries_until > line_list["entered"].max():
        columns["entered_until"] = dt.date.fromordinal(line_list.entries_until).isoformat()
    return columns | ({"deaths_dated": 1} if "deaths_dated" in line_list else {})
