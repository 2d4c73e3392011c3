"""A request's forecasts, date by date, as tables and as scores."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from epiboletim.bot.api.request import Request
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.workers import open_workers
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.evaluation.scorecard import Scorecard
from epiboletim.forecasting.forecast.hubverse import forecast_table
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE
from epiboletim.forecasting.models.levels import MAX_SILENCE, MIN_DAYS
from epiboletim.forecasting.pipeline.issue import IssuedForecasts, issue, with_record

NEEDS = f"a forecast needs {MIN_DAYS} days of data, the last of them at most {MAX_SILENCE} days old"
MOST_NOTES = 20
RECENT_DAYS = 28


def forecasts_for(asked: Request, dates: Sequence[dt.date]) -> Iterator[IssuedForecasts]:
    """Ends in an error if no date has a forecast."""
    monitor, last, found = asked.monitor, asked.monitor.dataset.last_date, False
    # Later dates get no forecast, and their panels would be mostly padding.
    possible = {date for date in dates if (date - last).days <= MAX_SILENCE and date.year > 1}
    needed = with_record(possible) if ENSEMBLE in asked.models else possible
    with open_workers(asked.settings) as workers:
        for issued in issue(monitor.panel, needed, monitor.plan, workers):
            if issued.data.reference_date in possible:
                found |= any(len(_lacking(issued, model)) < len(issued.data.regions) for model in asked.models)
                yield issued
    if not found:
        when = f"on {dates[0]}" if len(dates) == 1 else f"from {dates[0]} to {dates[-1]}"
        raise EpiBoletimError(
            f"no forecast from {', '.join(asked.models)} {when}: {NEEDS}, and some models need more. "
            f"The files end on {last}."
        )


def tables_of(issued: IssuedForecasts, models: Sequence[str]) -> Iterator[pd.DataFrame]:
    data = issued.data
    for model in models:
        table = forecast_table(model, data.reference_date, list(data.published.rows), issued.of(model), data.weekly)
        if len(table):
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
        if lacking := _lacking(issued, model):
            more = f" and {len(lacking) - MOST_NOTES} more" if len(lacking) > MOST_NOTES else ""
            notes.append(f"no forecast from {model} for {', '.join(lacking[:MOST_NOTES])}{more}")
    return notes


def _lacking(issued: IssuedForecasts, model: str) -> list[str]:
    given = issued.ahead(model).quantiles.values()
    return [id for id, row in issued.data.published.rows.items() if not any((one[row] >= 0).any() for one in given)]


def _in_words(found: Finding) -> str:
    days = " to ".join(str(day) for day in (found.date, found.until) if day)
    amount = "" if found.amount is None else f"{found.amount:,.0f}"
    estimate = "" if found.estimate is None else f"estimated {found.estimate:,.0f}"
    parts = (found.region, found.signal, days, amount, estimate, found.detail)
    return f"{found.kind.replace('_', ' ')}: {', '.join(filter(None, parts))}"
