"""Telling the operator of problems, once a day each."""

import datetime as dt
import json
import logging
import sqlite3
from collections.abc import Collection

from epiboletim.bot.health import check_health
from epiboletim.bot.mail.composing import operator_addresses
from epiboletim.bot.mail.links import site_address
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.editions import monitor_titles
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.queue import Message, enqueue
from epiboletim.bot.store.runs import FOR_ADMINS, Problem
from epiboletim.bot.store.state import fingerprint, read_state, write_state
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.config.service import admin_address
from epiboletim.config.settings import Settings
from epiboletim.reports.theme.jinja import macros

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
        days = {f"{one.code} {one.monitor}": _occasion(one, today) for one in problems}
        if fresh := [one for one, (name, day) in zip(problems, days.items(), strict=True) if told.get(name) != day]:
            with transaction(db):
                write_state(db, "alerted", json.dumps(told | days))
                for to, (subject, text) in _letters(db, settings, problems, fresh).items():
                    _queue_alert(db, to, str(days), subject, text)


def _occasion(problem: Problem, today: dt.date) -> str:
    """Each edition that comes to wait for the admins is news, even on one day."""
    return str(problem.found_on or today) + (f" {problem.facts['review']}" if problem.code == "review" else "")


def _letters(
    db: sqlite3.Connection, settings: Settings, problems: list[Problem], fresh: list[Problem]
) -> dict[str, tuple[str, str]]:
    """A subject and a text for each recipient. Without admins there are no pages to link to, only the commands."""
    admins = settings.operator.admins
    if not admins:
        return dict.fromkeys(operator_addresses(settings), (fresh[0].summary, _alert_text(settings, problems)))
    words, pages = macros(operator_of(settings), "admin/mail/alert.txt"), f"{site_address(db, settings)}/admin/"
    title = monitor_titles(db, settings.monitors).get(problems[0].monitor or "", problems[0].monitor)

    def letter(lead: Problem, told: list[Problem]) -> tuple[str, str]:
        return words.subject(title, lead), words.text(title, told, pages)

    letters = dict.fromkeys(admins, letter(min(fresh, key=lambda one: one.code != "review"), problems))
    # Whoever only looks after the server hears of faults, and not of editions that they cannot approve.
    if faults := [one for one in fresh if one.code not in FOR_ADMINS]:
        others = [to for to in settings.mail.alerts_to if admin_address(to) not in admins]
        letters |= dict.fromkeys(others, letter(faults[0], [one for one in problems if one.code not in FOR_ADMINS]))
    return letters


def _queue_alert(db: sqlite3.Connection, to: str, occasion: str, subject: str, text: str) -> None:
    """One alert for each `occasion`, however often it is raised."""
    now, content = utc_now(), {"subject": f"[EpiBoletim] {' '.join(subject.split())}", "text": text}
    if enqueue(
        db, Message(fingerprint(db, "alert", occasion, to), "alert", None, to, content, now, now, now + KEPT_FOR)
    ):
        log.warning("Alerting the operator: %s", subject)


def _alert_text(settings: Settings, problems: list[Problem]) -> str:
    text = "".join(f"{problem.summary}.\n\n{problem.detail}\n\n" for problem in problems)
    text += "`epiboletim status` shows how things stand now.\n"
    text += f"Office: {settings.operator.name}\n" if settings.operator.name else ""
    return text + (f"Site: {settings.base_url}/\n" if settings.base_url else "")
