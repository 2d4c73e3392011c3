"""Telling the operator of problems, once a day each."""

import datetime as dt
import json
import logging
import sqlite3
from collections.abc import Collection

from epiboletim.bot.health import check_health
from epiboletim.bot.mail.composing import operator_addresses
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.queue import Message, enqueue
from epiboletim.bot.store.runs import Problem
from epiboletim.bot.store.state import fingerprint, read_state, write_state
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings

log = logging.getLogger(__name__)

KEPT_FOR = dt.timedelta(days=3)


def raise_alerts(
    db: sqlite3.Connection, home: Home, settings: Settings, now: dt.datetime, just_run: Collection[str] | None = None
) -> None:
    """Each problem is told once a day for as long as it lasts, and a monitor's problems share one e-mail.

    A run speaks only for the monitors `just_run`, and not of a schedule that it may not be following.
    """
    today = now.astimezone(settings.zone).date()
    by_monitor: dict[str | None, list[Problem]] = {}
    for problem in check_health(db, home, settings, now).problems:
        ours = just_run is None or (problem.monitor in just_run and problem.code != "overdue")
        if ours and problem.code != "mail":  # that could arrive only once it had stopped being true
            by_monitor.setdefault(problem.monitor, []).append(problem)
    for problems in by_monitor.values():
        told = json.loads(read_state(db, "alerted") or "{}")
        # What a run found is told again after the next day's run, and not at midnight.
        days = {f"{one.code} {one.monitor}": str(one.found_on or today) for one in problems}
        if fresh := [one for one, (name, day) in zip(problems, days.items(), strict=True) if told.get(name) != day]:
            with transaction(db):
                write_state(db, "alerted", json.dumps(told | days))
                _queue_alert(db, settings, str(days), fresh[0].summary, _alert_text(settings, problems))


def _queue_alert(db: sqlite3.Connection, settings: Settings, occasion: str, subject: str, text: str) -> None:
    """One alert for each `occasion`, however often it is raised."""
    now, content, fresh = utc_now(), {"subject": f"[EpiBoletim] {subject}", "text": text}, False
    for to in operator_addresses(settings):
        message_id = fingerprint(db, "alert", occasion, to)
        fresh |= enqueue(db, Message(message_id, "alert", None, to, content, now, now, now + KEPT_FOR))
    if fresh:
        log.warning("Alerting the operator: %s", subject)


def _alert_text(settings: Settings, problems: list[Problem]) -> str:
    text = "".join(f"{problem.summary}.\n\n{problem.detail}\n\n" for problem in problems)
    text += "`epiboletim status` shows how things stand now.\n"
    text += f"Office: {settings.operator.name}\n" if settings.operator.name else ""
    return text + (f"Site: {settings.base_url}/\n" if settings.base_url else "")
