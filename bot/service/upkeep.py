"""Deleting what has had its time."""

import datetime as dt
import sqlite3

from epiboletim.bot.mail.outbox import prune_outbox
from epiboletim.bot.sources.download.shelf import prune_downloads
from epiboletim.bot.store.announcements import prune_mail_items
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.queue import expire_overdue, prune_messages
from epiboletim.bot.store.signups import prune_signups
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings

MAIL_ITEM_DAYS = 14  # a weekly e-mail looks back seven, and may then wait in the queue


def tidy_up(db: sqlite3.Connection, home: Home, settings: Settings, now: dt.datetime) -> None:
    """Files go first: on a full disk, the database can be written only after them."""
    mail_until = now - dt.timedelta(days=settings.retention.mail_days)
    if days := settings.retention.downloads_days:
        prune_downloads(home, now.astimezone(settings.zone).date() - dt.timedelta(days=days))
    prune_outbox(home, mail_until)
    with transaction(db):
        expire_overdue(db)
        prune_messages(db, mail_until)
        prune_mail_items(db, now - dt.timedelta(days=MAIL_ITEM_DAYS))
        prune_signups(db, now - dt.timedelta(hours=settings.web.confirm_hours))
