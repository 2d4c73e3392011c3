"""Whether a file has patients' rows anywhere, even where it is only read for its counts."""

import csv
import re
import zipfile
from collections.abc import Sequence

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.office.headers import PERSONAL, role_of
from epiboletim.bot.sources.parsing.grids import grids, tidy_text
from epiboletim.bot.sources.parsing.unpacking import Part, unpack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings, ReadSettings

SYSTEMS = re.compile("dtsinpri|nmpacient|nunotific|datainiciosintomas")
PIVOT_ROWS = "xl/pivotCache/pivotCacheRecords"  # a pivot table carries the rows that it was made from


def heads_patients(row: Sequence[str]) -> bool:
    """Whether the row is the header of a list of patients."""
    if len(row) < 2 or any(cell[:1].isdigit() and cell[-1].isdigit() for cell in row):
        return False
    roles = list(filter(None, map(role_of, row)))
    return any(SYSTEMS.match(fold(cell)) for cell in row) or (len(roles) > 1 and bool(set(roles) & set(PERSONAL)))


def holds_patients(file: Part, settings: ReadSettings, limits: FetchSettings, if_unread: bool = True) -> bool:
    """In any sheet, hidden or not, and in any file of a zip. What cannot be looked into may hold anything."""
    every = settings.model_copy(update={"sheet": None})
    for part in unpack(file, limits):
        if part.start(2) == b"PK" and any(n.startswith(PIVOT_ROWS) for n in zipfile.ZipFile(part.content).namelist()):
            return True
        try:
            heads = (grid.head() for readings in grids(part, every, hidden=True) for grid in readings)
            if any(heads_patients(list(map(tidy_text, row))) for head in heads for row in head):
                return True
        except (EpiBoletimError, csv.Error):
            if if_unread:
                return True
    return False
