"""Where one signal stands: totals, rates and trend."""

import math
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.data.panel import BEDS, Panel, Signal
from epiboletim.forecasting.outlook.growth import Growth
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.trajectories import as_range
from epiboletim.forecasting.outlook.values import FALLING, GROWING, LIKELY, PressRule, Reason, Situation, Trend

PRESS_CHANGE = 0.15
FEWEST_FOR_CHANGE = 10  # in the earlier week: a percentage of less is noise
FEWEST_FOR_LETHALITY = 30  # cases
_WITHOUT_TREND: dict[Reason | None, Trend] = {"few_cases": "few_cases", "no_report": "no_report"}


def describe(series: Series, growth: Growth | None, panel: Panel, row: int) -> Situation:
    """`growth` is None when the series has an obstacle."""
    situation = _figures(series, panel, row)
    if growth is None:
        return situation
    chance, slope = round(growth.chance, 3), float(growth.slopes[-1])
    trend, change = trend_of(chance), _change(series, 2)
    days = 7 * math.log(2) / max(abs(slope), 1e-9)
    return replace(
        situation,
        trend=trend,
        change=change,
        press_rule=None if change is None else press_rule(change),
        week_change=_change(series, 1),
        chance_of_growth=chance,
        weekly_growth=as_range(np.expm1(growth.quantiles[-1]), 3),
        doubling_days=round(days, 1) if days < 365 and trend in GROWING else None,
        halving_days=round(days, 1) if days < 365 and trend in FALLING else None,
    )


def trend_of(chance_of_growth: float) -> Trend:
    """InfoGripe's scale."""
    if chance_of_growth >= LIKELY:
        return "strong_growth" if chance_of_growth >= 0.95 else "growth"
    if chance_of_growth <= 1 - LIKELY:
        return "strong_fall" if chance_of_growth <= 0.05 else "fall"
    return "stable"


def press_rule(change: float) -> PressRule:
    if change > PRESS_CHANGE:
        return "rising"
    return "falling" if change < -PRESS_CHANGE else "stable"


def published_total(panel: Panel, row: int, signal: Signal) -> float | None:
    """The latest running total, which a correction may have lowered."""
    if signal not in panel.totals:
        return None
    totals = panel.totals[signal][row]
    totals = totals[np.isfinite(totals)]
    return float(totals[-1]) if totals.size else None


def lethality(panel: Panel, row: int) -> float | None:
    cases, deaths = published_total(panel, row, "cases"), published_total(panel, row, "deaths")
    if cases is None or deaths is None or cases < FEWEST_FOR_LETHALITY or not 0 <= deaths <= cases:
        return None
    return deaths / cases


def _figures(series: Series, panel: Panel, row: int) -> Situation:
    signal, last = series.signal, panel.column_of(series.last_date)
    days = slice(max(last - 6, 0), last + 1)
    published = panel.values[signal][row, days]
    situation = Situation(
        series.last_date,
        _WITHOUT_TREND.get(series.obstacle, "insufficient_data"),
        "unknown",  # until `with_standing` has judged it
        latest=float(published[-1]) if np.isfinite(published[-1]) else None,
        mean=round(float(series.mean[-1]), 2) if series.daily.size >= 7 else None,
    )
    if signal in BEDS:
        return situation
    population = panel.regions[row].population
    total = published_total(panel, row, signal)
    week = None if situation.mean is None else round(7 * float(series.mean[-1]), 1)
    return replace(
        situation,
        total=total,
        total_estimated=panel.only_estimated(signal, row),
        total_per_100k=per_100k(total, population),
        week_published=float(np.nansum(published)) if np.isfinite(published).any() else None,
        week=week,
        week_per_100k=per_100k(week, population),
        estimated=signal in panel.late and bool(np.isfinite(panel.late[signal].estimate[row, days]).any()),
    )


def per_100k(count: float | None, population: int | None) -> float | None:
    return round(1e5 * count / population, 3) if count is not None and population else None


def _change(series: Series, weeks: int) -> float | None:
    before, *_, now = series.weeks(weeks + 1).tolist()
    return round(now / before - 1, 4) if before >= FEWEST_FOR_CHANGE else None
