"""When a monitor is due. Worked out from the record of runs alone, so a restart forgets nothing."""

import datetime as dt
import sqlite3
from collections.abc import Iterator
from zoneinfo import ZoneInfo

from epiboletim.bot.store.runs import Run, runs_on
from epiboletim.config.service import WEEKDAYS, Schedule
from epiboletim.config.settings import Settings

RESTARTS = 3  # runs that were cut short are taken up at once, but a run that brings the machine down must not loop


def fed_monitors(settings: Settings) -> list[str]:
    """A monitor with no source and no upload is fed by hand, with `run --data`."""
    return [name for name, monitor in settings.monitors.items() if monitor.sources or monitor.uploads]


def scheduled_monitors(settings: Settings) -> list[str]:
    return [name for name in fed_monitors(settings) if not settings.monitors[name].paused]


def schedule_of(settings: Settings, monitor: str) -> Schedule:
    """The instance's schedule, with whatever keys the monitor sets for itself."""
    own = settings.monitors[monitor].schedule if monitor in settings.monitors else None
    return settings.schedule.model_copy(update=own.model_dump(exclude_unset=True) if own else None)


def slot_on(schedule: Schedule, zone: ZoneInfo, date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date, schedule.time, zone).astimezone(dt.UTC)


def last_slot(schedule: Schedule, zone: ZoneInfo, now: dt.datetime) -> dt.datetime:
    return max(slot for slot in _slots_around(schedule, zone, now) if slot <= now)


def next_slot(schedule: Schedule, zone: ZoneInfo, now: dt.datetime) -> dt.datetime:
    return min(slot for slot in _slots_around(schedule, zone, now) if slot > now)


def runs_since(db: sqlite3.Connection, monitor: str, zone: ZoneInfo, slot: dt.datetime, now: dt.datetime) -> list[Run]:
    """Oldest first. Runs for past dates are not among them, whenever they were made."""
    first, last = slot.astimezone(zone).date(), now.astimezone(zone).date()
    days = (first + dt.timedelta(days=day) for day in range((last - first).days + 1))
    runs = [run for day in days for run in runs_on(db, monitor, day) if run.started_at >= slot]
    return sorted(runs, key=lambda run: run.started_at)


def is_due(db: sqlite3.Connection, settings: Settings, monitor: str, now: dt.datetime) -> bool:
    """Due from its time until it has published and no source is broken, or the retries are spent.

    Only the latest missed time is made up for.
    """
    schedule = schedule_of(settings, monitor)
    runs = runs_since(db, monitor, settings.zone, last_slot(schedule, settings.zone, now), now)
    ended = [run.finished_at for run in runs if run.finished_at]
    broken = any(problem.code == "source" for run in runs[-1:] for problem in run.problems)
    if any(run.status == "published" for run in runs) and not broken:
        return False
    if len(ended) > schedule.retries or len(runs) - len(ended) > RESTARTS:
        return False
    return not ended or now >= max(ended) + dt.timedelta(minutes=schedule.retry_minutes)


def _slots_around(schedule: Schedule, zone: ZoneInfo, now: dt.datetime) -> Iterator[dt.datetime]:
    days = (now.astimezone(zone).date() + dt.timedelta(days=offset) for offset in range(-7, 8))
    return (slot_on(schedule, zone, day) for day in days if WEEKDAYS[day.weekday()] in schedule.days)
