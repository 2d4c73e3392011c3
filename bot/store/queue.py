"""The durable mail queue: one row per message, holding what to compose it from."""

import datetime as dt
import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from pydantic import TypeAdapter

from epiboletim.bot.store.instants import stamp, utc_now

Kind = Literal["alert", "confirmation", "bulletin"]
KINDS: tuple[Kind, ...] = get_args(Kind)  # in sending order: nobody's confirmation waits behind a whole mailing
Outcome = Literal["sent", "failed", "expired", "cancelled"]


@dataclass(frozen=True)
class Message:
    id: str
    kind: Kind
    key: str | None
    recipient: str
    content: Mapping[str, Any]
    created_at: dt.datetime
    due_at: dt.datetime
    expires_at: dt.datetime
    status: Outcome | Literal["pending"] = "pending"
    attempts: int = 0
    error: str = ""
    finished_at: dt.datetime | None = None


def enqueue(db: sqlite3.Connection, message: Message) -> bool:
    """False if a message with this id exists already, whatever became of it."""
    instants = map(stamp, (message.created_at, message.due_at, message.expires_at))
    added = db.execute(
        "INSERT OR IGNORE INTO messages (id, kind, key, recipient, content, created_at, due_at, expires_at)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (message.id, message.kind, message.key, message.recipient, json.dumps(message.content), *instants),
    )
    return added.rowcount > 0


def rewrite(db: sqlite3.Connection, message: Message) -> None:
    db.execute(
        "UPDATE messages SET content = ?, created_at = ?, due_at = ?, expires_at = ? WHERE id = ?",
        (
            json.dumps(message.content),
            *map(stamp, (message.created_at, message.due_at, message.expires_at)),
            message.id,
        ),
    )


def find_message(db: sqlite3.Connection, message_id: str) -> Message | None:
    row = db.execute("SELECT * FROM messages WHERE id = ?", (message_id,)).fetchone()
    return _message(row) if row else None


def messages_to(db: sqlite3.Connection, key: str) -> list[Message]:
    return [_message(row) for row in db.execute("SELECT * FROM messages WHERE key = ? ORDER BY created_at", (key,))]


def pending_bulletins(db: sqlite3.Connection) -> list[Message]:
    return [
        _message(row) for row in db.execute("SELECT * FROM messages WHERE status = 'pending' AND kind = 'bulletin'")
    ]


def gathering(db: sqlite3.Connection) -> list[Message]:
    """The bulletins that wait for other monitors."""
    return _held_back(db, "json_array_length(content, '$.awaits')")


def carried_over(db: sqlite3.Connection) -> list[Message]:
    """The bulletins that wait for the next day's message, since their own day's had left."""
    return _held_back(db, "json_extract(content, '$.carried')")


def _held_back(db: sqlite3.Connection, why: str) -> list[Message]:
    waiting = "status = 'pending' AND kind = 'bulletin' AND due_at > ? AND NOT attempts"
    return [
        _message(row) for row in db.execute(f"SELECT * FROM messages WHERE {waiting} AND {why}", (stamp(utc_now()),))
    ]


def withdraw(db: sqlite3.Connection, message_id: str) -> None:
    """As if it had never been queued."""
    db.execute("DELETE FROM messages WHERE id = ? AND NOT attempts", (message_id,))


def next_due(db: sqlite3.Connection, kinds: tuple[Kind, ...]) -> Message | None:
    for kind in kinds:
        row = db.execute(
            "SELECT * FROM messages WHERE status = 'pending' AND kind = ? AND due_at <= ? ORDER BY due_at LIMIT 1",
            (kind, stamp(utc_now())),
        ).fetchone()
        if row:
            return _message(row)
    return None


def begin_attempt(db: sqlite3.Connection, message_id: str) -> Message | None:
    """The message as it now stands, or None if it was cancelled meanwhile. Its content is fixed from here on."""
    rows = db.execute(
        "UPDATE messages SET attempts = attempts + 1 WHERE id = ? AND status = 'pending' RETURNING *", (message_id,)
    ).fetchall()
    return _message(rows[0]) if rows else None


def finish(db: sqlite3.Connection, message_id: str, outcome: Outcome, error: str = "") -> None:
    db.execute(
        "UPDATE messages SET status = ?, error = ?, finished_at = ? WHERE id = ?",
        (outcome, error, stamp(utc_now()), message_id),
    )


def postpone(db: sqlite3.Connection, message_id: str, until: dt.datetime, error: str) -> None:
    db.execute("UPDATE messages SET due_at = ?, error = ? WHERE id = ?", (stamp(until), error, message_id))


def expire_overdue(db: sqlite3.Connection) -> int:
    return db.execute(
        "UPDATE messages SET status = 'expired', finished_at = :now WHERE status = 'pending' AND expires_at < :now",
        {"now": stamp(utc_now())},
    ).rowcount


def cancel_pending(db: sqlite3.Connection, kind: Kind) -> int:
    return db.execute(
        "UPDATE messages SET status = 'cancelled', finished_at = ? WHERE status = 'pending' AND kind = ?",
        (stamp(utc_now()), kind),
    ).rowcount


def count_messages(db: sqlite3.Connection, since: dt.datetime) -> dict[str, int]:
    """By status: all that are pending, and those finished after `since`."""
    rows = db.execute(
        "SELECT status, count(*) FROM messages WHERE status = 'pending' OR finished_at >= ? GROUP BY status",
        (stamp(since),),
    )
    return dict(rows.fetchall())


def troubled(db: sqlite3.Connection, since: dt.datetime, count: int) -> list[Message]:
    """The newest that wait after a refusal, or have failed or expired since `since`."""
    rows = db.execute(
        "SELECT * FROM messages WHERE status = 'pending' AND error != ''"
        " OR status IN ('failed', 'expired') AND finished_at >= ? ORDER BY coalesce(finished_at, due_at) DESC LIMIT ?",
        (stamp(since), count),
    )
    return [_message(row) for row in rows]


def stuck_error(db: sqlite3.Connection, since: dt.datetime) -> str | None:
    """Why bulletins have been refused since before `since` with nothing going out. One full mailbox is not that."""
    row = db.execute(
        "SELECT error FROM messages WHERE status = 'pending' AND kind = 'bulletin' AND error != '' AND created_at < ?"
        " AND created_at > (SELECT coalesce(max(finished_at), '') FROM messages WHERE status = 'sent') LIMIT 1",
        (stamp(since),),
    ).fetchone()
    return str(row[0]) if row else None


def prune_messages(db: sqlite3.Connection, before: dt.datetime) -> None:
    db.execute("DELETE FROM messages WHERE finished_at < ?", (stamp(before),))


_MESSAGE = TypeAdapter(Message)


def _message(row: sqlite3.Row) -> Message:
    return _MESSAGE.validate_python({**row, "content": json.loads(row["content"])})
