"""Runs that wait for an admin."""

import datetime as dt
import sqlite3


def is_mail_held(db: sqlite3.Connection, monitor: str, date: dt.date) -> bool:
    """Whether that day's public editions are kept from readers' mail: nobody has looked yet, or someone said no."""
    row = db.execute(
        "SELECT 1 FROM reviews WHERE monitor = ? AND date = ? AND kind = 'mail' AND state IN ('pending', 'rejected')",
        (monitor, date.isoformat()),
    )
    return row.fetchone() is not None
