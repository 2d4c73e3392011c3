"""The sheets that a monitor's maps are drawn on, by area and by the kind of place that it is cut into."""

import sqlite3
from collections.abc import Mapping

from epiboletim.bot.store.codec import decode, encode
from epiboletim.bot.store.database import transaction
from epiboletim.forecasting.data.regions import Kind
from epiboletim.reports.sheets import Sheet

Cut = tuple[str, Kind]


def outline_digests(db: sqlite3.Connection, monitor: str) -> dict[Cut, str]:
    rows = db.execute("SELECT area, kind, digest FROM outlines WHERE monitor = ?", (monitor,))
    return {(area, kind): digest for area, kind, digest in rows}


def put_outlines(db: sqlite3.Connection, monitor: str, sheets: Mapping[Cut, tuple[str, Sheet | None]]) -> None:
    """Each with its digest. That the shapes give no sheet is kept too, so that they are not read again to find out."""
    rows = [(monitor, *cut, digest, encode(sheet) if sheet else b"") for cut, (digest, sheet) in sheets.items()]
    with transaction(db):
        db.executemany("INSERT OR REPLACE INTO outlines VALUES (?, ?, ?, ?, ?)", rows)


def sheets_of(db: sqlite3.Connection, monitor: str, area: str) -> dict[Kind, Sheet]:
    rows = db.execute("SELECT kind, sheet FROM outlines WHERE monitor = ? AND area = ?", (monitor, area))
    return {kind: decode(Sheet, packed) for kind, packed in rows if packed}
