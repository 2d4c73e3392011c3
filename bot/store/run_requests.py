"""Runs that an admin has asked for, outside the schedule."""

import datetime as dt
import sqlite3
from dataclasses import dataclass

from epiboletim.bot.store.instants import stamp, utc_now


@dataclass(frozen=True)
class RunRequest:
    id: int
    monitor: str
    requested_at: dt.datetime


def request_run(db: sqlite3.Connection, monitor: str) -> None:
    """Asking twice makes one run. Asking during a run makes another, since that one may have read older data."""
    db.execute("INSERT OR REPLACE INTO run_requests (monitor, requested_at) VALUES (?, ?)", (monitor, stamp(utc_now())))


def requested_runs(db: sqlite3.Connection) -> dict[str, RunRequest]:
    rows = db.execute("SELECT id, monitor, requested_at FROM run_requests ORDER BY id")
    return {monitor: RunRequest(id, monitor, dt.datetime.fromisoformat(at)) for id, monitor, at in rows}


def close_request(db: sqlite3.Connection, request: RunRequest) -> None:
    db.execute("DELETE FROM run_requests WHERE id = ?", (request.id,))
