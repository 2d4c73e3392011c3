"""What is wrong, if anything. `status`, /healthz and the operator's alerts all read this one report."""

import datetime as dt
import shutil
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from epiboletim.bot.schedule import last_slot, next_slot, runs_since, schedule_of, scheduled_monitors
from epiboletim.bot.store.editions import latest_date, stored_monitors
from epiboletim.bot.store.pausing import is_paused
from epiboletim.bot.store.queue import carried_over, count_messages, stuck_error
from epiboletim.bot.store.reviews import reviews_in
from epiboletim.bot.store.runs import FOR_ADMINS, Problem, Run, latest_run, monitors_run, runs_on
from epiboletim.bot.store.state import read_state
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.locks import is_held
from epiboletim.bot.system.logs import redact
from epiboletim.bot.system.settings import missing_for_mail
from epiboletim.config.settings import Settings

LEAST_FREE_BYTES = 50_000_000
STUCK_AFTER = dt.timedelta(hours=6)
PUBLISHED_WITHIN = dt.timedelta(minutes=10)  # of an approval, unless a run is at work
KILLED = (
    "Its process was killed, or the machine stopped; the system kills a process when memory runs out."
    " Nothing is lost: the next run takes it up."
)


@dataclass(frozen=True)
class MonitorHealth:
    monitor: str
    edition: dt.date | None
    run: Run | None
    next_run: dt.datetime | None


@dataclass(frozen=True)
class Health:
    monitors: tuple[MonitorHealth, ...]
    messages: dict[str, int]  # pending, and finished in the last day, by status
    problems: tuple[Problem, ...]

    @property
    def failing(self) -> bool:
        """The service can do without a reference table, and waiting for an admin is no fault of it."""
        return any(problem.code not in ("reference", *FOR_ADMINS) for problem in self.problems)

    def public(self) -> dict[str, Any]:
        """For anyone to see: no count of readers, no path and no error text."""
        return {
            "status": "failing" if self.failing else "ok",
            "problems": [
                {"code": one.code, "monitor": one.monitor} for one in self.problems if one.code not in FOR_ADMINS
            ],
            "monitors": {
                entry.monitor: {
                    "edition": _iso(entry.edition),
                    "last_data_date": _iso(entry.run.last_data_date if entry.run else None),
                    "last_run": _iso(entry.run.started_at if entry.run else None),
                    "last_run_status": entry.run and entry.run.status,
                    "next_run": _iso(entry.next_run),
                }
                for entry in self.monitors
            },
        }


def check_health(db: sqlite3.Connection, home: Home, settings: Settings, now: dt.datetime) -> Health:
    scheduled = scheduled_monitors(settings)
    unconfigured = [] if settings.monitors else monitors_run(db)  # a first run may be killed with nothing stored
    monitors = tuple(
        MonitorHealth(
            monitor,
            latest_date(db, monitor),
            _latest_run(db, home, monitor),
            next_slot(schedule_of(settings, monitor), settings.zone, now) if monitor in scheduled else None,
        )
        for monitor in dict.fromkeys([*settings.monitors, *stored_monitors(db), *unconfigured])
    )
    watched = [entry for entry in monitors if _is_watched(settings, entry, now)]
    problems = [problem for entry in watched for problem in _monitor_problems(db, settings, entry, now)]
    problems += [*_review_problems(db, home, now), *_mail_problems(db, settings, now), *_disk_problems(home)]
    return Health(monitors, count_messages(db, now - dt.timedelta(days=1)), tuple(problems))


def _is_watched(settings: Settings, entry: MonitorHealth, now: dt.datetime) -> bool:
    """A monitor that is paused, or out of the settings, keeps its archive, but an old failure is nobody's concern."""
    if (monitor := settings.monitors.get(entry.monitor)) is None:
        return not settings.monitors
    return not monitor.paused or (entry.run is not None and now - entry.run.started_at < dt.timedelta(days=1))


def _latest_run(db: sqlite3.Connection, home: Home, monitor: str) -> Run | None:
    """A killed run cannot say so, but the system frees its lock."""
    run = latest_run(db, monitor)
    if run is None or run.status != "running" or is_held(home.run_lock):
        return run
    again = latest_run(db, monitor)  # it may have just ended
    return replace(run, status="failed") if again == run else again


def _monitor_problems(
    db: sqlite3.Connection, settings: Settings, entry: MonitorHealth, now: dt.datetime
) -> Iterator[Problem]:
    monitor, run = entry.monitor, _last_ended(db, entry.run)
    missed = _missed_slot(db, settings, entry, now) if entry.next_run else None
    if run and run.status == "failed":
        yield Problem(
            "failed", monitor, f"{monitor}: the run of {run.date} failed", redact(run.message), facts=run.cause
        )
    elif entry.run and entry.run.interrupted and not missed:
        yield Problem(
            "failed",
            monitor,
            f"{monitor}: the run of {entry.run.date} was interrupted",
            KILLED,
            facts={"kind": "killed"},
        )
    for problem in run.problems if run else ():
        yield replace(problem, detail=redact(problem.detail))
    if run and run.stale and entry.next_run:
        advice = "Check whether the source has moved or stopped. Nothing is published until it has news."
        yield Problem(
            "stale",
            monitor,
            f"{monitor}: the newest data are of {run.last_data_date}",
            advice,
            facts={"date": str(run.last_data_date)},
        )
    if missed:
        summary = f"{monitor}: no run has ended since it was due, at {missed.astimezone(settings.zone):%Y-%m-%d %H:%M}"
        yield Problem("overdue", monitor, summary, "Check that `epiboletim serve` is running, and read its log.")


def _last_ended(db: sqlite3.Connection, run: Run | None) -> Run | None:
    """A failure is not mended by the mere start of another try."""
    if run is None or run.finished_at:
        return run
    days = (run.date - dt.timedelta(days=back) for back in range(7, -1, -1))
    ended = [earlier for day in days for earlier in runs_on(db, run.monitor, day) if earlier.finished_at]
    return ended[-1] if ended else None


def _missed_slot(
    db: sqlite3.Connection, settings: Settings, entry: MonitorHealth, now: dt.datetime
) -> dt.datetime | None:
    schedule = schedule_of(settings, entry.monitor)
    allowed_until = now - dt.timedelta(minutes=schedule.deadline_minutes)
    if entry.run is None:  # nothing is owed from before the service first had this monitor
        since = read_state(db, "serving_since")
        if since is None or dt.datetime.fromisoformat(since) > allowed_until:
            return None
    slot = last_slot(schedule, settings.zone, allowed_until)
    return None if any(run.finished_at for run in runs_since(db, entry.monitor, settings.zone, slot, now)) else slot


def _review_problems(db: sqlite3.Connection, home: Home, now: dt.datetime) -> Iterator[Problem]:
    for monitor, review in {review.monitor: review for review in reviews_in(db, "pending")}.items():
        what = "awaits review" if review.kind == "draft" else "is not mailed, as it has an implausible figure"
        facts = {"review": review.id, "kind": review.kind, "date": str(review.date), "doubts": len(review.doubts)}
        summary, advice = f"{monitor}: the edition of {review.date} {what}", "An admin decides in /admin/edicoes."
        yield Problem("review", monitor, summary, advice, facts=facts)
    for review in reviews_in(db, "approved"):
        if review.decided_at and now - review.decided_at > PUBLISHED_WITHIN and not is_held(home.run_lock):
            summary = f"{review.monitor}: the edition of {review.date} was approved but is not published"
            advice = "Check that `epiboletim serve` is running, and read its log."
            yield Problem("unreleased", review.monitor, summary, advice, facts={"date": str(review.date)})


def _mail_problems(db: sqlite3.Connection, settings: Settings, now: dt.datetime) -> Iterator[Problem]:
    fault = missing_for_mail(settings) or read_state(db, "relay_fault") or stuck_error(db, now - STUCK_AFTER)
    if fault:
        yield Problem("mail", None, "mail is not going out", fault)
    if is_paused(db):
        yield Problem("paused", None, "bulletins are paused since a restore", "Run `epiboletim resume-mail`.")
    elif settings.operator.admins and (late := carried_over(db)):
        day = max(message.created_at for message in late).astimezone(settings.zone).date()
        summary, advice = "an edition waits for the next day's e-mail", "An admin can send it now, in /admin/."
        yield Problem("late_mail", None, summary, advice, day, {"count": len(late)})


def _disk_problems(home: Home) -> Iterator[Problem]:
    free = shutil.disk_usage(home.root).free
    if free < LEAST_FREE_BYTES:
        yield Problem("disk", None, "the disk is nearly full", f"{free / 1e6:.0f} MB are free in {home.root}.")


def _iso(value: dt.date | None) -> str | None:
    return value.isoformat() if value else None
