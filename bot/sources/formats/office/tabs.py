"""The sheets of a workbook, or the files of a zip, as one table."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import label
from epiboletim.bot.sources.formats.office.captions import captioned_place, diseases_in
from epiboletim.bot.sources.formats.office.places import TAB, UNNAMED, unnamed_note
from epiboletim.bot.sources.formats.office.shapes import restarts
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.dates import MONTHS, plain
from epiboletim.bot.sources.tables.table import FIGURES, Table, all_regions, stack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.data.panel import COUNTS

TIMED = re.compile(rf"\d|\b({'|'.join(MONTHS)})")
INTERLEAVED = 3  # one mistyped date takes the rows from one sheet to another and back: twice


def together(name: str, read: Sequence[tuple[Sheet, Table]]) -> Table:
    """They may continue each other, or hold other places or signals. None overwrites another unless told to."""
    sheets, tables = [sheet for sheet, _ in read], [table for _, table in read]
    if sheets[0].settings.repeats == "sum":
        return _summed(tables)
    if not sheets[0].settings.repeats and (problem := _diseases(name, read) or _overlap(name, read)):
        named = [captioned_place(sheet) if table.regions == (UNNAMED,) else None for sheet, table in read]
        regions = [region for region in named if region]
        if len(set(regions)) < 2 or len(regions) < len(read):
            sentence = (
                "{file}: {problem}. Choose one with `sheet`, or give each as a source. If each sheet is named after "
                "its place, set `place` to {tab}; if they are parts of one count, set `repeats` to `sum`."
            )
            values = {"file": name, "problem": problem, "tab": TAB, "choices": [s.tab for s in sheets if s.tab]}
            raise EpiBoletimError(Remark("sheets_overlap", sentence, **values))
        renamed = [
            (sheet, replace(table, regions=(region,), notes=tuple(n for n in table.notes if n != unnamed_note(sheet))))
            for (sheet, table), region in zip(read, regions, strict=True)
        ]
        return together(name, renamed)
    return stack(tables)


def _title(name: str, sheet: Sheet) -> str:
    return sheet.name.removeprefix(f"{name}, ")


def _diseases(name: str, read: Sequence[tuple[Sheet, Table]]) -> str | None:
    kinds = {
        (diseases_in(_title(name, sheet)) or diseases_in(" ".join(sheet.captions)), frozenset(table.signals)): sheet
        for sheet, table in read
    }
    for one, other in combinations(kinds, 2):
        if one[0] and other[0] and not one[0] & other[0] and one[1] & other[1]:
            return Remark(
                "sheets_of_diseases",
                "{one} and {other} are of different diseases",
                one=_title(name, kinds[one]),
                other=_title(name, kinds[other]),
            )
    return None


def _overlap(name: str, read: Sequence[tuple[Sheet, Table]]) -> str | None:
    regions, keys = all_regions([table for _, table in read]), read[0][1].keys
    rows = pd.concat([table.renumbered(regions).rows.assign(tab=n) for n, (_, table) in enumerate(read)])
    # Sheets that are named after no time may each hold the few rows of a small town.
    fewest = INTERLEAVED - all(sheet.tab and not TIMED.search(plain(sheet.tab)) for sheet, _ in read)
    for figure in filter(rows.__contains__, FIGURES):
        own = rows[rows[figure].notna()].sort_values([*keys, "tab"]).reset_index(drop=True)
        groups = own.groupby(keys)[figure]
        clash, problem = own[groups.transform("min") < groups.transform("max")], "give different figures for"
        if clash.empty:
            alone = own[~own.duplicated(keys, keep=False)]
            series = alone.groupby(keys[:-1])["tab"]
            turns = (series.diff().fillna(0) != 0).groupby([alone[key] for key in keys[:-1]]).transform("sum")
            clash, problem = alone[turns - series.transform("nunique") + 1 >= fewest], "take turns in the rows of"
        if not clash.empty:
            first = clash.iloc[0]
            other = clash[clash["tab"] != first["tab"]].iloc[0]
            titles = " and ".join(_title(name, read[int(row["tab"])][0]) for row in (first, other))
            return (
                f"{titles} {problem} {label(regions[int(first['place'])])} on {dt.date.fromordinal(int(other['date']))}"
            )
    return None


def _summed(tables: list[Table]) -> Table:
    table = stack(tables)
    rows = pd.concat([one.renumbered(table.regions).rows for one in tables])
    sums = rows.groupby(table.keys)[list(rows.filter(FIGURES))].sum(min_count=1)
    rows = table.rows.drop(columns=["repeated_rows", "conflicting_rows"], errors="ignore")
    return replace(table, rows=rows).assign({str(name): sums[name].to_numpy() for name in sums})


def running_on(name: str, table: Table) -> Table:
    """Totals that start again each year are carried on, or January would have a whole year taken off it."""
    for column in () if "as_of" in table else filter(table.has_figures, (f"total_{signal}" for signal in COUNTS)):
        given = np.isfinite(totals := table[column].copy())
        values, places = totals[given], table.places[given]
        if (again := restarts(values, places, table.days[given])).any():
            totals[given] += pd.Series(np.where(again, np.roll(values, 1), 0)).groupby(places).cumsum().to_numpy()
            table = table.assign({column: totals}).noting(
                Remark(
                    "total_restarts",
                    "{file}: {role} starts again each year, and is carried on.",
                    file=name,
                    role=column,
                )
            )
    return table
