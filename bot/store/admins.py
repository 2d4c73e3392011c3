"""Admins' links and sessions, and the record of what they did."""

import datetime as dt
import hashlib
import json
import secrets
import sqlite3
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from epiboletim.bot.store.instants import stamp, utc_now

Kind = Literal["link", "session"]
LIFETIME: dict[Kind, dt.timedelta] = {"link": dt.timedelta(minutes=15), "session": dt.timedelta(hours=12)}


@dataclass(frozen=True)
class Deed:
    id: int
    at: dt.datetime
    admin: str
    action: str  # "page.macro": its sentence is that macro of templates/admin/deeds/page.html
    details: Mapping[str, Any]


def issue_pass(db: sqlite3.Connection, kind: Kind, admin: str) -> str:
    token, expires = secrets.token_urlsafe(32), stamp(utc_now() + LIFETIME[kind])
    db.execute("INSERT INTO admin_passes VALUES (?, ?, ?, ?)", (_digest(token), kind, admin, expires))
    return token


def holder_of(db: sqlite3.Connection, kind: Kind, token: str, admins: Collection[str]) -> str | None:
    """Whose it is, if it is still good and they are still among `admins`."""
    row = db.execute(
        "SELECT admin FROM admin_passes WHERE digest = ? AND kind = ? AND expires_at > ?",
        (_digest(token), kind, stamp(utc_now())),
    ).fetchone()
    return str(row[0]) if row and row[0] in admins else None


def revoke_pass(db: sqlite3.Connection, token: str) -> None:
    db.execute("DELETE FROM admin_passes WHERE digest = ?", (_digest(token),))


def revoke_passes_of(db: sqlite3.Connection, admin: str) -> None:
    db.execute("DELETE FROM admin_passes WHERE admin = ?", (admin,))


def prune_passes(db: sqlite3.Connection, admins: Collection[str]) -> None:
    """Those that expired, and those of anyone not in `admins`, who may be put back on the list one day."""
    db.execute(
        "DELETE FROM admin_passes WHERE expires_at <= ? OR admin NOT IN (SELECT value FROM json_each(?))",
        (stamp(utc_now()), json.dumps(list(admins))),
    )


def add_deed(db: sqlite3.Connection, admin: str, action: str, details: Mapping[str, Any]) -> None:
    db.execute(
        "INSERT INTO deeds (at, admin, action, details) VALUES (?, ?, ?, ?)",
        (stamp(utc_now()), admin, action, json.dumps(details, default=str)),
    )


def latest_deeds(db: sqlite3.Connection, count: int, before: int | None = None) -> list[Deed]:
    """Newest first. `before` is a deed's id."""
    rows = db.execute(
        "SELECT * FROM deeds WHERE :before IS NULL OR id < :before ORDER BY id DESC LIMIT :count",
        {"before": before, "count": count},
    )
    return [
        Deed(id, dt.datetime.fromisoformat(at), admin, action, json.loads(details))
        for id, at, admin, action, details in rows
    ]


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
