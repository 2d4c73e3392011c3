"""Tables as CSV that is safe to open in a spreadsheet."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    """The table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    lines = [",".join(_cell(str(name)) for name in frame.columns)] if header else []
    if len(frame):
        lines += pc.binary_join_element_wise(*(_cells(frame[name]) for name in frame), ",").to_pylist()
    return "\n".join([*lines, ""])


def _cells(column: pd.Series) -> pa.Array:
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column).cast(pa.string()).fill_null("")
    codes, texts = pd.factorize(column, use_na_sentinel=False)
    return pa.array(["" if pd.isna(text) else _cell(str(text)) for text in texts]).take(codes)


def _cell(text: str) -> str:
    if text.startswith(FORMULA_STARTS):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"\r\n') else text
