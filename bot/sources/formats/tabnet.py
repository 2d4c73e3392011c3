"""A TabNet export of one place's cases by week. The lines above its header say the disease, the place and the year."""

import re
from dataclasses import replace

from epiboletim.bot.places.names import fold, state_or_brazil
from epiboletim.bot.sources.formats import spreadsheet
from epiboletim.bot.sources.formats.format import Format
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.credit import Credit

CREDIT = Credit("TabNet")
WEEK = re.compile(r"semanaepidem\w*(sintoma|notific)\w*")
PLACE_FILTER = re.compile("municipio|uf|regiao|macrorreg|microrreg|capital|divisao|reg|distrito|bairro|unidade")
DISEASES = ("dengue", "chikungunya")


def matches(sheet: Sheet) -> bool:
    is_layout = all(sheet.header[:2]) and not any(sheet.header[2:]) and WEEK.fullmatch(fold(sheet.header[0]))
    return bool(is_layout and not sheet.settings.columns and "periodo" in _selections(sheet))


def read(sheet: Sheet) -> Table:
    given, title, period = sheet.settings, _titles(sheet)[0], _selections(sheet)["periodo"]
    if not given.year and not re.fullmatch(r"(19|20)\d\d", period):
        raise EpiBoletimError(
            f"{sheet.name}: its period is {period[:40]!r}, so a row may add up the same week of several years. "
            "Export one year at a time, or set `year` if the rows are all of one."
        )
    settings = {
        "year": given.year or int(period),
        "place": given.place or _place(sheet),
        "dash": given.dash or "zero",
        "columns": {
            sheet.header[0]: "week",
            sheet.header[1]: "new_deaths" if "obito" in fold(sheet.header[1]) else "new_cases",
        },
    }
    table = spreadsheet.read(replace(sheet, settings=given.model_copy(update=settings)))
    return replace(table, credit=CREDIT, disease=next((name for name in DISEASES if name in fold(title)), None))


def _titles(sheet: Sheet) -> list[str]:
    return [line for row in sheet.grid.head()[: sheet.header_row - 1] if (line := ",".join(filter(None, row)).strip())]


def _selections(sheet: Sheet) -> dict[str, str]:
    """Lines such as `Período:2025` and `Município de residência: 317070 Varginha`."""
    pairs = (line.partition(":") for line in _titles(sheet))
    return {fold(name): value.strip() for name, colon, value in pairs if colon}


def _place(sheet: Sheet) -> str | None:
    """The title's place, unless a selection narrows it. None where that is not one state or one municipality."""
    chosen = {name: value for name, value in _selections(sheet).items() if PLACE_FILTER.match(name)}
    for name, value in chosen.items():
        if name.startswith("municipio") and re.fullmatch(r"\d{6} [^,\d]+", value):
            return value
    if any(not name.startswith("uf") for name in chosen):
        return None
    region = state_or_brazil(next(iter(chosen.values()), _titles(sheet)[0].rpartition(" - ")[2]))
    return region.id if region else None


FORMAT = Format(matches, read)
