"""Editions made ready for the mail: rendered in the archive, and boiled down to what a message says."""

import datetime as dt
import sqlite3
import sys
from collections.abc import Iterable

from epiboletim.bot.archive.editions import ensure_edition, load_bulletin
from epiboletim.bot.store.announcements import EditionKey, mail_items_of, save_mail_item
from epiboletim.bot.store.directory import load_aliases
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.config.settings import Settings
from epiboletim.forecasting.shortage import is_shortage
from epiboletim.reports.mail.item import mail_item_of
from epiboletim.reports.mail.values import MailItem


def mail_items(
    db: sqlite3.Connection, home: Home, settings: Settings, editions: Iterable[EditionKey]
) -> dict[EditionKey, MailItem]:
    """Made now and not on publishing: a reader may have joined since, for a region that has no edition yet."""
    items, directory = {}, load_aliases(db)
    for edition in sorted(editions):
        monitor, region, date = edition.monitor, edition.region, dt.date.fromisoformat(edition.date)
        try:
            if bulletin := load_bulletin(db, monitor, region, date):
                ensure_edition(home, settings, monitor, region, date)
                items[edition] = mail_item_of(bulletin, operator_of(settings), directory.place_id_in(monitor, region))
        except (OSError, sqlite3.Error):
            raise  # the machine's trouble: the mail stays owed, for the next try
        except Exception as error:
            if is_shortage(error) or (isinstance(error, EpiBoletimError) and not error.permanent):
                raise
            print(f"{monitor}/{region} is left out of the e-mail: {error}", file=sys.stderr)
    return items


def correct_mail_items(db: sqlite3.Connection, home: Home, settings: Settings, monitor: str, date: dt.date) -> None:
    """Messages that have yet to leave then tell of that day's correction, and not of the figures that it replaced."""
    for edition, item in mail_items(db, home, settings, mail_items_of(db, monitor, date)).items():
        save_mail_item(db, edition, item)
