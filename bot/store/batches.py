"""Batches: one computation of a monitor's day, and whether its editions have all reached the archive."""

import datetime as dt
import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass

from epiboletim.bot.store.codec import decode, encode
from epiboletim.reports.bulletin import Publication


@dataclass(frozen=True)
class Batch:
    id: int
    publication: Publication
    data_digest: str
    announce: bool
    prerendered: frozenset[str]  # regions to render without waiting for a request; the column `ahead`


def add_batch(
    db: sqlite3.Connection, publication: Publication, data_digest: str, announce: bool, prerendered: Iterable[str]
) -> int:
    row = db.execute(
        "INSERT INTO batches (monitor, date, title, data_digest, announce, publication, ahead)"
        " VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            publication.monitor,
            publication.date.isoformat(),
            publication.title,
            data_digest,
            announce,
            encode(publication),
            json.dumps(sorted(prerendered)),
        ),
    )
    return row.lastrowid or 0


def newest_batch(db: sqlite3.Connection, monitor: str, until: dt.date) -> Batch | None:
    row = db.execute(
        "SELECT * FROM batches WHERE monitor = ? AND date <= ? ORDER BY date DESC, id DESC LIMIT 1",
        (monitor, until.isoformat()),
    ).fetchone()
    return _batch(row) if row else None


def unfinished_batches(db: sqlite3.Connection, monitor: str) -> list[Batch]:
    rows = db.execute("SELECT * FROM batches WHERE monitor = ? AND NOT finished ORDER BY date, id", (monitor,))
    return [_batch(row) for row in rows]


def finish_batch(db: sqlite3.Connection, batch: Batch) -> None:
    db.execute("UPDATE batches SET finished = 1 WHERE id = ? AND NOT finished", (batch.id,))


def _batch(row: sqlite3.Row) -> Batch:
    publication = decode(Publication, row["publication"])
    return Batch(row["id"], publication, row["data_digest"], bool(row["announce"]), frozenset(json.loads(row["ahead"])))
