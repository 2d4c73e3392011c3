"""The national register of hospital beds (CNES): by hospital and month, or as states' totals."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import BRASILIA, BRAZIL, STATES, find_state, municipality
from epiboletim.bot.places.register import Register
from epiboletim.bot.sources.parsing.cells import Cells
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.reference.contents import cells_in, parts_of, whole_numbers
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.regions import Kind, Region
from epiboletim.forecasting.outlook.answer_values import BedStock

COUNTS = {"beds": ("LEITOS_SUS", "beds_sus"), "icu": ("UTI_TOTAL_SUS", "icu_sus")}
ICU_KINDS = {
    "adult_icu": ("UTI_ADULTO_SUS",),
    "child_icu": ("UTI_PEDIATRICO_SUS",),
    "newborn_icu": ("UTI_NEONATAL_SUS",),
    "burns_icu": ("UTI_QUEIMADO_SUS",),
    "coronary_icu": ("UTI_CORONARIANA_SUS",),
}
TITLES = {"state": ("UF",), "town": ("CO_IBGE",), "month": ("COMP",), "hospital": ("CNES",), **COUNTS, **ICU_KINDS}


@dataclass(frozen=True)
class RegisteredBeds:
    """The SUS's beds, for all causes and whether free or taken. They are never a region's capacity."""

    beds: int  # intensive care included
    icu: int | None  # children's and newborns' included
    adult_icu: int | None
    child_icu: int | None
    month: dt.date | None  # its first day


@dataclass(frozen=True)
class BedRegister:
    counts: pd.DataFrame  # by the id of a state, or of a town that has a hospital
    month: dt.date | None

    def __len__(self) -> int:
        return len(self.counts)

    def by_place(self, register: Register) -> Mapping[str, RegisteredBeds]:
        """By town, health region and state, and for Brazil. A listed town with no hospital has none."""
        counts = self.counts
        located = {state.id for state in STATES if counts.index.str.startswith(state.code).any()}
        towns = [town for town in register.towns.values() if town.parent in located]
        own = counts.reindex([town.id for town in towns], fill_value=0)
        regions = own.groupby(np.array([town.health_region for town in towns], dtype=object)).sum()
        states = counts.reindex([state.id for state in STATES]).dropna()
        country = states.groupby(lambda _: BRAZIL.id).sum()[: len(states) // len(STATES)]
        every = pd.concat([counts, own[~own.index.isin(counts.index)], regions, country]).astype(int)
        return {
            str(id): RegisteredBeds(row["beds"], row.get("icu"), row.get("adult_icu"), row.get("child_icu"), self.month)
            for id, row in every.to_dict("index").items()
        }


def stocks_of(
    registered: Mapping[str, RegisteredBeds], regions: Iterable[Region], register: Register
) -> dict[str, dict[Signal, BedStock]]:
    """By region id. A place with no beds of a kind sends its patients on, so it gets its share of the wider place's."""
    people = Counter[str | None]({id: count or 0 for id, count in register.populations.items()})
    for town in register.towns.values():
        people[town.health_region] += town.population or 0
    stocks: dict[str, dict[Signal, BedStock]] = {}
    for region in regions:
        places: list[tuple[str | None, Kind | None]] = [(region.id, None)]
        if region.population:
            places += [(region.health_region, "health_region"), (region.state, "state")]
        for id, pooled in places:
            if id is None or id not in registered or (pooled and not people[id]):
                continue
            found, share = registered[id], min((region.population or 0) / people[id], 1) if pooled else 1
            kinds: dict[Signal, int] = {"ward": found.beds - (found.icu or 0), "icu": found.icu or 0}
            own = {kind: BedStock(beds * share, found.month, pooled) for kind, beds in kinds.items() if beds > 0}
            stocks[region.id] = own | stocks.get(region.id, {})
    return stocks


def read_beds(file: Part, limits: FetchSettings) -> BedRegister:
    for part in parts_of(file, limits):
        for place, known in (("town", municipality), ("state", find_state)):
            if cells := cells_in(part, TITLES, (place, "beds"), limits):
                return _counted(cells.data_rows(place, known))
    raise EpiBoletimError(f"{file.name}: no register of beds, with CO_IBGE and LEITOS_SUS, or uf and beds_sus.")


def _counted(cells: Cells) -> BedRegister:
    month = None
    if "month" in cells:
        months = cells.parsed("month", lambda texts: list(map(_month, texts)))
        if not months.all():
            raise cells.error("month", int(months.argmin()), "is not a year and a month, such as 202610")
        cells, month = cells.where(months == months.max()), dt.date.fromordinal(int(months.max()))
    if "hospital" in cells or "town" not in cells:
        cells = cells.where(~cells.frame.duplicated().to_numpy())
    counts = pd.DataFrame({name: whole_numbers(cells, name) for name in (*COUNTS, *ICU_KINDS) if name in cells})
    if (blank := counts["beds"].isna()).all() or ("hospital" not in cells and blank.any()):
        raise cells.error("beds", int(blank.argmax()), "is not a number of beds")
    counts = counts.dropna(axis=1, how="all" if "hospital" in cells else "any").fillna(0)
    if (negative := np.argwhere(counts.to_numpy() < 0)).size:
        raise cells.error(counts.columns[negative[0, 1]], int(negative[0, 0]), "is not a number of beds")
    if "icu" not in counts and ICU_KINDS.keys() <= set(counts):
        counts["icu"] = counts[list(ICU_KINDS)].sum(axis=1)
    texts = cells.frame.reindex(columns=["town", "state"], fill_value="").to_numpy()
    places = np.array([_place(*row) for row in texts], dtype=object)
    if (nowhere := pd.isna(places[:, 1])).any():
        raise cells.error("town" if "town" in cells else "state", int(nowhere.argmax()), "is no town or state")
    return BedRegister(pd.concat([counts.groupby(ids).sum() for ids in places.T]), month)


def _month(text: str) -> int:
    found = re.fullmatch(r"(20\d\d)(0[1-9]|1[0-2])", re.sub(r"[.,]0$|\D", "", text))
    return dt.date(int(found[1]), int(found[2]), 1).toordinal() if found else 0


def _place(code: str, letters: str) -> tuple[str | None, str | None]:
    """The town and the state. The Federal District is one municipality, whatever codes its hospitals have."""
    if town := municipality(code):
        return BRASILIA.id if town.parent == BRASILIA.parent else town.id, town.parent
    return None, state.id if (state := find_state(letters)) else None
