"""Fundação SEADE's files for São Paulo: beds and admissions by health region, and the state's totals."""

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.format import Format, having, known_state, one_place, table_of
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("Dados de COVID-19 de São Paulo", "Fundação SEADE", address="https://github.com/seade-R/dados-covid-sp")
BEDS = {
    "internacoes_ultimo_dia": "new_admissions",
    "pacientes_enf_ultimo_dia": "ward",
    "pacientes_uti_ultimo_dia": "icu",
    "total_covid_enf_ultimo_dia": "ward_capacity",
    "total_covid_uti_ultimo_dia": "icu_capacity",
    "pop": "population",
}
TOTALS = {"casos_acum": "total_cases", "obitos_acum": "total_deaths"}


def read_beds(sheet: Sheet) -> Table:
    cells = sheet.read(["datahora", "nome_drs", *BEDS]).data_rows("datahora")
    places = cells.places(["nome_drs"], _health_region)
    return table_of(cells, places, cells.dates("datahora"), cells.figures(BEDS), CREDIT, "covid-19")


def read_totals(sheet: Sheet) -> Table:
    cells = sheet.read(["datahora", *TOTALS]).data_rows("datahora")
    places = one_place(cells, known_state("SP"))
    return table_of(cells, places, cells.dates("datahora"), cells.figures(TOTALS), CREDIT, "covid-19")


def _health_region(name: str) -> Region | None:
    if fold(name) == "estadodesaopaulo":
        return known_state("SP")
    return Region(name, name, parent="SP") if name else None


def _has_totals_alone(sheet: Sheet) -> bool:
    return having("datahora", *TOTALS)(sheet) and sum(map(bool, sheet.header)) == 3


HEALTH_REGIONS = Format(having("datahora", "nome_drs", "pacientes_uti_ultimo_dia"), read_beds)
STATE = Format(_has_totals_alone, read_totals)
