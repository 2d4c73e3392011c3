"""Whether dated rows come by the day, the week or the month."""

import datetime as dt
import re

import numpy as np

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.office.headers import is_tidy, signal_of
from epiboletim.bot.sources.parsing.cells import Cells
from epiboletim.bot.sources.parsing.dates import SATURDAY, SUNDAY, saturday_of
from epiboletim.bot.sources.parsing.unpacking import NotATable
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Ints

USUAL_SHARE = 0.6  # of a weekly table's dates fall on one day of the week


def monthly(cells: Cells, column: str) -> NotATable:
    return NotATable(
        Remark(
            "monthly",
            "{file}: by {title!r} the rows are a month or more apart, and monthly totals cannot be forecast. "
            "Give a row for each week or day; if a column has them, name it in `columns`.",
            file=cells.sheet.name,
            title=cells.titles[column],
        )
    )


def check_not_monthly(cells: Cells, days: Ints) -> None:
    distinct = np.unique(days)
    fortnightly = len(distinct) > 4 and bool((abs(np.diff(distinct) - 15) <= 2).all())
    if fortnightly and any(name.startswith("new_") for name in cells.titles) and not is_tidy(cells.sheet):
        raise NotATable(
            Remark(
                "monthly",
                "{file}: by {title!r} the rows are a fortnight apart, and totals of a fortnight cannot be "
                "forecast. Give a row for each week or day.",
                file=cells.sheet.name,
                title=cells.titles["date"],
            )
        )
    if len(distinct) < 2 or np.median(gaps := np.diff(distinct)) < 28:
        return
    firsts, lasts = ({dt.date.fromordinal(day + step).day for day in distinct.tolist()} for step in (0, 1))
    if {1} in (firsts, lasts) or (len(distinct) > 2 and (len(firsts) == 1 or (abs(gaps - 30) < 5).mean() > 0.7)):
        raise monthly(cells, "date")


def on_saturdays(cells: Cells, days: Ints, series: Ints) -> Ints:
    """Weekly rows move to the epidemiological week that holds most of their seven days."""
    edge, distinct = cells.sheet.settings.week_dates, np.unique(days)
    weekdays = np.bincount(distinct % 7)
    weekday = int(weekdays.argmax())
    if weekdays.max() < len(distinct):
        if weekdays.max() < max(3, USUAL_SHARE * len(distinct)) or np.median(np.diff(distinct)) > 8:
            return days
        if (regular := _regular(cells, days, series, weekday)) is None:
            return days
        days = regular
    if weekday == SATURDAY or (len(distinct) < 3 and not edge):
        return days
    if not edge:
        title = fold(cells.titles["date"])
        starts = bool(
            re.search("inici|start", title) or (weekday == SUNDAY and not re.search("fim|final|term|end", title))
        )
        edge = "start" if starts else "end"
        cells.sheet.notes.append(
            Remark(
                "week_edge",
                "{file}: each date is read as the {edge} of a week (`week_dates`).",
                file=cells.sheet.name,
                edge=edge,
            )
        )
    return saturday_of(days + (3 if edge == "start" else -3))


def _may_be_new(cells: Cells) -> bool:
    """A running total or a number of beds is right on whatever day it is read."""
    return any(signal_of(name) and "cum" not in fold(title) for name, title in cells.titles.items())


def _regular(cells: Cells, days: Ints, series: Ints, weekday: int) -> Ints | None:
    """Each odd date moves to the nearest usual day that has no row. None if the table is in part a daily one."""
    odd, moved = days % 7 != weekday, days.copy()
    if (np.diff(np.unique(days[odd])) == 1).sum() > 1:
        return None
    taken = set(zip(series[~odd].tolist(), days[~odd].tolist(), strict=True))
    given: dict[tuple[int, int], int] = {}
    for row in np.flatnonzero(odd).tolist():
        one, day = int(series[row]), int(days[row])
        before = day - (day - weekday) % 7
        nearest = (before, before + 7) if day - before <= 3 else (before + 7, before)
        free = [usual for usual in nearest if (one, usual) not in taken]
        # Past the table's end a few days may be the start of a daily series, or of a week that is not over.
        if (one, day) not in given and not (free and (free[0] == nearest[0] or free[0] < days.max())):
            if is_tidy(cells.sheet) or not _may_be_new(cells):
                return None
            raise cells.error(
                "date",
                row,
                Remark("week_taken", "falls in a week that has its own row, and the other rows are a week apart"),
            )
        moved[row] = given.setdefault((one, day), free[0] if free else 0)
        taken.add((one, int(moved[row])))
    sheet = cells.sheet
    sheet.notes.append(
        Remark(
            "odd_date",
            "{file}, row {row}: the other dates are a week apart, so this one is read as {date} ({count:,} "
            "such in all).",
            file=sheet.name,
            row=cells.row_numbers[odd.argmax()],
            date=dt.date.fromordinal(moved[odd.argmax()]),
            count=odd.sum(),
        )
    )
    return moved
