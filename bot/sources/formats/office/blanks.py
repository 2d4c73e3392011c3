"""Labels that are written once for several rows, as a merged cell is when it is saved as CSV."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.office.headers import PARTS, PERSONAL, of_role
from epiboletim.bot.sources.formats.office.places import PLACE, TOWN
from epiboletim.bot.sources.parsing.cells import NOTE, SUMMARY, Cells
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools

DITTO = re.compile(r"(?i)|[\"“”'’〃]+|idem\.?")
TIME = ("date", "week", "end", "year", "as_of")
FORGOTTEN = 0.35  # of a list of patients: with fewer blanks than this, they are only not known
YEAR_HEADING = re.compile(r"(?i)(?:ano\W*(?:de )?)?((?:19|20)\d\d)")


def with_headings(cells: Cells) -> Cells:
    """A row that holds nothing but a year or a place heads the rows below it."""
    return _with_place_headings(_with_year_headings(cells))


def _with_place_headings(cells: Cells) -> Cells:
    towns = [name for name in TOWN if name in cells]
    if not towns or not (blank := _blank(cells, towns)).any():
        return cells
    empty = _blank(cells, sorted(set(cells.titles) - {"label", "year", *PLACE}))
    below = np.append(False, (empty & ~blank & ~_any(cells, towns, SUMMARY) & ~_any(cells, towns, NOTE))[:-1])
    rows = below & blank & ~empty
    for column in filter(cells.__contains__, PLACE) if rows.any() else ():
        texts = cells.texts(column)
        cells = cells.with_texts(column, np.where(rows & (texts == ""), np.roll(texts, 1), texts))
    return cells


def _with_year_headings(cells: Cells) -> Cells:
    if "week" not in cells or "date" in cells or not (headed := cells.test("label", YEAR_HEADING.fullmatch)).any():
        return cells
    headed[headed] = [len(set(row) - {""}) == 1 for row in cells.frame[headed].to_numpy()]
    if not headed.any():
        return cells
    years = pd.Series(cells.texts("label")).where(headed).ffill().fillna("").map(lambda text: text[-4:])
    own = cells.texts("year") if "year" in cells else np.full(len(cells), "", dtype=object)
    return cells.with_texts("year", np.where(own == "", years.to_numpy(dtype=object), own)).where(~headed)


def with_times_repeated(cells: Cells, column: str) -> Cells:
    """For the further rows of one date, each of which names its own place or part."""
    if not (blank := _blank(cells, [column])).any():
        return cells
    personal = of_role(cells.titles, *PERSONAL)
    if personal and blank.mean() < FORGOTTEN:
        return cells
    labels = [*filter(cells.__contains__, PLACE), *of_role(cells.titles, *PARTS), *personal]
    rows = ~_blank(cells, labels) & ~cells.test("label", SUMMARY.match) & ~_any(cells, labels, SUMMARY)
    contents = personal or sorted(set(cells.titles) - {"label", *labels})
    rows &= ~cells.test("label", NOTE.match) & ~_blank(cells, contents)
    times = [name for name in TIME if name in cells and (name != "year" or _blank(cells, [name])[blank].all())]
    return _repeated(cells, times, blank & rows, labels, written=~blank) or cells


def with_labels_repeated(cells: Cells, patients: bool) -> Cells:
    towns, parts = [name for name in TOWN if name in cells], of_role(cells.titles, *PARTS)
    if towns and (blank := _blank(cells, towns)).any():
        cells = _towns_repeated(cells, towns, blank, patients)
    for column in (*(name for name in ("code", "state") if name in cells), *(() if patients else parts)):
        if (blank := _blank(cells, [column])).any():
            others = () if patients else [name for name in (*TIME, *PLACE, *parts) if name != column]
            filled = None if column == "code" else _repeated(cells, [column], blank, others)
            names = [] if column in parts else [name for name in towns if name != column]
            cells = filled or (_by_name(cells, column, blank, names) if names else cells)
    for column in of_role(cells.titles, "only"):  # the rows that it chooses go by the labels as they are now
        if twins := [name for name in (*PLACE, *parts, *TIME) if cells.titles.get(name) == cells.titles[column]]:
            cells = cells.with_texts(column, cells.texts(twins[0]))
        elif not patients:
            cells = _repeated(cells, [column], _blank(cells, [column]), [*TIME, *PLACE, *parts]) or cells
    return cells


def _towns_repeated(cells: Cells, towns: list[str], blank: Bools, patients: bool) -> Cells:
    others = [*TIME, *of_role(cells.titles, *PARTS)]
    named = np.zeros(len(cells), dtype=bool)  # a state other than that of the town above
    if "state" in cells:
        states = cells.parsed("state", lambda texts: list(map(fold, texts)))
        named = ~_blank(cells, ["state"]) & (states != pd.Series(states).where(~blank).ffill().to_numpy())
    if (blank & named).any() and not patients:
        return cells
    forgotten = patients and blank.mean() < FORGOTTEN
    if not forgotten and (filled := _repeated(cells, towns, blank, () if patients else others)):
        return filled
    if patients:
        unknown = cells.texts("municipality") if "municipality" in cells else np.full(len(cells), "", dtype=object)
        return cells.with_texts("municipality", np.where(blank, "Ignorado", unknown))
    if "state" in cells and not blank[0] and not _clashes(_filled(cells, towns, blank, ~blank), blank, towns + others):
        problem = Remark(
            "blank_town",
            "names no town, though the rows above it each do. Write the town on every row, or on its first only",
        )
        raise cells.error(towns[-1], int(blank.argmax()), problem)
    return cells


def _repeated(
    cells: Cells, columns: Sequence[str], blank: Bools, others: Sequence[str], written: Bools | None = None
) -> Cells | None:
    """None unless the label is never written twice running, and no row is thereby made the twin of a written one."""
    written = ~blank if written is None else written
    labels = cells.groups(columns)
    twice = (written[1:] & written[:-1] & (np.diff(labels) == 0)).any()
    if twice or not blank.any() or not written[: blank.argmax()].any():
        return None
    filled = _filled(cells, columns, blank, written)
    if others and _clashes(filled, blank, [*columns, *others]):
        return None
    sheet, titles = cells.sheet, " and ".join(repr(cells.titles[column]) for column in columns)
    sheet.notes.append(
        Remark(
            "blank_repeats",
            "{file}: a blank under {titles} is read as the cell above it.",
            file=sheet.name,
            titles=titles,
        )
    )
    return filled


def _filled(cells: Cells, columns: Sequence[str], blank: Bools, written: Bools) -> Cells:
    above = np.maximum.accumulate(np.where(written, np.arange(len(cells)), 0))
    for column in columns:
        texts = cells.texts(column)
        cells = cells.with_texts(column, np.where(blank, texts[above], texts))
    return cells


def _clashes(filled: Cells, blank: Bools, columns: Sequence[str]) -> bool:
    # A year that is itself written once cannot tell rows apart.
    keys = filled.groups(
        name for name in columns if name != "year" or name not in filled or filled.test(name, bool).all()
    )
    return bool(np.isin(keys[blank], keys[~blank]).any())


def _by_name(cells: Cells, column: str, blank: Bools, names: Sequence[str]) -> Cells:
    """A town's code or state, from the row above that has the same town."""
    texts, towns = cells.texts(column), cells.groups(names)
    known = pd.Series(texts).where(~blank).groupby(towns).ffill().fillna("").to_numpy(dtype=object)
    return cells.with_texts(column, np.where(blank & ~_blank(cells, names), known, texts))


def _blank(cells: Cells, columns: Sequence[str]) -> Bools:
    blank = np.ones(len(cells), dtype=bool)
    for column in columns:
        blank &= cells.test(column, DITTO.fullmatch)
    return blank


def _any(cells: Cells, columns: Sequence[str], pattern: re.Pattern[str]) -> Bools:
    return np.asarray(np.any([cells.test(column, pattern.match) for column in columns], axis=0), dtype=bool)
