"""From a file's bytes to a checked table, whatever its format."""

import datetime as dt
import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from io import BufferedReader
from itertools import accumulate, pairwise, product, zip_longest
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa

from epiboletim.bot.sources.checking import Trail, checked, mostly_conflicts
from epiboletim.bot.sources.formats import FORMATS, spreadsheet
from epiboletim.bot.sources.formats.office import tabs
from epiboletim.bot.sources.formats.office.headers import role_of
from epiboletim.bot.sources.formats.office.kinds import Undecided
from epiboletim.bot.sources.formats.office.places import COLUMN
from epiboletim.bot.sources.formats.office.privacy import heads_patients
from epiboletim.bot.sources.formats.tabnet import export as tabnet
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.dates import looks_like_date
from epiboletim.bot.sources.parsing.grids import Grid, grids, tidy_text
from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, NoData, NotATable, Part, check_size, unpack
from epiboletim.bot.sources.tables.joining import as_one, check_one_disease, with_absent_towns
from epiboletim.bot.sources.tables.line_lists import digest_of_counts
from epiboletim.bot.sources.tables.table import COLUMNS_OF, Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import FetchSettings, ReadSettings

MAX_GRID_CELLS = 100_000_000  # places times days
HUGE = 500 * MEGABYTE  # to copy and hash such a file would take as long as to read it
OFFICES = (spreadsheet.CREDIT.name, tabnet.CREDIT.name)  # the formats that come in an office's own workbooks


class _Read(NamedTuple):
    sheet: Sheet
    table: Table | EpiBoletimError
    gives_way: bool


@contextmanager
def copy_of(path: Path, limits: FetchSettings) -> Iterator[Part]:
    """A private copy, so that what is read is what is kept, even from a pipe or a file being saved."""
    with ExitStack() as files:
        try:
            file = files.enter_context(path.open("rb"))
            before = os.fstat(file.fileno())
            check_size(str(path), before.st_size, limits)
            copy = file if before.st_size > HUGE else files.enter_context(TemporaryFile())
            while copy is not file and (block := file.read(MEGABYTE)):
                copy.write(block)
                check_size(str(path), copy.tell(), limits)
        except OSError as error:
            raise EpiBoletimError(f"{path}: cannot be read: {error.strerror}.") from error
        yield Part(str(path), copy)
        if copy is file and os.fstat(file.fileno()).st_mtime_ns != before.st_mtime_ns:
            raise EpiBoletimError(f"{path}: it changed while it was being read.", permanent=False)


def sha256_of(file: Part) -> str:
    file.content.seek(0)
    return hashlib.file_digest(cast(BufferedReader, file.content), "sha256").hexdigest()


def read_table(file: Part, settings: ReadSettings, limits: FetchSettings, trail: Trail | None = None) -> Table:
    """A `trail` is filled as the sheets are read, since a packed file's are gone afterwards."""
    found, passed_over = list[_Read](), list[EpiBoletimError]()
    for part in unpack(file, limits):
        if part.name != file.name and part.name.lower().endswith((".pdf", ".html", ".json", ".md", ".png", ".docx")):
            continue
        for readings in grids(part, settings):
            try:
                found.append(_read_sheet(readings, settings, limits, trail))
            except NotATable as error:
                passed_over.append(error)
    pa.default_memory_pool().release_unused()  # or the parser's buffers stay with us through the fitting
    if not found:
        raise (
            passed_over[0]
            if passed_over
            else EpiBoletimError(Remark("not_a_table", "{file}: holds no table.", file=file.name))
        )
    tables, aside = _preferred(found, trail)
    table = _selected(file.name, _merged(file.name, tables), settings)
    _check_extent(file.name, table)
    digest = digest_of_counts(table) if "entered" in table and file.size > HUGE else sha256_of(file)
    table = replace(table, credit=replace(table.credit, digest=digest))
    return table.noting(
        *(Remark("passed_over", "Passed over: {why}", why=str(error)) for error in (*passed_over, *aside))
    )


def _preferred(found: Sequence[_Read], trail: Trail | None) -> tuple[list[tuple[Sheet, Table]], list[str]]:
    """The tables to be read, and the sheets that give way to them."""
    tables, aside, all_give_way = [], list[str](), all(read.gives_way for read in found)
    for sheet, table, gives_way in found:
        if gives_way and not all_give_way:
            aside.append(
                Remark(
                    "sheet_gives_way",
                    "{file}, since another sheet has the counts by date. `sheet` can choose it.",
                    file=sheet.name,
                )
            )
        elif isinstance(table, Undecided):
            # This year's first weeks only rise, but last year's sheet has shown what the header means.
            kinds = [read.sheet.kinds for read in found]
            learnt = {t: kind for own in kinds for t, kind in own.items() if all(k.get(t, kind) == kind for k in kinds)}
            tables.append((sheet, checked(sheet, table.finish(learnt), trail if sheet.tab else None)))
        elif isinstance(table, EpiBoletimError):
            raise table
        else:
            tables.append((sheet, table))
    return [(sheet, table.noting(*sheet.notes)) for sheet, table in tables], aside


def _read_sheet(readings: Sequence[Grid], settings: ReadSettings, limits: FetchSettings, trail: Trail | None) -> _Read:
    sheets = [
        Sheet(grid, header, number, settings, limits.max_rows, captions, heads_patients(header))
        for grid in readings
        for number, header, captions in _headers(grid)
    ]
    refusals = []
    for gives_way, sheet in product((False, True), sheets):
        if candidate := next((one for one in FORMATS if one.gives_way == gives_way and one.matches(sheet)), None):
            try:
                return _Read(sheet, checked(sheet, candidate.read(sheet), trail), gives_way)
            except NotATable as error:
                refusals.append(error)
            except EpiBoletimError as error:
                if isinstance(error, NoData) and sheet.has_siblings:  # as one made ready for next year
                    raise NotATable(str(error)) from error
                if not gives_way and not isinstance(error, Undecided):
                    raise
                return _Read(sheet, error, gives_way)
    if refusals:
        raise refusals[0]
    # Any row but a header may be a patient's.
    dated = min((sheet.header_row for sheet in sheets if any(map(looks_like_date, sheet.header))), default=np.inf)
    above = [sheet for sheet in sheets if sheet.header_row < dated]
    titled = [s for s in above if any(map(role_of, s.header)) or (s.header_row == dated - 1 and all(s.header))]
    widest = max(titled, key=lambda sheet: sum(map(bool, sheet.header)), default=None)
    seen = f" Row {widest.header_row} has {', '.join(filter(None, widest.header))[:200]!r}." if widest else ""
    sentence = (
        "{file}: no known header. A table needs a column of dates or weeks and one of cases, deaths or beds; "
        "`columns` can say which they are. If it has a column for each town, set `place` to {column}/UF.{seen}"
    )
    titles = list(filter(None, widest.header))[:30] if widest else []
    raise NotATable(Remark("no_header", sentence, file=readings[0].name, column=COLUMN, seen=seen, choices=titles))


def _headers(grid: Grid) -> Iterator[tuple[int, list[str], list[str]]]:
    """Each row that might be the header, with its number and the lines above it.

    One in two tiers, as Casos over Novos, comes as one.
    """
    rows = [[tidy_text(cell) for cell in row] for row in grid.head()]
    lines = [", ".join(filter(None, row)) for row in rows]
    for number, (row, below) in enumerate(pairwise([*rows, []]), 1):
        captions = list(filter(None, lines[: number - 1]))
        tiers = list(zip_longest(row, below, fillvalue=""))
        spans = any(lower and not upper for upper, lower in tiers) and sum(map(bool, row)) > 1
        if spans and sum(map(bool, below)) > 1 and (_are_years(below) or not any(c[:1].isdigit() for c in below)):
            above = accumulate([upper for upper, _ in tiers], _or_left)
            joined = zip(above, tiers, strict=True)
            yield (
                number + 1,
                [f"{top} {lower}".strip() if lower not in ("", top) else upper for top, (upper, lower) in joined],
                captions,
            )
        if len(row) > 1 and not (spans and _are_years(below)):
            yield number, row, captions


def _are_years(row: Sequence[str]) -> bool:
    numbers = [cell for cell in row if cell[:1].isdigit()]
    first = int(numbers[0]) if numbers and re.fullmatch(r"20\d\d", numbers[0]) else 0
    return len(numbers) > 1 and numbers == [str(first + n) for n in range(len(numbers))]


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _merged(name: str, read: Sequence[tuple[Sheet, Table]]) -> Table:
    tables = [table for _, table in read]
    if len({(table.credit.name, table.disease, *table.keys) for table in tables}) > 1:
        raise EpiBoletimError(
            Remark(
                "mixed_tables",
                "{file}: holds tables of different formats or diseases. Give each as a source, or set `sheet`.",
                file=name,
            )
        )
    if tables[0].credit.name in OFFICES:
        check_one_disease(tables)
        read = [(sheet, with_absent_towns(tables, table)) for sheet, table in read]
        return tabs.running_on(name, tabs.together(name, read) if len(read) > 1 else tables[0])
    if len(tables) == 1:
        return tables[0]
    table = as_one(tables)
    if "entered" in table and (table["conflicting_rows"] > 0).any():
        overlap = Remark(
            "lists_conflict",
            "{file}: its lists conflict. If they have different patients, set `repeats` to `sum`.",
            file=name,
        )
        if mostly_conflicts(table):
            raise EpiBoletimError(overlap)
        return table.noting(overlap)
    if mostly_conflicts(table):
        raise EpiBoletimError(
            Remark(
                "tables_conflict",
                "{file}: its tables give different figures for the same places and dates. Give each as a source, "
                "or choose one with `sheet`.",
                file=name,
            )
        )
    return table


def _selected(name: str, table: Table, settings: ReadSettings) -> Table:
    if not table.reported.any():
        raise NoData(Remark("no_figures", "{file}: no row has a figure for cases, deaths or beds.", file=name))
    if absent := [signal for signal in settings.signals if signal not in table.signals]:
        raise EpiBoletimError(
            Remark(
                "absent_signal",
                "{file}: `signals` asks for {signal}, but the file has {held}.",
                file=name,
                signal=absent[0],
                held=", ".join(table.signals),
            )
        )
    unwanted = [c for signal, columns in COLUMNS_OF.items() if signal not in settings.signals for c in columns]
    rows = table.rows.drop(columns=unwanted, errors="ignore") if settings.signals else table.rows
    by_onset, settled = table.by_onset or settings.by_onset, table.settled or settings.settled
    return replace(table, rows=rows, by_onset=by_onset, settled=settled)


def _check_extent(name: str, table: Table) -> None:
    first, last = dt.date.fromordinal(table.days.min()), dt.date.fromordinal(table.days.max())
    if len(table.regions) * (last - first).days > MAX_GRID_CELLS:
        raise EpiBoletimError(
            Remark(
                "too_many_days",
                "{file}: {places:,} places from {first} to {last} are more than {most:,} place-days. Is one of "
                "these dates mistyped?",
                file=name,
                places=len(table.regions),
                first=first,
                last=last,
                most=MAX_GRID_CELLS,
            )
        )
