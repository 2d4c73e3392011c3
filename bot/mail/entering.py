"""The one-use links by which admins enter."""

import datetime as dt
import sqlite3

from epiboletim.bot.mail.links import site_address
from epiboletim.bot.store.admins import LIFETIME, issue_pass
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.queue import Message, enqueue
from epiboletim.bot.store.signups import count_event, is_at_limit
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.system.operator import operator_of
from epiboletim.config.service import admin_address
from epiboletim.config.settings import Settings
from epiboletim.reports.theme.jinja import macros

ASKS_PER_CLIENT, CLIENT_WINDOW = 20, dt.timedelta(hours=1)
# Within a link's lifetime: a stranger who uses them up leaves the admin with links that work, and not locked out.
LINKS_PER_ADDRESS = 3


def listed_admin(settings: Settings, typed: str) -> str | None:
    try:
        address = admin_address(typed[:320])
    except ValueError:
        return None
    return address if address in settings.operator.admins else None


def entry_link(db: sqlite3.Connection, settings: Settings, admin: str) -> str:
    return f"{site_address(db, settings)}/admin/entrar/{issue_pass(db, 'link', admin)}"


def request_entry(db: sqlite3.Connection, settings: Settings, typed: str, client: str) -> bool:
    """Queue a link if `typed` is an admin's address. False if the client has asked too often, whatever the address."""
    admin, asker = listed_admin(settings, typed), f"entry client {client}"
    words = macros(operator_of(settings), "admin/mail/entry.txt")
    with transaction(db):
        if is_at_limit(db, asker, ASKS_PER_CLIENT):
            return False
        count_event(db, asker, CLIENT_WINDOW)
        if admin and not is_at_limit(db, f"entry {admin}", LINKS_PER_ADDRESS):
            count_event(db, f"entry {admin}", LIFETIME["link"])
            link, now = entry_link(db, settings, admin), utc_now()
            content = {"subject": words.subject(), "text": words.text(link, LIFETIME["link"].seconds // 60)}
            message_id = fingerprint(db, "entry", link)
            enqueue(db, Message(message_id, "alert", None, admin, content, now, now, now + LIFETIME["link"]))
    return True
