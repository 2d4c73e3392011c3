"""A computed day on its way into the database: straight into the public tables, or first into a draft."""

import sqlite3
from dataclasses import dataclass, replace

from epiboletim.bot.store.batches import add_batch
from epiboletim.bot.store.codec import decode, encode
from epiboletim.bot.store.forecasts import add_forecast
from epiboletim.bot.store.results import StoredResult, add_regions, add_results
from epiboletim.bot.store.reviews import Review, lift_mail_holds
from epiboletim.forecasting.data.regions import KINDS, Region
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.pipeline.summary import Summary
from epiboletim.reports.bulletin import Publication
from epiboletim.reports.paths import region_folder, unaccented


@dataclass(frozen=True)
class ComputedDay:
    publication: Publication
    data_digest: str
    announce: bool
    prerendered: tuple[str, ...]
    regions: tuple[Region, ...]  # those of the results, in their order
    results: tuple[StoredResult, ...]
    forecasts: tuple[PastForecast, ...]
    hindcasts: tuple[PastForecast, ...]


def add_day(db: sqlite3.Connection, day: ComputedDay) -> int:
    """Call in a transaction. From here on anyone may read it. Returns its batch."""
    monitor, date = day.publication.monitor, day.publication.date
    batch = add_batch(db, day.publication, day.data_digest, day.announce, day.prerendered)
    add_regions(db, monitor, day.regions)
    add_results(db, batch, monitor, date, day.results)
    for forecast in day.forecasts:
        add_forecast(db, batch, monitor, forecast, hindcast=False)
    for hindcast in day.hindcasts:
        add_forecast(db, batch, monitor, hindcast, hindcast=True)
    lift_mail_holds(db, monitor, date)
    return batch


def add_draft(db: sqlite3.Connection, review_id: int, day: ComputedDay) -> None:
    """Admins are shown the widest places first, and of those the worst."""
    db.execute("INSERT INTO drafts VALUES (?, ?)", (review_id, encode(replace(day, results=()))))
    alerts = {result.region: decode(Summary, result.summary).alert for result in day.results if result.summary}
    ranked = sorted(
        zip(day.regions, day.results, strict=True),
        key=lambda pair: (KINDS.index(pair[0].kind), -(alerts.get(pair[0].id) or 0), unaccented(pair[0].label)),
    )
    for rank, (region, result) in enumerate(ranked):
        listing = (region.id, region_folder(region.id), region.label, rank, alerts.get(region.id))
        head = encode(replace(result, packed=None, summary=None))  # type: ignore[arg-type]
        db.execute(
            "INSERT INTO draft_results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (review_id, *listing, head, result.summary, result.packed),
        )


def _load_draft(db: sqlite3.Connection, review: Review) -> ComputedDay | None:
    """With the team's note and their choice about mail. None once it has been published or discarded."""
    row = db.execute("SELECT day FROM drafts WHERE review = ?", (review.id,)).fetchone()
    if row is None:
        return None
    day = decode(ComputedDay, row[0])
    rows = db.execute("SELECT region, head, summary, result FROM draft_results WHERE review = ?", (review.id,))
    results = {
        region: replace(decode(StoredResult, head), summary=summary, packed=packed)
        for region, head, summary, packed in rows
    }
    return replace(
        day,
        publication=replace(day.publication, team_note=review.note),
        announce=review.mail,
        results=tuple(results[region.id] for region in day.regions),
    )


def make_public(db: sqlite3.Connection, review: Review) -> int | None:
    """Call in a transaction. Moves a draft into the public tables, unless that has been done. Returns its batch."""
    if (day := _load_draft(db, review)) is None:
        return review.batch
    batch = add_day(db, day)
    db.execute("UPDATE reviews SET batch = ? WHERE id = ?", (batch, review.id))
    db.execute("DELETE FROM drafts WHERE review = ?", (review.id,))
    return batch
