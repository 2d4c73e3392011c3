"""CSV, workbooks, Parquet, DBF and JSON as grids of text.

Columns come as categories, so that a million rows cost only as much parsing as their distinct values.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv
from pyarrow import parquet

from epiboletim.bot.sources.parsing.charsets import detect_encoding, mend
from epiboletim.bot.sources.parsing.chunks import chunks, parsed_ahead
from epiboletim.bot.sources.parsing.dbf import DbfGrid
from epiboletim.bot.sources.parsing.dbf_header import is_dbf
from epiboletim.bot.sources.parsing.pages import is_result_page, page_rows
from epiboletim.bot.sources.parsing.records import is_records, record_rows
from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, STRAY_BYTES, NoData, Part
from epiboletim.bot.sources.parsing.workbooks import sheets
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.arrays import Ints

HEAD_ROWS = 50  # the header is looked for in these
TEXT = pa.dictionary(pa.int32(), pa.string())
CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b\x7f]")
Row = list[str]
Piece = tuple[pa.Array, Ints]  # of a column: its distinct texts, and each row's position in them


class Grid(Protocol):
    @property
    def name(self) -> str: ...

    def head(self) -> list[Row]: ...

    def blocks(self, skip: int, width: int, wanted: Sequence[int]) -> Iterator[pa.Table]:
        """The `wanted` columns of the rows after the first `skip`, a block at a time."""


def grids(file: Part, settings: ReadSettings, hidden: bool = False) -> Iterator[Sequence[Grid]]:
    """For each table in the file, the ways in which it might be split into cells."""
    start = file.start(2000)
    if start.startswith(b"PAR1"):
        yield [ParquetGrid(file)]
    elif is_dbf(start):
        yield [DbfGrid(file, settings.encoding)]
    elif is_records(start):
        yield [SheetGrid(file.name, record_rows(file, settings.encoding))]
    elif start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from ([SheetGrid(name, rows, tab)] for name, tab, rows in sheets(file, settings.sheet, hidden))
    elif is_result_page(file):
        yield [SheetGrid(file.name, page_rows(file, settings.encoding))]
    else:
        _refuse_other_content(file.name, start)
        encoding = settings.encoding or detect_encoding(file)
        yield [TextGrid(file, encoding, delimiter) for delimiter in ";,\t|"]


def _refuse_other_content(name: str, start: bytes) -> None:
    text = start.decode("utf-8-sig", "replace").strip()
    if not text:
        raise NoData(Remark("empty", "{file}: the file is empty.", file=name))
    if error := re.search(r"error_message\W*([^\"\n]*)", text):
        raise EpiBoletimError(
            Remark(
                "publishers_error",
                "{file}: the publisher sent an error in place of data: {message!r}.",
                file=name,
                message=error[1][:200],
            )
        )
    for opening, kind in {"<": "an HTML or XML page", "{": "JSON", "[{": "JSON", "%PDF": "a PDF"}.items():
        if text.startswith(opening):
            raise EpiBoletimError(
                Remark("not_a_table", "{file}: this is {kind}, not a table of data.", file=name, kind=kind)
            )


def tidy_text(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f]", "", mend(cell)))
    cell = " ".join(CONTROLS.sub("", cell).split())
    if cell.startswith('="') and cell.endswith('"'):  # how exports keep a spreadsheet from changing a cell
        return cell[2:-1]
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def read_columns(grid: Grid, skip: int, width: int, wanted: Sequence[int], max_rows: int) -> pd.DataFrame:
    """Categorical columns, labelled by position and indexed by the row numbers that a spreadsheet would show."""
    pieces: list[list[Piece]] = [[] for _ in wanted]
    rows = 0
    for block in grid.blocks(skip, width, wanted):
        for own, column in zip(pieces, block.columns, strict=True):
            own += map(_piece, column.chunks)
        if (rows := rows + len(block)) > max_rows:
            raise EpiBoletimError(
                Remark(
                    "too_many_rows",
                    "{file}: more than {most:,} rows (setting `fetch.max_rows`).",
                    file=grid.name,
                    most=max_rows,
                )
            )
    if not rows:
        raise NoData(Remark("no_rows", "{file}: there is a header but no rows of data.", file=grid.name))
    columns = {position: _categories(pieces.pop(0)) for position in wanted}
    return pd.DataFrame(columns, index=pd.RangeIndex(skip + 1, skip + 1 + rows), copy=False)


def _piece(column: pa.DictionaryArray) -> Piece:
    return column.dictionary, column.indices.to_numpy().astype(np.min_scalar_type(len(column.dictionary)))


def _categories(pieces: Sequence[Piece]) -> "pd.Categorical[str]":
    seen = pa.concat_arrays([texts for texts, _ in pieces]).dictionary_encode()
    texts = [text if text.isdigit() else tidy_text(text) for text in seen.dictionary.to_pylist()]
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    codes = codes.astype(np.min_scalar_type(-len(distinct) - 1))[seen.indices.to_numpy()]
    starts = accumulate((len(texts) for texts, _ in pieces), initial=0)
    rows = np.concatenate([codes[start:][own] for start, (_, own) in zip(starts, pieces, strict=False)])
    return pd.Categorical.from_codes(rows, pd.Index(distinct, dtype=object))


def _blocks_of(rows: Iterable[Row], wanted: Sequence[int]) -> Iterator[pa.Table]:
    picked = ([row[n] if n < len(row) else "" for n in wanted] for row in rows)
    while block := list(islice(picked, 50_000)):
        columns = [pa.array(cells, TEXT) for cells in zip(*block, strict=True)]
        yield pa.table(columns, names=list(map(str, wanted)))


@dataclass(frozen=True)
class TextGrid:
    file: Part
    encoding: str
    delimiter: str

    @property
    def name(self) -> str:
        return self.file.name

    def head(self) -> list[Row]:
        errors = STRAY_BYTES if self.encoding == "utf-8" else "replace"
        text = self.file.start(MEGABYTE // 8).decode(self.encoding, errors).lstrip("\ufeff")
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=self.delimiter, skipinitialspace=True)
        return list(islice(rows, HEAD_ROWS))

    def blocks(self, skip: int, width: int, wanted: Sequence[int]) -> Iterator[pa.Table]:
        if self.file.size > MEGABYTE // 4:
            try:
                for block in self._regular_blocks(skip, width, wanted):
                    skip += len(block)
                    yield block
                return
            except (pa.ArrowInvalid, UnicodeError):
                pass  # rows of uneven length: carry on from here, a row at a time
        yield from _blocks_of(self._rows(skip, width), wanted)

    def _regular_blocks(self, skip: int, width: int, wanted: Sequence[int]) -> Iterator[pa.Table]:
        names, kept = list(map(str, range(width))), list(map(str, wanted))
        reading = arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=8 * MEGABYTE)
        parsing = arrow_csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False)
        converting = arrow_csv.ConvertOptions(include_columns=kept, column_types=dict.fromkeys(kept, TEXT))
        return parsed_ahead(
            chunks(self.file, self.encoding, self.delimiter, skip),
            lambda chunk: arrow_csv.read_csv(pa.BufferReader(chunk), reading, parsing, converting),
        )

    def _rows(self, skip: int, width: int) -> Iterator[Row]:
        number, row, before = skip, Row(), 0
        with self.file.text(self.encoding) as text:
            try:
                rows = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True)
                for following in islice(rows, skip, None):
                    number, before, row = number + 1, len(row), following
                    self._check(row, number, width)
                    yield row
            except csv.Error as error:
                raise EpiBoletimError(
                    Remark(
                        "open_quote",
                        "{file}, row {row}: a quotation mark is never closed.",
                        file=self.name,
                        row=number + 1,
                    )
                ) from error
            except UnicodeError as error:
                raise EpiBoletimError(
                    Remark(
                        "unknown_encoding",
                        "{file}: not {encoding} text. Set `encoding`.",
                        file=self.name,
                        encoding=self.encoding,
                    )
                ) from error
        if 0 < len(row) < width == before and not self.file.ends_a_line() and not _is_note(row):
            raise EpiBoletimError(
                Remark(
                    "cut_row",
                    "{file}, row {row}: the file is cut off in the middle of this row.",
                    file=self.name,
                    row=number,
                )
            )

    def _check(self, row: Row, number: int, width: int) -> None:
        if any(cell.count("\n") > 1 and cell.count(self.delimiter) >= width for cell in row):
            raise EpiBoletimError(
                Remark("open_quote", "{file}, row {row}: a quotation mark is never closed.", file=self.name, row=number)
            )
        if any(cell.strip() for cell in row[width:]) and not _is_note(row):
            raise EpiBoletimError(
                Remark(
                    "extra_cells",
                    "{file}, row {row}: {cells} cells under a header of {width}. A cell that holds {delimiter!r} "
                    "needs quotation marks.",
                    file=self.name,
                    row=number,
                    cells=len(row),
                    width=width,
                    delimiter=self.delimiter,
                )
            )


def _is_note(row: Row) -> bool:
    """Prose has no cell that is a bare date, and few that are bare numbers."""
    figures = [cell for cell in row if re.fullmatch(r"\s*-?\d[\d.,/-]*\s*", cell)]
    return not figures or bool(
        re.match(r"(?i)\W*(fontes?:|notas?\b|obs|total|source|notes?\b|atualiz|dados)|\s*[*#]", row[0])
    )


@dataclass(frozen=True)
class SheetGrid:
    name: str
    rows: list[Row]
    tab: str = ""

    def head(self) -> list[Row]:
        return self.rows[:HEAD_ROWS]

    def blocks(self, skip: int, width: int, wanted: Sequence[int]) -> Iterator[pa.Table]:
        return _blocks_of(self.rows[skip:], wanted)


@dataclass(frozen=True)
class ParquetGrid:
    file: Part

    @property
    def name(self) -> str:
        return self.file.name

    def head(self) -> list[Row]:
        return [self._open().schema_arrow.names]

    def blocks(self, skip: int, width: int, wanted: Sequence[int]) -> Iterator[pa.Table]:
        file = self._open()
        names = [file.schema_arrow.names[position] for position in wanted]
        try:
            for batch in file.iter_batches(columns=names, use_threads=False):
                texts = [batch[name].cast(pa.string()).fill_null("").dictionary_encode() for name in names]
                yield pa.table(texts, names=names)
        except (pa.ArrowException, OSError) as error:
            raise EpiBoletimError(
                Remark("damaged", "{file}: the Parquet file is damaged ({problem}).", file=self.name, problem=error)
            ) from error

    def _open(self) -> parquet.ParquetFile:
        try:
            return parquet.ParquetFile(self.file.content)
        except (pa.ArrowException, OSError) as error:
            raise EpiBoletimError(
                Remark("damaged", "{file}: the Parquet file is damaged or cut off.", file=self.name)
            ) from error
