"""Dates as people and programs write them. A day is its ordinal, as in `date.toordinal`."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from epiboletim.bot.sources.parsing.numerals import CellError, is_missing
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.arrays import Floats, Ints

Days = TypeVar("Days", int, Ints)
FRIDAY, SATURDAY, SUNDAY = 5, 6, 0  # ordinals modulo 7
EXCEL_EPOCH = dt.date(1899, 12, 30).toordinal()
MONTHS = {
    name: number
    for names in ("jan fev mar abr mai jun jul ago set out nov dez", "jan feb mar apr may jun jul aug sep oct nov dec")
    for number, name in enumerate(names.split(), 1)
}
WEEKDAY = re.compile(r"^(?:seg|ter|qua|qui|sex|sab|dom|mon|tue|wed|thu|fri|sat|sun)[a-z-]*(?: feira)?\W+")
TIME = re.compile(r"(?:t|,? (?:as )?)\d{1,2}[:h]\d{2}.*$")
YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})|((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?")
YEAR_LAST = re.compile(r"(\d{1,2})[-/. ](\d{1,2})(?:[-/. ](\d{4}|\d\d))?")
DAY_AND_NAME = re.compile(r"(?P<day>\d{1,2})o?\W*(?:de )?(?P<month>[a-z]{3,9})\W*(?:de )?(?P<year>\d{4}|\d\d)?")
NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3,9})\W*(?P<day>\d{1,2})(?:st|nd|rd|th)?\W+(?P<year>\d{4})")
MONTH = re.compile(r"(0?[1-9]|1[0-2])[-/. ](19|20)\d\d|(19|20)\d\d[-/. m]?(0[1-9]|1[0-2])")
NAMED_MONTH = re.compile(r"(?:(?:19|20)\d\d\W*)?([a-z]{3})[a-z]{0,6}\W*(?:de )?(?:\d{4}|\d\d)?")
SERIAL = re.compile(r"([2-6]\d{4})(?:[.,]\d+)?")


def saturday_of(days: Days) -> Days:
    """The day that ends the epidemiological week, Sunday to Saturday."""
    return days + (SATURDAY - days % 7)


def looks_like_date(text: str) -> bool:
    text = _bare(text)
    return any(pattern.fullmatch(text) for pattern in (YEAR_FIRST, YEAR_LAST, SERIAL)) or bool(_named(text))


def looks_like_month(text: str) -> bool:
    """`03/2024`, `2024-03`, `mar/24` or `Março`."""
    named = NAMED_MONTH.fullmatch(bare := _bare(text))
    return bool(MONTH.fullmatch(bare) or (named and named[1] in MONTHS))


def parse_dates(texts: Sequence[str], settings: ReadSettings, strict: bool = True) -> Floats:
    """One column's distinct texts as days, NaN where missing. Day and month have one order in the whole column."""
    month_first = (settings.date_order or _order(texts)) == "month-first"
    days = np.full(len(texts), np.nan)
    for n, text in enumerate(texts):
        try:
            days[n] = day_of(text, month_first, settings.year)
        except CellError:
            if strict and not is_missing(text):
                raise
    return days


def lacks_year(text: str) -> bool:
    bare = _bare(text)
    numeric, named = YEAR_LAST.fullmatch(bare), _named(bare)
    return bool((numeric and not numeric[3]) or (named and not named["year"]))


def plain(text: str) -> str:
    """In lower case, without accents."""
    return unicodedata.normalize("NFKD", text.lower().replace("–", "-")).encode("ascii", "ignore").decode()


def _bare(text: str) -> str:
    return TIME.sub("", WEEKDAY.sub("", plain(text[:80]))).strip("*'. ")


def _named(text: str) -> re.Match[str] | None:
    found = DAY_AND_NAME.fullmatch(text) or NAME_AND_DAY.fullmatch(text)
    return found if found and found["month"][:3] in MONTHS else None


def day_of(text: str, month_first: bool, default_year: int | None) -> int:
    bare = _bare(text)
    if found := SERIAL.fullmatch(bare):
        return EXCEL_EPOCH + int(found[1])
    if found := YEAR_FIRST.fullmatch(bare):
        year, month, day = (part for part in found.groups() if part)
    elif found := YEAR_LAST.fullmatch(bare):
        day, month, year = found.group(2, 1, 3) if month_first else found.groups()
    elif found := _named(bare):
        day, month, year = found["day"], MONTHS[found["month"][:3]], found["year"]
    else:
        raise CellError(text, Remark("not_a_date", "is not a date such as 20/03/2021 or 2021-03-20"))
    if not year and default_year is None:
        raise CellError(text, Remark("no_year", "is a date with no year. Set `year`"))
    if year and len(year) == 2:
        year = int(year) + (2000 if int(year) < 70 else 1900)
    try:
        date = dt.date(int(year or default_year or 0), int(month), int(day))
    except ValueError:
        raise CellError(text, Remark("not_a_day", "is not a day of the calendar")) from None
    if not 1900 <= date.year <= 2200:
        raise CellError(text, Remark("not_a_day", "has a year that cannot be right"))
    return date.toordinal()


def _order(texts: Sequence[str]) -> str:
    found = {text: match for text in texts if (match := YEAR_LAST.fullmatch(_bare(text)))}
    day_first = [text for text, match in found.items() if int(match[1]) > 12]
    month_first = [text for text, match in found.items() if int(match[2]) > 12 >= int(match[1])]
    if day_first and month_first:
        odd, usual = sorted((month_first, day_first), key=len)
        raise CellError(
            odd[0],
            Remark(
                "other_date_order",
                "has day and month in another order than {usual!r}. A file needs one date format",
                usual=usual[0],
            ),
        )
    if month_first:
        return "month-first"
    if not day_first and len(found) > 1:
        # Day first is the custom, unless it scatters what the other order keeps together, or leaves only Januaries.
        parts = np.array([[int(part or 0) for part in match.groups()] for match in found.values()])
        januaries = np.ptp(parts[:, 2]) and (parts[:, 1] == 1).all() and (parts[:, 0] > 1).any()
        if januaries or np.ptp(parts @ [1, 31, 372]) > np.ptp(parts @ [31, 1, 372]):
            unclear = next(text for text, match in found.items() if int(match[1]) != int(match[2]))
            code, problem = "date_order", "may have the day or the month first. Set `date_order`"
            if januaries or (len(found) > 2 and not np.ptp(parts[:, 0])):
                code = "date_order_or_months"
                problem += " if these are days. If they are monthly totals, give a row for each week instead"
            raise CellError(unclear, Remark(code, problem))
    return "day-first"
