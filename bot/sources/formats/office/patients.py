"""An office's own list with a row for each patient."""

from itertools import pairwise

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.office.headers import PERSONAL, header_roles, of_role, signal_of
from epiboletim.bot.sources.formats.tidy import NO, YES
from epiboletim.bot.sources.parsing.cells import FIGURE, Cells
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.panel import BEDS

CASES = ("new_cases", "cases", "total_cases")
MARKS = {**dict.fromkeys([*YES, "s", "x"], "1"), **dict.fromkeys([*NO, "n", ""], "0")}
FEWEST_ROWS = 5  # fewer may all have a count of 1 by chance
LONGEST_GAP = 366  # a date further from all others is more likely a birthday than a case


def lists_patients(cells: Cells, time: str) -> bool:
    """`cells` are the rows of data."""
    counts = [name for name in cells.titles if signal_of(name)]
    personal = of_role(cells.titles, *PERSONAL)
    if not (own := [name for name in counts if name in CASES]):
        return bool(personal) and all(_is_marks(cells, name) for name in (*counts, *BEDS) if name in cells)
    if personal and _is_marks(cells, own[0]):
        return True
    ones = cells.equals(own[0], "1")
    repeats = pd.Series(cells.groups([time, "year", "code", "municipality", "location", "state"])).duplicated().sum()
    return bool(repeats and (ones.mean() > 0.8 if personal else ones.all() and len(cells) >= FEWEST_ROWS))


def _is_marks(cells: Cells, column: str) -> bool:
    """Yes or no, in words: a column of ones and zeros may as well be a small town's counts."""
    texts = {fold(text) for text in cells.frame[column].unique()}
    return all(text in MARKS or is_missing(text) for text in texts) and not texts <= {"0", "1", ""}


def counted(cells: Cells) -> Cells:
    """With a count for each patient, and each patient once."""
    sheet = cells.sheet
    for name in [name for name in cells.titles if signal_of(name)]:
        if _is_marks(cells, name):
            cells = cells.with_texts(name, cells.parsed(name, lambda texts: [MARKS.get(fold(t), "0") for t in texts]))
    for name in filter(cells.__contains__, BEDS):
        cells = cells.without(name)  # that a patient had a bed does not say on which days
    if not any(name in cells for name in CASES):
        _check_no_count(cells)
        cells = cells.with_texts("new_cases", np.full(len(cells), "1", dtype=object))
    for name in of_role(cells.titles, "identifier")[:1]:
        again = pd.Series(cells.groups(set(cells.titles) - {"label"})).duplicated().to_numpy()
        if (again := again & ~cells.test(name, is_missing)).any():
            sheet.notes.append(f"{sheet.name}: rows that repeat a patient are dropped ({again.sum():,} in all).")
            cells = cells.where(~again)
    sheet.notes.append(f"{sheet.name}: each row is read as one patient, and a date with no row as zero.")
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
        if len(texts) > len(frame) / 2 and all(FIGURE.fullmatch(text) and len(text) < 5 for text in texts):
            numbers = pd.to_numeric(pd.Series(texts), errors="coerce")
            if (numbers.diff() == 1).mean() < 0.6:  # or they only number the rows
                raise EpiBoletimError(
                    f"{sheet.name}: the rows look like patients, but {title!r} may count them. "
                    "Set it to `new_cases` or `ignore` in `columns`."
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
