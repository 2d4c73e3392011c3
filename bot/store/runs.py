"""The log of daily runs, which the scheduler and the health check read."""

import datetime as dt
import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter

RunStatus = Literal["running", "published", "no_news", "failed"]
Code = Literal[
    "failed", "overdue", "stale", "source", "reference", "no_forecast", "held_back", "mail", "paused", "disk",
    "review", "unreleased", "late_mail",
]  # fmt: skip
FOR_ADMINS = ("review", "late_mail")  # choices that are theirs to make, and no faults
Facts = Mapping[str, Any]  # plain JSON, from which templates/admin/problems.html says it in Portuguese


class Progress(NamedTuple):
    stage: str  # forecasts, outlooks or bulletins
    done: int
    total: int


@dataclass(frozen=True)
class Problem:
    """Something that the operator has to look at."""

    code: Code
    monitor: str | None
    summary: str
    detail: str  # for the operator alone: it may name paths and hosts
    found_on: dt.date | None = None  # the date of the run that found it, if one did
    facts: Facts = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Run:
    monitor: str
    date: dt.date
    started_at: dt.datetime
    finished_at: dt.datetime | None
    status: RunStatus
    last_data_date: dt.date | None
    stale: bool
    message: str
    problems: tuple[Problem, ...]
    cause: Facts = field(default_factory=dict)  # of a failure
    progress: Progress | None = None

    @property
    def interrupted(self) -> bool:
        return self.status == "failed" and self.finished_at is None


def mark_interrupted(db: sqlite3.Connection) -> None:
    """Call under the run lock: a run still marked as running was then killed."""
    db.execute("UPDATE runs SET status = 'failed', message = 'interrupted' WHERE status = 'running'")


def start_run(db: sqlite3.Connection, monitor: str, date: dt.date) -> int:
    row = db.execute(
        "INSERT INTO runs (monitor, date, started_at, status) VALUES (?, ?, ?, 'running')",
        (monitor, date.isoformat(), _now()),
    )
    return row.lastrowid or 0


def note_progress(db: sqlite3.Connection, progress: Progress) -> None:
    """Of the run under way: there is one at a time."""
    last = "(SELECT max(id) FROM runs)"
    db.execute(f"UPDATE runs SET progress = ? WHERE id = {last} AND status = 'running'", (json.dumps(progress),))


def finish_run(
    db: sqlite3.Connection,
    run: int,
    status: RunStatus,
    message: str,
    last_data_date: dt.date | None = None,
    stale: bool = False,
    problems: Sequence[Problem] = (),
    cause: Facts | None = None,
) -> None:
    listed = json.dumps([(problem.code, problem.summary, problem.detail, problem.facts) for problem in problems])
    newest = last_data_date and last_data_date.isoformat()
    db.execute(
        "UPDATE runs SET finished_at = ?, status = ?, message = ?, last_data_date = ?, stale = ?, problems = ?,"
        " cause = ? WHERE id = ?",
        (_now(), status, message, newest, stale, listed, json.dumps(cause or {}), run),
    )


def fail_run(
    db: sqlite3.Connection,
    monitor: str,
    date: dt.date,
    started_at: dt.datetime,
    message: str,
    cause: Facts | None = None,
) -> None:
    """Record the failure of a process that died, or was stopped, before it could."""
    started = started_at.isoformat(timespec="seconds")
    db.execute("DELETE FROM runs WHERE monitor = ? AND finished_at IS NULL AND started_at >= ?", (monitor, started))
    db.execute(
        "INSERT INTO runs (monitor, date, started_at, finished_at, status, message, cause)"
        " VALUES (?, ?, ?, ?, 'failed', ?, ?)",
        (monitor, date.isoformat(), started, _now(), message, json.dumps(cause or {})),
    )


def monitors_run(db: sqlite3.Connection) -> list[str]:
    return [monitor for (monitor,) in db.execute("SELECT DISTINCT monitor FROM runs ORDER BY monitor")]


def latest_run(db: sqlite3.Connection, monitor: str) -> Run | None:
    """The last attempt at the newest date, so that filling in the past says nothing about today's health."""
    row = db.execute("SELECT * FROM runs WHERE monitor = ? ORDER BY date DESC, id DESC LIMIT 1", (monitor,)).fetchone()
    return _run(row) if row else None


def newest_data_date(db: sqlite3.Connection, monitor: str) -> dt.date | None:
    """As the last run that read the data found it: a failed one may not have."""
    row = db.execute(
        "SELECT last_data_date FROM runs WHERE monitor = ? AND last_data_date IS NOT NULL ORDER BY date DESC, id DESC",
        (monitor,),
    ).fetchone()
    return dt.date.fromisoformat(row[0]) if row else None


def runs_on(db: sqlite3.Connection, monitor: str, date: dt.date) -> list[Run]:
    rows = db.execute("SELECT * FROM runs WHERE monitor = ? AND date = ? ORDER BY id", (monitor, date.isoformat()))
    return [_run(row) for row in rows]


def _now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")


_RUN = TypeAdapter(Run)


def _run(row: sqlite3.Row) -> Run:
    monitor, date = row["monitor"], dt.date.fromisoformat(row["date"])
    problems = [
        Problem(code, monitor, summary, detail, date, *facts)
        for code, summary, detail, *facts in json.loads(row["problems"])
    ]
    parsed = {
        "problems": problems,
        "cause": json.loads(row["cause"]),
        "progress": json.loads(row["progress"] or "null"),
    }
    return _RUN.validate_python({**row, **parsed})
