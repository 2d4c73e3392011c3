"""Rows that share a place and a date: parts of one count, which are added up, or figures that conflict."""

import datetime as dt
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold, label
from epiboletim.bot.sources.formats.office.captions import diseases_in
from epiboletim.bot.sources.formats.office.headers import PARTS, PERSONAL, of_role, role_of
from epiboletim.bot.sources.parsing.cells import FIGURE, NOTE, Cells, Sheet
from epiboletim.bot.sources.parsing.dates import looks_like_date, plain
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.tables.ordering import has_repeats
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools
from epiboletim.forecasting.data.regions import Region

WHOLE = re.compile(r"(?i)\W*((sub)?total\b.*|tod[oa]s\b.*|ambos\b.*|geral|all)")
DISCARDED = re.compile(r"(?i)\W*(\d+\W*)?(casos? )?descartad")
NEGATIVE = re.compile(r"negativ|nao (reagente|detect)")
# Classes of which a case has exactly one.
DISJOINT = re.compile(
    r"grave|alarme|classic|complica|hemorrag|choque|confirmad|descartad|inconclusiv|investiga|ignorad|branco|leve"
    r"|moderad|assintom|autocton|importad|indetermin|laborator|clinico|grupo [a-d]\b|^(dsa|dg|dcsa|fhd|dcc|scd)$"
)
OVERLAPPING = re.compile(r"notifica|suspeit|provave|^(obitos?|mortes?|casos?|interna\w+)$")


def only_positions(sheet: Sheet) -> dict[str, int]:
    keys = [fold(title) for title in sheet.header]
    return {f"only {n}": keys.index(fold(title)) for n, title in enumerate(sheet.settings.only)}


def selected(cells: Cells) -> Cells:
    """The rows that the setting `only` asks for. `cells` has the columns of `only_positions`."""
    for n, wanted in enumerate(cells.sheet.settings.only.values()):
        column = f"only {n}"
        if not (kept := cells.equals(column, *wanted.split("|"))).any():
            raise EpiBoletimError(
                Remark(
                    "absent_value",
                    "{file}: `only` asks for {wanted!r}, but {title!r} has {held}.",
                    file=cells.sheet.name,
                    wanted=wanted,
                    title=cells.titles[column],
                    held=_listed(_distinct(cells, column)),
                )
            )
        cells = cells.where(kept)
    return cells


def check_parts(cells: Cells, patients: bool, shared: bool) -> None:
    """Refuses rows that are not all counts of the same thing. `shared`: some have one place and date."""
    settings = cells.sheet.settings
    for column in of_role(cells.titles, "class", "disease", "result"):
        if settings.repeats == "sum" or fold(cells.titles[column]) in map(fold, settings.only):
            continue
        texts, role = _distinct(cells, column), column.partition(" ")[0]
        named = [found for text in texts if (found := diseases_in(text))]
        mixed = bool(named) and not frozenset.intersection(*named)
        if role == "disease":
            mixed = mixed or len(named) < len(texts)
        elif role == "result":
            mixed = any(NEGATIVE.search(plain(text)) for text in texts)
        else:
            coded = patients and any(text.isdigit() for text in texts)
            overlap = shared and not patients and any(OVERLAPPING.search(plain(text)) for text in texts)
            mixed = mixed or coded or overlap
        if mixed and len(texts) > 1:
            raise EpiBoletimError(
                Remark(
                    "mixed_rows",
                    "{file}: by {title!r} the rows count different things: {held}. Choose with `only`, as in "
                    "{title}={first}, or set it to `ignore` in `columns`.",
                    file=cells.sheet.name,
                    title=cells.titles[column],
                    held=_listed(texts),
                    first=texts[0],
                    choices=texts[:40],
                )
            )


def discarded(cells: Cells, title: str) -> Bools:
    """Rows that add nothing to the cases under `title`: a discarded case is still a notification."""
    found = np.zeros(len(cells), dtype=bool)
    if "notific" in fold(title):
        return found
    for column in of_role(cells.titles, "class"):
        if fold(cells.titles[column]) not in map(fold, cells.sheet.settings.only):
            found |= cells.test(column, DISCARDED.match)
    if found.any():
        cells.sheet.notes.append(
            Remark(
                "discarded",
                "{file}: rows of discarded cases count for nothing ({count:,}).",
                file=cells.sheet.name,
                count=found.sum(),
            )
        )
    return found


def added_up(rows: pd.DataFrame, cells: Cells, figures: Sequence[str], patients: bool) -> pd.DataFrame:
    """`rows` is indexed by position in `cells`. Parts become one row; true repeats and conflicts are left."""
    sheet, keys = cells.sheet, _keys(rows)
    columns = [name for name in of_role(cells.titles, *PARTS) if _splits(cells, name)]
    if not has_repeats(rows, keys):
        return rows
    if not patients:
        rows = _without_double_counts(rows, cells, columns, figures)
        part = pd.Series(cells.groups(columns)[rows.index], rows.index)
        if sheet.settings.repeats != "sum":
            if not (part.groupby([rows[key] for key in keys]).nunique() > 1).any():
                return rows
            rows = _each_part_once(rows.assign(part=part), cells, figures).drop(columns="part")
        telling = " and ".join(repr(cells.titles[name]) for name in columns if len(_distinct(cells, name)) > 1)
        sheet.notes.append(
            Remark(
                "parts_added",
                "{file}: the rows of one place and date are added up{comma}{titles}.",
                file=sheet.name,
                comma=telling and ", across ",
                titles=telling,
            )
        )
    groups = rows.assign(at=rows.index).groupby(keys, sort=False)
    summed = groups.first()
    for name in rows.columns.difference([*keys, "row", "swapped_dates"]):
        if name in figures:
            summed[name] = groups[name].sum(min_count=1)
        else:  # a population or a capacity may be the part's or the whole's
            same = groups[name].nunique() == 1 if name == "population" else groups[name].count() == 1
            summed[name] = summed[name].where(same)
    return summed.assign(parts=groups.size()).reset_index().set_index("at")


def _each_part_once(rows: pd.DataFrame, cells: Cells, figures: Sequence[str]) -> pd.DataFrame:
    sheet, keys = cells.sheet, [*_keys(rows), "part"]
    if not (again := rows.duplicated(keys)).any():
        return rows
    if sheet.settings.repeats != "last":
        doubtful, title = _doubtful(rows, cells, keys, figures, figures)
        if len(doubtful):
            raise _refusal(sheet, doubtful, keys, "the same place, date and part", title)
    sheet.notes.append(
        Remark(
            "repeated_rows", "{file}: repeated rows are dropped ({count:,} in all).", file=sheet.name, count=again.sum()
        )
    )
    return rows.assign(at=rows.index).groupby(keys, sort=False).last().reset_index().set_index("at")


def _splits(cells: Cells, column: str) -> bool:
    """A column headed "Situação" may as well tell a draft from the final figure."""
    texts = [text for text in _distinct(cells, column) if not WHOLE.fullmatch(text)]
    if of_role([column], "part", "sex", "result") or fold(cells.titles[column]) in map(fold, cells.sheet.settings.only):
        return True
    return all(diseases_in(text) or DISJOINT.search(plain(text)) for text in texts)


def _without_double_counts(
    rows: pd.DataFrame, cells: Cells, columns: list[str], figures: Sequence[str]
) -> pd.DataFrame:
    """Where a total stands beside its parts, one of the two is enough."""
    summed = [name for name in columns if cells.test(name, lambda text: WHOLE.fullmatch(text) or not text).any()]
    for column in summed:
        whole = pd.Series(cells.test(column, WHOLE.fullmatch)[rows.index], rows.index)
        others = cells.groups(set(columns) - {column})[rows.index]
        keys = [*(rows[key].to_numpy() for key in _keys(rows)), others]
        groups = rows[figures[0]].groupby(keys)
        sums = (2 * rows[figures[0]] == groups.transform("sum")) & (groups.transform("size") > 2)
        unlabelled = cells.test(column, is_missing)[rows.index]
        if unlabelled.any() and sums[unlabelled].mean() > 0.5:
            whole |= unlabelled
        if cells.test(column, DISCARDED.match).any():  # the total would include them
            rows = rows[~whole | whole.groupby(keys).transform("all")]
        else:
            rows = rows[whole | ~whole.groupby(keys).transform("any")]
    for column in summed:
        whole = pd.Series(cells.test(column, WHOLE.fullmatch)[rows.index], rows.index)
        if (mixed := whole & ~whole.groupby([rows[key] for key in _keys(rows)]).transform("all")).any():
            problem = Remark(
                "total_among_parts", "is a total that other rows may be part of. Choose the rows to add up with `only`"
            )
            raise cells.error(column, mixed.index[mixed][0], problem)
    return rows


def check_whole(rows: pd.DataFrame, cells: Cells, levels: Collection[str]) -> None:
    """A running total or a number of beds that lacks one of its parts would seem to fall."""
    if "parts" not in rows or not levels:
        return
    ordered = rows.sort_values("date")
    if (fewer := ordered.groupby(_keys(rows)[:-1])["parts"].diff() < 0).any():
        raise EpiBoletimError(
            Remark(
                "missing_part",
                "{file}, row {row}: this date has fewer rows than the one before, so their running totals or beds"
                " cannot be added up. Give each part a row on every date, or set the column that tells them apart"
                " to `location` in `columns`.",
                file=cells.sheet.name,
                row=ordered["row"][fewer].iloc[0],
            )
        )


def check_conflicts(
    rows: pd.DataFrame, cells: Cells, regions: Sequence[Region], figures: Sequence[str], new: Sequence[str]
) -> None:
    """Refuses repeated rows that may be parts. `new` are those of `figures` that a later row cannot supersede."""
    keys, sheet = _keys(rows), cells.sheet
    if sheet.settings.repeats or not has_repeats(rows, keys):
        return
    doubtful, title = _doubtful(rows, cells, keys, figures, new)
    if len(doubtful):
        place, day = (int(doubtful[key].iloc[0]) for key in ("place", "date"))
        raise _refusal(sheet, doubtful, keys, f"{label(regions[place])} on {dt.date.fromordinal(day)}", title)


def _doubtful(
    rows: pd.DataFrame, cells: Cells, keys: list[str], figures: Sequence[str], new: Sequence[str]
) -> tuple[pd.DataFrame, str | None]:
    """The rows that share `keys` and are no plain repeats, and the title of a column that tells them apart."""
    groups = rows.groupby(keys)[list(figures)]
    repeated = rows[((groups.transform("count") > 1) & (groups.transform("max") > 0)).any(axis=1)]
    for title, texts in _other_columns(cells, repeated).items():
        if (told := texts.groupby([repeated[key] for key in keys]).transform("nunique") > 1).any():
            return repeated[told], title
    if new and _may_be_patients(rows[new[0]], repeated[new[0]], int(repeated.duplicated(keys).sum())):
        return repeated, None
    counts = repeated.groupby(keys)[list(new or figures)]
    return repeated[(counts.transform("min") < counts.transform("max")).any(axis=1) & bool(new)], None


def _may_be_patients(counts: "pd.Series[float]", repeated: "pd.Series[float]", again: int) -> bool:
    """A row is typed twice now and then, but not only where its count is 1."""
    return bool(again and (repeated == 1).all() and (again > 1 or (counts == 1).all()) and (counts > 0).all())


def _refusal(sheet: Sheet, rows: pd.DataFrame, keys: list[str], where: str, title: str | None) -> EpiBoletimError:
    numbers = rows[(rows[keys] == rows[keys].iloc[0]).all(axis=1)]["row"]
    cause = f"several rows for {where}, told apart by {title!r}" if title else f"different figures for {where}"
    if not title and rows.drop(columns="row").duplicated(keep=False).all():
        cause = f"several rows of one case for {where}"
    remedy = "choose some with `only`" if title else "to `last` if the later row corrects the earlier"
    sentence = (
        "{file}, rows {row} and {last}: {cause}. Rows are never added up or overwritten on a guess: set `repeats` to "
        "`sum` if they are parts of one count, or {remedy}. If a column names their places, set it to `location` in "
        "`columns`."
    )
    rows_named = {"file": sheet.name, "row": numbers.min(), "last": numbers.max(), "title": title}
    return EpiBoletimError(Remark("repeats", sentence, cause=cause, remedy=remedy, **rows_named))


def _other_columns(cells: Cells, rows: pd.DataFrame) -> dict[str, "pd.Series[str]"]:
    """The labels that `rows` have beside their place and date. Figures, dates and notes are no labels."""
    sheet, labels = cells.sheet, {}
    ignored = {fold(title) for title, role in sheet.settings.columns.items() if role == "ignore"}
    positions = {
        title: n
        for n, title in enumerate(sheet.header)
        if title and role_of(title) in (None, "location?", *PARTS, *PERSONAL) and not NOTE.match(title)
        if fold(title) not in ignored and (title not in cells.titles.values() or role_of(title) in PARTS)
    }
    frame = sheet.read_positions(positions).frame if positions and len(rows) else pd.DataFrame()
    for title in frame:
        texts = pd.Series(frame[title].loc[rows["row"]].to_numpy(dtype=object), rows.index)
        given = set(frame.loc[cells.row_numbers][title])
        # A few numbers that come again and again name a team or a district; none of those is numbered 0.
        coded = len(given) <= len(cells) / 2 and all(text.isdigit() and text.strip("0") for text in given)
        if coded or not all(is_missing(t) or FIGURE.fullmatch(t) or looks_like_date(t) for t in set(texts)):
            labels[str(title)] = texts.map(fold)
    return labels


def _keys(rows: pd.DataFrame) -> list[str]:
    return [key for key in ("as_of", "place", "date") if key in rows]


def _distinct(cells: Cells, column: str) -> list[str]:
    return list({fold(text): text for text in cells.frame[column].unique() if not is_missing(text)}.values())


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(repr(text[:40]) for text in texts[:8]) + (" and more" if len(texts) > 8 else "")
