"""The Ministry of Health's COVID-19 panel: states alone (April 2020), totals alone (May 2020), and the full layout."""

from epiboletim.bot.places.names import BRAZIL, fold, municipality
from epiboletim.bot.sources.formats.format import Format, having, known_state, table_of
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("Painel Coronavírus", "Ministério da Saúde", address="https://covid.saude.gov.br/")
PLACE = ("regiao", "estado", "codmun", "municipio")
FIGURES = {
    "casosNovos": "new_cases",
    "obitosNovos": "new_deaths",
    "casosAcumulado": "total_cases",
    "casosAcumulados": "total_cases",
    "obitosAcumulado": "total_deaths",
    "obitosAcumulados": "total_deaths",
    "Recuperadosnovos": "recovered",  # a running total, despite its name
}


def matches(sheet: Sheet) -> bool:
    has_states_alone = having("regiao", "estado", "data", "casosAcumulados")(sheet) and "municipio" not in sheet
    return has_states_alone or having("estado", "coduf", "codmun", "data", "casosAcumulado")(sheet)


def read(sheet: Sheet) -> Table:
    cells = sheet.read([*PLACE, *FIGURES, "data", "populacaoTCU2019"]).data_rows("data")
    figures = cells.figures(FIGURES)
    if "populacaoTCU2019" in cells:
        figures["population"] = cells.populations("populacaoTCU2019")
    return table_of(cells, cells.places(PLACE, _place), cells.dates("data"), figures, CREDIT, "covid-19")


def _place(area: str, state: str, code: str, name: str) -> Region | None:
    if not is_missing(code):
        return municipality(code, name)  # the state's own row already counts those of unknown municipality
    return BRAZIL if is_missing(state) and fold(area) in ("brasil", "") else known_state(state)


FORMAT = Format(matches, read)
