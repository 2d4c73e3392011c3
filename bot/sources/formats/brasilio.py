"""Brasil.IO's compilation of the states' bulletins: `caso` (bulletin days only) and `caso_full` (every day)."""

import numpy as np

from epiboletim.bot.places.names import BRAZIL, STATES, municipality
from epiboletim.bot.sources.formats.format import Format, having, known_state, table_of
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.sums import with_sums
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("Brasil.IO", "Secretarias estaduais de saúde", "CC BY-SA 4.0", "https://brasil.io/dataset/covid19/")
PLACE = ("place_type", "state", "city_ibge_code", "city")
FIGURES = {
    "new_confirmed": "new_cases",
    "new_deaths": "new_deaths",
    "confirmed": "total_cases",
    "deaths": "total_deaths",
    "last_available_confirmed": "total_cases",
    "last_available_deaths": "total_deaths",
    "estimated_population_2019": "population",
    "estimated_population": "population",
}


def read(sheet: Sheet) -> Table:
    cells = sheet.read(["date", "is_repeated", *PLACE, *FIGURES]).data_rows("date")
    columns = cells.figures(FIGURES)
    if "is_repeated" in cells:  # a day carried forward had no bulletin: its zero is not a count
        repeated = cells.equals("is_repeated", "True", "Verdadeiro", "1")
        columns |= {name: np.where(repeated, np.nan, new) for name, new in columns.items() if name.startswith("new_")}
    table = table_of(cells, cells.places(PLACE, _place), cells.dates("date"), columns, CREDIT, "covid-19")
    if all(state.region in table.regions for state in STATES):
        return with_sums(table, {state.id: BRAZIL for state in STATES}, carried=True)
    return table


def _place(kind: str, state: str, code: str, city: str) -> Region | None:
    return known_state(state) if kind.lower() == "state" else municipality(code, city)


FORMAT = Format(having("date", "place_type", "state", "city_ibge_code"), read)
