"""InfoDengue's weekly notifications for one municipality, with its own estimate for recent weeks."""

from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import numpy as np

from epiboletim.bot.places.names import municipality, named_place
from epiboletim.bot.sources.formats.format import Format, having, one_place, table_of
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import INCOMPLETE_WEEKS, SourceSettings
from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.nowcast import log_sd_of
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit(
    "InfoDengue",
    "Fiocruz e FGV",
    address="https://info.dengue.mat.br/",
    note="Casos notificados, contados na semana dos primeiros sintomas.",
)
ESTIMATE = ("casos_est", "casos_est_min", "casos_est_max")
PLACE = ("municipio_geocodigo", "municipio_nome")


def read(sheet: Sheet) -> Table:
    cells = sheet.read(["data_iniSE", "casos", "pop", "SE", "id", "versao_modelo", *ESTIMATE, *PLACE]).data_rows(
        "data_iniSE"
    )
    # The week's number goes first: the publisher has misdated week 15 of 2018.
    days = cells.weeks("SE", np.full(len(cells), np.nan)) if "SE" in cells else saturday_of(cells.dates("data_iniSE"))
    cases = cells.counts("casos")
    columns = {"new_cases": cases, "estimate_cases": cells.decimals("casos_est")}
    columns["log_sd_cases"] = _log_sd(cells, days, cases, columns["estimate_cases"])
    if "pop" in cells:
        columns["population"] = cells.populations("pop")
    places = cells.places(PLACE, municipality) if PLACE[0] in cells else one_place(cells, _place(cells))
    return replace(table_of(cells, places, days, columns, CREDIT, _disease(sheet)), by_onset=True)


def _disease(sheet: Sheet) -> str:
    """The rows are alike for every disease: only the address, or the name of a saved file, tells."""
    location = sheet.settings.location if isinstance(sheet.settings, SourceSettings) else ""
    asked = parse_qs(urlsplit(location).query).get("disease", [sheet.name.replace("\\", "/").rpartition("/")[2]])
    if "zika" in asked[0].lower():
        sheet.notes.append(f"{sheet.name}: zika has no built-in profile. Unless `disease` names yours, it is dengue's.")
    return "chikungunya" if "chik" in asked[0].lower() else "dengue"


def _log_sd(cells: Cells, days: Ints, cases: Floats, estimate: Floats) -> Floats:
    """NaN where the estimate only repeats the count of a week too recent to be complete."""
    blank = np.full(len(cells), np.nan)
    low, high = (cells.decimals(column) if column in cells else blank for column in ESTIMATE[1:])
    given = log_sd_of(low, high)
    published = cells.optional_dates("versao_modelo") if "versao_modelo" in cells else blank
    weeks = cells.sheet.settings.incomplete_weeks
    settled = published - days >= 7 * (INCOMPLETE_WEEKS if weeks is None else weeks)
    # With no interval, the correction is taken to be uncertain by half its own size.
    guessed = np.where(estimate > cases, np.log((estimate + 1) / (np.abs(cases) + 1)) / 2, np.where(settled, 0, np.nan))
    return np.where(given > 0, given, guessed)


def _place(cells: Cells) -> Region:
    """The file has no column of codes, but each row's id is the IBGE code, the week and a version."""
    ids = cells.frame["id"].unique() if "id" in cells else []
    codes = {text[:7] for text in ids if text[:14].isdigit() and len(text) > 13}
    names = cells.frame[PLACE[1]].unique() if PLACE[1] in cells else []
    name = next((name for name in names if not is_missing(name)), "")
    coded = municipality(codes.pop(), name) if len(codes) == 1 else None
    if given := cells.sheet.settings.place:
        named = named_place(given)
        if given.isdigit():
            return municipality(given, name) or named
        return replace(coded, name=named.name) if coded and not named.id.isdigit() else named
    if coded is None:
        raise EpiBoletimError(f"{cells.sheet.name}: the file does not say its municipality. Set `place` to the code.")
    return coded


FORMAT = Format(having("data_iniSE", "casos", "casos_est"), read)
