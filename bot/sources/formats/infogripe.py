"""InfoGripe's weekly severe cases (SRAG) by onset: all causes, by virus, and by age and virus (cases or deaths)."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import CENTRAL, fold, is_central, municipality, state_or_brazil
from epiboletim.bot.sources.formats.format import Format, having, signal_from_name, table_of
from epiboletim.bot.sources.formats.srag import described, populated
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.numerals import is_missing, parse_decimals
from epiboletim.bot.sources.tables.table import Table, stack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import Virus
from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.nowcast import Z80, Z95, log_sd_of
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit(
    "InfoGripe", "Fiocruz, FGV e Ministério da Saúde", address="https://github.com/infogripe/Boletim_InfoGripe"
)
REPORTED = "Casos semanais reportados até a última atualização"
WEEK_COLUMNS = (("epiyear", "epiweek"), ("Ano epidemiológico", "Semana epidemiológica"))
PLACE = ("DS_UF_SIGLA", "CO_MUN_RES", "CO_MUN_RES_nome")
# Each week comes once for each scale, age group and kind of hospital. These are the plain totals.
TOTALS = {"escala": "casos", "fx_etaria": "Total", "Grupo Jurídico": "0"}
STRAY_GAP_DAYS = 182


def read_all_causes(sheet: Sheet) -> Table:
    if sheet.settings.virus not in (None, "SRAG"):
        raise EpiBoletimError(f"{sheet.name}: this file is not split by virus, so `virus` can only be SRAG.")
    cells = _totals(sheet, REPORTED, "casos estimados", "IC95I", "IC95S", "População")
    columns = _estimated(cells, REPORTED, "casos estimados", "IC95I", "IC95S", Z95)
    if "População" in cells:
        columns["population"] = cells.decimals("População")
    table = _table(cells, columns, "SRAG")
    # The population beside the central health region's cases is that of the whole Federal District.
    central = np.array([is_central(region) for region in table.regions])[table.places]
    return table.assign({"population": np.where(central, np.nan, table["population"])}) if central.any() else table


def read_by_virus(sheet: Sheet) -> Table:
    virus = sheet.settings.virus or "SARS2"
    cells = _totals(sheet, "virus", "casos.registrados", "casos.estimados", "LI", "LS")
    tables = []
    for name in ("FLU_A", "FLU_B") if virus == "FLU" else (virus,):
        if not (rows := cells.equals("virus", name)).any():
            held = ", ".join(sorted(cells.frame["virus"].unique()))
            raise EpiBoletimError(f"{sheet.name}: no rows for {name}. Set `virus` to one of {held}.")
        own = cells.where(rows)
        # Unlike the other files' bounds, these are the 10% and 90% quantiles.
        tables.append(_table(own, _estimated(own, "casos.registrados", "casos.estimados", "LI", "LS", Z80), virus))
    return tables[0] if len(tables) == 1 else _added(*tables)


def read_by_age(sheet: Sheet) -> Table:
    signal = signal_from_name(sheet, {"casos": "cases", "obitos": "deaths"})
    virus = sheet.settings.virus or "SARS2"
    if virus not in sheet:
        raise EpiBoletimError(f"{sheet.name}: no column {virus}. Set `virus` to one that it has.")
    cells = _totals(sheet, virus)
    table = _without_strays(sheet, _table(cells, {f"new_{signal}": cells.decimals(virus).round()}, virus))
    # The file is a tally of patients, so a week with no row had none.
    weeks = np.arange(table.days.min(), table.days.max() + 1, 7)
    every = pd.MultiIndex.from_product([np.unique(table.places), weeks], names=["place", "date"])
    absent = every.difference(pd.MultiIndex.from_frame(table.rows[["place", "date"]])).to_frame(index=False)
    return replace(table, rows=pd.concat([table.rows, absent.assign(row=0, **{f"new_{signal}": 0.0})]))


def _totals(sheet: Sheet, *figures: str) -> Cells:
    year, week = next(pair for pair in WEEK_COLUMNS if having(*pair)(sheet))
    cells = sheet.read([*PLACE, *TOTALS, *figures, year, week]).renamed({year: "year", week: "week"})
    cells = cells.data_rows("week", str.isdigit)
    if (undated := cells.test("week", is_missing)).any():
        sheet.notes.append(f"{sheet.name}: {undated.sum():,} rows with no week are left out.")
    cells = cells.where(~undated)
    for column, total in TOTALS.items():
        if column in cells:
            cells = cells.where(cells.equals(column, total))
    return cells


def _estimated(cells: Cells, reported: str, estimate: str, low: str, high: str, z: float) -> dict[str, Floats]:
    columns = {"new_cases": cells.decimals(reported).round()}
    if all(column in cells for column in (estimate, low, high)):
        columns["estimate_cases"] = cells.decimals(estimate)
        columns["log_sd_cases"] = log_sd_of(cells.decimals(low), cells.decimals(high), z)
    return columns


def _table(cells: Cells, columns: dict[str, Floats], virus: Virus) -> Table:
    def place(state: str, city: str, name: str) -> Region | None:
        if "CO_MUN_RES" in cells:
            return municipality(city, CENTRAL.name if fold(name) == fold(CENTRAL.name) else "")
        region = state_or_brazil(state) if fold(state).isalpha() else None  # code 99, residence unknown, has no letters
        return populated(region) if region else None

    days = cells.weeks("week", cells.parsed("year", _years))
    return described(table_of(cells, cells.places(PLACE, place), days, columns, CREDIT), virus)


def _years(texts: Sequence[str]) -> Floats:
    """A spreadsheet may have formatted 2026 as 2.026."""
    return parse_decimals([re.sub(r"^(\d)[., ](\d{3})$", r"\1\2", text) for text in texts])


def _added(first: Table, second: Table) -> Table:
    """Influenza A and B. Their errors are taken to move together, which can only widen the interval."""
    first, second = stack([first]), stack([second.renumbered(first.regions)])
    a, b = (table.rows.set_index(["place", "date"]) for table in (first, second))
    rows = a.assign(new_cases=a["new_cases"] + b["new_cases"])
    if "estimate_cases" in rows:
        rows["estimate_cases"] = a["estimate_cases"] + b["estimate_cases"]
        weight = (a["estimate_cases"] + 1) / (rows["estimate_cases"] + 2)
        rows["log_sd_cases"] = (weight * a["log_sd_cases"]).add((1 - weight) * b["log_sd_cases"], fill_value=0)
    return replace(first, rows=rows.reset_index())


def _without_strays(sheet: Sheet, table: Table) -> Table:
    """Mistyped onset dates leave lone weeks years away from the rest."""
    if sheet.settings.virus in (None, "SARS2"):
        table = table.where(table.days > min(pd.Timestamp("2020-01-01").toordinal(), table.days.max() - 1))
    weeks = np.unique(table.days)
    run = max(reversed(np.split(weeks, np.flatnonzero(np.diff(weeks) > STRAY_GAP_DAYS) + 1)), key=len)
    return table.where((run[0] <= table.days) & (table.days <= run[-1]))


def _matching(*titles: str) -> Callable[[Sheet], bool]:
    return lambda sheet: any(having("DS_UF_SIGLA", *titles, *pair)(sheet) for pair in WEEK_COLUMNS)


ALL_CAUSES = Format(_matching(REPORTED), read_all_causes)
BY_VIRUS = Format(_matching("virus", "casos.registrados"), read_by_virus)
BY_AGE = Format(_matching("fx_etaria", "SRAG"), read_by_age)
