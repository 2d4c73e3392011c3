"""Epidemiological weeks as people and programs write them. A week is the ordinal of its Saturday."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

from epiweeks import Week

from epiboletim.bot.sources.parsing.dates import MONTHS, SATURDAY, day_of, lacks_year, plain, saturday_of
from epiboletim.bot.sources.parsing.numerals import CellError
from epiboletim.bot.system.remarks import Remark

YEARS = range(1900, 2201)
NUMBERED = re.compile(r"(?i)(se|sem|semana|w)?\W*\d[\d\W]*((se|w)\W*\d+|[ªºa])?")
DAY = (
    r"\d{4}-\d\d-\d\d|\d{1,2}[/.]\d{1,2}(?:[/.](?:\d{4}|\d\d))?"
    rf"|\d{{1,2}}(?:/| de | )(?:{'|'.join(MONTHS)})[a-z]*(?:(?:/| de | )\d{{4}})?"
)
RANGE = re.compile(rf"(?<![\d/.])({DAY}|\d{{1,2}}) ?(?:a|ate|to|-) ?({DAY})(?=\W*(?:(?:se|sem|semana)\W*\d\d?\W*)?$)")
DECIMAL = re.compile(r"(20[0-9]{2})[.,]([0-9]{1,2})")
LEAP_YEAR = 2024  # any day and month exist in it


class Written(NamedTuple):
    number: int | None
    year: int | None
    days: tuple[str, str] | None  # the first and the last


def looks_like_week(text: str) -> bool:
    return bool(NUMBERED.fullmatch(text)) or is_range(text)


def is_range(text: str) -> bool:
    return bool(RANGE.search(plain(text[:80])))


def week_of(day: int) -> Week:
    return Week.fromdate(dt.date.fromordinal(day))


def saturday(year: int, number: int) -> int | None:
    """None if the year has no such week."""
    try:
        return int(Week(year, number).enddate().toordinal()) if year in YEARS else None
    except ValueError:
        return None


def parse_weeks(texts: Sequence[str], year: int | None) -> list[int]:
    """The Saturdays of `7`, `SE 07`, `7/2021`, `2021-W07`, `202107`, `072021` or `07 (14/02 a 20/02)`."""
    return [_saturday(text, week, year) for text, week in zip(texts, written_weeks(texts), strict=True)]


def week_numbers(texts: Sequence[str]) -> list[int]:
    """Each week's place in its year; roughly, where only its days are given."""
    return [
        week_of(day_of(week.days[1], False, LEAP_YEAR)).week if week.number is None and week.days else week.number or 0
        for week in written_weeks(texts)
    ]


def written_weeks(texts: Sequence[str]) -> list[Written]:
    """Year and week have one order in the whole column: `202024` alone could be either."""
    parts = [_split(text) for text in _with_lost_zeros(texts)]
    joined = [numbers[0] for numbers, _ in parts if len(numbers) == 1 and len(numbers[0]) in (5, 6)]
    year_first = sum(_is_week(digits[4:], digits[:4]) for digits in joined)
    week_first = sum(_is_week(digits[:-4], digits[-4:]) for digits in joined) > year_first
    return [_written(text, *part, week_first) for text, part in zip(texts, parts, strict=True)]


def _with_lost_zeros(texts: Sequence[str]) -> list[str]:
    """A spreadsheet takes `2025.10` for a number, and saves it as `2025.1`."""
    found = [DECIMAL.fullmatch(text) for text in texts]
    weeks = {(one[1], one[2]) for one in found if one}
    padded = any(week.startswith("0") for _, week in weeks)

    def lost(year: str, digit: str) -> bool:
        beside = [any((year, str(week + step)) in weeks for step in (-1, 1)) for week in (int(digit), 10 * int(digit))]
        return padded or beside == [False, True]

    pairs = zip(texts, found, strict=True)
    return [f"{text}0" if one and len(one[2]) == 1 and lost(one[1], one[2]) else text for text, one in pairs]


def _is_week(number: str, year: str) -> bool:
    return 1 <= int(number) <= 53 and 1980 <= int(year) < 2100


def _split(text: str) -> tuple[list[str], tuple[str, str] | None]:
    bare = re.sub(r"^(\d{2,3})[., ](\d{3})$", r"\1\2", plain(text[:80]).removesuffix(".0"))
    days = RANGE.search(bare)
    return re.findall(r"\d+", f"{bare[: days.start()]} {bare[days.end() :]}" if days else bare), (
        days[1],
        days[2],
    ) if days else None


def _written(text: str, numbers: list[str], days: tuple[str, str] | None, week_first: bool) -> Written:
    if len(numbers) == 1 and len(digits := numbers[0]) in (5, 6):
        numbers = [digits[:-4], digits[-4:]] if week_first else [digits[4:], digits[:4]]
    numbers = sorted(numbers, key=len)
    year = int(numbers.pop()) if len(numbers) == 2 and len(numbers[1]) == 4 else None
    if len(numbers) > 1 or (len(numbers[0]) > 2 if numbers else not days) or (year or YEARS[0]) not in YEARS:
        raise CellError(text, Remark("not_a_week", "is not an epidemiological week such as 7/2021 or 202107"))
    return Written(int(numbers[0]) if numbers else None, year, days)


def _saturday(text: str, week: Written, year: int | None) -> int:
    year = week.year or year
    if year is None and (not week.days or lacks_year(week.days[1])):
        raise CellError(text, Remark("no_year", "is a week with no year. Add a column `ano`, or set `year`"))
    if week.days:
        return _of_days(text, week.number, week.days, year or 0)
    if not (day := saturday(year or 0, week.number or 0)):
        raise CellError(text, Remark("not_a_week_of", "is not an epidemiological week of {year}", year=year))
    return day


def _of_days(text: str, number: int | None, days: tuple[str, str], year: int) -> int:
    """A year's last week may end in the next."""
    spans = [span for ending in (year, year + 1) if (span := _span(*days, ending))]
    spans[1:] = [span for span in spans[1:] if week_of(sum(span) // 2).year == year]
    if not spans:
        raise CellError(text, Remark("not_a_day", "has a day that is not in the calendar"))
    first, last = min(spans, key=lambda span: (span[1] % 7 != SATURDAY, week_of(sum(span) // 2).year != year))
    if not 0 <= last - first <= 7:
        raise CellError(
            text, Remark("not_one_week", "is not one week. Totals of a month or a fortnight cannot be forecast")
        )
    day = saturday_of((first + last + 1) // 2)
    if number is not None and week_of(day).week != number:
        week = week_of(day)
        raise CellError(
            text,
            Remark(
                "days_of_other_week",
                "has the days of week {week} of {year}. Mend the cell, or the `year`",
                week=week.week,
                year=week.year,
            ),
        )
    return day


def _span(start: str, end: str, year: int) -> tuple[int, int] | None:
    try:
        last = day_of(end, False, year)
        if start.isdigit():
            return next((d, last) for d in range(last, last - 62, -1) if dt.date.fromordinal(d).day == int(start))
        ending = dt.date.fromordinal(last).year
        first = day_of(start, False, ending)
        return first if first <= last else day_of(start, False, ending - 1), last
    except (CellError, StopIteration):
        return None
