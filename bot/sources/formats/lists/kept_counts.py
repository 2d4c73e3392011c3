"""All that is kept of a line list: its counts by place, week of onset and day of entry."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import named_place
from epiboletim.bot.sources.formats.format import Format, having
from epiboletim.bot.sources.formats.lists import esus, sinan, sivep
from epiboletim.bot.sources.formats.lists.patients import in_brasilia
from epiboletim.bot.sources.formats.srag import chosen_virus, described, populated
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.numerals import parse_counts
from epiboletim.bot.sources.tables.details import detail_of
from epiboletim.bot.sources.tables.line_lists import COUNTS, KEYS, by_weeks, compact, moved, totalled
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.regions import Region
from epiboletim.reports.csv import csv_text

LIST = "list"  # the column that names the disease, for any list but SIVEP-Gripe's
CREDITS = {"covid-19": esus.CREDIT} | {disease: sinan.credit_for(disease) for disease in sinan.DISEASES.values()}
ROWS_AT_A_TIME = 200_000


def counts_csv(table: Table) -> bytes:
    rows = by_weeks(table).rows
    days = {day: dt.date.fromordinal(day).isoformat() for key in KEYS[1:] for day in rows[key].unique().tolist()}
    ids, names = (dict(enumerate(getattr(region, part) for region in table.regions)) for part in ("id", "name"))
    system = {LIST: table.disease} if CREDITS.get(table.disease or "") == replace(table.credit, digest="") else {}
    texts = []
    for start in range(0, len(rows), ROWS_AT_A_TIME):
        own = rows[start : start + ROWS_AT_A_TIME]
        labels = {"location": own["place"].map(ids), "name": own["place"].map(names)}
        labels |= {"onset_week": own["date"].map(days), "entered": own["entered"].map(days)}
        frame = pd.DataFrame(labels).join(own.drop(columns=KEYS)).assign(**system)
        texts.append(csv_text(frame, header=start == 0).encode())
    return b"".join(texts)


def read(sheet: Sheet) -> Table:
    def counts(texts: Sequence[str]) -> Ints:
        return compact(np.nan_to_num(parse_counts(texts, sheet.settings)).clip(0))

    figures = [title for title in (*COUNTS, *filter(detail_of, sheet.header), "deaths_dated") if title in sheet]
    cells = sheet.read(["location", "name", "onset_week", "entered", LIST, *figures])
    places, regions = cells.places(("location", "name"), _place)
    keys = {"place": places, "date": cells.dates("onset_week"), "entered": cells.dates("entered")}
    rows = pd.DataFrame(keys | {name: cells.parsed(name, counts) for name in figures}, copy=False)
    position = {region.id: n for n, region in enumerate(sorted(regions, key=lambda region: region.id))}
    rows = totalled(moved(rows, [position[region.id] for region in regions]))
    table = Table(rows, tuple(sorted(regions, key=lambda region: region.id)), sivep.CREDIT, by_onset=True)
    if LIST not in cells:
        return described(table, chosen_virus(sheet, "SRAG"))
    if (disease := cells.frame[LIST].iloc[0]) not in CREDITS:
        raise cells.error(LIST, 0, Remark("not_one_of", "is not one of {allowed}", allowed=", ".join(CREDITS)))
    named = frozenset({disease}) & set(sinan.DISEASES.values())
    return replace(table, credit=CREDITS[disease], disease=disease, named_diseases=named)


def _place(code: str, name: str) -> Region:
    region = replace(named_place(code), name=name)
    # Counts kept by an earlier version have the Federal District's administrative regions apart.
    return in_brasilia(region) if region.kind == "municipality" else populated(region)


FORMAT = Format(having("location", "name", "onset_week", "entered"), read)
