"""A TabNet table that has weeks down its rows or across its columns, against nothing, places, years or classes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats import spreadsheet
from epiboletim.bot.sources.formats.format import Format
from epiboletim.bot.sources.formats.office.captions import YEAR
from epiboletim.bot.sources.formats.office.headers import DATES, WEEKS, header_roles, says_onset
from epiboletim.bot.sources.formats.office.places import sole_place
from epiboletim.bot.sources.formats.tabnet.crosstab import AGAIN, UNKNOWN, Axis, Crosstab, crosstab_of
from epiboletim.bot.sources.formats.tabnet.places import OWN_SYSTEM, listed_states, sums_of
from epiboletim.bot.sources.formats.tabnet.titles import PLACE, Titles
from epiboletim.bot.sources.formats.tabnet.weeks import dated
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.numerals import CellError
from epiboletim.bot.sources.parsing.unpacking import NoData, NotATable
from epiboletim.bot.sources.parsing.weeks import looks_like_week, week_of, written_weeks
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("TabNet")
WEEK_VARIABLE = re.compile(r"sem(ana)?epid\w*(sint|notif)")
WEEK_LABEL = re.compile(r"(?i)semana \d\d")
TOWN_VARIABLE = re.compile(r"(?i)(munic|reg|uf).*\b(res|notific|infec)")


def matches(sheet: Sheet) -> bool:
    if sheet.settings.columns or not all(sheet.header[:2]):
        return False
    titles, across = Titles(sheet), sum(bool(WEEK_LABEL.fullmatch(title)) for title in sheet.header)
    if "periodo" not in titles.selections:  # the titles were taken off, as for a program to read it
        return across > 1 and "total" in sheet and bool(TOWN_VARIABLE.match(sheet.header[0]))
    has_subtitle = bool(re.search(" por | segundo ", titles.subtitle))
    if WEEK_VARIABLE.match(fold(sheet.header[0])) and (has_subtitle or not any(sheet.header[2:])):
        return True
    if not has_subtitle or across or (fold(titles.across).startswith("sem") and "total" in sheet):
        return has_subtitle
    # An office's own title may say as much, above a table that is read as any other.
    if any(WEEK_LABEL.fullmatch(row[0]) for row in sheet.grid.head()[sheet.header_row :] if row):
        return not (sheet.settings.year and spreadsheet.FORMAT.matches(sheet))
    own = any(one.matches(sheet) for one in (spreadsheet.FORMAT, spreadsheet.WIDE, spreadsheet.PATIENTS))
    return not own or (_is_by_month(sheet) and not {*WEEKS, *DATES} & set(header_roles(sheet)))


def _is_by_month(sheet: Sheet) -> bool:
    return any(fold(variable).startswith("mes") for variable in (sheet.header[0], Titles(sheet).across))


def read(sheet: Sheet) -> Table:
    titles = Titles(sheet)
    crosstab = _with_weeks_across(titles)
    other, weeks = crosstab.down, _weeks(sheet, crosstab.across)
    signal = f"new_{titles.signal(titles.content)}"
    series: dict[tuple[Region, str], list[int]]
    years = [0] * len(other.labels)
    if not other.variable and sum(bool(YEAR.fullmatch(label)) for label in other.labels) < 2:
        series = _contents(titles, other)
    elif PLACE.match(fold(other.variable)):
        series = {(region, signal): rows for region, rows in sums_of(other, titles).items()}
    else:
        series = {(_whole(titles), signal): other.outermost}
        if re.match("ano(?!nasc)|$", fold(other.variable)):
            years = [int(label) if YEAR.fullmatch(label) else -1 for label in other.labels]
    if not series:
        raise NoData(Remark("no_known_place", "{file}: no row is of a known place.", file=sheet.name))
    sole = titles.sole_year() if not any(years) and not all(year for year, week in weeks if week) else 0
    counts = dict[tuple[int, int], Floats]()
    for year in dict.fromkeys(years):
        own = np.array([crosstab.counts[[n for n in rows if years[n] == year]].sum(axis=0) for rows in series.values()])
        for column, (written, week) in enumerate(weeks):
            key = max(written or year or sole, 0), week
            counts[key] = counts.get(key, 0) + own[:, column]
    held = {sole} if sole else titles.years or {year for year, _ in counts if year}
    if not (days := dated(counts, held, titles, crosstab.notes, _counted(series, other))):
        raise NoData(Remark("tabnet_no_weeks", "{file}: none of its counts has a known week.", file=sheet.name))
    _note_selections(titles)
    regions = {region: n for n, region in enumerate(dict.fromkeys(region for region, _ in series))}
    values = np.array(list(days.values())).T
    columns = {"place": np.repeat(list(regions.values()), len(days)), "date": np.tile(list(days), len(regions))}
    for name in dict.fromkeys(name for _, name in series):
        columns[name] = values[[own == name for _, own in series]].ravel()
    rows = pd.DataFrame(columns).astype({"place": np.int32, "date": np.int32}).assign(row=sheet.header_row)
    _note_own_system(titles, crosstab.notes, regions, max(days))
    return Table(
        rows,
        tuple(regions),
        _credit(titles, signal),
        titles.disease,
        by_onset=says_onset(crosstab.across.variable),
        named_diseases=titles.diseases,
        listed_states=listed_states(other, titles, regions) if crosstab.is_checked else frozenset(),
    )


def _credit(titles: Titles, signal: str) -> Credit:
    if signal != "new_cases" or not titles.diseases or "provave" not in fold(titles.content):
        return CREDIT
    note = "Os números são de casos prováveis: as notificações, menos as já descartadas."
    return replace(CREDIT, note=note, probable=True)


def _note_own_system(titles: Titles, notes: Sequence[str], regions: Iterable[Region], last: int) -> None:
    told = any("espiritosanto" in fold(note) and "esus" in fold(note) for note in notes)
    if told and week_of(last).year >= 2020 and any(OWN_SYSTEM in (region.id, region.parent) for region in regions):
        note = "{file}: since 2020 it has only a part of Espírito Santo's cases, as its foot says."
        titles.sheet.notes.append(Remark("own_system", note, file=titles.sheet.name))


def _counted(series: dict[tuple[Region, str], list[int]], other: Axis) -> list[int]:
    """Those of the series that hold each case once."""
    parts = list(series.values())
    if other.outermost in parts:
        return [parts.index(other.outermost)]
    return [n for n, rows in enumerate(parts) if other.parents[rows[0]] is None]


def _with_weeks_across(titles: Titles) -> Crosstab:
    sheet, across = titles.sheet, titles.across
    down = fold(sheet.header[0]).startswith("sem")
    sideways = fold(across).startswith("sem") or any(map(WEEK_LABEL.fullmatch, sheet.header))
    if not down and not sideways:
        monthly = ", and monthly totals cannot be forecast" if _is_by_month(sheet) else ""
        raise NotATable(
            Remark(
                "tabnet_no_weeks",
                "{file}: this TabNet table has no weeks{monthly}. Export it again with 'Semana epidem. 1º "
                "Sintomas(s)' as Coluna, 'Município de residência' as Linha, and one year under 'Períodos "
                "Disponíveis'.",
                file=sheet.name,
                monthly=monthly,
            )
        )
    positions = [n for n, title in enumerate(sheet.header) if n and title]
    if not across and not sideways:
        positions = [n for n in positions if titles.signal(sheet.header[n])]
    if not positions or not titles.signal(titles.content if across else ""):
        raise NotATable(
            Remark(
                "tabnet_rates",
                "{file}: this TabNet table holds rates. Export it again with a count as its Conteúdo.",
                file=sheet.name,
            )
        )
    crosstab = crosstab_of(sheet, across, positions)
    return crosstab if sideways and not (down and says_onset(sheet.header[0])) else crosstab.turned()


def _weeks(sheet: Sheet, axis: Axis) -> list[tuple[int, int]]:
    """Each label's year and week; 0 for what it does not say."""
    known = [label for label in axis.labels if not UNKNOWN.search(fold(label))]
    try:
        if odd := [label for label in known if not looks_like_week(label)]:
            raise CellError(odd[0], Remark("not_a_week", "is not a week"))
        weeks = {label: (w.year or 0, w.number or 0) for label, w in zip(known, written_weeks(known), strict=True)}
        if odd := [label for label, (_, week) in weeks.items() if week > 53]:
            raise CellError(odd[0], Remark("not_a_week", "is not a week"))
        if odd := [label for n, label in enumerate(known) if weeks[label] in map(weeks.get, known[:n])]:
            raise CellError(odd[0], Remark("week_twice", "is listed twice"))
    except CellError as error:
        cell = {"file": sheet.name, "text": error.text[:60], "problem": str(error)}
        raise EpiBoletimError(Remark("cell", "{file}: {text!r} {problem}. " + f"{AGAIN}.", **cell)) from None
    return [weeks.get(label, (0, 0)) for label in axis.labels]


def _whole(titles: Titles) -> Region:
    return sole_place(titles.sheet) if titles.sheet.settings.place or not titles.place else titles.place


def _contents(titles: Titles, axis: Axis) -> dict[tuple[Region, str], list[int]]:
    signals: Sequence[str | None] = [titles.signal(label) for label in axis.labels]
    if len(set(signals)) < len(signals):
        raise EpiBoletimError(
            Remark(
                "tabnet_contents",
                "{file}: {titles} count the same. Export it again with one Conteúdo, or say in `columns` which is"
                " which.",
                file=titles.sheet.name,
                titles=" and ".join(map(repr, axis.labels[:4])),
            )
        )
    return {(_whole(titles), f"new_{signal}"): [n] for n, signal in enumerate(signals)}


def _note_selections(titles: Titles) -> None:
    sheet = titles.sheet
    usual = re.compile(rf"periodo|ano|fonte|{PLACE.pattern}")
    if lines := [line for line in sheet.captions if ":" in line and not usual.match(fold(line))]:
        sheet.notes.append(
            Remark(
                "tabnet_selection",
                "{file}: it counts only {selection}.",
                file=sheet.name,
                selection="; ".join(lines)[:300],
            )
        )


FORMAT = Format(matches, read)
