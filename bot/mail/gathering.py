"""Holding a reader's message for the day's other monitors, so that all their diseases come in one.

It waits only where there is a reason to expect a monitor, and never longer than `mail.gather_hours`.
"""

import datetime as dt
import sqlite3
from collections.abc import Collection
from dataclasses import replace

from epiboletim.bot.schedule import schedule_of, scheduled_monitors, slot_on
from epiboletim.bot.store import announcements, queue
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.editions import monitor_dates, stored_monitors
from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.reviews import is_waiting
from epiboletim.bot.store.runs import runs_on
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.locks import is_held
from epiboletim.config.service import WEEKDAYS
from epiboletim.config.settings import Settings

WEEK = dt.timedelta(days=7)
WEEK_OF_WEEKLY_DATA = dt.timedelta(days=5)  # a weekly release that comes a day or two early is still that week's
LATER_THAN_USUAL = dt.timedelta(hours=1)
FOR_REVIEW = dt.timedelta(hours=3)


def expected_monitors(
    db: sqlite3.Connection, home: Home, settings: Settings, day: dt.date, come: Collection[str]
) -> dict[str, dt.datetime]:
    """The monitors whose edition of `day` should follow those that have `come`, and until when to wait for each."""
    now, expected, serving = utc_now(), {}, is_held(home.serve_lock)
    if not serving and day != settings.today():  # a past day, run by hand: nothing might come to send it
        return {}
    for monitor in settings.monitors or stored_monitors(db):
        if monitor in come or not _may_still_come(db, monitor, day):
            continue
        if announcements.is_announced(db, monitor, day) or _is_made(db, monitor, day):
            expected[monitor] = now + FOR_REVIEW
        elif not _rests(db, monitor, day) and (
            until := (serving and _on_schedule(settings, monitor, day)) or _by_habit(db, monitor, day, come)
        ):
            expected[monitor] = until
    return expected


def _may_still_come(db: sqlite3.Connection, monitor: str, day: dt.date) -> bool:
    if announcements.is_announced(db, monitor, day):
        return any((one.monitor, one.date) == (monitor, day) for one in announcements.open_announcements(db, day))
    return _is_made(db, monitor, day) or not any(run.finished_at for run in runs_on(db, monitor, day))


def _is_made(db: sqlite3.Connection, monitor: str, day: dt.date) -> bool:
    return is_waiting(db, monitor, day) or announcements.is_being_published(db, monitor, day)


def _rests(db: sqlite3.Connection, monitor: str, day: dt.date) -> bool:
    """A monitor that publishes once a week, and has just done so."""
    dates = monitor_dates(db, monitor, before=day, count=2)
    if not dates or day - dates[0] >= WEEK_OF_WEEKLY_DATA:
        return False
    return dates[0] - dates[1] >= WEEK_OF_WEEKLY_DATA if dates[1:] else announcements.has_weekly_data(db, monitor)


def _on_schedule(settings: Settings, monitor: str, day: dt.date) -> dt.datetime | None:
    schedule, now = schedule_of(settings, monitor), utc_now()
    fetches = (
        monitor in scheduled_monitors(settings) and settings.monitors[monitor].sources
    )  # uploads follow no schedule
    runs_today = fetches and WEEKDAYS[day.weekday()] in schedule.days
    if not (runs_today and day == settings.today()):
        return None
    start = max(slot_on(schedule, settings.zone, day), now)
    in_reach = start < now + dt.timedelta(hours=settings.mail.gather_hours)
    return start + dt.timedelta(minutes=schedule.deadline_minutes) if in_reach else None


def _by_habit(db: sqlite3.Connection, monitor: str, day: dt.date, come: Collection[str]) -> dt.datetime | None:
    """For runs by cron or by hand: it came in a run of its own after one of these, last time or a week ago."""
    delays = [
        delay
        for first in come
        for date in (*monitor_dates(db, first, before=day, count=1), day - WEEK)
        if (delay := announcements.came_after(db, monitor, first, date)) is not None
    ]
    return utc_now() + max(delays) + LATER_THAN_USUAL if delays else None


def release_gathered(db: sqlite3.Connection, at_once: bool = False) -> int:
    """Let go the messages whose monitors have all come, failed or had no news; `at_once`: all that wait."""
    if not queue.gathering(db):
        return 0
    with transaction(db):
        waiting = [(m, {(name, m.content["day"]) for name in m.content["awaits"]}) for m in queue.gathering(db)]
        awaited = set() if at_once else set().union(*(own for _, own in waiting))
        coming = {(name, day) for name, day in awaited if _may_still_come(db, name, dt.date.fromisoformat(day))}
        free = [message for message, own in waiting if not own & coming]
        for message in free:
            queue.rewrite(db, replace(message, content={**message.content, "awaits": []}, due_at=utc_now()))
    return len(free)


def release_all(db: sqlite3.Connection) -> int:
    """At the operator's word: those that wait for monitors, and late editions that wait for the next day's message."""
    with transaction(db):
        late = queue.carried_over(db)
        for message in late:  # under an id of its own, or it would take the place of the next day's
            queue.withdraw(db, message.id)
            own_id = fingerprint(db, "late", message.id, stamp(message.created_at))
            queue.enqueue(db, replace(message, id=own_id, due_at=utc_now()))
    return len(late) + release_gathered(db, at_once=True)
