"""The files that admins have sent. A file is whole on the disk before its row exists, and outlives its withdrawal."""

import datetime as dt
import sqlite3
from dataclasses import dataclass

from epiboletim.bot.sources.uploads.record import Upload
from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.settings import write_setting
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home

YOUNG = dt.timedelta(minutes=10)  # such a file may be about to get its row


@dataclass(frozen=True)
class Sent:
    id: int
    monitor: str
    upload: Upload
    sender: str
    sent_at: dt.datetime
    withdrawn_by: str | None
    withdrawn_at: dt.datetime | None


def sent_files(db: sqlite3.Connection, monitor: str | None = None) -> list[Sent]:
    """Oldest first."""
    rows = db.execute("SELECT * FROM uploads WHERE monitor = coalesce(?, monitor) ORDER BY id", (monitor,))
    instant = dt.datetime.fromisoformat
    return [
        Sent(id, own, Upload.model_validate_json(record), sender, instant(at), by, instant(ended) if ended else None)
        for id, own, record, sender, at, by, ended in rows
    ]


def standing_uploads(db: sqlite3.Connection, monitor: str) -> list[Upload]:
    return [sent.upload for sent in sent_files(db, monitor) if not sent.withdrawn_at]


def add_upload(db: sqlite3.Connection, home: Home, monitor: str, upload: Upload, content: bytes, sender: str) -> None:
    """Call it in a transaction."""
    write_atomically(path := home.uploads / monitor / upload.file, content)
    path.touch()  # it may be a withdrawn one's, about to be cleared away
    row = monitor, upload.model_dump_json(exclude_defaults=True), sender, stamp(utc_now())
    db.execute("INSERT INTO uploads (monitor, record, sender, sent_at) VALUES (?, ?, ?, ?)", row)
    write_setting(db, ("monitors", monitor, "uploads"), True)


def withdraw_upload(db: sqlite3.Connection, sent: Sent, admin: str) -> bool:
    """False if it was withdrawn already. Call it in a transaction."""
    sql = "UPDATE uploads SET withdrawn_by = ?, withdrawn_at = ? WHERE id = ? AND withdrawn_at IS NULL"
    done = db.execute(sql, (admin, stamp(utc_now()), sent.id)).rowcount > 0
    write_setting(db, ("monitors", sent.monitor, "uploads"), bool(standing_uploads(db, sent.monitor)))
    return done


def prune_uploads(db: sqlite3.Connection, home: Home, now: dt.datetime) -> None:
    """Deletes the files that were withdrawn, or that a kill left with no row. The caller holds the run lock."""
    standing = {home.uploads / sent.monitor / sent.upload.file for sent in sent_files(db) if not sent.withdrawn_at}
    for path in {*home.uploads.glob("*/*.gz"), *home.uploads.glob("*/.*.partial")} - standing:
        if path.stat().st_mtime < (now - YOUNG).timestamp():
            path.unlink()
