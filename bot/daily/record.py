"""The ensemble's track record: stored forecasts where there are some, hindcasts where there are none."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from epiboletim.bot.daily.context import Context
from epiboletim.bot.monitor.loaded import LoadedMonitor
from epiboletim.bot.store.forecasts import issued_between, load_day, load_forecast
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.ensemble import RECORD_WEEKS, combine, remember
from epiboletim.forecasting.evaluation.verification import MOST_DAYS_BACK, Scorer
from epiboletim.forecasting.forecast.past import PastForecast, joined, only, record_dates
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.pipeline.members import fit_members

DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Record:
    weeks: list[PastForecast]  # oldest first
    hindcasts: list[PastForecast]  # the parts of them that are not stored yet


def gather_record(context: Context, watch: LoadedMonitor, panel: Panel) -> Record:
    date, record = panel.reference_date, Record([], [])
    stored = {issued.date for issued in issued_between(context.db, watch.id, date - 7 * (RECORD_WEEKS + 1) * DAY, date)}
    dates = record_dates(date, RECORD_WEEKS, stored)
    for day in context.tracked(f"{date} track record", dates, len(dates)):
        parts = [load_day(context.db, watch.id, day)] if day in stored else []
        lacking = panel.rows.keys() - (parts[0].regions if parts else ())
        if lacking and (hindcast := _hindcast(context, watch, day, lacking, record.weeks)):
            parts.append(hindcast)
            record.hindcasts.append(hindcast)
        if parts:
            record.weeks.append(joined(parts))
    return record


def due_forecasts(context: Context, monitor: str, date: dt.date, scorer: Scorer) -> Iterator[PastForecast]:
    for issued in issued_between(context.db, monitor, date - (MOST_DAYS_BACK + HORIZON) * DAY, date - DAY):
        if scorer.is_due(issued.date, issued.horizons):
            yield load_forecast(context.db, issued)


def _hindcast(
    context: Context, watch: LoadedMonitor, date: dt.date, regions: set[str], earlier: Sequence[PastForecast]
) -> PastForecast | None:
    panel = watch.panel(date)
    rows = [row for region, row in panel.rows.items() if region in regions] if panel else []
    if panel is None or not rows:
        return None
    data = clean(panel)
    members = fit_members(data, watch.plan, context.workers)
    ensemble = combine(data, members, earlier).forecast
    return only(remember(data, members | {ENSEMBLE: ensemble}, after_the_fact=True), rows)
