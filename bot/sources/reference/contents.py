"""What the readers of reference tables share: finding the table, or the JSON, inside a file."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.charsets import detect_encoding
from epiboletim.bot.sources.parsing.grids import grids, tidy_text
from epiboletim.bot.sources.parsing.numerals import parse_counts
from epiboletim.bot.sources.parsing.unpacking import Part, unpack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings, ReadSettings
from epiboletim.forecasting.arrays import Floats

Titles = Mapping[str, Sequence[str]]  # a column's name here -> its headers in the known layouts, the best first


def parts_of(file: Part, limits: FetchSettings) -> Iterator[Part]:
    """Without the documents that a zip may hold beside its table."""
    documents = (".pdf", ".html", ".md", ".docx")
    return (part for part in unpack(file, limits) if part.name == file.name or not part.name.endswith(documents))


def json_in(part: Part) -> Any:
    """None if it does not begin as JSON."""
    with part.text(detect_encoding(part)) as stream:
        if not (start := stream.read(100).lstrip("\ufeff \t\r\n")).startswith(("[", "{")):
            return None
        text = start + stream.read()
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise EpiBoletimError(f"{part.name}: the JSON is damaged or cut off.") from error


def cells_in(part: Part, titles: Titles, needed: Sequence[str], limits: FetchSettings) -> Cells | None:
    """Of the first table that has the `needed` columns."""
    settings = ReadSettings(dash="missing")
    for grid in (grid for readings in grids(part, settings) for grid in readings):
        for number, row in enumerate(grid.head(), 1):
            sheet = Sheet(grid, [tidy_text(cell) for cell in row], number, settings, limits.max_rows)
            found = {title: name for name in titles for title in [*filter(sheet.__contains__, titles[name])][:1]}
            if set(needed) <= set(found.values()):
                return sheet.read(found).renamed(found)
    return None


def whole_numbers(cells: Cells, column: str) -> Floats:
    """People and beds have no decimals, so `1.200` needs no setting. IBGE marks footnotes as in `12.345(1)`."""

    def plain(text: str) -> str:
        grouped = re.fullmatch(r"([1-9]\d{0,2}(?:[., ]\d{3})+|\d+)(?:\s*\(\d+\))?", text)
        return re.sub(r"\D", "", grouped[1]) if grouped else text

    numbers: Floats = cells.parsed(column, lambda texts: parse_counts(list(map(plain, texts)), cells.sheet.settings))
    return numbers
