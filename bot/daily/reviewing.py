"""Where a run meets the admins: what must wait for them, and publishing what they have approved."""

import datetime as dt
import sqlite3
from dataclasses import replace

from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.day import Day
from epiboletim.bot.daily.doubts import newest_doubts
from epiboletim.bot.daily.publishing import publish
from epiboletim.bot.monitor.fingerprints import fingerprint
from epiboletim.bot.store import reviews
from epiboletim.bot.store.batches import newest_batch, unfinished_batches
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.days import ComputedDay, add_day, add_draft, make_public
from epiboletim.bot.store.directory import load_aliases
from epiboletim.bot.store.editions import latest_date, stored_monitors
from epiboletim.bot.store.reviews import Doubt, Review, Submission
from epiboletim.bot.store.state import read_state, write_state
from epiboletim.bot.store.subscribers import subscribed_regions


def standing_draft(db: sqlite3.Connection, day: Day, latest: bool, correct: bool) -> Review | None:
    """The draft that these very data already have, waiting or rejected. One of other data is withdrawn now.

    So nothing can be approved while its successor is being computed.
    """
    monitor, digest = day.monitor.id, _inputs_digest(day)
    with transaction(db):
        for review in reviews.reviews_in(db, "pending"):
            alike = review.date == day.date or (latest and review.latest)
            if review.kind == "draft" and review.monitor == monitor and alike:
                if review.inputs_digest == digest or not correct:
                    return review
                reviews.discard(db, review, admin=None)
        last = reviews.last_draft(db, monitor, None if latest else day.date)
    return last if last and last.state == "rejected" and last.inputs_digest == digest else None


def store_day(context: Context, day: Day, computed: ComputedDay, latest: bool, mail: bool) -> Review | None:
    """All or nothing. Returns the review that it waits for, if any. `mail`: whether this run is one that mails."""
    db, monitor = context.db, day.monitor
    with transaction(db):
        doubts = _doubts(db, day) if context.settings.operator.admins else []
        newest = day.date >= (latest_date(db, monitor.id) or day.date)
        if not monitor.settings.review and not (doubts and newest):
            add_day(db, computed)
            return None
        submission = Submission(
            monitor.id,
            day.date,
            computed.publication.title,
            kind="draft" if monitor.settings.review else "mail",
            latest=latest,
            mail=mail,
            correction=any(result.revision > 1 for result in computed.results),
            places=len(computed.results),
            last_data_date=day.last_data_date,
            inputs_digest=_inputs_digest(day),
            doubts=doubts,
        )
        if monitor.settings.review:
            add_draft(db, review_id := reviews.add_review(db, submission), computed)
        else:
            add_day(db, replace(computed, announce=False))
            review_id = reviews.add_review(db, submission)
        return reviews.find_review(db, review_id)


def release_approved(context: Context, monitor: str | None = None) -> list[Review]:
    """Publishes the approved drafts, and returns those that it could not. Safe to repeat after a kill at any point."""
    db, left = context.db, []
    for review in reviews.reviews_in(db, "approved"):
        if monitor not in (None, review.monitor):
            continue
        with transaction(db):
            own = make_public(db, review)
        for batch in unfinished_batches(db, review.monitor):
            if batch.id == own:
                publish(context, batch, batch.prerendered)
        if any(batch.id == own for batch in unfinished_batches(db, review.monitor)):
            left.append(review)
        else:
            reviews.mark_released(db, review)
    return left


def restyle_site(context: Context) -> None:
    """Writes the pages around the newest editions again, if the office's name or logo has changed. Editions stay."""
    db = context.db
    if asked := read_state(db, "restyled"):
        for monitor in stored_monitors(db):
            if batch := newest_batch(db, monitor, dt.date.max):
                publish(context, batch, batch.prerendered)
        with transaction(db):
            if read_state(db, "restyled") == asked:  # or they have changed again meanwhile
                write_state(db, "restyled", None)


def _inputs_digest(day: Day) -> str:
    return fingerprint(map(day.input_fingerprint, range(len(day.data.regions))))


def _doubts(db: sqlite3.Connection, day: Day) -> list[Doubt]:
    """Only of places that are rendered or read: among thousands of towns, some figure is always odd."""
    monitor = day.monitor
    read = load_aliases(db).own_ids(monitor.id, subscribed_regions(db, monitor.id))
    watched = monitor.followed | monitor.prerendered | read
    rows = [row for row, region in enumerate(day.data.regions) if region.id in watched]
    return list(newest_doubts(day.data.select(rows), day.last_data_date))
