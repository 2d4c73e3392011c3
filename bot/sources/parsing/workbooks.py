"""A workbook's sheets as rows of text."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from epiboletim.bot.sources.parsing.unpacking import DAMAGED, MEGABYTE, Part
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark

MAX_CELLS = 50_000_000
DECLARED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"')
FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]{0,200}>')


def sheets(file: Part, chosen: str | None, hidden: bool = False) -> Iterator[tuple[str, str, list[list[str]]]]:
    """The name for messages, the title and the rows of the chosen sheet, or of every visible or `hidden` one."""
    try:
        _check_extent(file)
        file.content.seek(0)
        book = CalamineWorkbook.from_filelike(file.content)
        if chosen and chosen not in book.sheet_names:
            raise EpiBoletimError(
                Remark(
                    "absent_sheet",
                    "{file}: no sheet {chosen!r}. It has {held}.",
                    file=file.name,
                    chosen=chosen,
                    held=", ".join(book.sheet_names),
                    choices=book.sheet_names,
                )
            )
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        for title in [chosen] if chosen else book.sheet_names if hidden else visible:
            name = (
                Remark("sheet", "{file}, sheet {title!r}", file=file.name, title=title)
                if len(book.sheet_names) > 1
                else file.name
            )
            yield name, title, _rows(book.get_sheet_by_name(title))
    except (CalamineError, *DAMAGED) as error:
        raise EpiBoletimError(
            Remark("damaged", "{file}: the workbook cannot be opened ({problem}).", file=file.name, problem=error)
        ) from error


def _check_extent(file: Part) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far from the table would exhaust memory."""
    if not file.start(2).startswith(b"PK"):
        return
    with zipfile.ZipFile(file.content) as archive:
        for member in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(member) as xml:
                if _cells_spanned(xml) > MAX_CELLS:
                    raise EpiBoletimError(
                        Remark(
                            "too_many_cells",
                            "{file}: a sheet spans more than {most:,} cells. Delete any stray cell far from the table, "
                            "or save it as CSV.",
                            file=file.name,
                            most=MAX_CELLS,
                        )
                    )


def _cells_spanned(xml: IO[bytes]) -> int:
    block = xml.read(MEGABYTE)
    # The declared extent counts cells that are only formatted, so a large one proves nothing.
    if (corner := DECLARED_CORNER.search(block)) and (area := _number(corner[1]) * int(corner[2])) <= MAX_CELLS:
        return area
    width = height = 0
    while block:
        if cells := FILLED_CELL.findall(block):
            width = max(width, *map(_number, {letters for letters, _ in cells}))
            height = max(height, *(int(row) for _, row in cells))
        block = xml.read(MEGABYTE)
    return width * height


def _number(column: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(column)))


def _rows(sheet: CalamineSheet) -> list[list[str]]:
    rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)] if sheet.height else []
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row) and not rows[top][left].isdigit():  # a label holds for each row; a count does not
                row[left] = rows[top][left]
    return rows


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        whole = round(cell) if abs(cell) < 1e15 else 0
        return str(whole) if abs(cell - whole) < 1e-9 else repr(cell)
    return cell.isoformat() if isinstance(cell, dt.date) else str(cell)
