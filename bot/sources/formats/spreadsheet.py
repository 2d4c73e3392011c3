"""The tidy table, and a health office's own spreadsheet, which is a tidy table under other headers."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from epiboletim.bot.places.names import find_state, fold, municipality, named_place, state_or_brazil
from epiboletim.bot.sources.formats import tidy
from epiboletim.bot.sources.formats.format import Format, known_state, one_place, table_of
from epiboletim.bot.sources.formats.headers import header_roles, kind_of_count, positions_of, says_onset
from epiboletim.bot.sources.parsing.cells import SUMMARY, Cells, Sheet
from epiboletim.bot.sources.parsing.dates import SATURDAY, SUNDAY, lacks_year, saturday_of
from epiboletim.bot.sources.parsing.numerals import CellError, is_missing, parse_decimals, parse_estimates
from epiboletim.bot.sources.tables.table import ESTIMATES, FIGURES, Table
from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.panel import COUNTS
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("Tabela fornecida pelo operador")
UNNAMED = Region("Local", "Local")
PLACE = ("code", "municipality", "location", "state")
WEEK = re.compile(r"(?i)(se|sem|semana|w)?\W*\d[\d\W]*((se|w)\W*\d+|[ªºa])?")
UNKNOWN = re.compile("(municipio)?(ignorado|desconhecido|indefinido|naoinformado)s?")


def matches(sheet: Sheet) -> bool:
    roles = {role.rstrip("?") for role in header_roles(sheet) if role}
    return bool(roles & {"date", "week"} and roles & {*FIGURES, *COUNTS, *ESTIMATES})


def read(sheet: Sheet) -> Table:
    positions = positions_of(sheet)
    positions |= tidy.optional_positions(sheet.header)
    cells = sheet.read_positions(positions | {"label": 0})  # whatever the first column is, "Total" is written in it
    cells = cells.data_rows("date") if "date" in cells else cells.data_rows("week", WEEK.fullmatch)
    for column in filter(cells.__contains__, PLACE):
        if not cells.test(column, bool).any():
            cells = cells.without(column)
        elif not (totals := cells.test(column, SUMMARY.match)).all():
            cells = cells.where(~totals)
    places = _places(cells)
    days = _days(cells, places[0])
    columns: dict[str, Floats | Ints] = dict(_figures(cells, places[0], days))
    if "as_of" in cells:
        columns["as_of"] = cells.dates("as_of")
    if unread := [title for n, title in enumerate(sheet.header) if title and n not in positions.values()]:
        sheet.notes.append(f"{sheet.name}: not read: {', '.join(unread)[:300]}. `columns` can give them a meaning.")
    table = table_of(cells, places, days, columns, CREDIT)
    # A note such as "Atualizado em, 05/03/2021" has the shape of a row, but its place never has a figure.
    table = table.only({region.id for region in table.held_regions()} or {region.id for region in table.regions})
    by_onset = any(says_onset(cells.titles.get(column, "")) for column in ("date", "week"))
    return tidy.restored(replace(table, by_onset=by_onset), cells)


def _figures(cells: Cells, places: Ints, days: Ints) -> dict[str, Floats]:
    figures = cells.figures({name: name for name in (*FIGURES, "ward_capacity", "icu_capacity")})
    for name in filter(cells.__contains__, ESTIMATES):
        parse = partial(parse_estimates, settings=cells.sheet.settings) if "estimate" in name else parse_decimals
        figures[name] = cells.parsed(name, parse)
        if (figures[name] < 0).any():
            raise cells.error(name, int((figures[name] < 0).argmax()), "cannot be below zero")
    if "population" in cells:
        figures["population"] = cells.populations("population")
    unclear = {signal: cells.counts(signal) for signal in COUNTS if signal in cells}
    # A column that shows its kind goes first, since it may settle the others.
    for signal in sorted(unclear, key=lambda s: kind_of_count(unclear[s], places, days, set()) is None):
        free = [kind for kind in ("new", "total") if f"{kind}_{signal}" not in figures]
        beside = {name.partition("_")[0] for name in figures} & {"new", "total"}
        kind = kind_of_count(unclear[signal], places, days, beside)
        if len(free) < 2 and kind not in (None, *free):
            continue  # a column that says what it is already has this meaning
        if not (kind := kind or (free[0] if len(free) == 1 else None)):
            problem = f"may be a new count or a running total. Set it to new_{signal} or total_{signal} in `columns`"
            raise cells.error(signal, int(np.isfinite(unclear[signal]).argmax()), problem)
        figures[f"{kind}_{signal}"] = unclear[signal]
        cells.sheet.notes.append(f"{cells.sheet.name}: {cells.titles[signal]!r} is read as {kind}_{signal}.")
    if "icu" in cells and re.fullmatch(
        "(total(de)?|pacientes)?(internados|hospitalizados)", fold(cells.titles.get("ward", ""))
    ):
        cells.sheet.notes.append(f"{cells.sheet.name}: {cells.titles['ward']!r} is read as ward beds, without ICU.")
    return figures


def _days(cells: Cells, places: Ints) -> Ints:
    settings = cells.sheet.settings
    if "date" not in cells:
        if "year" in cells or settings.year is None:
            return cells.weeks("week", cells.counts("year") if "year" in cells else np.full(len(cells), np.nan))
        weeks = cells.parsed("week", lambda texts: [int(re.findall(r"\d+", f"{text} 0")[0]) for text in texts])
        return cells.weeks("week", settings.year + _years_passed(weeks, places, 26).astype(float))
    days = cells.dates("date")
    if settings.year and cells.test("date", lacks_year).all():
        dates = zip(map(dt.date.fromordinal, days.tolist()), _years_passed(days, places, 183).tolist(), strict=True)
        days = np.array([date.replace(year=date.year + passed).toordinal() for date, passed in dates])
    return _on_saturdays(cells, days)


def _years_passed(within_year: Ints, places: Ints, half_year: int) -> Ints:
    """Years since each place's first row: the count goes back to the start at each new year."""
    passed = np.zeros(len(places), dtype=int)
    for place in np.unique(places):
        steps = np.diff(within_year[places == place])
        passed[places == place] = np.cumsum([0, *((steps < -half_year).astype(int) - (steps > half_year))])
    return passed


def _on_saturdays(cells: Cells, days: Ints) -> Ints:
    """Weekly rows move to the epidemiological week that holds most of their seven days."""
    weekday, edge = days[0] % 7, cells.sheet.settings.week_dates
    if weekday == SATURDAY or (days % 7 != weekday).any() or (len(np.unique(days)) < 3 and not edge):
        return days
    if not edge:
        title = fold(cells.titles["date"])
        starts = "inici" in title or (weekday == SUNDAY and not re.search("fim|final", title))
        edge = "start" if starts else "end"
        cells.sheet.notes.append(f"{cells.sheet.name}: each date is read as the {edge} of a week (`week_dates`).")
    return saturday_of(days + (3 if edge == "start" else -3))


def _places(cells: Cells) -> tuple[Ints, list[Region]]:
    sheet = cells.sheet
    if not any(column in cells for column in PLACE):
        if not sheet.settings.place:
            sheet.notes.append(
                f"{sheet.name}: no place column, so the place is {UNNAMED.id!r}. Set `place` to name it."
            )
        return one_place(cells, named_place(sheet.settings.place) if sheet.settings.place else UNNAMED)
    if "location" in cells and "place_kind" in cells:
        return tidy.described_places(cells)
    return cells.places(PLACE, _place_among(set(cells.frame["location"].unique()) if "location" in cells else set()))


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
            raise CellError("", "names no place")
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


FORMAT = Format(matches, read)
