"""A table's columns by name, read with errors that say where."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.parsing.dates import looks_like_date, parse_dates
from epiboletim.bot.sources.parsing.grids import Grid, SheetGrid, read_columns
from epiboletim.bot.sources.parsing.numerals import DASHES, CellError, is_missing, parse_counts, parse_decimals
from epiboletim.bot.sources.parsing.unpacking import NoData
from epiboletim.bot.sources.parsing.weeks import parse_weeks
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.regions import Region

SUMMARY = re.compile(r"(?i)\W*((sub)?tota(l|is)|soma|m[eé]dia|acumulado)\b")
NOTE = re.compile(
    r"(?i)\W*(fontes?\s*:|(notas?|obs|observa\w+|source|notes?|atualiza\w+|dados|legenda)\b)|[*#]\W*\w{2}\w* "
)
FIGURE = re.compile(r"[-+]?\d[\d.,]*")
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Sheet:
    """A grid whose header has been found."""

    grid: Grid
    header: Sequence[str]
    header_row: int  # counted from 1
    settings: ReadSettings
    max_rows: int
    captions: Sequence[str] = ()  # the lines above the header
    is_private: bool = False  # its rows may be patients', so no message quotes a cell
    notes: list[str] = field(default_factory=list)  # what the reader decided, for the operator
    kinds: dict[str, str] = field(default_factory=dict)  # and whether each unclear title is of new counts or of totals

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def tab(self) -> str:
        """Its name in a workbook."""
        return self.grid.tab if isinstance(self.grid, SheetGrid) else ""

    @property
    def has_siblings(self) -> bool:
        return self.name.endswith(f", sheet {self.tab!r}")

    def __contains__(self, title: str) -> bool:
        return fold(title) in map(fold, self.header)

    def read(self, titles: Iterable[str]) -> "Cells":
        """Those of the titled columns that the sheet has."""
        keys = [fold(title) for title in self.header]
        return self.read_positions({title: keys.index(fold(title)) for title in titles if title in self})

    def read_positions(self, positions: Mapping[str, int]) -> "Cells":
        wanted = sorted(set(positions.values()))
        columns = read_columns(self.grid, self.header_row, len(self.header), wanted, self.max_rows)
        frame = pd.DataFrame({name: columns[position] for name, position in positions.items()})
        return Cells(self, frame, {name: self.header[position] for name, position in positions.items()})


@dataclass(frozen=True)
class Cells:
    sheet: Sheet
    frame: pd.DataFrame  # categorical text, indexed by row number
    titles: Mapping[str, str]  # each column's header as the file has it

    def __contains__(self, column: str) -> bool:
        return column in self.titles

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def row_numbers(self) -> Ints:
        return self.frame.index.to_numpy()

    @cached_property
    def _columns(self) -> Mapping[str, Any]:
        """The frame's own arrays: to ask it for a column costs more than to parse a small one."""
        return {str(name): column.array for name, column in self.frame.items()}

    def where(self, kept: Bools) -> "Cells":
        if not kept.any():
            raise NoData(Remark("no_rows", "{file}: there is a header but no rows of data.", file=self.sheet.name))
        return self if kept.all() else replace(self, frame=self.frame[kept])

    def renamed(self, names: Mapping[str, str]) -> "Cells":
        titles = {names.get(column, column): title for column, title in self.titles.items()}
        return replace(self, frame=self.frame.rename(columns=names), titles=titles)

    def without(self, column: str) -> "Cells":
        titles = {name: title for name, title in self.titles.items() if name != column}
        return replace(self, frame=self.frame.drop(columns=column), titles=titles)

    def texts(self, column: str) -> Texts:
        return self.frame[column].to_numpy(dtype=object)

    def with_texts(self, column: str, texts: Texts) -> "Cells":
        codes, distinct = pd.factorize(texts)
        frame = self.frame.assign(**{column: pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))})
        return replace(self, frame=frame, titles={column: column, **self.titles})

    def with_settings(self, **settings: object) -> "Cells":
        return replace(self, sheet=replace(self.sheet, settings=self.sheet.settings.model_copy(update=settings)))

    def groups(self, columns: Iterable[str]) -> Ints:
        """A number for each row, shared by the rows that have the same texts in those of `columns` that exist."""
        key, size = np.zeros(len(self), dtype=np.int64), 1
        for column in filter(self.__contains__, columns):
            cells = self._columns[column]
            if (size := size * len(cells.categories)) >= 2**62:
                key, size = pd.factorize(key)[0], len(self) * len(cells.categories)
            key = key * len(cells.categories) + cells.codes
        if not 0 < size <= 4 * len(key) or key.min() < 0:
            return pd.factorize(key)[0]
        # The same numbers with no hash table, which is slow where most rows differ.
        first, rows = np.full(size, len(key), np.int32), np.arange(len(key), dtype=np.int32)
        np.minimum.at(first, key, rows)
        first = first[key]
        return np.asarray((np.cumsum(first == rows) - 1)[first])

    def error(self, column: str, row: int, problem: str) -> EpiBoletimError:
        """`row` counts from 0 among these cells."""
        text = None if self.sheet.is_private else self.frame[column].iloc[row][:60]
        cell = {"file": self.sheet.name, "row": self.row_numbers[row], "column": self.titles[column], "text": text}
        sentence = "{file}, row {row}, column {column!r}: " + ("the cell" if text is None else "{text!r}")
        return EpiBoletimError(Remark("cell", sentence + " {problem}.", problem=problem, **cell))

    def parsed(self, column: str, parse: Callable[[Sequence[str]], Any]) -> Any:
        """Each row's value, where `parse` turns the column's distinct texts into an array."""
        codes, used = pd.factorize(self._columns[column].codes)
        texts = self._columns[column].categories.to_numpy()[used].tolist()
        try:
            return np.asarray(parse(texts))[codes]
        except CellError as error:
            row = next((n for n, text in enumerate(texts) if text == error.text), 0)
            raise self.error(column, int(np.argmax(codes == row)), str(error)) from None

    def test(self, column: str, holds: Callable[[str], object]) -> Bools:
        result: Bools = self.parsed(column, lambda texts: [bool(holds(text)) for text in texts])
        return result

    def equals(self, column: str, *texts: str) -> Bools:
        keys = set(map(fold, texts))
        return self.test(column, lambda text: fold(re.sub(r"[.,]0+$", "", text)) in keys)

    def counts(self, column: str) -> Floats:
        counts: Floats = self.parsed(column, lambda texts: parse_counts(texts, self.sheet.settings))
        if self.sheet.settings.dash is None and not DASHES.isdisjoint(self._columns[column].categories):
            self.sheet.notes.append(
                Remark(
                    "dash_missing",
                    "{file}: '-' is read as not reported. If it means zero, set `dash`.",
                    file=self.sheet.name,
                )
            )
        return counts

    def figures(self, names: Mapping[str, str]) -> dict[str, Floats]:
        """The counts of the columns that are present, under the tidy names that `names` gives them."""
        return {name: self.counts(column) for column, name in names.items() if column in self}

    def populations(self, column: str) -> Floats:
        """IBGE's estimates carry footnote marks, as in `12.345(1)`."""

        def parse(texts: Sequence[str]) -> Floats:
            return parse_counts([re.sub(r"\s*\(\d+\)$", "", text) for text in texts], self.sheet.settings)

        values: Floats = self.parsed(column, parse)
        return values

    def decimals(self, column: str) -> Floats:
        values: Floats = self.parsed(column, parse_decimals)
        return values

    def dates(self, column: str) -> Ints:
        days = self.parsed(column, lambda texts: parse_dates(texts, self.sheet.settings))
        if np.isnan(days).any():
            raise self.error(
                column, int(np.isnan(days).argmax()), Remark("not_a_date", "is not a date, and the row has figures")
            )
        return np.asarray(days, dtype=np.int32)

    def optional_dates(self, column: str) -> Floats:
        """NaN for a blank or an impossible date, of which any list of patients has a few."""
        days: Floats = self.parsed(column, lambda texts: parse_dates(texts, self.sheet.settings, strict=False))
        return days

    def weeks(self, column: str, years: Floats) -> Ints:
        """The Saturday of each row's epidemiological week; `years` is NaN where the cell must give it."""
        days = np.zeros(len(self), dtype=np.int32)
        for year in np.unique(np.nan_to_num(years)):
            rows, given = np.nan_to_num(years) == year, int(year) or None
            days[rows] = self.where(rows).parsed(column, partial(parse_weeks, year=given))
        return days

    def places(self, columns: Sequence[str], place: Callable[..., Region | None]) -> tuple[Ints, list[Region]]:
        """Each row's position in a list of regions, or -1. `place` gets the texts of `columns`, blank if absent."""
        codes = self.groups(columns)
        firsts = np.flatnonzero(~pd.Index(codes).duplicated())
        texts = zip(*(self._columns[c][firsts] if c in self else [""] * len(firsts) for c in columns), strict=True)
        regions: dict[str, tuple[int, Region]] = {}
        positions = []
        for row, cells in zip(firsts, texts, strict=True):
            try:
                region = place(*cells)
            except CellError as error:
                named = [name for name, text in zip(columns, cells, strict=True) if text == error.text and name in self]
                raise self.error([*named, *filter(self.__contains__, columns)][0], int(row), str(error)) from None
            positions.append(regions.setdefault(region.id, (len(regions), region))[0] if region else -1)
        return np.array(positions, dtype=np.int32)[codes], [region for _, region in regions.values()]

    def data_rows(self, column: str, is_time: Callable[[str], object] = looks_like_date) -> "Cells":
        """Without blank rows, repeated headers, totals and notes. `column` holds the date or the week."""
        timed = self.test(column, is_time)
        if timed.all():
            return self
        texts = self.frame[~timed].to_numpy().tolist()
        kept = timed.copy()
        kept[~timed] = [_has_figures(row) for row in texts]
        last = np.flatnonzero(kept)[-1] if kept.any() else 0
        if (
            timed.any()
            and not timed[last]
            and _is_unlabelled_total(self.frame.iloc[last].tolist(), self.frame[column].iloc[last])
        ):
            self.sheet.notes.append(
                Remark(
                    "unlabelled_total",
                    "{file}: row {row} has no date and is read as a total.",
                    file=self.sheet.name,
                    row=self.row_numbers[last],
                )
            )
            kept[last] = False
        return self.where(kept)


def _has_figures(row: Sequence[str]) -> bool:
    """Whether anything would be lost by skipping a row that has no valid date."""
    return any(map(FIGURE.fullmatch, row)) and not any(SUMMARY.match(cell) or NOTE.match(cell) for cell in row)


def _is_unlabelled_total(row: Sequence[str], time: str) -> bool:
    return is_missing(time) and all(FIGURE.fullmatch(cell) or is_missing(cell) for cell in row)
