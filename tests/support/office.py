"""Small files as offices keep them, and what is read from them."""

import datetime as dt
import math

from epiweeks import Week

from support.sources import DAY, dataset_of

WAVE = [17, 40, 66, 58, 120, 95, 61, 70, 33, 12]
RISE = [9, 20, 38, 61, 97, 140, 205, 280, 372, 480]
UNEVEN_RISE = [210, 236, 301, 309, 420, 466, 690, 702, 955, 1010]


def weeks(counts, title="Casos", year=2023, first=1):
    days = [Week(year, first) + n for n in range(len(counts))]
    return f"UF;Ano;SE;{title}\n" + "".join(f"TO;{w.year};{w.week};{n}\n" for w, n in zip(days, counts, strict=True))


def dates(counts, title="Casos", first=dt.date(2021, 3, 13), step=DAY):
    return f"Data;{title}\n" + "".join(f"{first + step * n:%d/%m/%Y};{count}\n" for n, count in enumerate(counts))


def lines(text):
    return text.replace(" | ", "\n") + "\n"


def read(tmp_path, content, name="new_cases", **settings):
    """`{place: {date: figure}}`"""
    table, found = dataset_of(tmp_path, content, **settings).sources[0].table, {}
    for place, day, value in zip(table.places, table.days.tolist(), table[name].tolist(), strict=True):
        if not math.isnan(value):
            found.setdefault(table.regions[place].id, {})[str(dt.date.fromordinal(day))] = value
    return found


def weekly(counts, year=2024, first=1):
    return {str((Week(year, first) + n).enddate()): count for n, count in enumerate(counts)}
