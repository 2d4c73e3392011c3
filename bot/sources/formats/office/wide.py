"""Tables whose years, weeks, dates or places run across the columns, as a row for each cell."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold, named_place, state_or_brazil
from epiboletim.bot.sources.formats.office.captions import SEASON, YEAR, captioned_signals, years_in
from epiboletim.bot.sources.formats.office.headers import DATES, PARTS, WEEKS, header_roles, role_of, signal_of
from epiboletim.bot.sources.formats.office.places import COLUMN, PLACE, TOWN, UNKNOWN
from epiboletim.bot.sources.parsing.cells import FIGURE, NOTE, SUMMARY, Cells, Sheet
from epiboletim.bot.sources.parsing.dates import looks_like_date, looks_like_month, plain
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.parsing.unpacking import NotATable
from epiboletim.bot.sources.parsing.weeks import is_range, looks_like_week, saturday
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark

WEEK = re.compile(r"(?i)(se|sem|semana|s|w)\W*(epi\w*\W*)?\d{1,2}(\W+\d{4})?|\d{1,2}[ªºa]? ?(se|semana)")
RATE = re.compile(r"incidencia|\btaxa|coeficiente|leitos|%|100 ?mil")


class Heading(NamedTuple):
    axis: str  # year, week, date, month or location
    value: str
    role: str | None  # of what it counts, if it says


def headings(sheet: Sheet) -> dict[int, Heading]:
    """By position. Empty unless the table is a wide one."""
    if sum(bool(FIGURE.fullmatch(cell)) for line in sheet.captions[-1:] for cell in line.split(", ")) > 1:
        return {}  # a row of data, in which Sergipe and a year would pass for a header
    roles = header_roles(sheet)
    given = {fold(title): role for title, role in sheet.settings.columns.items()}
    free = {
        n: title
        for n, title in enumerate(sheet.header)
        if title and (signal_of(given[fold(title)]) if fold(title) in given else not roles[n])
    }
    told = next((given[fold(title)] for title in free.values() if fold(title) in given), None)
    if set(roles) & {*WEEKS, *DATES} and (places := _places(sheet, roles, free)):
        return places
    if set(roles) & {*WEEKS, "month"}:
        years = {n: heading for n, title in free.items() if (heading := _year(title, given.get(fold(title)), told))}
        return years if "year" not in roles else {}
    if set(roles) & set(DATES) or not (set(roles) & {*PLACE, *PARTS, "location?", "municipality?", "year"}):
        return {}
    tests = {"date": _is_date, "week": _is_week, "month": looks_like_month}
    for axis, test in tests.items():
        found = {n: Heading(axis, title, told) for n, title in free.items() if test(title)}
        bare = [int(heading.value) for heading in found.values() if heading.value.isdigit() and len(heading.value) < 3]
        if len(found) > 1 and (not bare or _count_weeks(sheet, bare)):
            return found
    return {}


def _places(sheet: Sheet, roles: Sequence[str | None], free: dict[int, str]) -> dict[int, Heading]:
    """A bare name may as well be a disease's or a class's, so only `place` can say that it is a town's."""
    told = COLUMN in (sheet.settings.place or "")
    if set(roles) & {*TOWN, "ward", "icu"} or (not told and any(map(signal_of, roles))):
        return {}
    titles = {n: title for n, title in free.items() if not _is_no_place(title)}
    if told:
        names = {n: str(sheet.settings.place).replace(COLUMN, title) for n, title in titles.items()}
        return {n: Heading("location", name, None) for n, name in names.items()}
    states = {n: state.id for n, title in titles.items() if (state := state_or_brazil(title))}
    towns = {n: title for n, title in titles.items() if named_place(title).kind in ("municipality", "health_region")}
    if len(found := towns | states) < max(len(titles), 2) or any(map(looks_like_week, found.values())):
        return {}
    if states and set(roles[: min(states)]) & {*WEEKS, *DATES}:  # among the states SE is Sergipe, not the week
        found |= {n: title for n, title in enumerate(sheet.header) if title == "SE" and n > min(states)}
    return {n: Heading("location", name, None) for n, name in found.items()}


def _is_no_place(title: str) -> bool:
    return bool(
        SUMMARY.match(title) or NOTE.match(title) or UNKNOWN.fullmatch(fold(title)) or RATE.search(plain(title))
    )


def _is_date(title: str) -> bool:
    return looks_like_date(title) and not title.isdigit()


def _is_week(title: str) -> bool:
    numbered = looks_like_week(title) and not YEAR.fullmatch(title) and not looks_like_month(title)
    return bool(WEEK.fullmatch(title)) or is_range(title) or numbered


def _count_weeks(sheet: Sheet, numbers: list[int]) -> bool:
    """Bare numbers may as well be days of a month, or months."""
    said = re.search(r"\bsemana|\bse\b", plain(" ".join([sheet.tab, *sheet.captions, sheet.header[0]])))
    return bool(said or max(numbers) > 31) and np.median(np.diff(numbers or [0, 0])) == 1


def _year(title: str, given: str | None, told: str | None) -> Heading | None:
    """`given` is the meaning that `columns` gives to this title, and `told` that which it gives to any."""
    years = years_in(title)
    rest = re.sub(r"(?i)\bano\b", "", YEAR.sub("", SEASON.sub("", title))).strip(" _-/()")
    role = given or (role_of(rest) if rest else told)
    role = told if signal_of(role) == signal_of(told) else role
    if not years or years[-1] - years[0] > 1 or ((rest or given) and not signal_of(role)):
        return None
    return Heading("year", "/".join(map(str, years)), role)


def lengthened(cells: Cells, found: dict[int, Heading]) -> Cells:
    """`cells` has a column `wide n` for the heading at each position n."""
    sheet, axis = cells.sheet, next(iter(found.values())).axis
    if axis == "month":
        raise NotATable(
            Remark(
                "monthly",
                "{file}: its columns are months, and monthly totals cannot be forecast. Give weeks.",
                file=sheet.name,
            )
        )
    roles = {heading.role for heading in found.values()}
    weaker = {f"{role}?" for role in roles}
    found = {n: heading for n, heading in found.items() if heading.role not in weaker}
    names = {n: heading.role.rstrip("?") if heading.role else _subject(sheet) for n, heading in found.items()}
    if len({(names[n], heading.value) for n, heading in found.items()}) < len(found) and axis != "week":
        raise EpiBoletimError(
            Remark(
                "same_heading",
                "{file}: two columns have the same {axis}. Set one to `ignore` in `columns`.",
                file=sheet.name,
                axis=axis,
            )
        )
    labels = [name for name in cells.titles if not name.startswith("wide ")]
    texts = cells.frame.astype(object)
    columns = [f"wide {n}" for n in found]
    filled = (texts[columns] != "").any(axis=1).to_numpy()
    headers = (texts[columns] == [sheet.header[n] for n in found]).all(axis=1).to_numpy()
    rows = filled & ~headers & ~cells.test("label", _is_remark)
    for column in columns:
        cells.where(rows).counts(column)  # so that an error names its own column
    blocks: dict[tuple[str, int], pd.DataFrame] = {}
    for n, heading in found.items():
        block = blocks.setdefault((heading.value, n if axis == "week" else 0), texts[labels][rows].copy())
        block[names[n]], block[axis] = texts[f"wide {n}"][rows], heading.value
    frames = [_of_year(block) if axis == "year" else block for block in blocks.values()]
    if "wide total" in cells and len(set(names.values())) == 1 and axis != "location":
        frames.append(texts[labels][rows].assign(**{axis: "Total"}))
        frames[-1][names[min(found)]] = texts["wide total"][rows]
    frame = pd.concat([*frames, texts[labels][~filled]]).fillna("")
    given = set(map(fold, sheet.settings.columns))
    counted = {names[n]: sheet.header[n] for n in sorted(found, key=lambda n: (fold(sheet.header[n]) in given, -n))}
    titles = {name: counted.get(name) or cells.titles.get(name, name) for name in map(str, frame)}
    return replace(cells, frame=frame.astype("category"), titles=titles)


def total_position(sheet: Sheet) -> dict[str, int]:
    totals = [n for n, title in enumerate(sheet.header) if fold(title) in ("total", "totalgeral", "soma")]
    return {"wide total": totals[0]} if totals else {}


def _is_remark(text: str) -> bool:
    return bool(NOTE.match(text) or (SUMMARY.match(text) and not fold(text).startswith(("total", "soma"))))


def _of_year(block: pd.DataFrame) -> pd.DataFrame:
    """Without an empty week 53 in a year that has none. A season's year is written once, and left to turn."""
    years = [int(year) for year in block["year"].iloc[0].split("/")]
    if "week" in block and not saturday(years[0], 53):
        figures = block[[name for name in block if signal_of(str(name))]]
        empty = figures.map(lambda text: is_missing(text) or text == "0").all(axis=1)
        block = block[~(empty & block["week"].str.fullmatch(r"\D*53\D*"))]
    if len(years) > 1:
        return block.assign(year=[str(years[0]), *[""] * (len(block) - 1)])
    return block


def _subject(sheet: Sheet) -> str:
    """What the cells count: cases, unless the settings, the tab or the title say otherwise."""
    if RATE.search(plain(" ".join([sheet.tab, *sheet.captions]))) and len(sheet.settings.signals) != 1:
        raise NotATable(
            Remark(
                "rates_by_name",
                "{file}: by its title the cells are not counts of cases. If they are, set `signals`.",
                file=sheet.name,
            )
        )
    if len(named := captioned_signals(sheet)) > 1:
        raise EpiBoletimError(
            Remark(
                "which_count",
                "{file}: the cells may count {named}. Set `signals` to one.",
                file=sheet.name,
                named=" or ".join(named),
                choices=named,
            )
        )
    if not named:
        sheet.notes.append(
            Remark(
                "read_as_cases",
                "{file}: nothing says what the cells count, so they are read as cases (`signals`).",
                file=sheet.name,
            )
        )
    return named[0] if named else "cases"
