"""Many places at a glance, from the small summary that is stored beside each result."""

import datetime as dt
import sqlite3

from epiboletim.bot.store.codec import decode
from epiboletim.bot.store.results import load_result
from epiboletim.forecasting.pipeline.summary import Summary, summarise


def summaries_inside(db: sqlite3.Connection, monitor: str, date: dt.date, area: str) -> list[Summary]:
    """Of every kind: a state has its health regions and its towns."""
    inside = (
        "SELECT id FROM regions WHERE monitor = :monitor AND parent = :id"
        " UNION SELECT town FROM memberships WHERE monitor = :monitor AND health_region = :id"
    )
    return _summaries(db, monitor, date, inside, area)


def health_region_of(db: sqlite3.Connection, monitor: str, town: str) -> str | None:
    row = db.execute("SELECT health_region FROM memberships WHERE monitor = ? AND town = ?", (monitor, town)).fetchone()
    return str(row[0]) if row else None


def summary_of(db: sqlite3.Connection, monitor: str, date: dt.date, region: str) -> Summary | None:
    return next(iter(_summaries(db, monitor, date, ":id", region)), None)


def _summaries(db: sqlite3.Connection, monitor: str, date: dt.date, regions: str, id: str) -> list[Summary]:
    rows = db.execute(
        "SELECT region, summary, MAX(revision) FROM results"
        f" WHERE monitor = :monitor AND date = :date AND region IN ({regions}) GROUP BY region",
        {"monitor": monitor, "date": date.isoformat(), "id": id},
    ).fetchall()
    summaries = []
    for region, packed, _ in rows:
        if packed:
            summaries.append(decode(Summary, packed))
        elif result := load_result(db, monitor, region, date):  # stored before summaries were
            summaries.append(summarise(result))
    return summaries
