"""Which ticks an axis gets, and where labels go so that none touches another."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.reports import portuguese
from epiboletim.reports.charts.canvas import TEXT_SIZE, Label, text_width

LINE_HEIGHT = TEXT_SIZE + 1


def value_ticks(top: float, whole_numbers: bool) -> list[float]:
    """Up to six round values from zero."""
    if top <= 0:
        return [0.0]
    decade = 10.0 ** math.floor(math.log10(top / 5))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor * 5 >= top * (1 - 1e-9))
    step = max(step, 1.0) if whole_numbers and top >= 1 else step
    return [round(step * count, 12) for count in range(int(top / step + 1e-9) + 1)]


def date_ticks(first: dt.date, last: dt.date, today: dt.date, room: float) -> list[tuple[dt.date, str]]:
    """Days on a short chart, months on a long one, as many as there is room for."""
    span, most = (last - first).days, max(2, int(room / 29))
    if span <= 100:
        step = next(days for days in (1, 2, 7, 14, 21, 28, 56) if span / days < most)
        days = [first + dt.timedelta(day) for day in range((today - first).days % step, span + 1, step)]
        return [(day, portuguese.day_month(day)) for day in days]
    step = next((months for months in (1, 2, 3, 4, 6, 12) if span / 30.5 / months < most), 24)
    months = range(first.year * 12, last.year * 12 + 12)
    dates = [
        day
        for month in months
        if month % step == 0 and first <= (day := dt.date(month // 12, month % 12 + 1, 1)) <= last
    ]
    return [
        (day, portuguese.month_name(day)[:3] + (f"/{day:%y}" if day.month == 1 or day == dates[0] else ""))
        for day in dates
    ]


def week_ticks(first: dt.date, last: dt.date, room: float) -> list[tuple[dt.date, str]]:
    """The Saturdays of weeks 1, 5, 9 and so on, or more or fewer as there is room."""
    saturdays = [first + dt.timedelta(day) for day in range((SATURDAY - first.weekday()) % 7, (last - first).days, 7)]
    step = next((weeks for weeks in (2, 4) if len(saturdays) / weeks < room / 16), 8)
    numbers = ((day, portuguese.week_number(day)) for day in saturdays)
    return [(day, str(number)) for day, number in numbers if number % step == 1 and number < 53]


def month_middles(first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
    middles = (dt.date(year, month, 15) for year in range(first.year, last.year + 1) for month in range(1, 13))
    return [(day, portuguese.month_name(day)[:3]) for day in middles if first <= day <= last]


def in_a_row(labels: Sequence[Label], width: float, margin: float = 0.0) -> list[Label]:
    """Keeps labels on the sheet, moves one a little to clear an earlier one, and drops it if that is not enough."""
    kept: list[Label] = []
    for label in labels:
        half = text_width(label.text) / 2
        for shift in (0, -0.5, 0.5, -1, 1, -1.3, 1.3):
            x = min(max(label.x + shift * half, margin + half), width - half)
            if label.text and all(x + half + 3 <= other.box[0] or x - half - 3 >= other.box[2] for other in kept):
                kept.append(replace(label, x=x))
                break
    return kept


def in_a_column(labels: Sequence[Label], bottom: float, top: float) -> list[Label]:
    """Spreads labels apart, in their order, each as near to its place as it can be (pooling adjacent violators)."""
    ordered = sorted(labels, key=lambda label: label.y)
    pools: list[list[float]] = []  # SciPy's isotonic_regression would add its import to every render
    for rank, label in enumerate(ordered):
        pools.append([label.y - rank * LINE_HEIGHT])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    highest = top - 2 - (len(ordered) - 1) * LINE_HEIGHT
    bases = [min(max(float(np.mean(pool)), bottom + 1), highest) for pool in pools for _ in pool]
    return [replace(label, y=bases[rank] + rank * LINE_HEIGHT) for rank, label in enumerate(ordered)]
