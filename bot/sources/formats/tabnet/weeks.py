"""Which week of which year each of TabNet's numbered weeks is. It leaves out a week with no case."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from epiboletim.bot.sources.formats.office.captions import YEAR
from epiboletim.bot.sources.formats.tabnet.titles import Titles
from epiboletim.bot.sources.parsing.dates import day_of, plain
from epiboletim.bot.sources.parsing.numerals import CellError
from epiboletim.bot.sources.parsing.weeks import saturday, week_of
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Floats

Numbered = Mapping[tuple[int, int], Floats]  # (year, week) -> a count for each series. 0: not known
NOTE_DATE = re.compile(r"\d\d?/\d\d?/\d{4}|\d\d? de [a-z]+ de \d{4}")
BUSY_WEEKS, BUSY_COUNT = 3, 20  # so many cases in so many weeks do not start or stop dead
LATE_WEEK, LONG_GAP, SHORT_GAP = 44, 10, 3


def dated(
    counts: Numbered, years: set[int], titles: Titles, notes: Sequence[str], counted: list[int]
) -> dict[int, Floats]:
    """By Saturday, in order. `years` are those that the table holds in full; the `counted` series add up to it."""
    sums = {key: float(np.nansum(values[counted])) for key, values in counts.items()}
    held = sorted({year for year, week in counts if year in years and week and sums[year, week]}) or sorted(years)
    last, made = held[-1], max(_dates(notes), default=None)
    is_over = _is_over(last, notes)
    own_weeks = {week: n for (year, week), n in sums.items() if year == last and week and n}
    strays = set[int]() if is_over else _strays(own_weeks, last, made)
    days, left = dict[int, Floats](), dict[str, float]()
    for (year, week), values in counts.items():
        own = None if year == last and week in strays else saturday(year, week)
        day = own or (saturday(year - 1, week) if year - 1 in held else None)
        if day and year in years:
            days[day] = days.get(day, 0) + values
        elif sums[year, week]:
            cause = _cause(year, week, years)
            left[cause] = left.get(cause, 0) + sums[year, week]
    sheet = titles.sheet
    sheet.notes.extend(
        Remark("left_out", "{file}: left out: {count:,.0f} {cause}.", file=sheet.name, count=n, cause=cause)
        for cause, n in left.items()
    )
    busy = [day for day, values in days.items() if np.nansum(values)] or list(days)
    if not days:
        return days
    start, end = min(days), max(days)
    if strays or len({year for year, _ in counts}) > 1:  # dashes there only fill the rectangle
        start, end = max(start, saturday(held[0], 1) or 0), max(busy)
    elif made and week_of(made).year == last:
        end = max(*busy, min(end, made))
    zeros = np.zeros_like(next(iter(days.values())))
    if not titles.has_whole_years:
        return {day: days[day] for day in sorted(days) if start <= day <= end}
    totals = {day: float(np.nansum(values[counted])) for day, values in days.items()}
    if _between(totals, start, start + 7 * (BUSY_WEEKS - 1)) < BUSY_COUNT:
        start = saturday(held[0], 1) or start
    if _between(totals, end - 7 * (BUSY_WEEKS - 1), end) < BUSY_COUNT and is_over:
        end = (saturday(last + 1, 1) or 0) - 7
    return {day: days.get(day, zeros) for day in range(start, end + 1, 7) if week_of(day).year in years}


def _cause(year: int, week: int, years: set[int]) -> str:
    if not year or not week:
        return Remark("weekless", "with no known week or year")
    if year not in years:
        return Remark("outside_period", "of years outside its period, which it holds only in part")
    if not saturday(year - 1, week):
        return Remark(
            "impossible_week",
            "of week {week}, which cannot be of {year}, and which {before} lacks",
            week=week,
            year=year,
            before=year - 1,
        )
    return Remark(
        "last_years_weeks",
        "of the last weeks of {before}, which were only notified in {year}",
        before=year - 1,
        year=year,
    )


def _between(totals: Mapping[int, float], first: int, last: int) -> float:
    return sum(totals.get(day, 0) for day in range(first, last + 1, 7))


def _strays(sums: Mapping[int, float], year: int, made: int | None) -> set[int]:
    """A year's table goes by notification, so one of March may list weeks 51 and 52: those of the year before."""
    for before, week in pairwise(sorted(sums)):
        ahead = made is not None and week_of(made).year == year and (saturday(year, week) or made + 7) - 6 > made
        stops_dead = sum(sums.get(before - back, 0) for back in range(BUSY_WEEKS)) >= BUSY_COUNT
        if (ahead and week - before > SHORT_GAP) or (stops_dead and week >= LATE_WEEK and week - before > LONG_GAP):
            return set(range(week, 54))
    return set()


def _dates(notes: Sequence[str]) -> list[int]:
    days = []
    for text in NOTE_DATE.findall(plain(" ".join(notes))):
        try:
            days.append(day_of(text, False, None))
        except CellError:
            continue
    return days


def _is_over(year: int, notes: Sequence[str]) -> bool:
    """By a note such as `Dados de 2021 atualizados em 12/07/2022`."""
    for note in notes:
        if found := re.match(r"\W*dados (?:de ([\d ae,]+))?(?:atualizad|considerad)", plain(note)):
            named = [int(text) for text in YEAR.findall(found[1] or "")] or [year]
            if min(named) <= year <= max(named) and any(week_of(day).year > year for day in _dates([note])):
                return True
    return False
