"""Telling the operator, through the same queue as everything else."""

import datetime as dt
import sqlite3

from epiboletim.bot.mail.composing import sender_of
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.queue import Message, enqueue
from epiboletim.bot.store.state import fingerprint
from epiboletim.config.settings import Settings

KEPT_FOR = dt.timedelta(days=3)


def operator_addresses(settings: Settings) -> tuple[str, ...]:
    return settings.mail.alerts_to or (sender_of(settings).addr_spec,)


def alert_operator(db: sqlite3.Connection, settings: Settings, occasion: str, subject: str, text: str) -> bool:
    """One alert for each `occasion`, however often it is raised. False if it had been."""
    now, content = utc_now(), {"subject": f"[EpiBoletim] {subject}", "text": text}
    queued = [
        enqueue(
            db, Message(fingerprint(db, "alert", occasion, to), "alert", None, to, content, now, now, now + KEPT_FOR)
        )
        for to in operator_addresses(settings)
    ]
    return any(queued)
