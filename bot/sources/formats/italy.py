"""Italy's Protezione Civile: the national file and the file of regions, with occupied beds."""

from epiboletim.bot.sources.formats.format import Format, having, table_of
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit(
    "Dati COVID-19 Italia", "Dipartimento della Protezione Civile", "CC BY 4.0", "https://github.com/pcm-dpc/COVID-19"
)
PLACE = ("stato", "denominazione_regione")
FIGURES = {
    "nuovi_positivi": "new_cases",
    "totale_casi": "total_cases",
    "deceduti": "total_deaths",
    "dimessi_guariti": "recovered",
    "ricoverati_con_sintomi": "ward",
    "terapia_intensiva": "icu",
}


def read(sheet: Sheet) -> Table:
    cells = sheet.read(["data", *PLACE, *FIGURES]).data_rows("data")
    return table_of(cells, cells.places(PLACE, _place), cells.dates("data"), cells.figures(FIGURES), CREDIT, "covid-19")


def _place(_country: str, region: str) -> Region:
    return Region(region, region, parent="ITA") if region else Region("ITA", "Itália", "country")


FORMAT = Format(having("data", "stato", "totale_casi", "deceduti"), read)
