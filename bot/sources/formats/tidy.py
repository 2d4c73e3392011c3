"""The tidy table's optional columns, which carry what a publisher's file says beyond its figures."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold, municipality, split_state
from epiboletim.bot.sources.parsing.cells import Cells
from epiboletim.bot.sources.parsing.numerals import CellError, is_missing
from epiboletim.bot.sources.tables.details import ALERT, detail_counts, is_detail
from epiboletim.bot.sources.tables.table import Origin, Table
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.diseases import builtin_profiles
from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.panel import COUNTS
from epiboletim.forecasting.data.regions import KINDS, Region

PLACE = ("place_name", "place_kind", "place_parent")
ENTRIES = {f"entered_{signal}": f"new_{signal}" for signal in COUNTS}
ORIGINS = [f"origin_{signal}" for signal in COUNTS]
FLAGS = ("deaths_dated", "deaths_summed", "by_onset", "settled")
OPTIONAL = (*PLACE, *ENTRIES, *ORIGINS, *FLAGS, "entered_until", "onsets_until", "disease_profile")
ORIGIN = re.compile(r"kind([1-9]\d{0,3}) file([1-9]\d{0,3})( onset)?( settled)?")
ENTRY = re.compile(r"(\d{1,4})d=(\d{1,9})")  # so many were entered so many days after the row's date
YES, NO = {"1", "true", "sim", "verdadeiro"}, {"0", "false", "nao", "falso"}


def optional_positions(header: Sequence[str]) -> dict[str, int]:
    names = {fold(name): name for name in OPTIONAL}
    titles = [names.get(fold(title), re.sub(r"\W+", "_", title.lower())) for title in header]
    return {title: n for n, title in enumerate(titles) if title in OPTIONAL or is_detail(title)}


def described_places(cells: Cells) -> tuple[Ints, list[Region]]:
    """Where the table says what each place is, its id is taken as it stands."""

    def place(location: str, name: str, kind: str, parent: str) -> Region:
        if not location:
            raise CellError(location, Remark("no_place", "names no place"))
        if kind not in KINDS:
            raise CellError(kind, Remark("not_one_of", "is not a kind of place: {allowed}", allowed=", ".join(KINDS)))
        if kind == "municipality" and (coded := municipality(location, name)):
            return replace(coded, parent=parent or coded.parent)  # a spreadsheet may have formatted the code
        if kind == "municipality" and not split_state(location)[1]:
            raise CellError(
                location, Remark("not_a_town", "is neither an IBGE code nor a name with its state, such as Varginha/MG")
            )
        return Region(location, name or location, kind, parent or None)

    return cells.places(("location", *PLACE), place)


def restored(table: Table, cells: Cells) -> Table:
    """`table` was read from `cells`, and may have fewer rows."""
    details = list(filter(is_detail, cells.titles))
    if not (details or any(column in cells for column in OPTIONAL)) or table.rows.empty:
        return table
    cells = cells.where(np.isin(cells.row_numbers, table["row"]))
    table = table.assign({name: _detail(cells, name) for name in details})
    by_onset, settled = table.by_onset or _holds(cells, "by_onset"), _holds(cells, "settled")
    table = replace(table, by_onset=by_onset, settled=settled, disease=_disease(cells))
    if _holds(cells, "deaths_summed") and table.has_figures("new_deaths"):
        table = replace(table, rows=table.rows.drop(columns="total_deaths", errors="ignore"))
    return _as_line_list(table, cells) if "entered_cases" in cells else _with_origins(table, cells)


def _detail(cells: Cells, name: str) -> Floats:
    values = cells.counts(name)
    if (wrong := (values < 0) | ((name == ALERT) & ((values < 1) | (values > 4)))).any():
        problem = Remark("tidy_cell", "is not from 1 to 4" if name == ALERT else "cannot be below zero")
        raise cells.error(name, int(wrong.argmax()), problem)
    return values


def _with_origins(table: Table, cells: Cells) -> Table:
    origins: dict[Origin, int] = {}

    def position(text: str) -> float:
        if is_missing(text):
            return np.nan
        if not (found := ORIGIN.fullmatch(text.lower())):
            raise CellError(text, Remark("tidy_cell", "does not name a file as in kind1 file2 onset"))
        by_onset = bool(found[3]) or cells.sheet.settings.by_onset
        return origins.setdefault(Origin(int(found[1]), int(found[2]), by_onset, bool(found[4])), len(origins))

    columns = {name: cells.parsed(name, lambda texts: list(map(position, texts))) for name in ORIGINS if name in cells}
    return replace(table.assign(columns), origins=tuple(origins))


def _holds(cells: Cells, column: str) -> bool:
    def parse(texts: Sequence[str]) -> list[bool]:
        for text in texts:
            if fold(text.removesuffix(".0")) not in YES | NO and not is_missing(text):
                raise CellError(text, Remark("tidy_cell", "is neither 1 nor 0"))
        return [fold(text.removesuffix(".0")) in YES for text in texts]

    return column in cells and bool(cells.parsed(column, parse).any())


def _disease(cells: Cells) -> str | None:
    if "disease_profile" not in cells:
        return None
    names, known = cells.frame["disease_profile"].to_numpy(), builtin_profiles()
    first: str | None = next(filter(None, names), None)
    if first and (wrong := (names != "") & ((names != first) | (first not in known))).any():
        problem = Remark(
            "not_one_of",
            "cannot be the table's profile: every row needs the same one of {allowed}",
            allowed=", ".join(known),
        )
        raise cells.error("disease_profile", int(wrong.argmax()), problem)
    return first


def _as_line_list(table: Table, cells: Cells) -> Table:
    present = {column: count for column, count in ENTRIES.items() if column in cells}
    entries = pd.concat([_entries(table, cells, column, count) for column, count in present.items()])
    rows = entries.groupby(["place", "date", "entered", "row"], as_index=False)[list(present.values())].sum()
    # The table does not say when a detail became known, so it is taken to come with its row's last entry.
    details = table.rows.set_index("row")[detail_counts(table)].reindex(rows["row"]).fillna(0)
    rows = rows.join(details.mul(~rows["row"].duplicated(keep="last").to_numpy(), axis=0).reset_index(drop=True))
    rows = rows.assign(deaths_dated=1.0) if _holds(cells, "deaths_dated") else rows
    if "population" in table:
        people = pd.Series(table["population"]).groupby(table.places).last().dropna().astype(int).to_dict()
        regions = (replace(region, population=people.get(n)) for n, region in enumerate(table.regions))
        table = replace(table, regions=tuple(regions))
    ends = [int(cells.dates(name).max()) if name in cells else 0 for name in ("entered_until", "onsets_until")]
    return replace(table, rows=rows, entries_until=ends[0], onsets_until=ends[1])


def _entries(table: Table, cells: Cells, column: str, count: str) -> pd.DataFrame:
    """A row for each day of entry."""
    if not (readable := cells.test(column, lambda text: all(map(ENTRY.fullmatch, text.split())))).all():
        raise cells.error(
            column, int(readable.argmin()), Remark("tidy_cell", "is not a list of delays and counts such as 0d=2 7d=1")
        )
    texts = pd.Series(cells.frame[column].to_numpy(), dtype="str")
    found = texts[texts != ""].str.extractall(ENTRY.pattern).astype(int)
    rows, (delays, counts) = found.index.get_level_values(0).to_numpy(dtype=int), found.to_numpy().T
    if (wrong := np.bincount(rows, counts, len(cells)) != np.nan_to_num(table[count])).any():
        raise cells.error(
            column, int(wrong.argmax()), Remark("tidy_cell", "does not add up to the row's {count}", count=count)
        )
    keys = table.rows[["place", "date", "row"]].iloc[rows]
    return keys.assign(entered=(table.days[rows] + delays).astype(np.int32), **{count: counts.astype(float)})
