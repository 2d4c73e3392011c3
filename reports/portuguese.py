"""Numbers, dates and place names as they are written in Brazil. Babel does the work, so no system locale is needed."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import Any, Protocol

from babel import Locale
from babel.dates import get_day_names, get_month_names
from babel.lists import format_list
from babel.numbers import format_decimal
from epiweeks import Week
from markupsafe import Markup

from epiboletim.forecasting.forecast.quantiles import Range

LOCALE = Locale("pt", "BR")
MONTHS = get_month_names("wide", locale=LOCALE)
WEEKDAYS = get_day_names("wide", locale=LOCALE)
MISSING = "–"
MINUS = "−"
NO_BREAK = "\u00a0"

# The definite article that a place's name takes. Towns take none, bar a few.
ARTICLES = {
    **dict.fromkeys(["BR", "AC", "AP", "AM", "CE", "DF", "ES", "MA", "PA", "PR", "PI", "RJ", "RN", "RS", "TO"], "o"),
    **dict.fromkeys(["BA", "PB"], "a"),
    **dict.fromkeys(["330455", "261160", "351870"], "o"),  # Rio de Janeiro, Recife, Guarujá
}
NOUN_ARTICLES = {  # for names that start with a common noun
    **dict.fromkeys(["DRS", "Distrito", "Hospital"], "o"),
    **dict.fromkeys(["Macrorregião", "Região", "Regional", "Zona"], "a"),
}


class NamedPlace(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> str: ...


def number(value: float | None, decimals: int = 0) -> str:
    """1.234.567 or 31,2; a dash for a missing value."""
    if value is None or not math.isfinite(value):
        return MISSING
    return _written(float(value), decimals)


@lru_cache(maxsize=2048)  # an edition has most numbers several times, and Babel is slow
def _written(value: float, decimals: int) -> str:
    exact = Decimal(f"{value:.15g}")
    if abs(value) < 1e15:
        exact = exact.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    pattern = "#,##0" + ("." + "0" * decimals if decimals else "")
    return (MINUS if exact < 0 else "") + format_decimal(abs(exact), pattern, locale=LOCALE)


def significant(value: float) -> int:
    """A projected count, rounded: three significant digits while it starts with a 1 or a 2, otherwise two."""
    if abs(value) < 100:
        return math.floor(value + 0.5)
    magnitude = math.floor(math.log10(abs(value)))
    step: int = 10 ** (magnitude - (2 if abs(value) < 3 * 10**magnitude else 1))
    return math.floor(value / step + 0.5) * step


def rounded(value: float | None) -> str:
    """A projected count: 87, 1.230, 46 mil, 1,2 milhão."""
    if value is None or not math.isfinite(value):
        return MISSING
    count = significant(value)
    for size, one, many in ((10**9, "bilhão", "bilhões"), (10**6, "milhão", "milhões")):
        if count >= size:
            return _trimmed(count / size, 2) + NO_BREAK + (one if count < 2 * size else many)
    return _trimmed(count / 1000, 1) + NO_BREAK + "mil" if count >= 10_000 else number(count)


def digits(value: float | None) -> str:
    """A projected count for a table, where 9.400 above 10,3 mil would be hard to compare."""
    return MISSING if value is None or not math.isfinite(value) else number(significant(value))


def running_total(projected: Range, published: float) -> tuple[str, ...]:
    """The low end, median and high end of a projected total, rounded no more coarsely than what is added to it."""
    added = max(projected.high95 - published, 1)
    step = 10 ** max(math.floor(math.log10(added)) - 1, 0)
    values = (projected.low95, projected.median, max(projected.high95, published + 1))
    return tuple(number(max(round(value / step) * step, published)) for value in values)


def compact(value: float) -> str:
    """An axis tick: 0,5, 800, 20 mil, 1,5 mi."""
    for size, word in ((10**9, "bi"), (10**6, "mi"), (10**3, "mil")):
        if abs(value) >= size:
            return _trimmed(value / size, 2) + NO_BREAK + word
    return _trimmed(value, 2)


def mean(value: float | None) -> str:
    """An average or a rate, which keeps a decimal while it is small."""
    return number(value, 1 if value is not None and 0 < abs(value) < 99.95 else 0)


def parameter(value: float | None, figures: int = 3) -> str:
    """A fitted constant of any size, to so many significant figures: 0,135 or 7,5 × 10⁻⁷."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0 or abs(value) >= 100:
        return number(value) if value < 1000 else rounded(value)
    mantissa, exponent = f"{value:.{figures - 1}e}".split("e")
    if int(exponent) >= -3:
        return _trimmed(value, max(figures - 1 - int(exponent), 0))
    return Markup("{}&nbsp;×&nbsp;10<sup>{}</sup>").format(_trimmed(float(mantissa), figures), number(int(exponent)))


def percent(share: float | None, decimals: int = 0) -> str:
    """From a fraction: 0.312 is 31% or 31,2%."""
    return MISSING if share is None or not math.isfinite(share) else number(100 * share, decimals) + "%"


def change(share: float | None) -> str:
    """A relative change with its sign: +12%, −8%, 0%."""
    text = percent(share)
    return "+" + text if text[0] in "123456789" else text


def times(ratio: float) -> str:
    """3,2 vezes, 14 vezes."""
    return f"{_trimmed(ratio, 1 if ratio < 10 else 0)} vezes"


def chance(probability: float | None) -> str:
    """A probability. No forecast is certain, so it is never 0% or 100%."""
    if probability is not None and probability < 0.01:
        return "menos de 1%"
    if probability is not None and probability > 0.99:
        return "mais de 99%"
    # Halves round to even, so that a chance and its opposite add up to 100%.
    return MISSING if probability is None else f"{round(round(100 * probability, 3))}%"


def risk(probability: float) -> str:
    """The chance that beds run out, whose record does not tell its extremes apart."""
    if probability < 0.1:
        return "menos de 10%"
    return "mais de 90%" if probability > 0.9 else chance(probability)


def counted(value: float, one: str, many: str) -> str:
    """An observed count with its noun: 1 óbito, 0 óbitos, 1.234 óbitos."""
    text = number(value)
    return f"{text} {one if text.lstrip(MINUS) == '1' else many}"


def about(value: float, one: str, many: str) -> str:
    """A projected count with its noun: 1 caso, 46 mil casos, 1,2 milhão de casos."""
    count = significant(value)
    return f"{rounded(value)} {'de ' if count >= 10**6 else ''}{one if count == 1 else many}"


def date(day: dt.date | None) -> str:
    return MISSING if day is None else f"{day.day:02}/{day.month:02}/{day.year}"


def day_month(day: dt.date | None) -> str:
    return MISSING if day is None else f"{day.day:02}/{day.month:02}"


def long_day(day: dt.date) -> str:
    """1º de março."""
    return f"{'1º' if day.day == 1 else day.day} de {MONTHS[day.month]}"


def long_date(day: dt.date) -> str:
    return f"{long_day(day)} de {day.year}"


def month_name(day: dt.date) -> str:
    return str(MONTHS[day.month])


def weekday(day: dt.date) -> str:
    return str(WEEKDAYS[day.weekday()])


def epiweek(day: dt.date) -> str:
    """The epidemiological week (Sunday to Saturday) with its year: 53/2020."""
    week = Week.fromdate(day)
    return f"{week.week}/{week.year}"


def week_number(day: dt.date) -> int:
    return int(Week.fromdate(day).week)


def week_days(day: dt.date) -> str:
    """The days of an epidemiological week: 17 a 23 de março, or 31/03 a 06/04."""
    week = Week.fromdate(day)
    first, last = week.startdate(), week.enddate()
    if first.month != last.month:
        return epiweek_dates(day)
    return f"{'1º' if first.day == 1 else first.day} a {long_day(last)}"


def week_start(day: dt.date) -> dt.date:
    return day - dt.timedelta((day.weekday() + 1) % 7)


def epiweek_dates(day: dt.date) -> str:
    week = Week.fromdate(day)
    return f"{day_month(week.startdate())} a {day_month(week.enddate())}"


def in_place(place: NamedPlace) -> str:
    """no Acre, na Bahia, em Goiás."""
    return f"n{article} {place.name}" if (article := _article(place)) else f"em {place.name}"


def of_place(place: NamedPlace) -> str:
    """do Acre, da Bahia, de Goiás."""
    return f"d{_article(place) or 'e'} {place.name}"


def short_name(place: NamedPlace) -> str:
    """In a list of health regions: Varginha, 1ª RS Paranaguá, RS 01."""
    if place.kind != "health_region":
        return place.name
    return re.sub(r"^RS (?=\D)", "", place.name.replace("Região de Saúde", "RS", 1))


def listed(items: Iterable[object]) -> str:
    """a, b e c."""
    return format_list([str(item) for item in items], locale=LOCALE)


def upper_first(text: str) -> str:
    """Unlike `capitalize`, it leaves UTI and COVID-19 alone."""
    return text[:1].upper() + text[1:]


def _article(place: NamedPlace) -> str | None:
    first = place.name.partition(" ")[0]
    return ARTICLES.get(place.id) or NOUN_ARTICLES.get(first) or ("a" if first.endswith("ª") else None)


def _trimmed(value: float, decimals: int) -> str:
    text = number(value, decimals)
    return text.rstrip("0").rstrip(",") if "," in text else text


_FORMATS: tuple[Callable[..., Any], ...] = (
    *(number, significant, rounded, digits, running_total, compact, mean, parameter, counted, about),
    *(percent, change, times, chance, risk),
    *(date, day_month, long_day, long_date, month_name, weekday, epiweek, epiweek_dates),
    *(week_number, week_days, week_start),
    *(in_place, of_place, short_name, listed, upper_first),
)
FILTERS = {function.__name__: function for function in _FORMATS}
