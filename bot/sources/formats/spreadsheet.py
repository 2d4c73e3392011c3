"""The tidy table, and a health office's own spreadsheet, which is a tidy table under other headers."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats import tidy
from epiboletim.bot.sources.formats.format import Format, table_of
from epiboletim.bot.sources.formats.office import blanks, parts, patients, times, wide
from epiboletim.bot.sources.formats.office.headers import (
    PARTS,
    PERSONAL,
    header_roles,
    is_tidy,
    of_role,
    positions_of,
    signal_of,
)
from epiboletim.bot.sources.formats.office.kinds import Kinds, Undecided, kinds_of, named
from epiboletim.bot.sources.formats.office.places import COLUMN, PLACE, check_states, places_of, with_place_columns
from epiboletim.bot.sources.parsing.cells import SUMMARY, Cells, Sheet
from epiboletim.bot.sources.parsing.numerals import parse_decimals, parse_estimates
from epiboletim.bot.sources.tables.table import ESTIMATES, FIGURES, Table
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.panel import COUNTS

CREDIT = Credit("Tabela fornecida pelo operador")
CASES = ("cases", "cases?", "new_cases", "total_cases")
ADDED = (*FIGURES, *COUNTS, *(f"estimate_{signal}" for signal in COUNTS))  # the figures whose parts add up


def _having(sheet: Sheet, *wanted: str) -> bool:
    roles = {role.rstrip("?") for role in header_roles(sheet) if role}
    return bool(roles & set(times.TIMES) and roles & set(wanted))


def _matches(sheet: Sheet) -> bool:
    if not _having(sheet, *ADDED, *ESTIMATES) or (COLUMN in (sheet.settings.place or "") and wide.headings(sheet)):
        return False
    # A meaning that `columns` gives to one of the years across holds for them all.
    years = wide.headings(sheet) if sheet.settings.columns and not sheet.settings.year else {}
    return len(years) < 2 or any(signal_of(role) for n, role in enumerate(header_roles(sheet)) if n not in years)


def read(sheet: Sheet) -> Table:
    return _table(_cells(sheet, {}))


def _read_wide(sheet: Sheet) -> Table:
    return _table(_cells(sheet, wide.headings(sheet)))


def _cells(sheet: Sheet, headings: dict[int, wide.Heading]) -> Cells:
    """The columns that have a meaning, under its name."""
    positions = {name: n for name, n in positions_of(sheet, headings).items() if not (headings and name in ADDED)}
    positions |= tidy.optional_positions(sheet.header) | parts.only_positions(sheet)
    positions |= {f"wide {n}": n for n in headings} | (wide.total_position(sheet) if headings else {})
    if unread := [title for n, title in enumerate(sheet.header) if title and n not in positions.values()]:
        sheet.notes.append(
            Remark(
                "unread_columns",
                "{file}: not read: {titles}. `columns` can give them a meaning.",
                file=sheet.name,
                titles=", ".join(unread)[:300],
                choices=unread[:30],
            )
        )
    cells = sheet.read_positions(positions | {"label": 0})  # whatever the first column is, "Total" is written in it
    if of_role(cells.titles, *times.TIMES):
        cells = times.chosen(cells)
    return wide.lengthened(cells, headings) if headings else cells


def _table(whole: Cells) -> Table:
    whole = blanks.with_headings(times.with_onset_or_notification(whole))
    time, is_time = times.leading(whole)
    cells = _data_rows(patients.dated(blanks.with_times_repeated(whole, time), time), time, is_time)
    listed = patients.lists_patients(cells, time)
    cells = parts.selected(blanks.with_labels_repeated(with_place_columns(cells, listed), listed))
    distinct = int(cells.groups([time, "year", "as_of", *PLACE]).max(initial=-1)) + 1
    parts.check_parts(cells, listed, distinct < len(cells))
    cells = patients.counted(cells) if listed else cells
    places = places_of(cells)
    days, by_onset, swapped = times.times_of(cells, _series(cells, places[0]), listed)
    columns: dict[str, Floats | Ints] = dict(_figures(cells))
    columns |= {"as_of": cells.dates("as_of")} if "as_of" in cells else {}
    columns |= {} if swapped is None else {"swapped_dates": swapped.astype(float)}
    probable = any("provave" in fold(cells.titles[name]) for name in of_role(cells.titles, *CASES))
    credit = replace(CREDIT, probable=probable)
    table = replace(table_of(cells, places, days, columns, credit), by_onset=by_onset, of_patients=listed)
    figures = [name for name in ADDED if name in table]
    rows = parts.added_up(table.rows, cells, figures, listed)
    kinds: Kinds = {n: "new" for n in figures if signal_of(n)} if listed else kinds_of(rows, cells, whole, by_onset)
    new = [name for name in figures if kinds.get(name, name.partition("_")[0]) in ("new", None)]
    parts.check_conflicts(rows, cells, table.regions, figures, [] if is_tidy(cells.sheet) else new)
    finish = partial(_finished, replace(table, rows=rows), cells, kinds, 7 if time == "week" else 1)
    try:
        return finish({})
    except Undecided as error:
        error.finish = finish
        raise


def _finished(table: Table, cells: Cells, kinds: Kinds, step: int, learnt: Mapping[str, str]) -> Table:
    rows = named(table.rows, cells, kinds, learnt)
    parts.check_whole(rows, cells, [name for name in FIGURES if name in rows and not name.startswith("new_")])
    rows = rows.drop(columns="parts", errors="ignore")
    table = replace(table, rows=patients.with_zeros(rows, step) if table.of_patients else rows)
    check_states(table, cells)
    # A note such as "Atualizado em, 05/03/2021" has the shape of a row, but its place never has a figure.
    table = table.only({region.id for region in table.held_regions()} or {region.id for region in table.regions})
    return tidy.restored(table, cells)


def _data_rows(cells: Cells, time: str, is_time: Callable[[str], bool]) -> Cells:
    cells = cells.data_rows(time, is_time)
    for column in filter(cells.__contains__, (*PLACE, *of_role(cells.titles, "municipality?"), "week", "year")):
        if column in PLACE and not cells.test(column, bool).any():
            cells = cells.without(column)
        elif not (totals := cells.test(column, SUMMARY.match)).all():
            cells = cells.where(~totals)
    return cells


def _series(cells: Cells, places: Ints) -> Ints:
    """A number for each place; or for each of its parts, where these come one after the other."""
    if not (columns := of_role(cells.titles, *PARTS)):
        return places + 1
    rows = pd.DataFrame(
        {"place": places, "part": cells.groups(columns), "time": cells.groups(["date", "week", "year"])}
    )
    blocks = rows.groupby(["place", "part"]).ngroup().to_numpy()
    in_blocks = (rows.groupby("place")["part"].diff() != 0).sum() == blocks.max() + 1
    return blocks if in_blocks and rows.duplicated(["place", "time"]).any() else places + 1


def _figures(cells: Cells) -> dict[str, Floats]:
    figures = cells.figures({name: name for name in (*FIGURES, *COUNTS, "ward_capacity", "icu_capacity")})
    for name in filter(figures.__contains__, patients.CASES):
        figures[name] = np.where(parts.discarded(cells, cells.titles[name]), 0, figures[name])
    for name in filter(cells.__contains__, ESTIMATES):
        parse = partial(parse_estimates, settings=cells.sheet.settings) if "estimate" in name else parse_decimals
        figures[name] = cells.parsed(name, parse)
        if (figures[name] < 0).any():
            raise cells.error(name, int((figures[name] < 0).argmax()), Remark("negative", "cannot be below zero"))
    if "population" in cells:
        figures["population"] = cells.populations("population")
    if "icu" in cells and re.fullmatch(
        "(total(de)?|pacientes)?(internados|hospitalizados)", fold(cells.titles.get("ward", ""))
    ):
        cells.sheet.notes.append(
            Remark(
                "ward_without_icu",
                "{file}: {title!r} is read as ward beds, without ICU.",
                file=cells.sheet.name,
                title=cells.titles["ward"],
            )
        )
    return figures


FORMAT = Format(_matches, read)
WIDE = Format(lambda sheet: bool(wide.headings(sheet)), _read_wide, gives_way=True)
PATIENTS = Format(lambda sheet: _having(sheet, *PERSONAL, "sex"), read, gives_way=True)
