"""Which day or week each row of a spreadsheet is of."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.office.headers import DATES, WEEKS, alike, of_role, role_of, says_onset
from epiboletim.bot.sources.formats.office.spacing import check_not_monthly, monthly, on_saturdays
from epiboletim.bot.sources.formats.office.years import HALF_YEAR_WEEKS, dates_with_years, week_years, years_passed
from epiboletim.bot.sources.parsing.cells import Cells
from epiboletim.bot.sources.parsing.dates import lacks_year, looks_like_date, looks_like_month, saturday_of
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.parsing.unpacking import NotATable
from epiboletim.bot.sources.parsing.weeks import is_range, looks_like_week, saturday, week_numbers, week_of
from epiboletim.bot.sources.tables.swapped_dates import in_order
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools, Ints

TIMES = (*DATES, *WEEKS, "month", "period")
TYPED_IN_DAYS = 45  # a date this shortly after its row's week is when the row was written
RECENT_DAYS = 70  # a table is taken to be of the year of its update only if it ends this shortly before it


class Times(NamedTuple):
    days: Ints
    by_onset: bool
    swapped: Bools | None = None  # rows whose day and month were put back in order


def chosen(cells: Cells) -> Cells:
    """With at most a `date`, a `week` and an `end` of the period that the date starts, in place of all the times."""
    names, named = of_role(cells.titles, *TIMES), dict[str, str]()
    spans = [name for name in of_role(names, *DATES, "period") if _share(cells, name, is_range) > 0.5]
    dated = [name for name in of_role(names, *WEEKS, "period") if _share(cells, name, _is_full_date) > 0.5]
    months = [name for name in of_role(names, *DATES, "period") if _share(cells, name, looks_like_month) > 0.5]
    dates = [name for name in (*of_role(names, *DATES), *dated) if name not in (*spans, *months)]
    weeks = [name for name in (*of_role(names, *WEEKS), *spans) if name not in dated]
    if not weeks and (months or of_role(names, "month")):
        dates = [name for name in dates if not of_role([name], "update_date")]
        if not dates:
            raise monthly(cells, [*months, *of_role(names, "month")][0])
    if not dates and not weeks:
        raise NotATable(
            Remark(
                "no_times",
                "{file}: {title!r} holds neither dates nor weeks (`columns`).",
                file=cells.sheet.name,
                title=cells.titles[names[0]],
            )
        )
    dates = [name for name in dates if cells.test(name, looks_like_date).any()] or ([] if weeks else dates)
    weeks = [name for name in weeks if cells.test(name, re.compile(r"\d").search).any()] or ([] if dates else weeks)
    if dates:
        named[_best(cells, dates, "date")] = "date"
        if of_role(named, "start_date") and (ends := of_role(dates, "end_date")):
            named[ends[0]] = "end"
        elif of_role(named, "onset_date") and (events := of_role(dates, "event_date")):
            named[events[0]] = "notified"
    if weeks:
        named[_best(cells, weeks, "week")] = "week"
    for name in set(names) - set(named):
        cells = cells.without(name)
    return cells.renamed(named)


def _is_full_date(text: str) -> bool:
    return looks_like_date(text) and not lacks_year(text) and len(text) > 7


def _share(cells: Cells, column: str, holds: Callable[[str], object]) -> float:
    """Among the column's distinct texts, leaving aside totals and notes."""
    texts = cells.frame[column].cat.categories[:500]
    held = sum(bool(holds(text)) for text in texts)
    return held / max(held + sum(not holds(text) and text[:1].isdigit() for text in texts), 1)


def _best(cells: Cells, names: list[str], role: str) -> str:
    """Two columns of one rank must agree. Of two of weeks, the longer texts have the year."""
    rivals = of_role(names, names[0].partition(" ")[0])
    if role == "week":
        rivals = [name for name in names if name in rivals or _same_times(cells, names[0], name, role)]
    for other in rivals[1:]:
        if not _same_times(cells, rivals[0], other, role):
            raise alike(cells.sheet, cells.titles[rivals[0]], cells.titles[other], role)
    if role == "week" and "year" not in cells:
        return max(rivals, key=lambda name: cells.test(name, re.compile(r"\d{4}").search).sum())
    return rivals[0]


def _same_times(cells: Cells, one: str, other: str, role: str) -> bool:
    is_time = looks_like_week if role == "week" else looks_like_date
    try:
        both = cells.where(cells.test(one, is_time) & cells.test(other, is_time))
        values = [both.parsed(name, week_numbers) if role == "week" else both.dates(name) for name in (one, other)]
    except EpiBoletimError:
        return False
    return bool((values[0] == values[1]).all())


def leading(cells: Cells) -> tuple[str, Callable[[str], bool]]:
    """The column that every row of data fills in, and the test of its cells."""
    if "date" in cells and "week" in cells:
        dated, numbered = cells.test("date", looks_like_date).sum(), cells.test("week", looks_like_week).sum()
        if dated < numbered and (dated < numbered / 2 or _is_update(cells)):
            return "week", looks_like_week
    return ("date", looks_like_date) if "date" in cells else ("week", looks_like_week)


def with_onset_or_notification(cells: Cells) -> Cells:
    """Some patients have no date of onset."""
    if (
        "notified" not in cells
        or not (rows := cells.test("date", is_missing) & ~cells.test("notified", is_missing)).any()
    ):
        return cells
    sheet = cells.sheet
    sheet.notes.append(
        Remark(
            "no_onset",
            "{file}: rows with no onset go by {title!r} ({count:,} in all).",
            file=sheet.name,
            title=cells.titles["notified"],
            count=rows.sum(),
        )
    )
    return cells.with_texts("date", np.where(rows, cells.texts("notified"), cells.texts("date")))


def times_of(cells: Cells, series: Ints, patients: bool) -> Times:
    """`series` numbers the runs of rows that go through time in one direction."""
    onset = {column: says_onset(cells.titles.get(column, "")) for column in ("date", "week")}
    if leading(cells)[0] == "week":
        return Times(_by_week(cells, series), onset["week"])
    written = dates_with_years(cells, "date", series)
    days = written if patients or "as_of" in cells else in_order(series, written)
    swapped = days != written if (days != written).any() else None
    if "week" in cells and (weeks := _weeks_beside(cells, days, series, patients)) is not None:
        return Times(weeks, onset["week"] or onset["date"])
    if patients:
        return Times(days, onset["date"])
    check_not_monthly(cells, days)
    periods = _periods(cells, days, series) if "end" in cells else None
    return Times(on_saturdays(cells, days, series) if periods is None else periods, any(onset.values()), swapped)


def _is_update(cells: Cells) -> bool:
    return role_of(cells.titles["date"]) == "update_date"


def _by_week(cells: Cells, series: Ints) -> Ints:
    years = week_years(cells, series)
    if np.isnan(years).all() and "date" in cells and np.isfinite(updates := cells.optional_dates("date")).any():
        numbers, updated = cells.parsed("week", week_numbers), int(np.nanmax(updates))
        passed = years_passed(numbers, series, HALF_YEAR_WEEKS)
        last, year = int(numbers[passed == passed.max()].max()), week_of(updated).year
        for ending in (year, year - 1):
            if -7 < updated - (saturday(ending, last) or 0) <= RECENT_DAYS:
                years = (ending - passed.max() + passed).astype(float)
    return cells.weeks("week", years)


def _weeks_beside(cells: Cells, days: Ints, series: Ints, patients: bool) -> Ints | None:
    """The Saturdays, if the rows are weeks that the dates only label. None if the dates are to be followed."""
    try:
        numbers = cells.parsed("week", week_numbers)
    except EpiBoletimError:
        return None  # the dates need no weeks
    named = _nearest(numbers, days)
    lag, sheet = days - named, cells.sheet
    inside = (lag > -7) & (lag <= 0)
    rows = pd.DataFrame({"series": series, "week": named, "number": numbers, "day": days})
    daily = (rows.groupby(["series", "week"])["day"].nunique() > 1).mean() > 0.1
    shared = (rows.groupby(["series", "day"])["number"].nunique() > 1).any()
    if (_is_update(cells) and not (daily and inside.mean() > 0.5)) or (shared and inside.mean() < 0.5 and not patients):
        sheet.notes.append(
            Remark(
                "dated_by",
                "{file}: the rows go by {title!r}, not {other!r}.",
                file=sheet.name,
                title=cells.titles["week"],
                other=cells.titles["date"],
            )
        )
        try:
            return _by_week(cells, series)
        except EpiBoletimError:
            if shared or ((lag < -6) | (lag > 14)).any():
                raise
            return named
    if daily or patients or sheet.settings.week_dates or (np.ptp(days) < 3 and "end" not in cells):
        return None
    # A week's bulletin comes out after it, and some calendars end the week on Sunday.
    later = 14 if role_of(cells.titles["date"]) == "report_date" else 0 if "inici" in fold(cells.titles["date"]) else 6
    if (agree := (lag > -7) & (lag <= later)).all():
        return named
    row, date, irregular = int(agree.argmin()), cells.titles["date"], np.bincount(days % 7).max() < len(days)
    if (irregular or later > 7) and (lag > 0).mean() > 0.5 and ((lag > -7) & (lag <= TYPED_IN_DAYS)).all():
        sheet.notes.append(
            Remark(
                "dated_by",
                "{file}: the rows go by {title!r}, which {other!r} comes after.",
                file=sheet.name,
                title=cells.titles["week"],
                other=date,
            )
        )
        return named
    if irregular:
        problem = Remark(
            "week_not_of_date",
            "is not the week of that row's {title!r}. Mend it, or set one of the two to `ignore` in `columns`",
            title=date,
        )
        raise cells.error("week", row, problem)
    sheet.notes.append(
        Remark(
            "date_over_week",
            "{file}, row {row}: the week is not that of {title!r}, which is used.",
            file=sheet.name,
            row=cells.row_numbers[row],
            title=date,
        )
    )
    return None


def _nearest(numbers: Ints, days: Ints) -> Ints:
    """The Saturday of the week with each number that is nearest to each day; 0 if there is none."""
    codes, pairs = pd.factorize(days.astype(np.int64) * 100 + numbers)
    found = []
    for day, number in (divmod(pair, 100) for pair in pairs.tolist()):
        around = [saturday(week_of(day).year + step, number) or 0 for step in (-1, 0, 1)]
        found.append(around[int(np.abs(np.array(around) - day).argmin())])
    return np.array(found, dtype=np.int32)[codes]


def _periods(cells: Cells, starts: Ints, series: Ints) -> Ints | None:
    """The weeks that hold most of each row's days. None if the rows are single days."""
    lengths = dates_with_years(cells, "end", series) - starts
    lengths = np.where(cells.test("end", lacks_year), lengths % 365, lengths)
    if not lengths.any():
        return None
    if np.median(lengths) > 26:
        raise monthly(cells, "date")
    if (odd := (lengths < 0) | (lengths > 7)).any():
        raise cells.error(
            "end",
            int(odd.argmax()),
            Remark("not_one_week", "is not within a week of that row's {title!r}", title=cells.titles["date"]),
        )
    return np.asarray(saturday_of(starts + (lengths + 1) // 2), dtype=np.int32)
