"""Requests made through the form, and the counts behind its rate limits."""

import datetime as dt
import secrets
import sqlite3
from dataclasses import dataclass

from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.store.subscribers import CHOICE, Choice, key_of


@dataclass(frozen=True)
class Signup:
    nonce: str
    key: str
    email: str
    choice: Choice
    requested_at: dt.datetime
    confirmed: bool = False


def add_signup(db: sqlite3.Connection, email: str, choice: Choice) -> Signup:
    signup = Signup(secrets.token_hex(12), key_of(db, email), email, choice, utc_now())
    db.execute(
        "INSERT INTO signups (nonce, key, email, choice, requested_at) VALUES (?, ?, ?, ?, ?)",
        (signup.nonce, signup.key, email, CHOICE.dump_json(choice).decode(), stamp(signup.requested_at)),
    )
    return signup


def find_signup(db: sqlite3.Connection, nonce: str) -> Signup | None:
    row = db.execute("SELECT * FROM signups WHERE nonce = ?", (nonce,)).fetchone()
    return _signup(row) if row else None


def _signup(row: sqlite3.Row) -> Signup:
    choice, requested_at = CHOICE.validate_json(row["choice"]), dt.datetime.fromisoformat(row["requested_at"])
    return Signup(row["nonce"], row["key"], row["email"], choice, requested_at, bool(row["confirmed"]))


def mark_confirmed(db: sqlite3.Connection, nonce: str) -> None:
    db.execute("UPDATE signups SET confirmed = 1, welcome_owed = 1 WHERE nonce = ?", (nonce,))


def welcomes_owed(db: sqlite3.Connection) -> list[Signup]:
    return [_signup(row) for row in db.execute("SELECT * FROM signups WHERE welcome_owed ORDER BY requested_at")]


def settle_welcome(db: sqlite3.Connection, nonce: str) -> bool:
    """False if another process got there first."""
    return db.execute("UPDATE signups SET welcome_owed = 0 WHERE nonce = ? AND welcome_owed", (nonce,)).rowcount > 0


def prune_signups(db: sqlite3.Connection, before: dt.datetime) -> None:
    """An address that never confirmed is forgotten along with its request."""
    db.execute("DELETE FROM signups WHERE requested_at < ? AND NOT welcome_owed", (stamp(before),))
    db.execute("DELETE FROM messages WHERE kind = 'confirmation' AND created_at < ?", (stamp(before),))
    db.execute("DELETE FROM rate_events WHERE expires_at < ?", (stamp(utc_now()),))


def is_at_limit(db: sqlite3.Connection, bucket: str, limit: int) -> bool:
    (count,) = db.execute(
        "SELECT count(*) FROM rate_events WHERE bucket = ? AND expires_at > ?",
        (fingerprint(db, "rate", bucket), stamp(utc_now())),
    ).fetchone()
    return bool(count >= limit)


def count_event(db: sqlite3.Connection, bucket: str, window: dt.timedelta) -> None:
    db.execute("INSERT INTO rate_events VALUES (?, ?)", (fingerprint(db, "rate", bucket), stamp(utc_now() + window)))
