"""Holding bulletins after a restore: the restored queue cannot know what went out after its backup was made."""

import datetime as dt
import sqlite3

from epiboletim.bot.store.admins import prune_passes
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.queue import cancel_pending
from epiboletim.bot.store.state import read_state, write_state


def pause_sending(db: sqlite3.Connection) -> None:
    """Hold bulletins until the operator resumes. New confirmations and alerts still go out; old ones are dropped."""
    with transaction(db):
        write_state(db, "paused", "yes")
        write_state(db, "restored_at", stamp(utc_now()))
        cancel_pending(db, "confirmation")
        cancel_pending(db, "alert")
        db.execute("UPDATE signups SET welcome_owed = 0")
        prune_passes(db, admins=())  # a link may have been used since, or a session ended


def resume_sending(db: sqlite3.Connection, send_held: bool) -> int:
    """Returns how many held bulletins were dropped."""
    with transaction(db):
        write_state(db, "paused", None)
        if send_held:
            write_state(db, "restored_at", None)
            return 0
        return cancel_pending(db, "bulletin")


def is_paused(db: sqlite3.Connection) -> bool:
    return read_state(db, "paused") is not None


def restored_at(db: sqlite3.Connection) -> dt.datetime | None:
    """When the data were restored, unless the operator has said that nothing was mailed since the backup."""
    instant = read_state(db, "restored_at")
    return dt.datetime.fromisoformat(instant) if instant else None
