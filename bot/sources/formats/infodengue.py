"""InfoDengue's weekly notifications by municipality, with its own estimate for recent weeks and its alert level."""

import re
from collections import Counter
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import BRAZIL, STATES, municipality, named_place
from epiboletim.bot.sources.formats.format import Format, having, one_place, table_of
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.tables.details import ALERT
from epiboletim.bot.sources.tables.sums import sums
from epiboletim.bot.sources.tables.table import Table, stack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import INCOMPLETE_WEEKS, ReadSettings, SourceSettings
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
COLUMNS = (*PLACE, "data_iniSE", "SE", "casos", *ESTIMATE, "nivel", "pop", "id", "versao_modelo")
LEVELS = {str(level): level for level in range(1, 5)}
WHOLE_SHARE = 0.99  # of a state's towns and of its people: the newest town may not be in the publisher's register


def read(sheet: Sheet) -> Table:
    cells = sheet.read(COLUMNS).data_rows("data_iniSE")
    # The week's number goes first: the publisher has misdated week 15 of 2018.
    days = cells.weeks("SE", np.full(len(cells), np.nan)) if "SE" in cells else saturday_of(cells.dates("data_iniSE"))
    cases = cells.counts("casos")
    columns = {"new_cases": cases, "estimate_cases": cells.decimals("casos_est")}
    columns["log_sd_cases"] = _log_sd(cells, days, cases, columns["estimate_cases"])
    if "pop" in cells:
        columns["population"] = cells.populations("pop")
    if "nivel" in cells:
        columns[ALERT] = cells.parsed(
            "nivel", lambda texts: [LEVELS.get(re.sub("[.,]0+$", "", t), np.nan) for t in texts]
        )
    places = cells.places(PLACE, municipality) if PLACE[0] in cells else one_place(cells, _place(cells))
    table = replace(table_of(cells, places, days, columns, CREDIT, _disease(sheet)), by_onset=True)
    return _with_states(sheet, table) if _is_of_states(sheet.settings) else table


def _is_of_states(settings: ReadSettings) -> bool:
    if settings.whole_states is not None or not isinstance(settings, SourceSettings):
        return bool(settings.whole_states)
    return settings.is_mosqlimate and "geocode" not in parse_qs(urlsplit(settings.location).query)


def _with_states(sheet: Sheet, table: Table) -> Table:
    """Each state, and the country, in the weeks for which it has all of its towns."""
    towns, parents = stack([table]), Counter(region.parent for region in table.regions)
    whole = [state.region for state in STATES if parents[state.id] >= round(WHOLE_SHARE * state.municipalities)]
    if short := [state.id for state in STATES if parents[state.id] and state.region not in whole]:
        sheet.notes.append(
            Remark(
                "lacks_towns",
                "{file}: it lacks some towns of {states}, so there is no sum of them.",
                file=sheet.name,
                states=", ".join(short),
            )
        )
    parts, areas = [table.rows], [*whole, *([BRAZIL] if len(whole) == len(STATES) else [])]
    for position, area in enumerate(areas, len(table.regions)):
        inside = {town.id: area for town in towns.regions if area.id in (town.parent, BRAZIL.id)}
        own = towns.only(inside).where(np.isfinite(towns.only(inside)["new_cases"]))
        people = pd.Series(own["population"]).groupby(own.places).last()
        weights = people.fillna(people.median()).fillna(1)
        shares = (weights / weights.sum())[own.places].to_numpy()
        rows = sums(_all_estimated(own, shares), inside, "zero").rows
        rows = rows.assign(place=position, row=0, population=people.sum(skipna=False))
        parts.append(rows[rows["date"].map(pd.Series(shares).groupby(own.days).sum()) >= WHOLE_SHARE])
    return replace(table, rows=pd.concat(parts, ignore_index=True), regions=(*table.regions, *areas))


def _all_estimated(towns: Table, shares: Floats) -> Table:
    """A town with no estimate is taken to be as late as the others, in the weeks when those hold most of the people."""
    cases, estimate, log_sd = (towns[f"{kind}_cases"] for kind in ("new", "estimate", "log_sd"))
    told = np.isfinite(log_sd) & np.isfinite(estimate)

    def of_week(values: Floats) -> Floats:
        return pd.Series(np.where(told, values, 0)).groupby(towns.days).transform("sum").to_numpy()

    growth = np.where(of_week(cases) > 0, of_week(estimate) / np.maximum(of_week(cases), 1), 1)
    usual, mostly = of_week(estimate * log_sd) / np.maximum(of_week(estimate), 1), of_week(shares) >= 0.5
    estimate, log_sd = np.where(told, estimate, cases * growth), np.where(told, log_sd, usual)
    return towns.assign(
        {"estimate_cases": np.where(mostly, estimate, cases), "log_sd_cases": np.where(mostly, log_sd, np.nan)}
    )


def _disease(sheet: Sheet) -> str:
    """The rows are alike for every disease: only the address, or the name of a saved file, tells."""
    location = sheet.settings.location if isinstance(sheet.settings, SourceSettings) else ""
    asked = parse_qs(urlsplit(location).query).get("disease", [sheet.name.replace("\\", "/").rpartition("/")[2]])
    if "zika" in asked[0].lower():
        sheet.notes.append(
            Remark(
                "zika",
                "{file}: zika has no built-in profile. Unless `disease` names yours, it is dengue's.",
                file=sheet.name,
            )
        )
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
        raise EpiBoletimError(
            Remark(
                "no_geocode",
                "{file}: the file does not say its municipality. Set `place` to the code.",
                file=cells.sheet.name,
            )
        )
    return coded


FORMAT = Format(having("data_iniSE", "casos", "casos_est"), read)
