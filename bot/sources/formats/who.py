"""The World Health Organization's COVID-19 counts by country."""

from epiboletim.bot.sources.formats.format import Format, country, having, table_of
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.dates import SUNDAY
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.credit import Credit

CREDIT = Credit("Painel de COVID-19 da OMS", "Organização Mundial da Saúde", address="https://data.who.int/")
FIGURES = {
    "New_cases": "new_cases",
    "New_deaths": "new_deaths",
    "Cumulative_cases": "total_cases",
    "Cumulative_deaths": "total_deaths",
}


def read(sheet: Sheet) -> Table:
    cells = sheet.read(["Date_reported", "Country", *FIGURES]).data_rows("Date_reported")
    days = cells.dates("Date_reported")
    if (days % 7 == SUNDAY).all():
        days = days - 1  # its weeks end on Sunday, and share six days with the one that ended on the Saturday
    return table_of(cells, cells.places(["Country"], country), days, cells.figures(FIGURES), CREDIT, "covid-19")


FORMAT = Format(having("Date_reported", "Country", "New_cases", "Cumulative_cases"), read)
