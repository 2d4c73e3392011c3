"""Tables as CSV that is safe to open in a spreadsheet: text that it would run gets a leading apostrophe."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_line(cells: Iterable[str], reversible: bool = False, separator: str = ",") -> str:
    """`reversible` is for a reader that takes one apostrophe off a formula: one that has some already gets another."""
    return separator.join(_cell(text, reversible) for text in cells) + "\n"


def csv_text(frame: "pd.DataFrame", header: bool = True) -> str:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    def cells(column: pd.Series) -> pa.Array:
        if pd.api.types.is_numeric_dtype(column):  # most numbers repeat, and are slow to put into words
            numbers = pa.array(column).dictionary_encode()
            return numbers.dictionary.cast(pa.string()).take(numbers.indices).fill_null("")
        codes, texts = pd.factorize(column, use_na_sentinel=False)
        return pa.array(["" if pd.isna(text) else _cell(str(text)) for text in texts]).take(codes)

    head = csv_line(map(str, frame.columns)) if header else ""
    if not len(frame):
        return head
    lines = pc.binary_join_element_wise(*(cells(frame[name]) for name in frame), ",")
    text: str = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_py()
    return head + text + "\n"


def _cell(text: str, reversible: bool = False) -> str:
    if (text.lstrip("'") if reversible else text).startswith(FORMULA_STARTS):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"\r\n') else text
