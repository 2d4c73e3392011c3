"""The current editions, for a reader who has just confirmed."""

import datetime as dt
import sqlite3
from collections.abc import Iterator

from epiboletim.bot.mail.items import mail_items
from epiboletim.bot.store import announcements, queue, signups
from epiboletim.bot.store.announcements import EditionKey
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.directory import Directory, load_aliases
from epiboletim.bot.store.editions import finished_dates, stored_monitors
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.reviews import is_mail_held, was_reviewed
from epiboletim.bot.store.signups import Signup
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.store.subscribers import Choice, find_subscriber, mark_served
from epiboletim.bot.store.told import is_unheard, told_or_queued
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings


def queue_welcomes(home: Home, settings: Settings) -> None:
    with connect(home) as db:
        directory = load_aliases(db)
        owed = {one: set(_current(db, settings, directory, one.choice)) for one in signups.welcomes_owed(db)}
        items = mail_items(db, home, settings, set().union(*owed.values()))
        if not owed:
            return
        with transaction(db):
            for edition, item in items.items():
                announcements.save_mail_item(db, edition, item)
            for signup, editions in owed.items():
                if signups.settle_welcome(db, signup.nonce):
                    _queue(db, settings, directory, signup, editions & items.keys())


def _current(db: sqlite3.Connection, settings: Settings, directory: Directory, choice: Choice) -> Iterator[EditionKey]:
    """The newest edition of each place and disease that may be mailed."""
    for monitor in settings.monitors or stored_monitors(db):
        if monitor in settings.monitors and settings.monitors[monitor].is_emptied:
            continue
        for region in directory.own_ids(monitor, (id for id in choice.regions if choice.follows(monitor, id))):
            dates = (date for date in finished_dates(db, monitor, region) if _may_be_mailed(db, monitor, date))
            if date := next(dates, None):
                yield EditionKey(monitor, region, date.isoformat())


def _may_be_mailed(db: sqlite3.Connection, monitor: str, date: dt.date) -> bool:
    """A day that needed an admin goes to a newcomer only if it was let go to everyone."""
    let_go = announcements.is_announced(db, monitor, date) or not was_reviewed(db, monitor, date)
    return let_go and not is_mail_held(db, monitor, date)


def _queue(
    db: sqlite3.Connection, settings: Settings, directory: Directory, signup: Signup, editions: set[EditionKey]
) -> None:
    reader = find_subscriber(db, signup.key)
    if reader is None or reader.status != "active":
        return
    choice, heard, now = directory.unified(reader.choice), told_or_queued(db, reader.key), utc_now()
    news = [one for one in sorted(editions) if directory.is_followed(choice, one) and is_unheard(heard, one)]
    if not news:
        return
    content = {"editions": news, "frequency": choice.frequency, "welcome": True}
    message_id, expires = fingerprint(db, "welcome", signup.nonce), now + dt.timedelta(hours=settings.mail.expire_hours)
    queue.enqueue(db, queue.Message(message_id, "bulletin", reader.key, reader.email, content, now, now, expires))
    if reader.last_bulletin is None:  # a weekly reader's week starts here
        mark_served(db, reader.key, dt.date.fromisoformat(max(one.date for one in news)))
