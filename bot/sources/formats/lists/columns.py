"""A line list's columns as small arrays. Each distinct text is parsed once, and a spoilt cell is only a blank."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.dates import parse_dates
from epiboletim.bot.sources.parsing.numerals import CellError, is_missing
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.arrays import Bools, Ints

Labels = Mapping[str, int]  # a pattern that a folded label begins with -> the code that it stands for
YES_OR_NO: Labels = {"sim|s$|true|verdadeiro|marcado": 1, "nao|n$|false|falso": 2, "ign": 9}
BLANK, UNKNOWN = 0, -1
FIELD_TYPE = re.compile(r",[CDLNF](,\d+){0,2}$")  # LibreOffice writes a DBF's header as DT_SIN_PRI,D
STRAY_DATES = 0.05  # of a list's distinct dates, this share may be typed in the other order


def title_of(header: str) -> str:
    return fold(FIELD_TYPE.sub("", header))


def has(sheet: Sheet, *titles: str) -> bool:
    return set(map(fold, titles)) <= set(map(title_of, sheet.header))


def number_in(text: str) -> int | None:
    """`2`, `2.0`, `4.029` or `2 - Óbito`."""
    found = re.match(r"[0-9]{1,3}[., ][0-9]{3}$|[0-9]{1,6}(?![0-9/])", text)
    return int(re.sub(r"\D", "", found[0])) if found else None


@dataclass(frozen=True)
class Columns:
    cells: Cells
    dated: Sequence[str]  # the columns of dates, which have one order of day and month

    @classmethod
    def of(cls, sheet: Sheet, dated: Sequence[str], others: Iterable[str]) -> "Columns":
        titles = list(map(title_of, sheet.header))
        positions = {name: titles.index(fold(name)) for name in (*dated, *others) if fold(name) in titles}
        return cls(sheet.read_positions(positions), [name for name in dated if name in positions])

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def sheet(self) -> Sheet:
        return self.cells.sheet

    def texts(self, column: str) -> list[str]:
        return self.cells.frame[column].cat.categories.tolist() if column in self else []

    def each(self, column: str, value: Callable[[str], Any], kind: type[np.generic]) -> Any:
        """A column that the list lacks is all blank."""
        if column not in self:
            return np.full(len(self), value(""), dtype=kind)
        return self._spread(column, np.array([value(text) for text in self.texts(column)], dtype=kind))

    def matching(self, column: str, pattern: str) -> Bools:
        found: Bools = self.each(column, lambda text: bool(re.match(pattern, fold(text))), np.bool_)
        return found

    def coded(self, column: str, labels: Labels) -> Ints:
        """Whether the list has the codes or their labels."""

        def code(text: str) -> int:
            if (number := number_in(text)) is not None:
                return number if number < 100 else UNKNOWN
            if is_missing(text) or fold(text) in ("embranco", fold(column)):
                return BLANK
            return next((code for label, code in labels.items() if re.match(label, fold(text))), UNKNOWN)

        codes: Ints = self.each(column, code, np.int8)
        if unknown := np.count_nonzero(codes == UNKNOWN):
            where = "{file}, column {column}: {count:,} rows have neither a code nor a known label"
            values = {"file": self.sheet.name, "column": column, "count": unknown}
            if unknown > max(np.count_nonzero(codes) / 2, 1):
                row = self.cells.row_numbers[np.argmax(codes == UNKNOWN)]
                sentence = where + ", such as row {row}. Export the list with its codes."
                raise EpiBoletimError(Remark("unknown_codes", sentence, row=row, **values))
            self.sheet.notes.append(Remark("unknown_codes_blank", where + ", and are read as blank.", **values))
        return codes

    def days(self, column: str) -> Ints:
        """0 for a blank or an impossible date, of which any list of patients has a few."""
        if column not in self:
            return np.zeros(len(self), dtype=np.int32)
        days = parse_dates(self.texts(column), self._date_settings, strict=False)
        spread: Ints = self._spread(column, np.nan_to_num(days).astype(np.int32))
        return spread

    def _spread(self, column: str, values: Any) -> Any:
        return values[pd.Categorical(self.cells.frame[column]).codes]

    @cached_property
    def _date_settings(self) -> ReadSettings:
        given, texts = self.sheet.settings, list({text for column in self.dated for text in self.texts(column)})
        if given.date_order:
            return given
        orders = [given.model_copy(update={"date_order": order}) for order in ("day-first", "month-first")]
        days = [parse_dates(texts, settings, strict=False) for settings in orders]
        alone = [np.count_nonzero(np.isfinite(one) & np.isnan(other)) for one, other in (days, days[::-1])]
        if min(alone) > STRAY_DATES * max(alone):
            raise EpiBoletimError(
                Remark(
                    "mixed_date_orders",
                    "{file}: some dates have the day first and others the month. A list needs one date format.",
                    file=self.sheet.name,
                )
            )
        try:
            if not any(alone):
                parse_dates(texts, given, strict=False)
        except CellError:
            problem = "{file}: its dates may have the day or the month first. Set `date_order`."
            raise EpiBoletimError(Remark("date_order", problem, file=self.sheet.name)) from None
        return orders[int(alone[1] > alone[0])]
