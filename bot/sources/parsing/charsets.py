"""Which encoding a text file has."""

import codecs
import re

from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, Part
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ("cp1252", "cp850", "mac-roman")  # Windows, and Excel's "CSV (MS-DOS)" and "CSV (Macintosh)"
ASCII_ENOUGH = 50 * MEGABYTE  # later accents are read as UTF-8 or Windows-1252, to spare a pass over gigabytes


def detect_encoding(file: Part) -> str:
    start = file.start(MEGABYTE)
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if even or odd:
        raise EpiBoletimError(
            Remark(
                "not_a_table",
                "{file}: not a table. Expected CSV, a workbook, DBF or Parquet, plain or packed.",
                file=file.name,
            )
        )
    sample = _beyond_ascii(file).removeprefix(codecs.BOM_UTF8)
    text = sample.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", text)):  # a stray byte does not undo UTF-8
        return "utf-8"
    if re.search(rb"[\x80-\x9f\xa1-\xff]{4}", sample):  # no Latin alphabet has so many accents in a row
        raise EpiBoletimError(
            Remark(
                "unknown_encoding",
                "{file}: neither UTF-8 nor a Western European code page. Set `encoding`.",
                file=file.name,
            )
        )
    return max(CODE_PAGES, key=lambda page: _portuguese_letters(sample.decode(page, "replace")))


def _beyond_ascii(file: Part) -> bytes:
    """The first block that tells encodings apart."""
    file.content.seek(0)
    while file.content.tell() < ASCII_ENOUGH and (block := file.content.read(MEGABYTE)):
        if not block.isascii():
            return block + file.content.readline(MEGABYTE)
    return b""


def _portuguese_letters(text: str) -> int:
    return sum(2 * text.count(letter) + text.count(letter.upper()) for letter in "áâãçéêíóôõú")


def mend(text: str) -> str:
    """Undo UTF-8 that was read as Windows-1252, and saved again."""
    try:
        return text.encode("cp1252").decode("utf-8")
    except UnicodeError:
        return text
