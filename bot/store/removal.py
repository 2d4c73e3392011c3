"""Removing a monitor from the database. Its readers' choices stay, for one that takes its id."""

import sqlite3
from dataclasses import replace

from epiboletim.bot.store import queue
from epiboletim.bot.store.settings import write_setting

# Those that refer to others come first.
TABLES = (
    "results", "forecasts", "batches", "regions", "memberships", "outlines", "runs", "run_requests", "reviews",
    "uploads", "announcements", "mailings", "digests", "told",
)  # fmt: skip


def count_editions(db: sqlite3.Connection, monitor: str) -> int:
    return int(db.execute("SELECT count(DISTINCT date) FROM batches WHERE monitor = ?", (monitor,)).fetchone()[0])


def leave_out_of_mail(db: sqlite3.Connection, monitor: str) -> None:
    """Messages that have yet to leave go without its editions."""
    for message in queue.pending_bulletins(db):
        others = [edition for edition in message.content["editions"] if edition[0] != monitor]
        if not others:
            queue.withdraw(db, message.id)
            queue.finish(db, message.id, "cancelled")  # if it has been tried, and so cannot be withdrawn
        elif others != message.content["editions"]:
            queue.rewrite(db, replace(message, content={**message.content, "editions": others}))


def forget_monitor(db: sqlite3.Connection, monitor: str) -> None:
    """Call in a transaction, holding the run lock."""
    leave_out_of_mail(db, monitor)
    db.execute("DELETE FROM scores WHERE batch IN (SELECT id FROM batches WHERE monitor = ?)", (monitor,))
    db.execute("DELETE FROM drafts WHERE review IN (SELECT id FROM reviews WHERE monitor = ?)", (monitor,))
    for table in TABLES:
        db.execute(f"DELETE FROM {table} WHERE monitor = ?", (monitor,))
    write_setting(db, ("monitors", monitor), None)
