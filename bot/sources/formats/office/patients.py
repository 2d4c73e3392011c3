"""An office's own list with a row for each patient."""

from itertools import pairwise

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.office.captions import captioned_signals
from epiboletim.bot.sources.formats.office.headers import PARTS, PERSONAL, header_roles, of_role, signal_of
from epiboletim.bot.sources.formats.office.places import PLACE
from epiboletim.bot.sources.formats.tidy import NO, YES
from epiboletim.bot.sources.parsing.cells import FIGURE, NOTE, SUMMARY, Cells
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.tables.table import ESTIMATES, FIGURES
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.data.panel import BEDS, COUNTS

CASES = ("new_cases", "cases", "total_cases")
MARKS = {**dict.fromkeys([*YES, "s", "x"], "1"), **dict.fromkeys([*NO, "n", ""], "0")}
FEWEST_ROWS = 5  # fewer may all have a count of 1 by chance
LONGEST_GAP = 366  # a date further from all others is more likely a birthday than a case


def dated(cells: Cells, time: str) -> Cells:
    """Without the few patients who have no date."""
    personal = of_role(cells.titles, *PERSONAL)
    if not personal or not (undated := cells.test(time, is_missing)).any():
        return cells
    undated &= ~cells.test("label", lambda text: SUMMARY.match(text) or NOTE.match(text))
    undated &= ~np.all([cells.test(name, is_missing) for name in personal], axis=0)
    for name in filter(signal_of, cells.titles):  # a row of several cases is no patient
        undated &= cells.test(name, lambda text: fold(text) in MARKS)
    if undated.sum() > max(1, len(cells) / 10):
        raise cells.error(
            time,
            int(undated.argmax()),
            Remark("undated_patients", "is not a date, and {count:,} patients have none", count=undated.sum()),
        )
    if undated.any():
        cells.sheet.notes.append(
            Remark(
                "undated_left_out",
                "{file}: patients with no date are left out ({count:,} in all).",
                file=cells.sheet.name,
                count=undated.sum(),
            )
        )
    return cells.where(~undated)


def lists_patients(cells: Cells, time: str) -> bool:
    """`cells` are the rows of data."""
    personal = of_role(cells.titles, *PERSONAL)
    figures = [name for name in cells.titles if name in (*FIGURES, *COUNTS, *ESTIMATES)]
    if not (counts := [name for name in figures if not (personal and _is_marks(cells, name))]):
        return True
    first = min(counts, key=lambda name: name not in CASES)
    if not signal_of(first) or not pd.Series(cells.groups([time, "year", "as_of", *PLACE])).duplicated().any():
        return False
    ones = cells.equals(first, "1")
    if personal:
        return bool(ones.mean() > 0.8 or (ones.any() and (ones | cells.equals(first, "0", "")).all()))
    return bool(ones.all() and (len(cells) >= FEWEST_ROWS or of_role(cells.titles, *PARTS)))


def _is_marks(cells: Cells, column: str) -> bool:
    """Yes or no, in words: a column of ones and zeros may as well be a small town's counts."""
    texts = {fold(text) for text in cells.frame[column].unique()}
    return all(text in MARKS or is_missing(text) for text in texts) and bool(texts & MARKS.keys() - {"0", "1", ""})


def counted(cells: Cells) -> Cells:
    """With a count for each patient, and each patient once."""
    sheet = cells.sheet
    counts = [name for name in cells.titles if signal_of(name)]
    marked = [name for name in counts if _is_marks(cells, name)]
    for name in marked:
        cells = cells.with_texts(name, cells.parsed(name, lambda texts: [MARKS.get(fold(t), "0") for t in texts]))
    for name in filter(cells.__contains__, BEDS):
        cells = cells.without(name)  # that a patient had a bed does not say on which days
    if counts == marked and not any(name in cells for name in CASES):
        _check_no_count(cells)
        named = captioned_signals(sheet)
        signal = named[0] if len(named) == 1 and not counts else "cases"
        cells = cells.with_texts(f"new_{signal}", np.full(len(cells), "1", dtype=object))
    for name in of_role(cells.titles, "identifier")[:1]:
        again = pd.Series(cells.groups(set(cells.titles) - {"label"})).duplicated().to_numpy()
        if (again := again & ~cells.test(name, is_missing)).any():
            sheet.notes.append(
                Remark(
                    "repeated_patients",
                    "{file}: rows that repeat a patient are dropped ({count:,} in all).",
                    file=sheet.name,
                    count=again.sum(),
                )
            )
            cells = cells.where(~again)
    sheet.notes.append(
        Remark(
            "rows_are_patients",
            "{file}: each row is read as one patient, and a date with no row as zero.",
            file=sheet.name,
        )
    )
    return cells


def _check_no_count(cells: Cells) -> None:
    """Small numbers under an unknown header may be how many patients each row stands for."""
    sheet = cells.sheet
    given = set(map(fold, sheet.settings.columns))
    roles = zip(sheet.header, header_roles(sheet), strict=True)
    unknown = {t: n for n, (t, role) in enumerate(roles) if t and role in (None, "identifier") and fold(t) not in given}
    frame = sheet.read_positions(unknown).frame.loc[cells.row_numbers] if unknown else pd.DataFrame()
    for title in frame:
        texts = [text for text in frame[title] if not is_missing(text)]
        if len(texts) > len(frame) / 2 and all(FIGURE.fullmatch(text) for text in texts) and min(map(len, texts)) < 5:
            numbers = pd.to_numeric(pd.Series(texts), errors="coerce")
            if (numbers.diff() == 1).mean() < 0.6:  # or they only number the rows
                raise EpiBoletimError(
                    Remark(
                        "count_or_not",
                        "{file}: the rows look like patients, but {title!r} may count them. Set it to `new_cases` or "
                        "`ignore` in `columns`.",
                        file=sheet.name,
                        title=title,
                    )
                )


def with_zeros(rows: pd.DataFrame, step: int) -> pd.DataFrame:
    """With a row for each place on each day or week that the list spans."""
    days = np.unique(rows["date"])
    spans = [np.arange(a, b, step) for a, b in pairwise(days) if b - a <= LONGEST_GAP]
    every = pd.MultiIndex.from_product(
        [np.unique(rows["place"]), np.unique(np.concatenate([days, *spans]))], names=["place", "date"]
    )
    rows = rows.set_index(["place", "date"]).reindex(every)
    counts = list(rows.filter(regex="^new_"))
    return rows.fillna(dict.fromkeys([*counts, "row"], 0)).astype({"row": int}).reset_index()
