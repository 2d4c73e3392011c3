"""Johns Hopkins' global time series: one file a signal, one row a place, one column of running totals a day."""

import numpy as np
import pandas as pd

from epiboletim.bot.sources.formats.format import Format, country, having, signal_from_name
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.dates import looks_like_date, parse_dates
from epiboletim.bot.sources.parsing.numerals import CellError
from epiboletim.bot.sources.tables.sums import with_sums
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit(
    "COVID-19 Data Repository", "CSSE, Johns Hopkins University", address="https://github.com/CSSEGISandData/COVID-19"
)
PLACE = ("Province/State", "Country/Region")
NAMES = {"confirmed": "cases", "cases": "cases", "deaths": "deaths", "recovered": "recovered"}


def read(sheet: Sheet) -> Table:
    signal = signal_from_name(sheet, NAMES)
    titles = [title for title in sheet.header if looks_like_date(title)]
    cells = sheet.read([*PLACE, *titles]).data_rows(titles[-1], str.isdigit)
    cells = cells.where(cells.test(PLACE[1], lambda name: name.lower() not in ("", "total")))
    places, regions = cells.places(PLACE, _place)
    columns = {
        "place": np.tile(places, len(titles)),
        "date": np.repeat(_days(sheet, titles), len(cells)),
        "row": np.tile(cells.row_numbers, len(titles)),
        signal if signal == "recovered" else f"total_{signal}": np.concatenate([cells.counts(t) for t in titles]),
    }
    table = Table(pd.DataFrame(columns), tuple(regions), CREDIT, "covid-19")
    # A country with a row of its own lists only its overseas territories apart; the others are all provinces.
    ids = {region.id for region in regions}
    return with_sums(
        table, {r.id: country(r.parent) for r in regions if r.parent and r.parent not in ids}, carried=True
    )


def _days(sheet: Sheet, titles: list[str]) -> Ints:
    unclear = all(int(title.split("/")[0]) <= 12 for title in titles if title.split("/")[0].isdigit())
    order = sheet.settings.date_order or ("month-first" if unclear else None)
    try:
        return parse_dates(titles, sheet.settings.model_copy(update={"date_order": order})).astype(np.int32)
    except CellError as error:
        cell = {"file": sheet.name, "row": sheet.header_row, "text": error.text, "problem": str(error)}
        raise EpiBoletimError(Remark("cell", "{file}, row {row}: {text!r} {problem}.", **cell)) from None


def _place(province: str, name: str) -> Region:
    whole = country(name)
    return Region(f"{province}, {name}", province, parent=whole.id) if province else whole


FORMAT = Format(lambda sheet: having(*PLACE)(sheet) and any(map(looks_like_date, sheet.header)), read)
