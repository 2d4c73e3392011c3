"""Single values that the service keeps, its signing secret among them."""

import base64
import hmac
import secrets
import sqlite3
from typing import Literal

Name = Literal[
    "secret",
    "paused",
    "restored_at",
    "relay_fault",
    "site_address",
    "serving_since",
    "alerted",
    "restyled",
    "bounces_read",
    "bounces_fault",
]


def read_state(db: sqlite3.Connection, name: Name) -> str | None:
    row = db.execute("SELECT value FROM service_state WHERE name = ?", (name,)).fetchone()
    return str(row[0]) if row else None


def write_state(db: sqlite3.Connection, name: Name, value: str | None) -> None:
    if value is None:
        db.execute("DELETE FROM service_state WHERE name = ?", (name,))
    else:
        db.execute("INSERT OR REPLACE INTO service_state VALUES (?, ?)", (name, value))


def signing_secret(db: sqlite3.Connection) -> str:
    """Made on first use. It lives with the data, so links in old e-mails survive restarts, moves and restores."""
    while (secret := read_state(db, "secret")) is None:
        db.execute("INSERT OR IGNORE INTO service_state VALUES ('secret', ?)", (secrets.token_hex(32),))
    return secret


def fingerprint(db: sqlite3.Connection, *parts: str) -> str:
    """A name for `parts` that is stable in this data folder and tells nothing about them. 120 bits."""
    digest = hmac.digest(signing_secret(db).encode(), "\0".join(parts).encode(), "sha256")
    return base64.b32encode(digest[:15]).decode().lower()
