"""Joining by double opt-in, and a reader's rights over their data."""

import datetime as dt
import sqlite3
from contextlib import suppress
from typing import Any

from epiboletim.bot.mail.outbox import erase_from_outbox
from epiboletim.bot.store import queue, signups, subscribers
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.signups import Signup
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.store.subscribers import CHOICE, Choice, Subscriber
from epiboletim.bot.store.told import told_to
from epiboletim.bot.subscribers.addresses import clean_address, inbox_of
from epiboletim.bot.system.home import Home
from epiboletim.config.service import WebSettings

HOUR = dt.timedelta(hours=1)
DAY = dt.timedelta(days=1)


def request_signup(db: sqlite3.Connection, limits: WebSettings, email: str, choice: Choice, client: str) -> bool:
    """Queue a confirmation. False if the client, or everyone together, has asked too often.

    Neither the answer nor the work depends on whether the address subscribes. An address that has had its share of
    confirmations gets no more, and the asker is not told.
    """
    asker, inbox = f"client {client}", f"inbox {inbox_of(email)}"
    with transaction(db):
        if signups.is_at_limit(db, asker, limits.signups_per_client):
            return False
        if signups.is_at_limit(db, "overall", limits.signups_overall):
            return False
        signups.count_event(db, asker, HOUR)
        if not signups.is_at_limit(db, inbox, limits.signups_per_address):
            signups.count_event(db, inbox, DAY)
            signups.count_event(db, "overall", HOUR)
            _queue_confirmation(db, signups.add_signup(db, email, choice), limits)
    return True


def _queue_confirmation(db: sqlite3.Connection, signup: Signup, limits: WebSettings) -> None:
    message_id, now = fingerprint(db, "confirmation", signup.nonce), signup.requested_at
    content, expires = {"nonce": signup.nonce}, now + limits.confirm_hours * HOUR
    queue.enqueue(db, queue.Message(message_id, "confirmation", signup.key, signup.email, content, now, now, expires))


def live_signup(db: sqlite3.Connection, limits: WebSettings, nonce: str) -> Signup | None:
    signup = signups.find_signup(db, nonce)
    return signup if signup and utc_now() < signup.requested_at + limits.confirm_hours * HOUR else None


def choice_after(db: sqlite3.Connection, signup: Signup) -> Choice:
    """Someone who already reads about one place and signs up for another wants both."""
    reader = subscribers.find_subscriber(db, signup.key)
    return signup.choice.added_to(reader.choice) if reader and reader.status == "active" else signup.choice


def confirm(db: sqlite3.Connection, nonce: str) -> None:
    """A link confirms once: using it again does not bring back someone who has left."""
    with transaction(db):
        signup = signups.find_signup(db, nonce)
        if signup and not signup.confirmed:
            signups.mark_confirmed(db, nonce)
            subscribers.subscribe(db, signup.email, choice_after(db, signup), "confirmed")


def personal_data(db: sqlite3.Connection, reader: Subscriber) -> dict[str, Any]:
    """All that is kept about a reader."""
    return {
        "email": reader.email,
        "status": reader.status,
        **CHOICE.dump_python(reader.choice),
        "last_bulletin": reader.last_bulletin and reader.last_bulletin.isoformat(),
        "consents": [
            {"at": consent.at.isoformat(), "event": consent.event, **CHOICE.dump_python(consent.choice)}
            for consent in subscribers.consents_of(db, reader.key)
        ],
        "last_told": [
            {"monitor": monitor, "region": region, "edition": told.date, "alert": told.level}
            for (monitor, region), told in told_to(db, reader.key).items()
        ],
        "messages": [
            {"at": message.created_at.isoformat(), "kind": message.kind, "status": message.status}
            for message in queue.messages_to(db, reader.key)
        ],
    }


def erase_address(db: sqlite3.Connection, home: Home, typed: str) -> bool:
    with suppress(ValueError):
        typed = clean_address(typed)
    return erase(db, home, subscribers.key_of(db, typed))


def erase(db: sqlite3.Connection, home: Home, key: str) -> bool:
    """Forget a reader everywhere: their rows, the queue, the outbox and the write-ahead log. False if unknown."""
    with transaction(db):
        known = subscribers.delete_reader(db, key)
    erase_from_outbox(home, key)
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return known
