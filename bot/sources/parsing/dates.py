"""Dates and epidemiological weeks as people and programs write them. A day is its ordinal, as in `date.toordinal`."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from epiweeks import Week

from epiboletim.bot.sources.parsing.numerals import CellError, is_missing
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
SERIAL = re.compile(r"([2-6]\d{4})(?:[.,]\d+)?")


def saturday_of(days: Days) -> Days:
    """The day that ends the epidemiological week, Sunday to Saturday."""
    return days + (SATURDAY - days % 7)


def parse_weeks(texts: Sequence[str], year: int | None) -> list[int]:
    """The Saturdays of `7`, `SE 07`, `7/2021`, `2021-W07` or `202107`."""
    return [_week(text, year) for text in texts]


def _week(text: str, year: int | None) -> int:
    numbers = re.findall(r"\d+", re.sub(r"^(\d{3})[., ](\d{3})$", r"\1\2", text.removesuffix(".0")))
    if len(numbers) == 1 and len(numbers[0]) == 6:
        numbers = [numbers[0][:4], numbers[0][4:]]
    numbers.sort(key=len)
    if len(numbers) == 2 and len(numbers[1]) == 4:
        year = int(numbers.pop())
    if len(numbers) != 1 or len(numbers[0]) > 2:
        raise CellError(text, "is not an epidemiological week such as 7/2021 or 202107")
    if year is None:
        raise CellError(text, "is a week with no year. Add a column `ano`, or set `year`")
    try:
        return int(Week(year, int(numbers[0])).enddate().toordinal())
    except ValueError:
        raise CellError(text, f"is not an epidemiological week of {year}") from None


def looks_like_date(text: str) -> bool:
    text = _bare(text)
    return any(pattern.fullmatch(text) for pattern in (YEAR_FIRST, YEAR_LAST, SERIAL)) or bool(_named(text))


def parse_dates(texts: Sequence[str], settings: ReadSettings, strict: bool = True) -> Floats:
    """One column's distinct texts as days, NaN where missing. Day and month have one order in the whole column."""
    month_first = (settings.date_order or _order(texts)) == "month-first"
    days = np.full(len(texts), np.nan)
    for n, text in enumerate(texts):
        try:
            days[n] = _day(text, month_first, settings.year)
        except CellError:
            if strict and not is_missing(text):
                raise
    return days


def lacks_year(text: str) -> bool:
    bare = _bare(text)
    numeric, named = YEAR_LAST.fullmatch(bare), _named(bare)
    return bool((numeric and not numeric[3]) or (named and not named["year"]))


def _bare(text: str) -> str:
    text = unicodedata.normalize("NFKD", text[:80].lower().replace("–", "-")).encode("ascii", "ignore").decode()
    return TIME.sub("", WEEKDAY.sub("", text)).strip("*'. ")


def _named(text: str) -> re.Match[str] | None:
    found = DAY_AND_NAME.fullmatch(text) or NAME_AND_DAY.fullmatch(text)
    return found if found and found["month"][:3] in MONTHS else None


def _day(text: str, month_first: bool, default_year: int | None) -> int:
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
        raise CellError(text, "is not a date such as 20/03/2021 or 2021-03-20")
    if not year and default_year is None:
        raise CellError(text, "is a date with no year. Set `year`")
    if year and len(year) == 2:
        year = int(year) + (2000 if int(year) < 70 else 1900)
    try:
        date = dt.date(int(year or default_year or 0), int(month), int(day))
    except ValueError:
        raise CellError(text, "is not a day of the calendar") from None
    if not 1900 <= date.year <= 2200:
        raise CellError(text, "has a year that cannot be right")
    return date.toordinal()


def _order(texts: Sequence[str]) -> str:
    found = {text: match for text in texts if (match := YEAR_LAST.fullmatch(_bare(text)))}
    day_first = [text for text, match in found.items() if int(match[1]) > 12]
    month_first = [text for text, match in found.items() if int(match[2]) > 12 >= int(match[1])]
    if day_first and month_first:
        odd, usual = sorted((month_first, day_first), key=len)
        raise CellError(odd[0], f"has day and month in another order than {usual[0]!r}. A file needs one date format")
    if month_first:
        return "month-first"
    if not day_first and len(found) > 1:
        # Day first is the custom, unless it would scatter over months what the other order keeps together.
        parts = np.array([[int(part or 0) for part in match.groups()] for match in found.values()])
        if np.ptp(parts @ [1, 31, 372]) > np.ptp(parts @ [31, 1, 372]):
            unclear = next(text for text, match in found.items() if int(match[1]) != int(match[2]))
            raise CellError(unclear, "may have the day or the month first. Set `date_order`")
    return "day-first"
