"""What a format is, and what its readers share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import BRAZIL, fold, state_or_brazil
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.numerals import CellError
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region


@dataclass(frozen=True)
class Format:
    matches: Callable[[Sheet], bool]
    read: Callable[[Sheet], Table]
    gives_way: bool = False  # beside a sheet of another format it is only a summary or the raw rows


def having(*titles: str) -> Callable[[Sheet], bool]:
    return lambda sheet: all(title in sheet for title in titles)


def table_of(
    cells: Cells,
    places: tuple[Ints, Sequence[Region]],
    days: Ints,
    columns: Mapping[str, Floats | Ints],
    credit: Credit,
    disease: str | None = None,
) -> Table:
    """In the file's order, without the rows of no place. `row` serves messages until the table is checked."""
    positions, regions = places
    if not regions:
        raise EpiBoletimError(Remark("no_known_place", "{file}: no row is of a known place.", file=cells.sheet.name))
    rows = pd.DataFrame({"place": positions, "date": days, "row": cells.row_numbers, **columns})
    return Table(rows, tuple(regions), credit, disease).where(positions >= 0)


def one_place(cells: Cells, region: Region) -> tuple[Ints, list[Region]]:
    return np.zeros(len(cells), dtype=np.int32), [region]


def known_state(text: str) -> Region:
    if region := state_or_brazil(text):
        return region
    raise CellError(text, Remark("not_a_state", "is not a Brazilian state"))


def country(name: str) -> Region:
    return BRAZIL if fold(name) in ("brazil", "brasil") else Region(name, name, "country")


def signal_from_name(sheet: Sheet, words: Mapping[str, str]) -> str:
    """For publishers whose files of cases and of deaths have the very same columns."""
    if len(sheet.settings.signals) == 1:
        return sheet.settings.signals[0]
    name = fold(sheet.name.replace("\\", "/").rpartition("/")[2])
    if len(found := {signal for word, signal in words.items() if word in name}) == 1:
        return found.pop()
    raise EpiBoletimError(
        Remark(
            "cases_or_deaths",
            "{file}: this publisher's files of cases and of deaths look alike, and the name does not say "
            "which this is. Set `signals` to the one that it holds.",
            file=sheet.name,
        )
    )
