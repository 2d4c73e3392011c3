"""Which monitors, regions and days are stored. Reads no result, so it needs no numerical library."""

import datetime as dt
import sqlite3
from collections.abc import Mapping

from epiboletim.config.settings import Monitor
from epiboletim.forecasting.data.regions import Region


def stored_monitors(db: sqlite3.Connection) -> dict[str, str]:
    """Each monitor's id and its newest title."""
    rows = db.execute("SELECT monitor, title, MAX(id) FROM batches GROUP BY monitor")
    return {row["monitor"]: row["title"] for row in rows}


def monitor_titles(db: sqlite3.Connection, monitors: Mapping[str, Monitor]) -> dict[str, str]:
    """Of those in the settings and those stored. One that has neither a title nor an edition goes by its id."""
    drafted = db.execute("SELECT monitor, title, MAX(id) FROM reviews GROUP BY monitor")
    stored = {monitor: title for monitor, title, _ in drafted} | stored_monitors(db)
    return stored | {name: monitor.title or stored.get(name, name) for name, monitor in monitors.items()}


def forecast_regions(db: sqlite3.Connection, monitor: str) -> list[Region]:
    rows = db.execute("SELECT id, name, kind, parent FROM regions WHERE monitor = ? ORDER BY id", (monitor,))
    return [Region(*row) for row in rows]


def count_regions(db: sqlite3.Connection) -> dict[str, int]:
    """By monitor."""
    return dict(db.execute("SELECT monitor, COUNT(*) FROM regions GROUP BY monitor").fetchall())


def edition_dates(db: sqlite3.Connection, monitor: str, region: str) -> list[dt.date]:
    """Oldest first."""
    rows = db.execute(
        "SELECT DISTINCT date FROM results WHERE monitor = ? AND region = ? ORDER BY date", (monitor, region)
    )
    return [dt.date.fromisoformat(date) for (date,) in rows]


def finished_dates(db: sqlite3.Connection, monitor: str, region: str) -> list[dt.date]:
    """Newest first, and without a day that a run is still publishing."""
    rows = db.execute(
        "SELECT results.date FROM results JOIN batches ON batch = batches.id WHERE results.monitor = ? AND region = ?"
        " GROUP BY results.date HAVING min(finished) ORDER BY results.date DESC",
        (monitor, region),
    )
    return [dt.date.fromisoformat(date) for (date,) in rows]


def monitor_dates(db: sqlite3.Connection, monitor: str, before: dt.date, count: int) -> list[dt.date]:
    """Newest first."""
    rows = db.execute(
        "SELECT DISTINCT date FROM batches WHERE monitor = ? AND date < ? ORDER BY date DESC LIMIT ?",
        (monitor, before.isoformat(), count),
    )
    return [dt.date.fromisoformat(date) for (date,) in rows]


def latest_date(db: sqlite3.Connection, monitor: str) -> dt.date | None:
    (date,) = db.execute("SELECT MAX(date) FROM batches WHERE monitor = ?", (monitor,)).fetchone()
    return dt.date.fromisoformat(date) if date else None


def last_stored(db: sqlite3.Connection) -> tuple[str, str, dt.date] | None:
    """A monitor, a region and a date."""
    row = db.execute("SELECT monitor, region, date FROM results ORDER BY rowid DESC LIMIT 1").fetchone()
    return (row["monitor"], row["region"], dt.date.fromisoformat(row["date"])) if row else None


def revisions(db: sqlite3.Connection, monitor: str, date: dt.date) -> dict[str, tuple[int, str]]:
    """For each region stored on that day, its newest revision and the digest of that revision's inputs."""
    rows = db.execute(
        "SELECT region, MAX(revision), input_digest FROM results WHERE monitor = ? AND date = ? GROUP BY region",
        (monitor, date.isoformat()),
    )
    return {region: (revision, digest) for region, revision, digest in rows}
