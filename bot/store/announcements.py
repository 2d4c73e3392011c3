"""Editions that readers are to hear of, and what the e-mail says about each."""

import datetime as dt
import sqlite3
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import TypeAdapter

from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.reports.mail.values import MailItem

_MAIL_ITEM = TypeAdapter(MailItem)  # a new field needs a default


@dataclass(frozen=True)
class Announcement:
    monitor: str
    date: dt.date
    announced_at: dt.datetime


class EditionKey(NamedTuple):
    monitor: str
    region: str
    date: str  # ISO


def announce_edition(db: sqlite3.Connection, monitor: str, date: dt.date) -> None:
    """Mark a monitor's day as one to mail. Only the first call counts, so a re-run or a revision mails no one."""
    db.execute(
        "INSERT OR IGNORE INTO announcements (monitor, date, announced_at) VALUES (?, ?, ?)",
        (monitor, date.isoformat(), stamp(utc_now())),
    )


def is_announced(db: sqlite3.Connection, monitor: str, date: dt.date) -> bool:
    row = db.execute("SELECT 1 FROM announcements WHERE monitor = ? AND date = ?", (monitor, date.isoformat()))
    return row.fetchone() is not None


def open_announcements(db: sqlite3.Connection, until: dt.date) -> list[Announcement]:
    rows = db.execute(
        "SELECT monitor, date, announced_at FROM announcements WHERE NOT handled AND date <= ? ORDER BY date, monitor",
        (until.isoformat(),),
    )
    return [Announcement(name, dt.date.fromisoformat(day), dt.datetime.fromisoformat(at)) for name, day, at in rows]


def close_announcement(db: sqlite3.Connection, announcement: Announcement) -> bool:
    """False if another process got there first."""
    day = (announcement.monitor, announcement.date.isoformat())
    closed = db.execute("UPDATE announcements SET handled = 1 WHERE monitor = ? AND date = ? AND NOT handled", day)
    db.execute("INSERT OR IGNORE INTO mailings VALUES (?, ?, ?)", (*day, stamp(utc_now())))
    return closed.rowcount > 0


def is_being_published(db: sqlite3.Connection, monitor: str, date: dt.date) -> bool:
    """Stored, and to be announced once it is rendered."""
    query = "SELECT 1 FROM batches WHERE monitor = ? AND date = ? AND announce AND NOT finished"
    return db.execute(query, (monitor, date.isoformat())).fetchone() is not None


def came_after(db: sqlite3.Connection, monitor: str, first: str, date: dt.date) -> dt.timedelta | None:
    """How long after the mail of `first` was queued `monitor` announced the same date. None if it was not after."""
    row = db.execute(
        "SELECT announced_at, queued_at FROM announcements JOIN mailings USING (date)"
        " WHERE announcements.monitor = ? AND mailings.monitor = ? AND date = ? AND announced_at > queued_at",
        (monitor, first, date.isoformat()),
    ).fetchone()
    return dt.datetime.fromisoformat(row[0]) - dt.datetime.fromisoformat(row[1]) if row else None


def has_weekly_data(db: sqlite3.Connection, monitor: str) -> bool:
    """As far as its mail items show."""
    query = "SELECT 1 FROM digests WHERE monitor = ? AND json_extract(content, '$.weekly')"
    return db.execute(query, (monitor,)).fetchone() is not None


def save_mail_item(db: sqlite3.Connection, edition: EditionKey, item: MailItem) -> None:
    content = _MAIL_ITEM.dump_json(item).decode()
    db.execute("INSERT OR REPLACE INTO digests VALUES (?, ?, ?, ?, ?)", (*edition, stamp(utc_now()), content))


def load_mail_item(db: sqlite3.Connection, edition: EditionKey) -> MailItem:
    row = db.execute("SELECT content FROM digests WHERE monitor = ? AND region = ? AND date = ?", edition).fetchone()
    return _MAIL_ITEM.validate_json(row[0])


def mail_items_of(db: sqlite3.Connection, monitor: str, date: dt.date) -> list[EditionKey]:
    query = "SELECT monitor, region, date FROM digests WHERE monitor = ? AND date = ?"
    return [EditionKey(*row) for row in db.execute(query, (monitor, date.isoformat()))]


def mail_items_between(db: sqlite3.Connection, first: dt.date, last: dt.date) -> list[EditionKey]:
    """The newest mail item of each monitor and region within these dates."""
    rows = db.execute(
        "SELECT monitor, region, max(date) FROM digests WHERE date BETWEEN ? AND ? GROUP BY monitor, region",
        (first.isoformat(), last.isoformat()),
    )
    return [EditionKey(*row) for row in rows]


def prune_mail_items(db: sqlite3.Connection, before: dt.datetime) -> None:
    db.execute("DELETE FROM digests WHERE made_at < ?", (stamp(before),))
