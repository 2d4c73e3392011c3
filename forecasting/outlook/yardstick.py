"""The sizes at which a region's week is raised, high and epidemic: its own past, held between the profile's rates."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.outlook.past import YEAR, Past, past_of
from epiboletim.forecasting.outlook.series import Series

SEASONAL_WEEKS, OTHER_WEEKS = 5 * YEAR, 2 * YEAR  # of the past that are used
SHORTEST_PAST, FULL_PAST = 40, 2 * YEAR + YEAR // 2  # weeks from which it begins to count, and counts in full
HIGH_WEEKS = 0.9  # the quantile of the place's weeks from which one is epidemic
ABOVE_USUAL = 1.5  # times their median at least: a flat past has no high weeks
UNKNOWN_PLACE = 3  # times the fewest counts, where no rate can be worked out
RAISED, HIGH = 0.25, 0.55  # of the way from a usual week to the epidemic level
FEWEST_RAISED, FEWEST_HIGH = 0.3, 0.6  # of the fewest counts, on top of that


@dataclass(frozen=True)
class Yardstick:
    """Weekly counts, or occupied beds."""

    raised: float
    high: float
    epidemic: float
    basis: Literal["own_past", "floor", "ceiling"]
    ceiling: float | None  # what would be an epidemic whatever the place's past
    has_past: bool


def epidemic_level(data: CleanPanel, row: int, series: Series, disease: Disease) -> float | None:
    """The weekly count under which the place is out of epidemic. None with neither a population nor a past."""
    found = yardstick_of(past_of(data, row, series, disease), data.regions[row].population, disease)
    return found.epidemic if found else None


def yardstick_of(past: Past, population: int | None, disease: Disease) -> Yardstick | None:
    """It holds for a whole season. The fewest counts are added to every size, so chance alone alarms no small town."""
    weeks = past.usual.counts[-(SEASONAL_WEEKS if past.season else OTHER_WEEKS) :]
    weeks = np.sort(weeks[np.isfinite(weeks)])
    rates, fewest = rates_of(past.signal, disease), fewest_of(past.signal, disease)
    usual = own = 0.0
    if has_past := weeks.size >= SHORTEST_PAST:
        usual = float(weeks[weeks.size // 2])
        own = max(float(weeks[int(HIGH_WEEKS * weeks.size)]), ABOVE_USUAL * usual)
    basis: Literal["own_past", "floor", "ceiling"] = "own_past"
    if rates and population:
        floor, ceiling = (rate * population / 1e5 for rate in rates)
        # A short past may have been quiet by chance, so the level leans towards the ceiling.
        weight = min(weeks.size / FULL_PAST, 1) if has_past else 0
        level = min(max(own, floor), ceiling) ** weight * ceiling ** (1 - weight)
        basis = "ceiling" if own >= ceiling or not has_past else "floor" if own < floor and weight == 1 else basis
    elif has_past:
        fewest *= UNKNOWN_PLACE
        level, ceiling = own * max(FULL_PAST / weeks.size, 1), None
    else:
        return None
    # Where a usual week is itself near the ceiling, it must not pass for a quiet one.
    usual = min(usual, level / ABOVE_USUAL if basis == "own_past" else level / 4)
    return Yardstick(
        usual + RAISED * (level - usual) + FEWEST_RAISED * fewest,
        usual + HIGH * (level - usual) + FEWEST_HIGH * fewest,
        math.ceil(level + fewest),
        basis,
        None if ceiling is None else math.ceil(ceiling + fewest),
        has_past,
    )


def rates_of(signal: Signal, disease: Disease) -> tuple[float, float] | None:
    """The floor and the ceiling, per 100 thousand. Those of beds follow from admissions and the length of stay."""
    rule = disease.alert
    if signal not in BEDS:
        return rule.rates(signal)
    share, stay = (disease.icu_share, disease.icu_stay) if signal == "icu" else (disease.ward_share, disease.ward_stay)
    if not share:
        return None
    beds = share / (disease.ward_share + disease.icu_share) * stay.mean / 7
    return rule.admissions[0] * beds, rule.admissions[1] * beds


def fewest_of(signal: Signal, disease: Disease) -> float:
    """A death or an occupied bed weighs more than a case."""
    return disease.alert.fewest * (1 if signal == "cases" else 0.5)
