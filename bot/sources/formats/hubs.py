"""A forecast hub's target data: the hubverse's time series and oracle output, and the older files of truth."""

import re

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.format import Format, signal_from_name, table_of
from epiboletim.bot.sources.formats.office.headers import check_named
from epiboletim.bot.sources.formats.office.parts import only_positions, selected
from epiboletim.bot.sources.formats.office.places import read_back
from epiboletim.bot.sources.parsing.cells import Cells, Sheet
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.parsing.numerals import CellError
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("Dados observados de um hub de previsões")
TITLES = {
    "date": ("target_end_date", "date", "truth_date"),
    "value": ("observation", "oracle_value", "value"),
    "target": ("target", "target_variable"),
    **{title: (title,) for title in ("location", "location_name", "as_of", "output_type", "age_group")},
}
SIGNALS = {"death": "deaths", "hosp": "admissions", "admission": "admissions", "case": "cases"}
NO_COUNT = re.compile(r"(?<![a-z])(rate|prop|pct|perc|peak|categ|change)")
ALL_AGES = ("0-130", "all", "overall", "total")


def matches(sheet: Sheet) -> bool:
    found = all(any(title in sheet for title in TITLES[name]) for name in ("location", "date", "value"))
    is_forecast = "value" in sheet and any(title in sheet for title in ("output_type", "quantile", "horizon"))
    return found and not is_forecast and not sheet.settings.columns


def read(sheet: Sheet) -> Table:
    check_named(sheet)
    keys = [fold(title) for title in sheet.header]
    positions = {name: keys.index(fold(t)) for name, titles in TITLES.items() for t in titles[::-1] if t in sheet}
    cells = selected(sheet.read_positions(positions | only_positions(sheet)).data_rows("date"))
    if "output_type" in cells:  # for the others the oracle holds a probability
        cells = cells.where(~cells.equals("output_type", "pmf", "cdf"))
    if "age_group" in cells and len(set(cells.texts("age_group"))) > 1:
        if not (everyone := cells.equals("age_group", *ALL_AGES)).any():
            raise cells.error(
                "age_group",
                0,
                Remark("hub_ages", "is one of several ages, and no row is of all. Choose one with `only`"),
            )
        cells = cells.where(everyone)
    if "target" in cells:
        names = _targets(cells)
        cells = cells.where(cells.test("target", names.get))
        kinds = cells.parsed("target", lambda texts: [names[text] for text in texts])
    else:
        kinds = np.full(len(cells), _from_file_name(sheet))
    counts = cells.counts("value")
    columns = {str(name): np.where(kinds == name, counts, np.nan) for name in np.unique(kinds)}
    dated = {"as_of": cells.dates("as_of")} if "as_of" in cells else {}
    table = table_of(cells, _places(cells), _days(cells), {**columns, **dated}, CREDIT)
    if "oracle_value" not in sheet:
        return table
    # The oracle repeats a figure for each horizon, and its `as_of` is no release.
    newest = table.rows.assign(kind=kinds).sort_values(list(dated) or "row", kind="stable")
    same = ["place", "date", "kind", *(() if dated else columns)]
    rows = newest.drop_duplicates(same, keep="last").drop(columns=["kind", *dated]).sort_index()
    return Table(rows, table.regions, CREDIT, settled=True)


def _tidy_name(target: str) -> str | None:
    """Of `wk inc flu hosp` or `cum death`."""
    words = target.lower()
    if words in BEDS:
        return words
    signal = next((signal for word, signal in SIGNALS.items() if word in words), None)
    if signal is None or NO_COUNT.search(words):
        return None
    return f"total_{signal}" if "cum" in words else f"new_{signal}"


def _targets(cells: Cells) -> dict[str, str]:
    sheet, found = cells.sheet, {text: _tidy_name(text) for text in cells.frame["target"].unique()}
    names = {text: name for text, name in found.items() if name}
    if not names:
        raise cells.error(
            "target", 0, Remark("hub_no_count", "is not a count of cases, deaths or admissions, and no other target is")
        )
    if (twice := pd.Series(names).duplicated(keep=False)).any():
        alike = twice.index[twice].tolist()
        raise EpiBoletimError(
            Remark(
                "hub_targets",
                "{file}: the targets {one!r} and {other!r} count the same. Choose one with `only`, as in "
                "{column}={one}.",
                file=sheet.name,
                one=alike[0],
                other=alike[1],
                column=cells.titles["target"],
                choices=alike,
            )
        )
    if others := [text for text in found if text not in names]:
        sheet.notes.append(
            Remark(
                "not_counts",
                "{file}: not read, since they are no counts: {titles}.",
                file=sheet.name,
                titles=", ".join(others)[:300],
            )
        )
    return names


def _from_file_name(sheet: Sheet) -> str:
    name = sheet.name.replace("\\", "/").rpartition("/")[2].lower()
    if NO_COUNT.search(name) and not sheet.settings.signals:
        raise EpiBoletimError(
            Remark(
                "rates_by_name",
                "{file}: by its name it holds rates, not counts. If it has counts, set `signals`.",
                file=sheet.name,
            )
        )
    signal = signal_from_name(sheet, SIGNALS)
    return signal if signal in BEDS else f"total_{signal}" if "cumul" in name else f"new_{signal}"


def _days(cells: Cells) -> Ints:
    """A hub dates a week by its last day, which in Europe is a Sunday."""
    days = cells.dates("date")
    if np.ptp(days % 7) or not np.ptp(days):
        return days
    return saturday_of(days + (3 if cells.sheet.settings.week_dates == "start" else -3))


def _places(cells: Cells) -> tuple[Ints, list[Region]]:
    """The US hubs' codes would pass for IBGE's, and Sweden for Sergipe."""
    ids = [text for text in cells.frame["location"].unique() if text]
    regions = read_back(ids)
    brazilian = all(
        region and region.kind != "other" and len(code) != 5 for code, region in zip(ids, regions, strict=True)
    )
    known = dict(zip(ids, regions, strict=True))

    def place(code: str, name: str) -> Region:
        if not code:
            raise CellError(code, Remark("no_place", "names no place"))
        region = known[code]
        if brazilian and region and (fold(name) in ("", fold(code), fold(region.name)) or len(code) > 5):
            return region if len(code) > 5 or not code.isdigit() or name else Region(code, code)
        return Region(code, name or code)

    return cells.places(("location", "location_name"), place)


FORMAT = Format(matches, read)
