"""InfoGripe's weekly severe cases (SRAG) by onset: all causes, by virus, by age, and by both (cases or deaths)."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import CENTRAL, fold, is_central, municipality, state_or_brazil
from epiboletim.bot.sources.formats.format import Format, having, signal_from_name, table_of
from epiboletim.bot.sources.formats.srag import chosen_virus, described, populated
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.numerals import is_missing, parse_decimals
from epiboletim.bot.sources.tables.details import age_groups
from epiboletim.bot.sources.tables.sums import sums
from epiboletim.bot.sources.tables.table import Table, stack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import Virus
from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.details import Detail
from epiboletim.forecasting.data.nowcast import Z80, Z95, log_sd_of
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit(
    "InfoGripe", "Fiocruz, FGV e Ministério da Saúde", address="https://github.com/infogripe/Boletim_InfoGripe"
)
REPORTED = "Casos semanais reportados até a última atualização"
WEEK_COLUMNS = (("epiyear", "epiweek"), ("Ano epidemiológico", "Semana epidemiológica"))
PLACE = ("DS_UF_SIGLA", "CO_MUN_RES", "CO_MUN_RES_nome")
# Each week comes once for each scale and kind of hospital. These are the plain totals.
TOTALS = {"escala": "casos", "Grupo Jurídico": "0"}
STRAY_GAP_DAYS = 182
AGE = "fx_etaria"
VIRUSES = ("SARS2", "FLU_A", "FLU_B", "VSR", "RINO", "METAP", "ADNO")  # none of these is a part of another
OLD_SITE = ("ano", "epiweek", "casos", "territory_name", "situation_name")


def read_all_causes(sheet: Sheet) -> Table:
    _refuse_a_virus(sheet)
    cells = _totals(_weekly(sheet, REPORTED, "casos estimados", "IC95I", "IC95S", "População"))
    columns = _estimated(cells, REPORTED, "casos estimados", "IC95I", "IC95S", Z95)
    if "População" in cells:
        columns["population"] = cells.decimals("População")
    table = _table(cells, columns, "SRAG")
    # The population beside the central health region's cases is that of the whole Federal District.
    central = np.array([is_central(region) for region in table.regions])[table.places]
    return table.assign({"population": np.where(central, np.nan, table["population"])}) if central.any() else table


def read_by_virus(sheet: Sheet) -> Table:
    virus = chosen_virus(sheet, "SARS2")
    cells = _totals(_weekly(sheet, "virus", "casos.registrados", "casos.estimados", "LI", "LS"))
    tables = []
    for name in ("FLU_A", "FLU_B") if virus == "FLU" else (virus,):
        if not (rows := cells.equals("virus", name)).any():
            held = ", ".join(sorted(cells.frame["virus"].unique()))
            raise EpiBoletimError(
                Remark(
                    "other_virus",
                    "{file}: no rows for {virus}. Set `virus` to one of {held}.",
                    file=sheet.name,
                    virus=name,
                    held=held,
                )
            )
        own = cells.where(rows)
        # Unlike the other files' bounds, these are the 10% and 90% quantiles.
        tables.append(_table(own, _estimated(own, "casos.registrados", "casos.estimados", "LI", "LS", Z80), virus))
    figures = {"cases": "casos.registrados", "estimate": "casos.estimados"}
    parts = [
        (cells.equals("virus", name), {Detail("virus", name.lower(), measure): c for measure, c in figures.items()})
        for name in VIRUSES
    ]
    return _with_details(tables[0] if len(tables) == 1 else _added(*tables), cells, parts)


def read_age_estimates(sheet: Sheet) -> Table:
    """It has no total, so a week is the sum of its bands, and lacks the few patients of unknown age."""
    _refuse_a_virus(sheet)
    figures = {"cases": "casos_notificados", "estimate": "mediana_da_estimativa"}
    cells = _weekly(sheet, *figures.values(), "LI", "LS")
    if not (bands := age_groups(cells.frame[AGE].unique())):
        raise cells.error(
            AGE, 0, Remark("not_an_age", "is not an age band such as 2 a 4, nor is any other in the column")
        )
    cells = cells.where(cells.test(AGE, bands.__contains__))
    columns = _estimated(cells, "casos_notificados", "mediana_da_estimativa", "LI", "LS", Z95)
    band = cells.parsed(AGE, lambda texts: list(map(list(bands).index, texts)))
    table = _table(cells, columns | {"band": band}, "SRAG")
    rows = table.rows.drop_duplicates(["place", "date", "band", *columns])
    if (twice := rows.duplicated(["place", "date", "band"])).any():
        row = int(np.flatnonzero(cells.row_numbers == rows["row"][twice].iloc[0])[0])
        raise cells.error(AGE, row, Remark("week_twice", "comes twice for its place and week, with different figures"))
    table = _bands_added(replace(table, rows=rows), list(bands))
    if lacking := np.count_nonzero(~table.reported):
        sheet.notes.append(
            Remark(
                "weeks_lack_ages",
                "{file}: {count:,} weeks lack an age band, and are left out.",
                file=sheet.name,
                count=lacking,
            )
        )
    parts = [
        (cells.test(AGE, label.__eq__), {Detail("age", band, measure): c for measure, c in figures.items()})
        for label, band in bands.items()
    ]
    return _with_details(table.where(table.reported), cells, parts)


def _bands_added(table: Table, bands: Sequence[str]) -> Table:
    """A band with no interval is final."""
    whole = {f"{region.id} {band}": region for region in table.regions for band in bands}
    parts = table.assign(
        {"place": table.places * len(bands) + table["band"], "log_sd_cases": np.nan_to_num(table["log_sd_cases"])}
    )
    added = sums(stack([replace(parts, regions=tuple(Region(id, id) for id in whole))]), whole, "unknown")
    return added.assign(
        {
            "log_sd_cases": np.where(added["log_sd_cases"] > 0, added["log_sd_cases"], np.nan),
            "row": np.zeros(len(added.rows)),
        }
    )


def read_old_site(sheet: Sheet) -> Table:
    """The states' series to 2020, whose last weeks are estimates, as in `363 [350 - 390]`."""
    _refuse_a_virus(sheet)
    cells = sheet.read([*OLD_SITE, "value"]).data_rows("epiweek", str.isdigit)
    columns = {"new_cases": cells.counts("casos")}
    if "value" in cells:
        low, high = cells.parsed("value", lambda texts: list(map(_bounds, texts))).T
        estimate = np.where(np.isnan(low), np.nan, columns["new_cases"])
        columns |= {"estimate_cases": estimate, "log_sd_cases": log_sd_of(low, high)}
    places = cells.places(["territory_name"], lambda name: (state := state_or_brazil(name)) and populated(state))
    table = table_of(cells, places, cells.weeks("epiweek", cells.parsed("ano", _years)), columns, CREDIT, "srag")
    note = "Série do antigo site do InfoGripe, por semana dos primeiros sintomas; a definição de caso pode ser outra."
    return replace(table, credit=replace(CREDIT, note=note), by_onset=True)


def _bounds(text: str) -> tuple[float, float]:
    found = re.search(r"\[(\d+)[^\d.,]+(\d+)\]", text)
    return (float(found[1]), float(found[2])) if found else (np.nan, np.nan)


def _refuse_a_virus(sheet: Sheet) -> None:
    if sheet.settings.virus not in (None, "SRAG"):
        raise EpiBoletimError(
            Remark(
                "other_virus", "{file}: this file is not split by virus, so `virus` can only be SRAG.", file=sheet.name
            )
        )


def read_by_age(sheet: Sheet) -> Table:
    signal = signal_from_name(sheet, {"casos": "cases", "obitos": "deaths"})
    virus = chosen_virus(sheet, "SARS2")
    if virus not in sheet:
        raise EpiBoletimError(
            Remark(
                "other_virus",
                "{file}: no column {virus}. Set `virus` to one that it has.",
                file=sheet.name,
                virus=virus,
            )
        )
    by_age = _weekly(sheet, virus, *VIRUSES)
    cells = _totals(by_age)
    table = _without_strays(sheet, _table(cells, {f"new_{signal}": cells.decimals(virus).round()}, virus))
    # The file is a tally of patients, so a week with no row had none.
    weeks = np.arange(table.days.min(), table.days.max() + 1, 7)
    every = pd.MultiIndex.from_product([np.unique(table.places), weeks], names=["place", "date"])
    absent = every.difference(pd.MultiIndex.from_frame(table.rows[["place", "date"]])).to_frame(index=False)
    table = replace(table, rows=pd.concat([table.rows, absent.assign(row=0, **{f"new_{signal}": 0.0})]))
    bands = age_groups(by_age.frame[AGE].unique())
    parts = [
        (by_age.test(AGE, label.__eq__), {Detail("age", band, signal): str(virus)}) for label, band in bands.items()
    ]
    parts.append((by_age.equals(AGE, "Total"), {Detail("virus", name.lower(), signal): name for name in VIRUSES}))
    return _with_details(table, by_age, parts, absent=0)


def _with_details(
    table: Table, cells: Cells, parts: Sequence[tuple[Bools, Mapping[Detail, str]]], absent: float = np.nan
) -> Table:
    """Each part is some rows, and the column that each of their details is in. Spoilt ones do not cost the counts."""
    weeks, details = pd.MultiIndex.from_frame(table.rows[["place", "date"]]), dict[str, Floats]()
    try:
        keys = _table(cells, {"cell": np.arange(len(cells))}, "SRAG").renumbered(table.regions).rows
        for rows, columns in parts:
            own = keys[rows[keys["cell"]]].drop_duplicates(["place", "date"], keep="last")
            found = pd.MultiIndex.from_frame(own[["place", "date"]]).get_indexer(weeks)
            for detail, column in columns.items():
                if column in cells and len(own):
                    figures = cells.decimals(column)[own["cell"]].round()
                    details[detail.column] = np.where(found >= 0, figures[found], absent).astype(np.float32)
    except EpiBoletimError as error:
        return table.noting(Remark("details_unread", "{why} So the file's ages and viruses are not read.", why=error))
    return table.assign(details)


def _weekly(sheet: Sheet, *figures: str) -> Cells:
    year, week = next(pair for pair in WEEK_COLUMNS if having(*pair)(sheet))
    cells = sheet.read([*PLACE, *TOTALS, AGE, *figures, year, week]).renamed({year: "year", week: "week"})
    cells = cells.data_rows("week", str.isdigit)
    if (undated := cells.test("week", is_missing)).any():
        sheet.notes.append(
            Remark(
                "weekless_rows",
                "{file}: {count:,} rows with no week are left out.",
                file=sheet.name,
                count=undated.sum(),
            )
        )
    cells = cells.where(~undated)
    for column, total in TOTALS.items():
        if column in cells:
            cells = cells.where(cells.equals(column, total))
    return cells


def _totals(cells: Cells) -> Cells:
    return cells.where(cells.equals(AGE, "Total")) if AGE in cells else cells


def _estimated(cells: Cells, reported: str, estimate: str, low: str, high: str, z: float) -> dict[str, Floats]:
    columns = {"new_cases": cells.decimals(reported).round()}
    if all(column in cells for column in (estimate, low, high)):
        columns["estimate_cases"] = cells.decimals(estimate)
        columns["log_sd_cases"] = log_sd_of(cells.decimals(low), cells.decimals(high), z)
    return columns


def _table(cells: Cells, columns: Mapping[str, Floats | Ints], virus: Virus) -> Table:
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
BY_AGE = Format(_matching(AGE, "SRAG"), read_by_age)
AGE_ESTIMATES = Format(_matching(AGE, "casos_notificados"), read_age_estimates)
OLD_SERIES = Format(having(*OLD_SITE), read_old_site)
