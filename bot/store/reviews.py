"""Runs that wait for an admin, and what was decided. Reads no result, so it needs no numerical library."""

import datetime as dt
import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import TypeAdapter

from epiboletim.bot.store.announcements import announce_edition
from epiboletim.bot.store.instants import stamp, utc_now

Kind = Literal["draft", "mail"]  # what waits: everything, or only the mail of editions that are public
State = Literal["pending", "approved", "released", "rejected", "replaced"]


@dataclass(frozen=True)
class Doubt:
    """A newest figure that is hard to believe."""

    region: str
    place: str
    signal: str
    date: dt.date
    amount: float | None
    left_out: bool  # of the bulletin
    step: float | None = None  # from the total before it, where `amount` is a running total


@dataclass(frozen=True)
class Submission:
    """What a run puts before the admins."""

    monitor: str
    date: dt.date
    title: str
    kind: Kind
    latest: bool
    mail: bool
    correction: bool
    places: int
    last_data_date: dt.date
    inputs_digest: str
    doubts: Sequence[Doubt]


@dataclass(frozen=True)
class Review(Submission):
    id: int
    state: State
    created_at: dt.datetime
    note: str
    decided_by: str | None
    decided_at: dt.datetime | None
    batch: int | None


@dataclass(frozen=True)
class DraftPlace:
    region: str
    folder: str
    label: str
    alert: int | None


_SUBMISSION, _REVIEW = TypeAdapter(Submission), TypeAdapter(Review)


def add_review(db: sqlite3.Connection, submission: Submission) -> int:
    """What the team wrote for a run that this one replaces, or for the day that it corrects, is carried over."""
    earlier = last_draft(db, submission.monitor, None if submission.latest else submission.date)
    carried = earlier and (earlier.date == submission.date or earlier.state == "replaced")
    row = _SUBMISSION.dump_python(submission, mode="json")
    row |= {"doubts": json.dumps(row["doubts"]), "created_at": stamp(utc_now())}
    row["note"] = earlier.note if earlier and carried and submission.kind == "draft" else ""
    added = db.execute(f"INSERT INTO reviews ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)
    return added.lastrowid or 0


def find_review(db: sqlite3.Connection, review_id: int) -> Review | None:
    return next(iter(_where(db, "id = ?", review_id)), None)


def reviews_in(db: sqlite3.Connection, state: State) -> list[Review]:
    """Oldest first."""
    return _where(db, "state = ? ORDER BY date, id", state)


def past_reviews(db: sqlite3.Connection, count: int) -> list[Review]:
    return _where(db, "state != 'pending' ORDER BY id DESC LIMIT ?", count)


def last_draft(db: sqlite3.Connection, monitor: str, date: dt.date | None) -> Review | None:
    """The monitor's last of that date or, with none, of its newest data."""
    which = "kind = 'draft' AND monitor = ? AND (date = ? OR ? AND latest) ORDER BY id DESC LIMIT 1"
    return next(iter(_where(db, which, monitor, str(date), date is None)), None)


def draft_places(db: sqlite3.Connection, review: Review, folder: str | None = None) -> list[DraftPlace]:
    """All of them in reading order, or the one in `folder`."""
    rows = db.execute(
        "SELECT region, folder, label, alert FROM draft_results"
        " WHERE review = :review AND (:folder IS NULL OR folder = :folder) ORDER BY rank",
        {"review": review.id, "folder": folder},
    )
    return [DraftPlace(*row) for row in rows]


def write_note(db: sqlite3.Connection, review: Review, note: str) -> None:
    db.execute("UPDATE reviews SET note = ? WHERE id = ?", (note, review.id))


def approve(db: sqlite3.Connection, review: Review, admin: str, mail: bool) -> None:
    """Call in the transaction that found it pending. A draft is published afterwards, by `daily.reviewing`."""
    _decide(db, review, "approved" if review.kind == "draft" else "released", admin)
    db.execute("UPDATE reviews SET mail = ? WHERE id = ?", (mail, review.id))
    if review.kind == "mail" and mail:
        announce_edition(db, review.monitor, review.date)


def discard(db: sqlite3.Connection, review: Review, admin: str | None) -> None:
    """Rejected by an admin or, with none, replaced by a later run. Call in the transaction that found it pending."""
    _decide(db, review, "rejected" if admin else "replaced", admin)
    db.execute("DELETE FROM drafts WHERE review = ?", (review.id,))


def mark_released(db: sqlite3.Connection, review: Review) -> None:
    db.execute("UPDATE reviews SET state = 'released' WHERE id = ?", (review.id,))


def forget_rejections(db: sqlite3.Connection, monitor: str) -> None:
    """The next run makes a draft even from data whose draft was rejected."""
    db.execute("UPDATE reviews SET inputs_digest = '' WHERE monitor = ? AND state = 'rejected'", (monitor,))


def lift_mail_holds(db: sqlite3.Connection, monitor: str, date: dt.date) -> None:
    """New editions of `date` take the place of those whose mail was held."""
    db.execute(
        "UPDATE reviews SET state = 'replaced' WHERE monitor = :monitor AND kind = 'mail'"
        " AND (state = 'pending' AND date <= :date OR state = 'rejected' AND date = :date)",
        {"monitor": monitor, "date": date.isoformat()},
    )


def is_mail_held(db: sqlite3.Connection, monitor: str, date: dt.date) -> bool:
    """Whether that day's public editions are kept from readers' mail: nobody has looked yet, or someone said no."""
    held = "monitor = ? AND date = ? AND kind = 'mail' AND state IN ('pending', 'rejected')"
    return bool(_where(db, held, monitor, date.isoformat()))


def was_reviewed(db: sqlite3.Connection, monitor: str, date: dt.date) -> bool:
    """Whether that day was ever put before an admin, whatever came of it."""
    return bool(_where(db, "monitor = ? AND date = ?", monitor, date.isoformat()))


def is_waiting(db: sqlite3.Connection, monitor: str, date: dt.date) -> bool:
    """Whether that day may yet be mailed, once an admin has decided or what they approved is published."""
    waiting = "monitor = ? AND date = ? AND mail AND state IN ('pending', 'approved')"
    return bool(_where(db, waiting, monitor, date.isoformat()))


def _decide(db: sqlite3.Connection, review: Review, state: State, admin: str | None) -> None:
    db.execute(
        "UPDATE reviews SET state = ?, decided_by = ?, decided_at = ? WHERE id = ?",
        (state, admin, stamp(utc_now()), review.id),
    )


def _where(db: sqlite3.Connection, condition: str, *values: object) -> list[Review]:
    rows = db.execute(f"SELECT * FROM reviews WHERE {condition}", values)
    return [_REVIEW.validate_python({**row, "doubts": json.loads(row["doubts"])}) for row in rows]
