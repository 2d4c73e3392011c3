"""One monitor's day, from the panel to the archive."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from epiboletim.bot.daily.conclusions import conclude_regions
from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.record import due_forecasts, gather_record
from epiboletim.bot.monitor.fingerprints import fingerprint, series_fingerprints
from epiboletim.bot.monitor.loaded import LoadedMonitor
from epiboletim.bot.store.batches import add_batch
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.editions import revisions
from epiboletim.bot.store.forecasts import add_forecast, add_scores
from epiboletim.bot.store.results import StoredResult, add_regions, add_results, result_before
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.cleaning import clean, in_batches
from epiboletim.forecasting.data.cleaning.batches import LONGEST_WAIT
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.ensemble import combine, remember
from epiboletim.forecasting.evaluation.verification import Scorer
from epiboletim.forecasting.forecast.past import only
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE
from epiboletim.forecasting.pipeline.analysis import Analysis
from epiboletim.forecasting.pipeline.members import fit_members

STALE_DAYS, STALE_DAYS_WEEKLY = 5, 21


@dataclass(frozen=True)
class Day:
    """What a monitor knows on a date."""

    watch: LoadedMonitor
    data: CleanPanel
    last_data_date: dt.date
    stale: bool
    series_fingerprints: list[str]  # by row

    @property
    def date(self) -> dt.date:
        return self.data.reference_date

    @property
    def digest(self) -> str:
        return fingerprint(self.series_fingerprints)

    def input_digest(self, row: int) -> str:
        return self.watch.input_digest(self.data.regions[row], self.series_fingerprints[row])


def open_day(watch: LoadedMonitor, date: dt.date) -> Day:
    panel = watch.panel(date)
    if panel is None or not watch.ahead & panel.rows.keys():
        raise EpiBoletimError(f"the data have nothing for these regions on or before {date}")
    data = clean(panel)
    last = panel.date_of(np.flatnonzero(panel.reported.any(axis=0))[-1])
    usual = STALE_DAYS_WEEKLY if data.weekly else LONGEST_WAIT if in_batches(data) else STALE_DAYS
    stale = (date - last).days > (watch.settings.stale_after_days or usual)
    if stale:
        data = replace(data, findings=(Finding("stale", date=last), *data.findings))
    return Day(watch, data, last, stale, series_fingerprints(panel))


def rows_to_store(context: Context, day: Day, correct: bool) -> dict[int, int]:
    """The revision that each row needs: 1 if it is new, the next if `correct` and its inputs have changed."""
    stored = revisions(context.db, day.watch.id, day.date)
    wanted = {}
    for row, region in enumerate(day.data.regions):
        revision, digest = stored.get(region.id, (0, None))
        if not revision or (correct and digest != day.input_digest(row)):
            wanted[row] = revision + 1
    return wanted


def forecast_day(context: Context, day: Day, rows: dict[int, int], after_the_fact: bool, announce: bool) -> list[str]:
    """Score, fit, combine, conclude, and store it all or nothing. Returns the regions that failed."""
    db, watch, data = context.db, day.watch, day.data
    record = gather_record(context, watch, data.published)

    previous = {row: result_before(db, watch.id, data.regions[row].id, day.date) for row in rows}
    wanted = data if len(rows) == len(data.regions) else data.select(list(rows))
    scorer = Scorer(wanted, [stored.scored_through if stored else {} for stored in previous.values()])
    for forecast in record.hindcasts:
        scorer.add(forecast)
    for forecast in due_forecasts(context, watch.id, day.date, scorer):
        scorer.add(forecast)

    members = fit_members(data, watch.plan, context.workers)
    combination = combine(data, members, record.weeks)
    analysis = Analysis(data, watch.plan, watch.scenarios, after_the_fact)
    packed = conclude_regions(context, analysis, members, combination, scorer, previous)

    results = [
        StoredResult(data.regions[row].id, revision, day.input_digest(row), scorer.scored_through(index), packed[row])
        for index, (row, revision) in enumerate(rows.items())
        if row in packed
    ]
    # A correction does not replace what was first forecast: that is what the record scores.
    first_issued = [row for row in packed if rows[row] == 1]
    issued = only(remember(data, members | {ENSEMBLE: combination.forecast}, after_the_fact), first_issued)
    with transaction(db):
        batch = add_batch(db, watch.publication(day.date, after_the_fact), day.digest, announce, watch.ahead)
        add_regions(db, watch.id, (data.regions[row] for row in packed))
        add_results(db, batch, watch.id, day.date, results)
        add_scores(db, batch, scorer.scores)
        if first_issued:
            add_forecast(db, batch, watch.id, issued, hindcast=False)
        for hindcast in record.hindcasts:
            add_forecast(db, batch, watch.id, hindcast, hindcast=True)
    return [data.regions[row].id for row in rows if row not in packed]
