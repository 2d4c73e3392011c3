"""Days on which few cases are tested or entered."""

import datetime as dt
from functools import cache

import numpy as np
from babel import Locale

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.data.regions import Region

SATURDAY = 5

# (month, day) or days from Easter -> how much of a working day is lost. Brazil's national holidays lose all of it.
EVERYWHERE = {(12, 24): 0.7, (12, 25): 1.0, (12, 26): 0.3, (12, 31): 0.5, (1, 1): 1.0, (5, 1): 0.7}
EASTER_EVERYWHERE = {-2: 0.7, 1: 0.8}
EASTER_BRAZIL = {-48: 0.7, -47: 1.0, -46: 0.3, -3: 0.3, 1: 0.0, 60: 0.8}  # Carnival to Corpus Christi
WEEKEND = 0.3  # little is left to lose
MORE_THAN_BRAZIL = 260_000_000  # people


def is_brazilian(panel: Panel) -> bool:
    """Districts, hospitals and health regions are, unless most places are abroad or they hold too many people."""
    regions = {region.id: region for region in panel.regions}
    abroad = sum(_is_abroad(region, regions) for region in panel.regions)
    people = [region.population or 0 for region in panel.regions if region.kind == "other" and not region.parent]
    # The largest may be the total of the others.
    return 2 * abroad <= len(regions) and sum(people) - max(people, default=0) < MORE_THAN_BRAZIL


def _is_abroad(region: Region, regions: dict[str, Region]) -> bool:
    if region.id == "BR" or region.kind in ("state", "municipality"):
        return False
    if region.parent in regions:
        return _is_abroad(regions[region.parent], regions)
    if region.parent:
        return len(region.parent) > 2 and not region.parent.isdigit()  # neither a state, nor Brazil, nor a town
    return region.kind == "country" or region.id.casefold() in _other_countries()


@cache
def _other_countries() -> frozenset[str]:
    """Their codes, and their names in English and Portuguese."""
    pairs = (pair for language in ("en", "pt") for pair in Locale(language).territories.items())
    return frozenset(text.casefold() for pair in pairs if pair[0].isalpha() and pair[0] != "BR" for text in pair)


def days_off(start: dt.date, days: int, brazilian: bool) -> Floats:
    """The share of a working day lost to a holiday on each of `days` days from `start`."""
    lost = np.zeros(days)
    for year in range(start.year, (start + dt.timedelta(days=days)).year + 1):
        for date, share in _holidays(year, brazilian).items():
            if 0 <= (column := (date - start).days) < days:
                lost[column] = share * (WEEKEND if date.weekday() >= 5 else 1)
    return lost


@cache
def _holidays(year: int, brazilian: bool) -> dict[dt.date, float]:
    from holidays import country_holidays  # here, since most users of this module want only SATURDAY

    national = country_holidays("BR", years=year, language="en_US")
    easters = [friday + dt.timedelta(days=2) for friday in national.get_named("Good Friday")]
    movable = EASTER_EVERYWHERE | EASTER_BRAZIL if brazilian else EASTER_EVERYWHERE
    shares = {easter + dt.timedelta(days=offset): share for easter in easters for offset, share in movable.items()}
    shares |= {dt.date(year, *day): share for day, share in EVERYWHERE.items()}
    return shares | dict.fromkeys(national, 1.0) if brazilian else shares
