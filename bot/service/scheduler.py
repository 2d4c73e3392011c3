"""The clock. APScheduler only wakes us: what is due is decided by the timetable, from the record of runs."""

import datetime as dt
import gc
import logging
import shutil
import sqlite3
import threading
from contextlib import suppress

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger
from filelock import FileLock, Timeout

from epiboletim.bot.archive.thinning import thin_archive
from epiboletim.bot.daily.alerting import raise_alerts
from epiboletim.bot.mail.outbox import prune_outbox
from epiboletim.bot.schedule import (
    RESTARTS,
    fed_monitors,
    is_due,
    next_slot,
    runs_since,
    schedule_of,
    scheduled_monitors,
)
from epiboletim.bot.sources.download.shelf import prune_downloads
from epiboletim.bot.store.admins import prune_passes
from epiboletim.bot.store.announcements import open_announcements, prune_mail_items
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.queue import expire_overdue, prune_messages
from epiboletim.bot.store.reviews import reviews_in
from epiboletim.bot.store.run_requests import RunRequest, close_request, requested_runs
from epiboletim.bot.store.runs import fail_run
from epiboletim.bot.store.signups import prune_signups
from epiboletim.bot.store.state import read_state
from epiboletim.bot.store.uploads import prune_uploads
from epiboletim.bot.system.children import INTERNAL_COMMANDS, Ending, run_child
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.locks import is_held
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.system.settings import LiveSettings
from epiboletim.config.settings import Settings

log = logging.getLogger(__name__)

CHECK_SECONDS = 30
TOWNS_SECONDS = 120  # a first run would be waiting
TIDY_EVERY = dt.timedelta(hours=1)
RELEASE_AGAIN = dt.timedelta(minutes=5)
MAIL_ITEM_DAYS = 14  # a weekly e-mail looks back seven, and may then wait in the queue


class DueTrigger(BaseTrigger):  # type: ignore[misc]
    """Rings at each monitor's time, and often in between for retries. A machine that slept owes one ring, not all."""

    def __init__(self, settings: Settings) -> None:
        self._zone = settings.zone
        self._schedules = [schedule_of(settings, monitor) for monitor in scheduled_monitors(settings)]
        seconds = min([CHECK_SECONDS, *(schedule.retry_minutes * 60 for schedule in self._schedules)])
        self._interval = dt.timedelta(seconds=max(seconds, 1))

    def get_next_fire_time(self, previous_fire_time: dt.datetime | None, now: dt.datetime) -> dt.datetime:
        return min([now + self._interval, *(next_slot(schedule, self._zone, now) for schedule in self._schedules)])


class Scheduler:
    def __init__(self, home: Home, settings: Settings, stop: threading.Event) -> None:
        self._home, self._live, self._stop = home, LiveSettings(home, settings), stop
        self._settings = self._live.now()
        # In memory as well as in the record, which cannot be written when the disk is full.
        self._not_before: dict[str, dt.datetime] = {}
        self._tried: set[int] = set()  # requests

    def start(self) -> BackgroundScheduler:
        # Without these defaults, a job that is a second late is dropped.
        scheduler = BackgroundScheduler(timezone=dt.UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        scheduler.add_job(self.check, DueTrigger(self._settings), next_run_time=utc_now())
        scheduler.start()
        return scheduler

    def wake_if_asked(self, clock: BackgroundScheduler) -> None:
        """An admin who is watching should not have to wait for the next ring."""
        if self._settings.operator.admins:
            with suppress(EpiBoletimError, OSError), connect(self._home) as db:
                if requested_runs(db) or self._has_to_release(db):
                    clock.get_jobs()[0].modify(next_run_time=utc_now())

    def check(self) -> None:
        self._settings = self._live.now()
        work = (self._release, self._run_what_is_due, self._queue_what_was_left, self._fetch_towns)
        for task in (*work, self._tidy_up, self._raise_alerts):
            try:
                with connect(self._home) as db:
                    if not self._stop.is_set():
                        task(db)
            except (EpiBoletimError, OSError) as error:
                log.error("%s", error)

    def _has_to_release(self, db: sqlite3.Connection) -> bool:
        """What failed is tried again later, but a further approval does not wait for that."""
        return (task := _release_task(db)) is not None and self._may(task) and not is_held(self._home.run_lock)

    def _release(self, db: sqlite3.Connection) -> None:
        if self._has_to_release(db) and (task := _release_task(db)):
            seconds = self._settings.schedule.deadline_minutes * 60
            if run_child(INTERNAL_COMMANDS, ["release", f"--home={self._home.root}"], seconds, self._stop).code != 0:
                self._hold(task, min(RELEASE_AGAIN, dt.timedelta(minutes=self._settings.schedule.retry_minutes)))

    def _run_what_is_due(self, db: sqlite3.Connection) -> None:
        """Monitors that are due together share one run, and so one e-mail."""
        if is_held(self._home.run_lock):
            return
        asked, self._settings = requested_runs(db), self._live.now()  # in this order: a new monitor precedes its run
        settings, started = self._settings, utc_now().replace(microsecond=0)
        due = [
            name
            for name in fed_monitors(settings)
            if (name in asked and self._is_owed(db, asked[name]))
            or (not settings.monitors[name].paused and is_due(db, settings, name, started) and self._may(name))
        ]
        if due:
            self._tried = {request.id for request in asked.values()}
            self._run(db, due, started)
        for request in () if self._stop.is_set() else asked.values():
            close_request(db, request)

    def _is_owed(self, db: sqlite3.Connection, request: RunRequest) -> bool:
        """A request outlives a shutdown, but must not loop on a full disk, or if its run brings the machine down."""
        tries = runs_since(db, request.monitor, self._settings.zone, request.requested_at, utc_now())
        return request.id not in self._tried and len(tries) <= RESTARTS

    def _run(self, db: sqlite3.Connection, due: list[str], started: dt.datetime) -> None:
        settings = self._settings
        log.info("Running %s", ", ".join(due))
        minutes = sum(schedule_of(settings, monitor).deadline_minutes for monitor in due)
        arguments = ["run", "--queue-only", f"--home={self._home.root}", *(f"--monitor={name}" for name in due)]
        ending = run_child("epiboletim", arguments, minutes * 60, self._stop)
        if ending.code == 0 or self._stop.is_set():
            return  # a run cut short by a shutdown is taken up at the next start
        for monitor in due:
            self._hold(monitor, dt.timedelta(minutes=schedule_of(settings, monitor).retry_minutes))
        for monitor in due:
            if not any(run.finished_at for run in runs_since(db, monitor, settings.zone, started, utc_now())):
                kind = "deadline" if ending.code is None else "killed" if ending.code < 0 else "system"
                fail_run(db, monitor, settings.today(), started, _cause(ending, minutes), {"kind": kind})
        log.error("The run failed: %s", _cause(ending, minutes).splitlines()[-1])

    def _queue_what_was_left(self, db: sqlite3.Connection) -> None:
        """A run may die between publishing an edition and queueing its e-mail."""
        if open_announcements(db, dt.date.max) and self._may("queue mail") and not is_held(self._home.run_lock):
            minutes = self._settings.schedule.deadline_minutes
            if run_child(INTERNAL_COMMANDS, ["queue", f"--home={self._home.root}"], minutes * 60, self._stop).code != 0:
                self._hold("queue mail", dt.timedelta(minutes=self._settings.schedule.retry_minutes))

    def _fetch_towns(self, _: sqlite3.Connection) -> None:
        """Runs keep the list fresh, but the first upload's preview needs it before any run."""
        settings = self._settings
        if settings.operator.admins and settings.reference.places and not settings.monitors and self._may("towns"):
            self._hold("towns", TIDY_EVERY)
            run_child(INTERNAL_COMMANDS, ["towns", f"--home={self._home.root}"], TOWNS_SECONDS, self._stop)

    def _tidy_up(self, db: sqlite3.Connection) -> None:
        if self._may("tidy up"):
            with suppress(Timeout), FileLock(self._home.run_lock, timeout=0):  # a run may be reading the downloads
                self._hold("tidy up", TIDY_EVERY)
                tidy_up(db, self._home, self._settings, utc_now())
                gc.collect()  # on a quiet site, Python would put off a full collection for weeks

    def _raise_alerts(self, db: sqlite3.Connection) -> None:
        raise_alerts(db, self._home, self._settings, utc_now())

    def _may(self, task: str) -> bool:
        return task not in self._not_before or self._not_before[task] <= utc_now()

    def _hold(self, task: str, wait: dt.timedelta) -> None:
        self._not_before[task] = utc_now() + wait


def _release_task(db: sqlite3.Connection) -> str | None:
    approved, restyled = [review.id for review in reviews_in(db, "approved")], read_state(db, "restyled")
    return f"release {approved} {restyled}" if approved or restyled else None


def _cause(ending: Ending, minutes: float) -> str:
    if ending.code is None:
        return f"it was stopped at its deadline of {minutes:g} minutes (schedule.deadline_minutes)"
    if ending.code < 0:
        return f"it was killed by signal {-ending.code}; signal 9 usually means that memory ran out"
    return ending.output or f"it ended with code {ending.code}"


def tidy_up(db: sqlite3.Connection, home: Home, settings: Settings, now: dt.datetime) -> None:
    """Deletes what has had its time. Files go first: on a full disk, the database can be written only after them."""
    mail_until = now - dt.timedelta(days=settings.retention.mail_days)
    today = now.astimezone(settings.zone).date()
    if days := settings.retention.downloads_days:
        prune_downloads(home, today - dt.timedelta(days=days))
    prune_outbox(home, mail_until)
    waiting = {str(review.id) for review in reviews_in(db, "pending")}
    for folder in home.previews.glob("*"):
        if folder.name not in waiting:
            shutil.rmtree(folder, ignore_errors=True)
    prune_uploads(db, home, now)
    with transaction(db):
        expire_overdue(db)
        prune_passes(db, settings.operator.admins)
        prune_messages(db, mail_until)
        prune_mail_items(db, now - dt.timedelta(days=MAIL_ITEM_DAYS))
        prune_signups(db, now - dt.timedelta(hours=settings.web.confirm_hours))
    if days := settings.retention.pages_days:
        thin_archive(db, home, operator_of(settings), today - dt.timedelta(days=days))
