"""What a monitor knows on a date, and how much of that is news."""

import datetime as dt
import logging
import sqlite3
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from epiboletim.bot.daily.upgrades import only_estimates_differ, same_figures
from epiboletim.bot.monitor.fingerprints import fingerprint, series_fingerprints
from epiboletim.bot.monitor.loaded import LoadedMonitor
from epiboletim.bot.store.batches import newest_batch
from epiboletim.bot.store.editions import latest_date, revisions
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.cleaning import clean, in_batches
from epiboletim.forecasting.data.cleaning.batches import LONGEST_WAIT
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.forecast.targets import HORIZON

log = logging.getLogger(__name__)

STALE_DAYS, STALE_DAYS_WEEKLY = 5, 21


@dataclass(frozen=True)
class Day:
    """What a monitor knows on a date."""

    monitor: LoadedMonitor
    data: CleanPanel
    last_data_date: dt.date
    stale: bool
    series_fingerprints: list[str]  # by row

    @property
    def date(self) -> dt.date:
        return self.data.reference_date

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.series_fingerprints)

    def input_fingerprint(self, row: int) -> str:
        return self.monitor.input_fingerprint(self.data.regions[row], self.series_fingerprints[row])


def open_day(monitor: LoadedMonitor, date: dt.date) -> Day:
    panel = monitor.panel(date)
    if panel is None or not monitor.prerendered & panel.rows.keys():
        raise EpiBoletimError(f"the data have nothing for these regions on or before {date}")
    data = clean(panel)
    last = panel.date_of(np.flatnonzero(panel.reported.any(axis=0))[-1])
    usual = STALE_DAYS_WEEKLY if data.weekly else LONGEST_WAIT if in_batches(data) else STALE_DAYS
    stale = (date - last).days > (monitor.settings.stale_after_days or usual)
    if stale:
        data = replace(data, findings=(Finding("stale", date=last), *data.findings))
    return Day(monitor, data, last, stale, series_fingerprints(panel))


def rows_to_store(db: sqlite3.Connection, day: Day, correct: bool) -> dict[int, int]:
    """The revision that each row needs: 1 if it is new, the next if `correct` and its inputs have changed."""
    stored = revisions(db, day.monitor.id, day.date)
    wanted = {}
    for row, region in enumerate(day.data.regions):
        revision, digest = stored.get(region.id, (0, None))
        changed = correct and digest != day.input_fingerprint(row)
        if not revision or (changed and not only_estimates_differ(db, day.monitor, day.data.published, row)):
            wanted[row] = revision + 1
    return wanted


def freshest(db: sqlite3.Connection, day: Day) -> Day:
    """Data too old to forecast today from get a bulletin of their own day."""
    if day.stale:
        log.warning("%s: the data are out of date: they end on %s", day.monitor.id, day.last_data_date)
    if (day.date - (date := day.last_data_date)).days <= HORIZON:
        return day
    # A withdrawn upload may have had a later day, whose edition is the one to correct.
    newest = latest_date(db, day.monitor.id) if day.monitor.settings.uploads else None
    return open_day(day.monitor, newest if newest and 0 < (newest - date).days <= HORIZON else date)


def to_correct(db: sqlite3.Connection, day: Day) -> Day | None:
    """The last edition's day, if it is an earlier one of the same data, and settings such as beds have changed."""
    if (date := unchanged_since(db, day)) is None:
        return None
    with suppress(EpiBoletimError):  # the file that it was made from was withdrawn, and sent again later
        earlier = open_day(day.monitor, date)
        if earlier.fingerprint == day.fingerprint and rows_to_store(db, earlier, correct=True):
            return earlier
    return None


def unchanged_since(db: sqlite3.Connection, day: Day) -> dt.date | None:
    """The date of the last edition, if it is an earlier one of the very same data."""
    newest = newest_batch(db, day.monitor.id, day.date)
    if not newest or (date := newest.publication.date) >= day.date:
        return None
    panel = day.data.published
    same = newest.data_digest == day.fingerprint or same_figures(db, day.monitor.id, date, panel)
    return date if same else None
