"""Who hears of which editions: one queued message per reader and day, over all monitors."""

import datetime as dt
import sqlite3
import sys
from collections.abc import Iterable, Mapping

from epiboletim.bot.archive.editions import ensure_edition, load_bulletin
from epiboletim.bot.schedule import schedule_of, slot_on
from epiboletim.bot.store import announcements, queue
from epiboletim.bot.store.announcements import Announcement, EditionKey
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.directory import Directory, load_aliases
from epiboletim.bot.store.editions import latest_date
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.pausing import restored_at
from epiboletim.bot.store.queue import Message
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.store.subscribers import Subscriber, all_subscribers, mark_served, subscribed_regions
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.config.settings import Settings
from epiboletim.forecasting.shortage import is_shortage
from epiboletim.reports.mail.item import mail_item_of
from epiboletim.reports.mail.values import MailItem

DAY = dt.timedelta(days=1)
WEEK = dt.timedelta(days=7)
WEEK_OF_WEEKLY_DATA = dt.timedelta(days=5)  # a weekly release that comes a day or two early is still that week's
CARRY_OVER = dt.timedelta(hours=25)  # how long after a day's message a late edition waits for the next day's


def queue_bulletins(home: Home, settings: Settings, date: dt.date) -> int:
    """Queue the editions announced up to `date` that are still news. Returns how many readers will hear of them."""
    with connect(home) as db:
        waiting = announcements.open_announcements(db, date)
        return sum(
            _queue_day(db, home, settings, day, [one for one in waiting if one.date == day])
            for day in sorted({one.date for one in waiting})
        )


def _queue_day(db: sqlite3.Connection, home: Home, settings: Settings, day: dt.date, ones: list[Announcement]) -> int:
    items = {one: _items(db, home, settings, one) if _is_news(db, settings, one) else {} for one in ones}
    with transaction(db):  # all readers or none, so that a crash leaves nobody out
        news: dict[EditionKey, MailItem] = {}
        for announcement, editions in items.items():
            if announcements.close_announcement(db, announcement):
                news |= editions
        for edition, item in news.items():
            announcements.save_mail_item(db, edition, item)
        this_week = announcements.mail_items_between(db, day - WEEK + DAY, day)
        readers = [reader for reader in all_subscribers(db) if reader.status == "active"] if news else []
        directory = load_aliases(db)
        letters = [(reader, own) for reader in readers if (own := _wanted(reader, directory, day, news, this_week))]
        for reader, wanted in letters:
            _queue_for(db, settings, reader, day, wanted)
            mark_served(db, reader.key, max(day, reader.last_bulletin or day))
        return len(letters)


def _is_news(db: sqlite3.Connection, settings: Settings, announcement: Announcement) -> bool:
    superseded = latest_date(db, announcement.monitor) != announcement.date
    forgotten = utc_now() - announcement.announced_at > dt.timedelta(hours=settings.mail.expire_hours)
    return not (superseded or forgotten or _may_have_gone_out(db, settings, announcement))


def _may_have_gone_out(db: sqlite3.Connection, settings: Settings, announcement: Announcement) -> bool:
    """A day that was due before a restore was probably mailed by the data that the restore replaced."""
    restored = restored_at(db)
    if restored is None or announcement.date != restored.astimezone(settings.zone).date():
        return False
    return slot_on(schedule_of(settings, announcement.monitor), settings.zone, announcement.date) <= restored


def _items(db: sqlite3.Connection, home: Home, settings: Settings, news: Announcement) -> dict[EditionKey, MailItem]:
    """Made now and not on publishing: a reader may have joined since, for a region that has no edition yet."""
    items = {}
    for region in sorted(load_aliases(db).own_ids(news.monitor, subscribed_regions(db, news.monitor))):
        try:
            if bulletin := load_bulletin(db, news.monitor, region, news.date):
                ensure_edition(home, settings, news.monitor, region, news.date)
                edition = EditionKey(news.monitor, region, news.date.isoformat())
                items[edition] = mail_item_of(bulletin, operator_of(settings))
        except (OSError, sqlite3.Error):
            raise  # the machine's trouble: the announcement stays open for the next run
        except Exception as error:
            if is_shortage(error) or (isinstance(error, EpiBoletimError) and not error.permanent):
                raise
            print(f"{news.monitor}/{region} is left out of the e-mail: {error}", file=sys.stderr)
    return items


def _wanted(
    reader: Subscriber,
    directory: Directory,
    day: dt.date,
    news: Mapping[EditionKey, MailItem],
    this_week: Iterable[EditionKey],
) -> list[EditionKey]:
    choice = directory.unified(reader.choice)

    def chosen(editions: Iterable[EditionKey]) -> list[EditionKey]:
        return [one for one in editions if choice.follows(one.monitor, directory.place_id_in(one.monitor, one.region))]

    followed = chosen(news)
    if reader.choice.frequency == "worsening":
        return followed if any(news[edition].worsened for edition in followed) else []
    if reader.choice.frequency == "weekly" and followed:
        served = reader.last_bulletin or dt.date.min
        wait = WEEK_OF_WEEKLY_DATA if all(news[edition].weekly for edition in followed) else WEEK
        if day - served < wait:
            return []
        return chosen(edition for edition in this_week if edition.date > served.isoformat())
    return followed


def _queue_for(
    db: sqlite3.Connection, settings: Settings, reader: Subscriber, day: dt.date, editions: list[EditionKey]
) -> None:
    """Join the reader's message of that day or, if it has left already, the next day's."""
    due = now = utc_now()
    while True:
        message_id = fingerprint(db, "bulletin", reader.key, day.isoformat())
        earlier = queue.find_message(db, message_id)
        if earlier is None or (earlier.status == "pending" and not earlier.attempts):
            break
        day, due = day + DAY, earlier.created_at + CARRY_OVER
    if earlier:
        editions = [*(EditionKey(*edition) for edition in earlier.content["editions"]), *editions]
    newest = {(edition.monitor, edition.region): edition for edition in sorted(editions)}
    content = {"editions": list(newest.values()), "frequency": reader.choice.frequency}
    expires = max(due, now) + dt.timedelta(hours=settings.mail.expire_hours)
    message = Message(message_id, "bulletin", reader.key, reader.email, content, now, due, expires)
    (queue.rewrite if earlier else queue.enqueue)(db, message)
