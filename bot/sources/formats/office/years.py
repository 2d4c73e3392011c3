"""The year of weeks and dates that are written without one."""

import datetime as dt

import numpy as np
import pandas as pd

from epiboletim.bot.sources.formats.office.captions import YEAR, captioned_years, years_in
from epiboletim.bot.sources.parsing.cells import Cells
from epiboletim.bot.sources.parsing.dates import lacks_year
from epiboletim.bot.sources.parsing.weeks import LEAP_YEAR, looks_like_week, week_numbers
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Floats, Ints

HALF_YEAR_WEEKS, HALF_YEAR_DAYS = 26, 183
SPILL = 2  # so many rows of the year before or after may stand in a year's table


def week_years(cells: Cells, series: Ints) -> Floats:
    """From the column of years, the setting, the tab or the title. NaN where none of them tells."""
    numbers = cells.parsed("week", week_numbers)
    written = cells.counts("year") if "year" in cells else np.full(len(cells), np.nan)
    written = np.where(written < 100, written + 2000, written)
    if not np.isnan(written).any():
        _check_turns(cells, numbers, written, series)
        return written
    # The count of years starts again wherever one is written.
    runs = np.cumsum(np.isfinite(written))
    passed = years_passed(numbers, runs * (series.max() + 1) + series, HALF_YEAR_WEEKS)
    first = _first_year(cells, passed[runs == 0], series[runs == 0]) if not runs[0] else None
    return np.asarray(pd.Series(written).ffill().fillna(first or np.nan).to_numpy() + passed)


def _check_turns(cells: Cells, numbers: Ints, years: Floats, series: Ints) -> None:
    """A year that is copied down, or taken from a date, does not turn with the weeks."""
    rows = pd.DataFrame({"series": series, "year": years, "week": numbers})
    steps = rows.groupby("series").diff()
    turns, others = steps["week"].abs() > 50, steps["week"][steps["week"].abs() <= 50]
    if not (stuck := (turns & (steps["year"] == 0)).to_numpy()).any() or rows.duplicated().any():
        return
    in_order = len(others) > 0 and bool((others * np.sign(steps["week"][stuck].iloc[0]) == -1).all())
    if in_order and not cells.test("week", YEAR.search).any():
        problem = Remark(
            "year_not_turned",
            "is also the year of the row before, though the weeks start again here. Mend the one that is wrong",
        )
        raise cells.error("year", int(stuck.argmax()), problem)


def dates_with_years(cells: Cells, column: str, series: Ints) -> Ints:
    """The days of a column of dates, such as `20/03`, that may have no year."""
    settings = cells.sheet.settings
    if not cells.test(column, lacks_year).all():
        return cells.dates(column)
    leap = cells.with_settings(year=LEAP_YEAR).dates(column)
    passed = years_passed(leap, series, HALF_YEAR_DAYS)
    if "year" in cells and not settings.year and np.isfinite(written := cells.counts("year")).all():
        years = written.astype(int) + _spill(cells, leap)
    elif first := _first_year(cells, passed, series):
        years = first + passed
    else:
        return cells.dates(column)
    days = np.zeros(len(cells), dtype=np.int32)
    for row, (date, year) in enumerate(zip(map(dt.date.fromordinal, leap.tolist()), years.tolist(), strict=True)):
        try:
            days[row] = date.replace(year=year).toordinal()
        except ValueError:
            raise cells.error(column, row, Remark("not_a_day", "is not a day of {year}", year=year)) from None
    return days


def _spill(cells: Cells, days: Ints) -> Ints:
    """-1 for a day of December in a year's first week, and 1 for a day of January in its last."""
    first = dt.date(LEAP_YEAR, 1, 1).toordinal()
    if "week" not in cells or not cells.test("week", looks_like_week).all():
        return np.zeros(len(days), dtype=int)
    return np.asarray(np.round((7 * cells.parsed("week", week_numbers) - (days - first)) / 366).clip(-1, 1), dtype=int)


def years_passed(within_year: Ints, series: Ints, half_year: int) -> Ints:
    """Years since each series' first row: the count goes back to the start at each new year."""
    steps = pd.Series(within_year).groupby(series).diff().fillna(0).to_numpy()
    turns = (steps < -half_year).astype(int) - (steps > half_year)
    passed = pd.Series(turns).groupby(series).cumsum().to_numpy()
    if passed.min(initial=0) < 0 and np.sign(steps[turns == 0]).sum() > 0:  # oldest first, with half a year left out
        return pd.Series(turns.clip(min=0)).groupby(series).cumsum().to_numpy()
    return passed


def _first_year(cells: Cells, passed: Ints, series: Ints) -> int | None:
    sheet, turns = cells.sheet, int(np.ptp(passed))
    own = years_in(sheet.tab) if sheet.has_siblings else []
    if sheet.settings.year and (len(own) != 1 or turns):
        return sheet.settings.year
    years, first = captioned_years(sheet), None
    if len(years) == 1:
        values, rows = np.unique(passed, return_counts=True)
        if np.sort(rows)[:-1].max(initial=0) <= SPILL * len(np.unique(series)) < rows.max() or not turns:
            first = years[0] - int(values[rows.argmax()])
    elif years and years[-1] - years[0] == turns:
        first = years[0] - int(passed.min())
    if first:
        sheet.notes.append(
            Remark(
                "year_from_title",
                "{file}: the first row is of {year}, by the sheet's name or title (`year`).",
                file=sheet.name,
                year=first,
            )
        )
    return first
