"""Numbers as people and programs write them."""

import re
from collections.abc import Sequence

import numpy as np

from epiboletim.bot.places.names import fold
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.arrays import Floats

DASHES = {"-", "--", "–", "—", "−"}
MISSING = {
    "", "na", "nan", "nd", "ni", "sd", "si", "null", "none", "x", "semdado", "semdados", "seminformacao",
    "naoinformado", "naodisponivel", "naodivulgado", "semboletim",
}  # fmt: skip
LARGEST = 1e11
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # either thousands or three decimals
# Decimal mark -> a plain number, with any exponent, or one in groups of three digits.
NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+([{mark}]\d*)?([eE][-+]?\d+)?|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+([{mark}]\d*)?)", re.ASCII
    )
    for mark, other in (".,", ",.")
}


class CellError(ValueError):
    """A text that cannot be read. Whoever knows the file adds its row and column."""

    def __init__(self, text: str, problem: str) -> None:
        super().__init__(problem)
        self.text = text


def is_missing(text: str) -> bool:
    return fold(text) in MISSING


def parse_counts(texts: Sequence[str], settings: ReadSettings) -> Floats:
    """One column's distinct texts as whole numbers, NaN where missing."""
    unusual = [_bare(text) for text in texts if not text.isdigit()]
    mark = settings.decimal_mark or _decimal_mark(unusual, len(texts))
    return np.array([_count(text, mark, settings) for text in texts], dtype=float)


def parse_decimals(texts: Sequence[str]) -> Floats:
    """A publisher's fractional figures, in which a lone point or comma is the decimal mark."""
    return np.array([np.nan if is_missing(text) else _number(text, _last_mark(text)) for text in texts], dtype=float)


def parse_estimates(texts: Sequence[str], settings: ReadSettings) -> Floats:
    """Counts that need not be whole. `1.234` is in thousands unless its column shows the point to be decimal."""
    mark = settings.decimal_mark or _decimal_mark([_bare(text) for text in texts if not text.isdigit()], len(texts))
    return np.array(
        [_number(t, mark) if mark and not is_missing(t) else _count(t, None, settings) for t in texts], float
    )


def _count(text: str, mark: str | None, settings: ReadSettings) -> float:
    if len(text) < 11 and text.isascii() and text.isdigit():
        return int(text)
    if text in DASHES and settings.dash == "zero":
        return 0
    if is_missing(text):
        return np.nan
    bare = _bare(text)
    if mark is None:  # counts are whole, so the mark in 1.234 separates thousands
        mark = "," if "." in bare else "."
    elif settings.decimal_mark is None and bare.count(mark) > 1:
        raise CellError(
            text,
            Remark(
                "other_decimal_mark", "does not use the same decimal mark as the rest of its column. Set `decimal_mark`"
            ),
        )
    value = _number(text, mark)
    if value != round(value):
        hint = ". If the mark separates thousands, set `decimal_mark` to the other" if GROUPED.fullmatch(bare) else ""
        raise CellError(text, Remark("not_whole", "is not a whole number{hint}", hint=hint))
    return value


def _number(text: str, mark: str) -> float:
    bare = _bare(text)
    if not NUMBER[mark].fullmatch(bare):
        raise CellError(text, Remark("not_a_number", "is not a number. Leave the cell blank if there is no figure"))
    value = float(re.sub(rf"[^\d{mark}eE+-]", "", bare).replace(",", "."))
    if abs(value) > LARGEST:
        raise CellError(text, Remark("too_large_count", "is too large to be a count of people"))
    return value


def _bare(text: str) -> str:
    """Without a footnote's star or a spreadsheet's leading apostrophe, and with a plain minus sign."""
    text = text.rstrip("*¹²³ ").lstrip("'").replace("−", "-").replace("–", "-")
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _last_mark(text: str) -> str:
    return "," if text.rfind(",") > text.rfind(".") else "."


def _decimal_mark(unusual: Sequence[str], distinct: int) -> str | None:
    """The mark that some cell shows to be decimal, if any does."""
    for text in unusual:
        readings = [mark for mark in ".," if NUMBER[mark].fullmatch(text)]
        if len(readings) == 1 and readings[0] in text:
            return readings[0]
    round_ones = [text for text in unusual if GROUPED.fullmatch(text) and text.endswith("000")]
    if len(round_ones) >= max(3, distinct - sum(map(is_missing, unusual))):
        raise CellError(
            round_ones[0], Remark("decimal_mark", "may be in thousands or have three decimals. Set `decimal_mark`")
        )
    return None
