"""A request's forecasts, date by date, as tables and as scores."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from epiboletim.bot.api.request import Request
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.workers import open_workers
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.evaluation.scorecard import Scorecard
from epiboletim.forecasting.forecast.hubverse import forecast_table
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, Forecast
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.models.levels import MAX_SILENCE, MIN_DAYS
from epiboletim.forecasting.pipeline.issue import IssuedForecasts, issue, with_record
from epiboletim.forecasting.pipeline.seasons import far_forecast

NEEDS = f"a forecast needs {MIN_DAYS} days of data, the last of them at most {MAX_SILENCE} days old"
SEASON_NEEDS = "a season's forecast needs over a year of data, and recent ones"
MOST_NOTES = 20
RECENT_DAYS = 28
TABLE_REGIONS = 100  # at a time: the country's table has millions of rows


def forecasts_for(asked: Request, dates: Sequence[dt.date]) -> Iterator[IssuedForecasts]:
    """Ends in an error if no date has a forecast."""
    monitor, last, found = asked.monitor, asked.monitor.dataset.last_date, False
    # Later dates get no forecast, and their panels would be mostly padding.
    possible = {date for date in dates if (date - last).days <= MAX_SILENCE and date.year > 1}
    needed = with_record(possible) if ENSEMBLE in asked.models else possible
    plan = replace(monitor.plan, described=False)
    with open_workers(asked.settings) as workers:
        for issued in issue(monitor.panel, needed, plan, workers, for_record=needed - possible):
            if issued.data.reference_date in possible:
                found |= any(
                    (one >= 0).any() for model in asked.models for one in issued.ahead(model).quantiles.values()
                )
                yield issued
            del issued  # the next date needs its memory
    if not found:
        when = f"on {dates[0]}" if len(dates) == 1 else f"from {dates[0]} to {dates[-1]}"
        raise EpiBoletimError(
            f"no forecast from {', '.join(asked.models)} {when}: {NEEDS}, and some models need more. "
            f"The files end on {last}."
        )


def tables_of(issued: IssuedForecasts, asked: Request, notes: list[str]) -> Iterator[pd.DataFrame]:
    """Adds to `notes` which places had too little history for what was asked."""
    data, ids = issued.data, list(issued.data.published.rows)
    forecasts = [(model, issued.of(model)) for model in asked.models]
    if asked.season or 7 * asked.weeks > HORIZON:
        forecasts.append((ENSEMBLE, far := far_forecast(issued, asked.monitor.plan.disease, asked.weeks, asked.season)))
        if lacking := _lacking(ids, far):
            notes.append(f"nothing beyond four weeks for {_listed(lacking)} on {data.reference_date}: {SEASON_NEEDS}")
    for model, forecast in forecasts:
        for rows in (slice(first, first + TABLE_REGIONS) for first in range(0, len(ids), TABLE_REGIONS)):
            part = Forecast(forecast.targets, {signal: values[rows] for signal, values in forecast.quantiles.items()})
            if len(table := forecast_table(model, data.reference_date, ids[rows], part, data.weekly)):
                yield table


def scorecard_for(asked: Request, models: Sequence[str]) -> Scorecard:
    if (latest := asked.monitor.panel(asked.monitor.dataset.last_date)) is None:
        raise EpiBoletimError("the files hold no figures to forecast from")
    return Scorecard(latest, models)


def notes_on(issued: IssuedForecasts, models: Sequence[str]) -> list[str]:
    """For the operator: the recent faults in the data, and the regions that got no forecast."""
    data, notes = issued.data, []
    recent = [f for f in data.findings if (data.reference_date - (f.until or f.date or dt.date.max)).days < RECENT_DAYS]
    if len(recent) > MOST_NOTES:
        notes += [f"{kind.replace('_', ' ')}: {n} found" for kind, n in Counter(f.kind for f in recent).items()]
    else:
        notes += map(_in_words, recent)
    for model in models:
        if lacking := _lacking(list(data.published.rows), issued.ahead(model)):
            notes.append(f"no forecast from {model} for {_listed(lacking)}")
    return notes


def _lacking(ids: Sequence[str], forecast: Forecast) -> list[str]:
    return [id for row, id in enumerate(ids) if not any((one[row] >= 0).any() for one in forecast.quantiles.values())]


def _listed(ids: Sequence[str]) -> str:
    return ", ".join(ids[:MOST_NOTES]) + (f" and {len(ids) - MOST_NOTES} more" if len(ids) > MOST_NOTES else "")


def _in_words(found: Finding) -> str:
    days = " to ".join(str(day) for day in (found.date, found.until) if day)
    amount = "" if found.amount is None else f"{found.amount:,.0f}"
    estimate = "" if found.estimate is None else f"estimated {found.estimate:,.0f}"
    parts = (found.region, found.signal, days, amount, estimate, found.detail)
    return f"{found.kind.replace('_', ' ')}: {', '.join(filter(None, parts))}"
