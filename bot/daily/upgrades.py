"""Days stored under an earlier way of correcting late reports.

Their fingerprints hold estimates that can no longer be made, so their stored figures are compared instead: a better
method is no reason to correct an edition, or to send the same data again.
"""

import datetime as dt
import sqlite3

import numpy as np

from epiboletim.bot.monitor.fingerprints import disease_text
from epiboletim.bot.monitor.loaded import LoadedMonitor
from epiboletim.bot.store.editions import revisions
from epiboletim.bot.store.results import load_result, publication_of, stored_result
from epiboletim.forecasting.data.nowcast import METHOD
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.pipeline.result import RegionResult


def only_estimates_differ(db: sqlite3.Connection, monitor: LoadedMonitor, panel: Panel, row: int) -> bool:
    """Whether the region's stored day has today's figures, place, models and disease, under an earlier method."""
    region, date = panel.regions[row], panel.reference_date
    stored = stored_result(db, monitor.id, region.id, date)
    if not stored or not any(np.isfinite(late.estimate[row]).any() for late in panel.late.values()):
        return False
    result = stored.opened()
    return (
        _same_under_earlier_method(result, panel, row)
        and all(
            getattr(result.region, n) == getattr(region, n) for n in ("population", "ward_capacity", "icu_capacity")
        )
        and tuple(member.model for member in result.members) == monitor.plan.models_of(region.id)
        and disease_text(publication_of(db, monitor.id, date, stored).disease) == disease_text(monitor.plan.disease)
    )


def same_figures(db: sqlite3.Connection, monitor: str, date: dt.date, panel: Panel) -> bool:
    """Whether every region was stored on that earlier date with the panel's figures, under an earlier method."""
    if not panel.late or revisions(db, monitor, date).keys() != panel.rows.keys():
        return False
    results = ((load_result(db, monitor, region, date), row) for region, row in panel.rows.items())
    return all(result and _same_under_earlier_method(result, panel, row) for result, row in results)


def _same_under_earlier_method(result: RegionResult, panel: Panel, row: int) -> bool:
    now = {signal: values[row] for signal, values in panel.values.items() if np.isfinite(values[row]).any()}
    if result.nowcast_method >= METHOD or now.keys() != result.history.keys():
        return False
    since = np.full((panel.reference_date - result.reference_date).days, np.nan)
    then = {signal: np.append(history.published, since) for signal, history in result.history.items()}
    return all(
        np.array_equal(now[signal][-len(stored) :].astype(np.float32), stored.astype(np.float32), equal_nan=True)
        for signal, stored in then.items()
    )
