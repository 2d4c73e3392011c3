"""What each system's reader makes of its list, and the parts of that which they share."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epiboletim.bot.places.names import BRASILIA, BRAZIL, find_state, fold, municipality
from epiboletim.bot.places.spelling import titled
from epiboletim.bot.sources.formats.lists.columns import Columns
from epiboletim.bot.sources.tables.details import OLDEST, age_group, age_groups
from epiboletim.forecasting.arrays import Bools, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

AGE_BANDS = (0, 2, 5, 15, 50, 65, OLDEST + 1)  # InfoGripe's
OLDEST_PATIENT = 125


class Places(NamedTuple):
    positions: Ints  # of each patient
    regions: Sequence[Region]


class Ages(NamedTuple):
    positions: Ints  # of each patient, or -1
    groups: Sequence[str]


class Event(NamedTuple):
    """What befell some patients. Arrays have an entry for each of them."""

    rows: Ints
    known: Ints  # (patients, dates): it was known on the last of these days, or at entry if that is later
    day: Ints | None = None  # None: it is counted at onset


@dataclass(frozen=True)
class Patients:
    """Arrays have an entry for each row of the list. A day is an ordinal, or 0 if it is not known."""

    credit: Credit
    disease: str
    onset: Ints
    entry: Ints
    home: Places  # the town; failing that the state; failing that Brazil
    notifier: Places | None
    counted: Bools  # the others still show that their place reports, and that its count is zero
    notified_at_home: bool  # every town notifies, not only those with a hospital
    notified: Ints | None = None
    ages: Ages | None = None
    marks: Mapping[str, Bools] = field(default_factory=dict)  # column -> its patients, known at entry, counted or not
    events: Mapping[str, Event] = field(default_factory=dict)  # column -> its patients, where they are counted
    deaths_dated: bool = False


def event(happened: Bools, *known: Ints) -> Event:
    rows = np.flatnonzero(happened)
    return Event(rows, np.array([days[rows] for days in known] or [np.zeros_like(rows)]).T)


def residence(code: str, name: str, state: str, notifying_state: str) -> Region:
    code = _as_digits(code)
    known = find_state(code[:2]) or find_state(state) or find_state(notifying_state)
    is_capital = known and code.startswith(known.capital_code)  # the lists' names have no accents; ours do
    return in_brasilia(
        municipality(code, "" if is_capital else titled(name.upper())) or (known.region if known else BRAZIL)
    )


def _as_digits(code: str) -> str:
    """A spreadsheet may have made it 3.170701E+06. With fewer digits it is another town's."""
    code = code if code.isascii() else unicodedata.normalize("NFKC", code)
    found = re.fullmatch(r"(\d)[.,](\d{5,6})0*[eE]\+?0*[56]", code)
    return found[1] + found[2] if found else code


def named_town(name: str, state: str) -> Region:
    """For a list that gives no codes."""
    if not (known := find_state(state)):
        return BRAZIL
    if not name[:1].isalpha() or re.match("(municipio)?(ignorado|naoinformado)|(na|null|none|undefined)$", fold(name)):
        return in_brasilia(known.region)
    if fold(name) == fold(known.capital):
        return Region(known.capital_code, known.capital, "municipality", known.id)
    return in_brasilia(Region(f"{titled(name.upper())}/{known.id}", titled(name.upper()), "municipality", known.id))


def in_brasilia(region: Region) -> Region:
    """The Federal District is one municipality, but lists code its residents by administrative region."""
    return BRASILIA if "DF" in (region.id, region.parent) else region


def ages_in_years(years: Ints) -> Ages | None:
    """A negative age is an unknown one."""
    known = (years >= 0) & (years <= OLDEST_PATIENT)
    bands = np.searchsorted(AGE_BANDS, np.arange(OLDEST_PATIENT + 1), side="right").astype(np.int8) - 1
    groups = [age_group(first, after - 1) for first, after in pairwise(AGE_BANDS)]
    return Ages(np.where(known, bands[years.clip(0, OLDEST_PATIENT)], -1), groups) if known.any() else None


def ages_in_bands(columns: Columns, column: str) -> Ages | None:
    """For a list that was made anonymous, and gives only a band."""
    names = age_groups(columns.texts(column))
    groups = list(dict.fromkeys(names.values()))
    positions = columns.each(column, lambda text: groups.index(names[text]) if text in names else -1, np.int16)
    return Ages(positions, groups) if groups else None
