"""Who hears of which editions: one queued message per reader and day, over all monitors."""

import datetime as dt
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from epiboletim.bot.mail.gathering import WEEK, WEEK_OF_WEEKLY_DATA, expected_monitors, release_gathered
from epiboletim.bot.mail.items import mail_items
from epiboletim.bot.mail.welcome import queue_welcomes
from epiboletim.bot.schedule import schedule_of, slot_on
from epiboletim.bot.store import announcements, queue
from epiboletim.bot.store.announcements import Announcement, EditionKey
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.directory import Directory, load_aliases
from epiboletim.bot.store.editions import forecast_regions, latest_date
from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.pausing import restored_at
from epiboletim.bot.store.queue import Message
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.store.subscribers import Subscriber, all_subscribers, mark_served, subscribed_regions
from epiboletim.bot.store.told import Heard, is_unheard, told_or_queued
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings
from epiboletim.reports.mail.values import MailItem

DAY = dt.timedelta(days=1)
CARRY_OVER = dt.timedelta(hours=25)  # how long after a day's message a late edition waits for the next day's


@dataclass(frozen=True)
class Mailing:
    """What is the same for all the readers of a day."""

    day: dt.date
    news: Mapping[EditionKey, MailItem]
    this_week: Sequence[EditionKey]
    directory: Directory
    expected: Mapping[str, dt.datetime]  # monitors still to come, and until when to wait for each
    places: Mapping[str, set[str]]  # of each of those


def queue_bulletins(home: Home, settings: Settings, date: dt.date) -> int:
    """Queue the editions announced up to `date` that are still news. Returns how many readers will hear of them."""
    with connect(home) as db:
        waiting = announcements.open_announcements(db, date)
        readers = sum(
            _queue_day(db, home, settings, day, [one for one in waiting if one.date == day])
            for day in sorted({one.date for one in waiting})
        )
        release_gathered(db)
    queue_welcomes(home, settings)
    return readers


def _queue_day(db: sqlite3.Connection, home: Home, settings: Settings, day: dt.date, ones: list[Announcement]) -> int:
    directory = load_aliases(db)
    items = {one: mail_items(db, home, settings, _subscribed(db, settings, directory, one)) for one in ones}
    with transaction(db):  # all readers or none, so that a crash leaves nobody out
        news: dict[EditionKey, MailItem] = {}
        for announcement, editions in items.items():
            if announcements.close_announcement(db, announcement):
                news |= editions
        if not news:
            return 0
        for edition, item in news.items():
            announcements.save_mail_item(db, edition, item)
        expected = expected_monitors(db, home, settings, day, {one.monitor for one in ones})
        places = {id: {directory.place_id_in(id, place.id) for place in forecast_regions(db, id)} for id in expected}
        this_week = announcements.mail_items_between(db, day - WEEK, day)
        mailing = Mailing(day, news, this_week, directory, expected, places)
        readers = (reader for reader in all_subscribers(db) if reader.status == "active")
        return sum(_queue_for(db, settings, replace(r, choice=directory.unified(r.choice)), mailing) for r in readers)


def _subscribed(
    db: sqlite3.Connection, settings: Settings, directory: Directory, one: Announcement
) -> list[EditionKey]:
    regions = subscribed_regions(db, one.monitor) if _is_news(db, settings, one) else set()
    return [EditionKey(one.monitor, id, one.date.isoformat()) for id in directory.own_ids(one.monitor, regions)]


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


def _queue_for(db: sqlite3.Connection, settings: Settings, reader: Subscriber, mailing: Mailing) -> bool:
    """Join the reader's message of that day or, if it has left already, the next day's. False if there is no news."""
    if not _followed(reader, mailing, mailing.news):
        return False
    message_id, earlier, carried_until = _open_message(db, reader, mailing.day)
    heard = told_or_queued(db, reader.key, but_for=message_id)
    wanted = _wanted(reader, mailing, heard, joining=earlier is not None and carried_until is None)
    if not wanted:
        return False
    held = [EditionKey(*edition) for edition in earlier.content["editions"]] if earlier else []
    editions = list({(one.monitor, one.region): one for one in sorted([*held, *wanted])}.values())
    if reader.choice.frequency == "alert":
        editions = [one for one in editions if one not in mailing.news or _changes_alert(heard, mailing.news[one])]
    if not editions:  # or the level is back where it was before the message left
        queue.withdraw(db, message_id)
    if not set(editions) & set(wanted):
        if earlier and editions:
            queue.rewrite(db, replace(earlier, content={**earlier.content, "editions": editions}))
        return False
    now = utc_now()
    due, waiting = (carried_until, {"carried": True}) if carried_until else _wait(settings, reader, mailing, earlier)
    content = {"editions": editions, "frequency": reader.choice.frequency, **waiting}
    expires = max(due, now) + dt.timedelta(hours=settings.mail.expire_hours)
    message = Message(message_id, "bulletin", reader.key, reader.email, content, now, due, expires)
    (queue.rewrite if earlier else queue.enqueue)(db, message)
    mark_served(db, reader.key, max(mailing.day, reader.last_bulletin or mailing.day))
    return True


def _open_message(
    db: sqlite3.Connection, reader: Subscriber, day: dt.date
) -> tuple[str, Message | None, dt.datetime | None]:
    """The id of the first day's message that has not left, that message if any, and its time if it is a later day's."""
    carried_until = None
    while True:
        message_id = fingerprint(db, "bulletin", reader.key, day.isoformat())
        earlier = queue.find_message(db, message_id)
        if earlier is None or (earlier.status == "pending" and not earlier.attempts):
            return message_id, earlier, carried_until
        day, carried_until = day + DAY, earlier.created_at + CARRY_OVER


def _followed(reader: Subscriber, mailing: Mailing, editions: Iterable[EditionKey]) -> list[EditionKey]:
    return [edition for edition in editions if mailing.directory.is_followed(reader.choice, edition)]


def _wanted(reader: Subscriber, mailing: Mailing, heard: Heard, joining: bool) -> list[EditionKey]:
    """`joining`: the reader has a message of this day that has yet to leave."""
    fresh = [one for one in _followed(reader, mailing, mailing.news) if is_unheard(heard, one)]
    if reader.choice.frequency == "worsening":
        return fresh if joining or any(mailing.news[edition].worsened for edition in fresh) else []
    if reader.choice.frequency == "weekly" and fresh:
        wait = WEEK_OF_WEEKLY_DATA if all(mailing.news[edition].weekly for edition in fresh) else WEEK
        if not joining and mailing.day - (reader.last_bulletin or dt.date.min) < wait:
            return []
        return [one for one in _followed(reader, mailing, mailing.this_week) if is_unheard(heard, one)]
    return fresh


def _changes_alert(heard: Heard, item: MailItem) -> bool:
    """A reader who has been told nothing hears of any level. Losing the level is no change."""
    told = heard.get((item.monitor, item.region))
    return told is None or item.alert not in (None, told.level)


def _wait(
    settings: Settings, reader: Subscriber, mailing: Mailing, earlier: Message | None
) -> tuple[dt.datetime, dict[str, object]]:
    """When the message is due, and what it says of the monitors that it waits for."""
    now, choice, before = utc_now(), reader.choice, earlier.content if earlier else {}
    awaited = {
        monitor: until
        for monitor, until in mailing.expected.items()
        if any(choice.follows(monitor, place) for place in choice.regions & mailing.places[monitor])
    }
    if not awaited:
        return now, {}
    since = dt.datetime.fromisoformat(before["since"]) if "since" in before else now
    due = min(max(awaited.values()), since + dt.timedelta(hours=settings.mail.gather_hours))
    return due, {"awaits": sorted(awaited), "day": mailing.day.isoformat(), "since": stamp(since)}
