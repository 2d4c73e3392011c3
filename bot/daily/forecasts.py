"""A day's forecasts against the database: the record that they are weighed on, what has come due, and what is kept."""

import datetime as dt
import sqlite3
from collections.abc import Mapping, Sequence

from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.day import Day
from epiboletim.bot.store.days import ComputedDay
from epiboletim.bot.store.forecasts import issued_between, load_day, load_forecast
from epiboletim.bot.store.results import StoredResult
from epiboletim.forecasting.data.panel import CleanPanel, Panel
from epiboletim.forecasting.ensemble import RECORD_WEEKS
from epiboletim.forecasting.evaluation.verification import MOST_DAYS_BACK, Scorer
from epiboletim.forecasting.forecast.past import PastForecast, as_stored, only, record_dates
from epiboletim.forecasting.forecast.quantiles import BASELINE, ENSEMBLE
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.pipeline.issue import IssuedForecasts, issue

DAY = dt.timedelta(days=1)
NOWCAST_WEEKS = 4  # as many as a tally has room for


def forecast_day(context: Context, day: Day) -> tuple[IssuedForecasts, list[PastForecast]]:
    """The day's forecasts, and the hindcasts that were made for weeks and regions with no stored forecast."""
    db, monitor, regions = context.db, day.monitor, day.data.published.rows.keys()
    held = {one.date for one in issued_between(db, monitor.id, day.date - 7 * (RECORD_WEEKS + 1) * DAY, day.date)}
    weeks = record_dates(day.date, RECORD_WEEKS, held)
    stored = {date: load_day(db, monitor.id, date) for date in weeks if date in held}
    lacking = {date: regions - (stored[date].regions if date in stored else ()) for date in weeks}

    def known(date: dt.date) -> Panel | CleanPanel | None:
        if date == day.date:
            return day.data
        panel = monitor.panel(date)
        return panel if panel and lacking[date] & panel.rows.keys() else None

    dates = [*filter(lacking.get, weeks), day.date]
    hindcasts: list[PastForecast] = []
    steps = issue(known, dates, monitor.plan, context.workers, stored.values(), for_record=weeks)
    for issued in context.tracked(f"{day.date} forecasts", steps, len(dates)):
        if (date := issued.data.reference_date) < day.date:
            hindcasts += _kept(issued, lacking[date], after_the_fact=True)
    return issued, hindcasts


def score_due(
    db: sqlite3.Connection, day: Day, previous: Mapping[int, StoredResult | None], hindcasts: Sequence[PastForecast]
) -> Scorer:
    """For the rows in `previous`, in that order."""
    wanted = day.data if len(previous) == len(day.data.regions) else day.data.select(list(previous))
    scorer = Scorer(wanted, [stored.scored_through if stored else {} for stored in previous.values()])
    for hindcast in hindcasts:
        scorer.add(hindcast)
    for issued in issued_between(db, day.monitor.id, day.date - (MOST_DAYS_BACK + HORIZON) * DAY, day.date - DAY):
        if scorer.is_due(issued.date, issued.horizons):
            scorer.add(load_forecast(db, issued))
    return scorer


def computed_day(
    day: Day,
    issued: IssuedForecasts,
    hindcasts: Sequence[PastForecast],
    results: Sequence[StoredResult],
    after_the_fact: bool,
    announce: bool,
) -> ComputedDay:
    """A correction does not replace what was first forecast: that is what the record scores."""
    monitor, rows = day.monitor, day.data.published.rows
    first_issued = {result.region for result in results if result.revision == 1}
    return ComputedDay(
        monitor.publication(day.date, after_the_fact),
        day.fingerprint,
        announce,
        tuple(monitor.prerendered),
        tuple(day.data.regions[rows[result.region]] for result in results),
        tuple(results),
        tuple(_kept(issued, first_issued, after_the_fact) if first_issued else ()),
        tuple(hindcasts),
    )


def _kept(issued: IssuedForecasts, regions: set[str], after_the_fact: bool) -> list[PastForecast]:
    """The forecast, and the nowcast where reports come late."""
    ahead = issued.remembered([*issued.members, ENSEMBLE], after_the_fact)
    nowcast = (
        issued.nowcast([BASELINE, ENSEMBLE], NOWCAST_WEEKS, after_the_fact) if issued.data.published.late else None
    )
    return [only(as_stored(kept), regions) for kept in (ahead, nowcast) if kept]
