"""Wesley Cota's compilation of the states' bulletins: the file of states and the file of cities."""

import numpy as np

from epiboletim.bot.places.names import BRAZIL, municipality, split_state
from epiboletim.bot.sources.formats.format import Format, having, known_state, table_of
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.sums import with_sums
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("covid19br", "Wesley Cota", "CC BY 4.0", "https://github.com/wcota/covid19br")
PLACE = ("state", "city", "ibgeID")
RATE = "totalCases_per_100k_inhabitants"
FIGURES = {
    "newCases": "new_cases",
    "newDeaths": "new_deaths",
    "totalCases": "total_cases",
    "deaths": "total_deaths",
    "recovered": "recovered",
}


def read(sheet: Sheet) -> Table:
    cells = sheet.read(["date", RATE, *PLACE, *FIGURES]).data_rows("date")
    columns = cells.figures(FIGURES)
    if RATE in cells:
        rate = cells.decimals(RATE)
        # The rate has five decimals, so only one above 1 gives the population to five digits.
        columns["population"] = 1e5 * columns["total_cases"] / np.where(rate > 1, rate, np.nan)
    table = table_of(cells, cells.places(PLACE, _place), cells.dates("date"), columns, CREDIT, "covid-19")
    parts = [region for region in table.regions if region.kind in ("municipality", "other")]
    if len({region.parent for region in parts}) > 1 and BRAZIL in table.regions:  # the whole file, not an extract
        table = with_sums(table, {region.id: known_state(region.parent or "") for region in parts}, carried=False)
    return table.only({region.id for region in table.regions if region.kind != "other"})


def _place(state: str, city: str, code: str) -> Region:
    if state.upper() == "TOTAL":
        return BRAZIL
    parent = known_state(state)
    if city.upper() in ("TOTAL", ""):
        return parent
    return municipality(code, split_state(city)[0]) or Region(f"{city} {state}", city, parent=parent.id)


FORMAT = Format(having("date", "state", "city", "totalCases"), read)
