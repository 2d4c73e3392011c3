"""The SIVEP-Gripe line list, reduced as it is read to counts by place, day of onset and day of entry."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import BRAZIL, STATES, find_state, municipality, named_place
from epiboletim.bot.sources.formats.format import Format, having, table_of
from epiboletim.bot.sources.formats.srag import described, populated
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.dates import looks_like_date, saturday_of
from epiboletim.bot.sources.tables.table import Table, all_regions
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("SIVEP-Gripe", "Ministério da Saúde", address="https://dadosabertos.saude.gov.br/")
CLASSES = {"SARS2": "5", "FLU": "1"}  # of CLASSI_FIN
DEATH = "2"  # of EVOLUCAO
OUTCOME_DATES = ("DT_EVOLUCA", "DT_ENCERRA")
COLUMNS = ("DT_SIN_PRI", "DT_DIGITA", "DT_INTERNA", "CLASSI_FIN", "EVOLUCAO")
PLACE = ("CO_MUN_RES", "ID_MN_RESI", "SG_UF", "SG_UF_NOT")
KEYS = ["place", "date", "entered"]
HOME_SHARE = 0.8  # a list with this share of its patients from one state is that state's, or one of its towns'
COUNTS = ["new_cases", "new_deaths", "new_admissions"]
DISTRICT = next(state for state in STATES if state.id == "DF")
LONGEST_DELAY = 5 * 365  # an onset further back than this from its entry is mistyped


def read(sheet: Sheet) -> Table:
    cells = sheet.read([*COLUMNS, *PLACE, *OUTCOME_DATES]).data_rows("DT_SIN_PRI", looks_like_date)
    onset, entry = cells.optional_dates("DT_SIN_PRI"), cells.optional_dates("DT_DIGITA")
    if np.isnan(entry).all():
        raise cells.error("DT_DIGITA", 0, "is not a date, nor is any other in the column")
    entry = np.where(np.isnan(entry), np.nanmax(entry), entry)  # known no sooner than the file itself
    usable = (entry - onset <= LONGEST_DELAY) & (onset <= entry.max())
    if not usable.all():
        sheet.notes.append(f"{sheet.name}: {np.sum(~usable):,} rows with no possible date of onset are left out.")
    places, regions = cells.places(PLACE, _residence)
    home = _home_state(regions, places)
    regions = [home if home and region == BRAZIL else region for region in regions]
    events = _events(cells, onset, np.fmax(entry, onset))
    # A patient of another virus still shows that the place reports, and that its count is zero.
    events[COUNTS] = events[COUNTS].mul(_of_virus(cells)[events.index], axis=0)
    events = events.assign(place=places[events.index])[usable[events.index]]
    whole = _whole_areas(sheet, regions, home)
    table = _tally(sheet, events.dropna(axis=1, how="all"), regions, whole)
    _note_townless(sheet, [regions[place] for place in places[usable] if regions[place].kind != "municipality"], whole)
    if any(column in cells for column in OUTCOME_DATES):
        table = table.assign({"deaths_dated": np.ones(len(table.rows))})
    return described(table, sheet.settings.virus or "SRAG")


def _residence(code: str, name: str, state: str, notifying_state: str) -> Region:
    """The town; failing that the state of residence or of notification; failing those Brazil."""
    known = find_state(code[:2]) or find_state(state) or find_state(notifying_state)
    words = [word.lower() if word in ("DE", "DA", "DO", "DAS", "DOS") else word.title() for word in name.split()]
    is_capital = known and code.startswith(known.capital_code)  # the list's names have no accents; ours do
    return _in_brasilia(
        municipality(code, "" if is_capital else " ".join(words)) or (known.region if known else BRAZIL)
    )


def _in_brasilia(region: Region) -> Region:
    """The Federal District is one municipality, but the list codes its residents by administrative region."""
    if "DF" in (region.id, region.parent):
        return Region(DISTRICT.capital_code, DISTRICT.capital, "municipality", DISTRICT.id)
    return region


def _home_state(regions: list[Region], places: Ints) -> Region | None:
    residents = Counter[str | None]()
    for region, count in zip(regions, np.bincount(places).tolist(), strict=True):
        residents[region.id if region.kind == "state" else region.parent] += count
    located = residents.total() - residents[None]
    return next((state.region for state in STATES if residents[state.id] > HOME_SHARE * located), None)


def _note_townless(sheet: Sheet, areas: list[Region], whole: list[Region]) -> None:
    """`areas` has an entry for each patient with no town."""
    fates = Counter(
        "count in their state only"
        if area.kind == "state" and area in whole
        else "count in Brazil only"
        if BRAZIL in whole
        else "are left out, since the list does not cover their state (`whole_states`)"
        for area in areas
    )
    sheet.notes.extend(f"{sheet.name}: {n:,} patients with no readable town {fate}." for fate, n in fates.items())


def _of_virus(cells: Cells) -> Bools:
    virus = cells.sheet.settings.virus or "SRAG"
    if virus == "SRAG":
        return np.ones(len(cells), dtype=bool)
    if virus not in CLASSES or "CLASSI_FIN" not in cells:
        raise EpiBoletimError(f"{cells.sheet.name}: `virus` can be SRAG or, with a column CLASSI_FIN, SARS2 or FLU.")
    return cells.equals("CLASSI_FIN", CLASSES[virus])


def _events(cells: Cells, onset: Floats, entry: Floats) -> pd.DataFrame:
    """One row for each case, death and admission, indexed by patient, with the day on which it became known."""
    events = [pd.DataFrame({"date": onset, "entered": entry, "new_cases": 1.0})]
    if "EVOLUCAO" in cells:
        dates = [cells.optional_dates(column) for column in OUTCOME_DATES if column in cells]
        known = np.fmax.reduce([entry, *(np.where(date <= entry.max(), date, np.nan) for date in dates)])
        events.append(
            pd.DataFrame({"date": onset, "entered": known, "new_deaths": 1.0})[cells.equals("EVOLUCAO", DEATH)]
        )
    if "DT_INTERNA" in cells:
        day = cells.optional_dates("DT_INTERNA")
        admitted = pd.DataFrame({"date": day, "entered": np.fmax(entry, day), "new_admissions": 1.0})
        events.append(admitted[(np.abs(day - onset) < 365) & (day <= entry.max())])
    present = [column for event in events for column in event if column in COUNTS]
    return pd.concat(events).fillna(dict.fromkeys(present, 0.0)).reindex(columns=["date", "entered", *COUNTS])


def _tally(sheet: Sheet, events: pd.DataFrame, regions: list[Region], whole: list[Region]) -> Table:
    """Counts for each municipality, and for the states and the country where the list covers them."""
    kept = [region for region in regions if region.kind == "municipality"] + [populated(area) for area in whole]
    if not kept or events.empty:
        raise EpiBoletimError(f"{sheet.name}: no row has both a date of onset and a municipality in CO_MUN_RES.")
    position = {region.id: n for n, region in enumerate(kept)}
    levels = []
    for kind in ("municipality", "state", "country"):
        ids = [r.id if r.kind == kind else {"state": r.parent, "country": "BR"}.get(kind) for r in regions]
        ids = [None if kind == "state" and area == "BR" else area for area in ids]
        places: Ints = np.array([position.get(area or "", -1) for area in ids])[events["place"]]
        levels.append(events.assign(place=places)[places >= 0])
    rows = pd.concat(levels).astype(dict.fromkeys(KEYS, np.int32)).groupby(KEYS, as_index=False).sum()
    return Table(rows, tuple(kept), CREDIT)


def _whole_areas(sheet: Sheet, regions: list[Region], home: Region | None) -> list[Region]:
    """A city's export has patients from all over, and their sum is not the state's count."""
    towns = Counter(region.parent for region in regions if region.kind == "municipality")
    if sheet.settings.whole_states is None:
        national = len(towns) == len(STATES) and towns.total() >= sum(state.municipalities for state in STATES) / 5
        # The Federal District is one municipality, so a single visitor would stand for all of it.
        states = [s for s in STATES if national or towns[s.id] >= max(s.municipalities / 2, 2)]
        states += [DISTRICT] if home == DISTRICT.region and DISTRICT not in states else []
    else:
        states = [
            state for state in STATES if sheet.settings.whole_states and (towns[state.id] or state.region in regions)
        ]
    return [state.region for state in states] + ([BRAZIL] if len(states) == len(STATES) else [])


def patients(table: Table) -> int:
    """A measure of a list's size: its cases, deaths and admissions."""
    return int(table.rows.filter(COUNTS).sum().sum())


def added_up(tables: Sequence[Table]) -> Table:
    """Lists of different patients, such as each year's, as one.

    A year's first file is too short to show that it covers the states, so it is taken to cover those of the others.
    """
    regions = all_regions(tables)
    position, parts = {region.id: n for n, region in enumerate(regions)}, []
    for table in tables:
        own, rows = {region.id for region in table.regions}, table.renumbered(regions).rows
        parts.append(rows)
        for kind in ("state", "country"):
            areas = [r.parent if kind == "state" else BRAZIL.id for r in regions]
            sums = [
                -1 if area in own or r.kind != "municipality" else position.get(area or "", -1)
                for r, area in zip(regions, areas, strict=True)
            ]
            places = np.array(sums, dtype=np.int32)[rows["place"]]
            parts.append(rows.assign(place=places)[places >= 0])
    table = replace(tables[0], rows=_summed(pd.concat(parts)), regions=tuple(regions))
    return table.noting(*(note for each in tables for note in each.notes))


def _summed(rows: pd.DataFrame) -> pd.DataFrame:
    kinds = dict.fromkeys(rows.filter(COUNTS), "sum") | dict.fromkeys(rows.filter(["deaths_dated", "row"]), "max")
    return rows.groupby(KEYS, as_index=False).agg(kinds)


def counts_csv(table: Table) -> bytes:
    """All that is kept of a line list. Onset is blurred to its week's Sunday, which is all that forecasts need."""
    rows = _summed(table.assign({"date": saturday_of(table.days) - 6}).rows).fillna(0).astype(int)
    days = {day: dt.date.fromordinal(day).isoformat() for day in np.unique(rows[["date", "entered"]])}
    labels = {
        "location": rows["place"].map(dict(enumerate(region.id for region in table.regions))),
        "name": rows["place"].map(dict(enumerate(region.name for region in table.regions))),
        "onset_week": rows["date"].map(days),
        "entered": rows["entered"].map(days),
    }
    return (
        pd.DataFrame(labels)
        .join(rows.filter([*COUNTS, "deaths_dated"]))
        .to_csv(index=False, lineterminator="\n")
        .encode()
    )


def read_counts(sheet: Sheet) -> Table:
    figures = [*COUNTS, "deaths_dated"]
    cells = sheet.read(["location", "name", "onset_week", "entered", *figures])
    places = cells.places(("location", "name"), _kept_place)
    columns: dict[str, Floats | Ints] = {"entered": cells.dates("entered")}
    columns |= cells.figures({name: name for name in figures})
    table = table_of(cells, places, cells.dates("onset_week"), columns, CREDIT)
    return described(replace(table, rows=_summed(table.rows)), sheet.settings.virus or "SRAG")


def _kept_place(code: str, name: str) -> Region:
    region = replace(named_place(code), name=name)
    # Counts kept by an earlier version have the Federal District's administrative regions apart.
    return _in_brasilia(region) if region.kind == "municipality" else populated(region)


LINE_LIST = Format(having("DT_SIN_PRI", "DT_DIGITA", "CO_MUN_RES"), read)
KEPT_COUNTS = Format(having("location", "name", "onset_week", "entered"), read_counts)
