"""Forecasts for many dates, each from what was known then, by the same steps as the daily run."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import CleanPanel, Panel, Snapshots
from epiboletim.forecasting.ensemble import RECORD_WEEKS, combine, remember
from epiboletim.forecasting.forecast.past import PastForecast, record_dates
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, Forecast
from epiboletim.forecasting.parallel import IN_PROCESS, Workers, chunks
from epiboletim.forecasting.pipeline.members import Plan, fit_members

DATES_AT_A_TIME = 48
MANY_REGIONS = 150  # from here on the workers share one date, or memory would hold several large ones


@dataclass(frozen=True)
class IssuedForecasts:
    """One date's forecasts: each member's and, if asked for, the ensemble's."""

    data: CleanPanel
    forecasts: Mapping[str, Forecast]


def backtest(
    snapshots: Snapshots,
    dates: Collection[dt.date],
    plan: Plan,
    with_ensemble: bool = True,
    workers: Workers = IN_PROCESS,
) -> Iterator[IssuedForecasts]:
    """In order of date, leaving out dates on which nothing was known. Each week of the record is fitted once."""
    weeks = RECORD_WEEKS if with_ensemble else 0
    needed = sorted({day for date in dates for day in (*record_dates(date, weeks, ()), date)})
    past: dict[dt.date, PastForecast] = {}
    for issue in _fitted(snapshots, needed, plan, workers):
        date, forecasts = issue.data.reference_date, dict(issue.forecasts)
        if with_ensemble:
            past = {day: kept for day, kept in past.items() if (date - day).days <= 7 * weeks}
            record = [past[day] for day in record_dates(date, weeks, ()) if day in past]
            past[date] = remember(issue.data, issue.forecasts, after_the_fact=True)
            if date in dates:
                forecasts[ENSEMBLE] = combine(issue.data, issue.forecasts, record).forecast
        if date in dates:
            yield IssuedForecasts(issue.data, forecasts)


def _fitted(snapshots: Snapshots, dates: Sequence[dt.date], plan: Plan, workers: Workers) -> Iterator[IssuedForecasts]:
    for part in chunks(dates, DATES_AT_A_TIME):
        waiting: list[Panel] = []
        for panel in filter(None, map(snapshots, part)):
            if len(panel.regions) < MANY_REGIONS:
                waiting.append(panel)
                continue
            yield from workers.map(partial(_fit, plan=plan), waiting)
            waiting = []
            yield _fit(panel, plan, workers)
        yield from workers.map(partial(_fit, plan=plan), waiting)


def _fit(panel: Panel, plan: Plan, workers: Workers = IN_PROCESS) -> IssuedForecasts:
    data = clean(panel)
    return IssuedForecasts(data, fit_members(data, plan, workers))
