"""Each region's result for each day. Results travel packed, and are opened where they are used."""

import datetime as dt
import json
import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from epiboletim.bot.store.codec import decode
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports.bulletin import Publication


@dataclass(frozen=True)
class StoredResult:
    region: str
    revision: int
    input_digest: str
    scored_through: Mapping[Signal, dt.date]
    packed: bytes
    summary: bytes | None = None  # packed too; None in the first release's results

    def opened(self) -> RegionResult:
        return decode(RegionResult, self.packed)


def add_regions(db: sqlite3.Connection, monitor: str, regions: Iterable[Region]) -> None:
    regions = list(regions)
    rows = [(monitor, region.id, region.name, region.kind, region.parent) for region in regions]
    db.executemany("INSERT OR REPLACE INTO regions VALUES (?, ?, ?, ?, ?)", rows)
    members = [(monitor, region.id, region.health_region) for region in regions if region.health_region]
    db.executemany("INSERT OR REPLACE INTO memberships VALUES (?, ?, ?)", members)


def add_results(
    db: sqlite3.Connection, batch: int, monitor: str, date: dt.date, results: Iterable[StoredResult]
) -> None:
    db.executemany(
        "INSERT INTO results (monitor, region, date, revision, batch, input_digest, scored_through, result, summary)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            (
                monitor,
                result.region,
                date.isoformat(),
                result.revision,
                batch,
                result.input_digest,
                json.dumps(result.scored_through, default=str),
                result.packed,
                result.summary,
            )
            for result in results
        ),
    )


def stored_result(db: sqlite3.Connection, monitor: str, region: str, date: dt.date) -> StoredResult | None:
    """Its newest revision."""
    return _first(db, "date = ? ORDER BY revision DESC", monitor, region, date)


def result_before(db: sqlite3.Connection, monitor: str, region: str, date: dt.date) -> StoredResult | None:
    return _first(db, "date < ? ORDER BY date DESC, revision DESC", monitor, region, date)


def load_result(db: sqlite3.Connection, monitor: str, region: str, date: dt.date) -> RegionResult | None:
    stored = stored_result(db, monitor, region, date)
    return stored.opened() if stored else None


def results_on(db: sqlite3.Connection, monitor: str, date: dt.date) -> list[StoredResult]:
    """The newest revision of every region, by id."""
    rows = db.execute(
        "SELECT *, MAX(revision) FROM results WHERE monitor = ? AND date = ? GROUP BY region ORDER BY region",
        (monitor, date.isoformat()),
    )
    return [_stored(row) for row in rows]


def publication_of(db: sqlite3.Connection, monitor: str, date: dt.date, result: StoredResult) -> Publication:
    (packed,) = db.execute(
        "SELECT publication FROM results JOIN batches ON batches.id = batch"
        " WHERE results.monitor = ? AND region = ? AND results.date = ? AND revision = ?",
        (monitor, result.region, date.isoformat(), result.revision),
    ).fetchone()
    return replace(decode(Publication, packed), revision=result.revision)


def _first(db: sqlite3.Connection, condition: str, monitor: str, region: str, date: dt.date) -> StoredResult | None:
    row = db.execute(
        f"SELECT * FROM results WHERE monitor = ? AND region = ? AND {condition} LIMIT 1",
        (monitor, region, date.isoformat()),
    ).fetchone()
    return _stored(row) if row else None


def _stored(row: sqlite3.Row) -> StoredResult:
    through = {signal: dt.date.fromisoformat(date) for signal, date in json.loads(row["scored_through"]).items()}
    return StoredResult(row["region"], row["revision"], row["input_digest"], through, row["result"], row["summary"])
