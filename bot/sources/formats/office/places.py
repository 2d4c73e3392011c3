"""Which place each row of a spreadsheet is of."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import find_state, fold, municipality, named_place, state_or_brazil
from epiboletim.bot.sources.formats import tidy
from epiboletim.bot.sources.formats.format import known_state, one_place
from epiboletim.bot.sources.formats.office.headers import of_role, role_of
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.numerals import CellError, is_missing
from epiboletim.bot.sources.tables.table import FIGURES, Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.regions import Region

UNNAMED = Region("Local", "Local")
TOWN = ("code", "municipality", "location")
PLACE = (*TOWN, "state")
TAB, COLUMN = "{sheet}", "{column}"  # in `place`
UNKNOWN = re.compile("(municipio)?(ignorado|desconhecido|indefinido|naoinformado)s?")


def with_place_columns(cells: Cells, patients: bool) -> Cells:
    """Settles the columns that name the place in some tables only."""
    settings = cells.sheet.settings
    is_district = (
        role_of(cells.titles.get("location", "")) == "location?" and "location" not in settings.columns.values()
    )
    if is_district and (patients or (settings.place and not cells.test("location", bool)[0])):
        cells = cells.renamed({"location": "part of the place"})
    # The town of notification serves where nothing else names one, and the rows are not all of one town.
    for column in of_role(cells.titles, "municipality?"):
        several = len(set(cells.texts(column)) - {""}) > 1
        if several and not any(name in cells for name in TOWN) and not settings.place:
            cells = cells.renamed({column: "municipality"})
    return cells


def places_of(cells: Cells) -> tuple[Ints, list[Region]]:
    sheet = cells.sheet
    if not any(column in cells for column in PLACE):
        return one_place(cells, sole_place(sheet))
    if "location" in cells and "place_kind" in cells:
        return tidy.described_places(cells)
    if TAB in (sheet.settings.place or "") and not any(column in cells for column in TOWN):
        cells = cells.with_texts("municipality", np.full(len(cells), sole_place(sheet).id, dtype=object))
    names = set(cells.frame["location"].unique()) if "location" in cells else set()
    positions, regions = cells.places(PLACE, _place_among(names))
    if unknown := int((positions < 0).sum()):
        sheet.notes.append(
            Remark(
                "unknown_towns",
                "{file}: rows of an unknown municipality are left out ({count:,} in all).",
                file=sheet.name,
                count=unknown,
            )
        )
    return positions, regions


def sole_place(sheet: Sheet) -> Region:
    """Of a table that names none."""
    if not (given := sheet.settings.place):
        sheet.notes.append(unnamed_note(sheet))
        return UNNAMED
    if COLUMN in given:
        raise EpiBoletimError(
            Remark(
                "place_pattern",
                "{file}: `place` has {pattern}, but no places run across this table's columns.",
                file=sheet.name,
                pattern=COLUMN,
            )
        )
    if TAB in given and not sheet.tab:
        raise EpiBoletimError(
            Remark(
                "place_pattern",
                "{file}: `place` has {pattern}, but this is not a sheet of a workbook.",
                file=sheet.name,
                pattern=TAB,
            )
        )
    return named_place(given.replace(TAB, sheet.tab.strip()))


def unnamed_note(sheet: Sheet) -> str:
    return Remark(
        "unnamed_place",
        "{file}: no place column, so the place is {place!r}. Set `place` to name it.",
        file=sheet.name,
        place=UNNAMED.id,
    )


def check_states(table: Table, cells: Cells) -> None:
    """A row with a state and no town is taken for the whole state's, which cannot have less than one of its towns."""
    figure = next(filter(table.has_figures, FIGURES), None)
    if figure is None or "state" not in cells or not any(column in cells for column in TOWN):
        return
    parents = np.array([region.parent or "" for region in table.regions], dtype=object)[table.places]
    for position, state in enumerate(table.regions):
        if state.kind == "state" and (towns := parents == state.id).any():
            own = table.where(table.places == position)
            most = pd.Series(table[figure][towns]).groupby(table.days[towns]).max().reindex(own.days).to_numpy()
            if (less := own[figure] < most).sum() > (own[figure] > most).sum():
                raise EpiBoletimError(
                    Remark(
                        "townless_row",
                        "{file}, row {row}: it names no town, yet has less than one town of {state} has. "
                        "Write its town, or 'Ignorado' if that is not known.",
                        file=cells.sheet.name,
                        row=own["row"][less.argmax()],
                        state=state.id,
                    )
                )


def read_back(locations: Sequence[str]) -> list[Region | None]:
    """The places that a column holding these locations is read as."""
    place = _place_among(locations)
    return [place("", "", location, "") for location in locations]


def _place_among(names: Collection[str]) -> Callable[[str, str, str, str], Region | None]:
    # SE is also Sweden, and São Paulo also a city: the rest of the column tells.
    foreign = any(re.fullmatch("[A-Z]{2}", name) and not state_or_brazil(name) for name in names)
    all_states = all(map(state_or_brazil, names)) and bool(set(map(fold, names)) - {"saopaulo", "riodejaneiro"})
    spellings: dict[str, Region] = {}

    def place(code: str, city: str, location: str, state: str) -> Region | None:
        if UNKNOWN.fullmatch(fold(city)) or re.fullmatch(r"\d\d0{4,5}", code or location):
            return None
        if all_states or (fold(location) in ("brasil", "brazil") and not foreign):
            return state_or_brazil(location) if not city else _region(code, city, state)
        region = Region(location, location) if foreign and location else _region(code, city or location, state)
        if region is None:
            raise CellError("", Remark("no_place", "names no place"))
        return spellings.setdefault(fold(region.id) or region.id, region)

    return place


def _region(code: str, name: str, state: str) -> Region | None:
    if coded := municipality(code, named_place(name).name if name else ""):
        return coded
    if not name:
        if is_missing(state):
            return state_or_brazil(code)
        return state_or_brazil(state) or (known_state(state) if len(state) == 2 else Region(state, state))
    region, parent = named_place(name), find_state(state)
    return named_place(f"{name}/{parent.id}") if parent and region.kind == "other" else region
