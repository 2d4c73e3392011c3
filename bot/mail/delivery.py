"""Working through the queue. A message counts as sent only when the relay has accepted it.

One process sends at a time, over one connection, and commits before and after each message. So a crash repeats at most
one message, with the same Message-ID. One that the relay took without answering is repeated once, much later.
"""

import datetime as dt
import sqlite3
import sys
import threading
import time
from collections import Counter
from dataclasses import dataclass, field, replace

from filelock import FileLock

from epiboletim.bot.mail.composing import compose, sender_of
from epiboletim.bot.mail.mime import forget_files
from epiboletim.bot.mail.outbox import write_to_outbox
from epiboletim.bot.mail.refusals import Refusal
from epiboletim.bot.mail.smtp import SmtpConnection
from epiboletim.bot.store import queue
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.pausing import is_paused
from epiboletim.bot.store.queue import Message
from epiboletim.bot.store.state import read_state, write_state
from epiboletim.bot.store.subscribers import deactivate
from epiboletim.bot.store.told import record_told
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import missing_for_mail
from epiboletim.config.settings import Settings

LONGEST_WAIT = 3600  # seconds between two tries
CONNECTIONS_PER_MESSAGE = 3
UNANSWERED_WAITS = 30  # times `retry_seconds`: half an hour by default, as RFC 5321 (4.5.4.1) asks
REFUSALS_IN_A_ROW = 10  # after so many, the trouble is ours, and going on would only harm our reputation


@dataclass
class Report:
    counts: Counter[str] = field(default_factory=Counter)
    fault: str | None = None  # why sending stopped early

    def lines(self, home: Home, settings: Settings) -> list[str]:
        sent = "sent" if settings.relay else f"written to {home.outbox}, not sent, as smtp_url is not set"
        wording = {
            "sent": sent,
            "postponed": "to be tried again",
            "bounced": "refused by a dead address",
            "unanswered": "taken by the relay with no answer, and perhaps delivered",
        }
        counts = ", ".join(f"{count} {wording.get(name, name)}" for name, count in self.counts.items() if count)
        lines = [f"Mail: {counts}."] if counts else []
        return [*lines, f"Mail stays in the queue: {self.fault}"] if self.fault else lines


def backoff(first: float, failures: int) -> float:
    return float(min(first * 2 ** min(failures - 1, 30), LONGEST_WAIT))


def send_pending(home: Home, settings: Settings) -> Report:
    """Send what is due, and say on standard error how it went. What has to wait is left to `serve` or the next run."""
    with connect(home) as db:
        report = Sender(home, settings, threading.Event()).deliver(db)
        notes = ["Bulletins are paused since a restore: see `epiboletim resume-mail`."] if is_paused(db) else []
        notes += _waiting(db, settings)
    for line in report.lines(home, settings) + notes:
        print(line, file=sys.stderr)
    return report


def _waiting(db: sqlite3.Connection, settings: Settings) -> list[str]:
    waits = []
    if messages := queue.gathering(db):
        monitors = ", ".join(sorted({monitor for message in messages for monitor in message.content["awaits"]}))
        until = max(message.due_at for message in messages).astimezone(settings.zone)
        waits.append(f"{len(messages)} waiting for {monitors} until {until:%Y-%m-%d %H:%M}")
    if late := queue.carried_over(db):
        waits.append(f"{len(late)} kept for the next day's message")
    advice = "so that a reader gets one message a day. `epiboletim send-mail` sends them now."
    return [f"Mail: {' and '.join(waits)}, {advice}"] if waits else []


class Sender:
    def __init__(self, home: Home, settings: Settings, stop: threading.Event) -> None:
        self._home, self._settings, self._stop = home, settings, stop
        relay = settings.relay
        self._connection = SmtpConnection(relay, sender_of(settings), settings.mail, stop) if relay else None
        self._accepted: str | None = None  # by the relay, but not yet recorded: the disk may be full
        self._next_send = 0.0

    def deliver(self, db: sqlite3.Connection, patience: float = -1) -> Report:
        """Raises filelock.Timeout if another process is still sending after `patience` seconds."""
        with FileLock(self._home.mail_lock, timeout=patience):
            self._record_accepted(db)
            report = Report()
            try:
                self._drain(db, report)
            except Refusal as refusal:
                report.fault = str(refusal)
                write_state(db, "relay_fault", report.fault)
            finally:
                forget_files()
                if self._connection:
                    self._connection.close()
            return report

    def _drain(self, db: sqlite3.Connection, report: Report) -> None:
        refused_in_a_row = 0
        while not self._stop.is_set() and (due := next_to_send(db)):
            if due.expires_at < utc_now():
                report.counts["expired"] += queue.expire_overdue(db)
                continue
            if missing := missing_for_mail(self._settings):
                raise Refusal("relay", missing)
            if self._wait_for_turn() and (message := queue.begin_attempt(db, due.id)):
                refusal = self._attempt(db, message)
                report.counts[self._settle(db, message, refusal)] += 1
                refused_in_a_row = refused_in_a_row + 1 if refusal and refusal.cause in ("policy", "unknown") else 0
                if refusal and (refusal.cause in ("closed", "relay") or refused_in_a_row >= REFUSALS_IN_A_ROW):
                    raise refusal

    def _wait_for_turn(self) -> bool:
        """Keeps to the sending rate. False if told to stop meanwhile."""
        if self._connection is None:
            return True
        stopped = self._stop.wait(max(0.0, self._next_send - time.monotonic()))
        self._next_send = time.monotonic() + 1 / self._settings.mail.per_second
        return not stopped

    def _attempt(self, db: sqlite3.Connection, message: Message) -> Refusal | None:
        try:
            content = compose(db, self._home, self._settings, message)
        except Exception as error:  # an operator's template, say: it must not block the other kinds of message
            return Refusal("policy", f"the {message.kind} cannot be composed: {type(error).__name__}: {error}")
        if self._connection is None:
            write_to_outbox(self._home, message, content)
            return None
        for tries_left in reversed(range(CONNECTIONS_PER_MESSAGE)):
            try:
                self._connection.send(message.recipient, content)
                break
            except Refusal as refusal:
                if refusal.cause != "closed" or not tries_left or self._stop.is_set():
                    return refusal
        return None

    def _settle(self, db: sqlite3.Connection, message: Message, refusal: Refusal | None) -> str:
        if refusal is None:
            self._accepted = message.id
            self._record_accepted(db)
            return "sent"
        with transaction(db):
            if refusal.cause == "address":
                queue.finish(db, message.id, "failed", str(refusal))
                if message.key:
                    deactivate(db, message.key, "bounced")
                return "bounced"
            if refusal.cause == "unknown":
                self._leave_in_doubt(db, message, refusal)
                return "unanswered"
            if refusal.cause == "size" and not message.content.get("links_only"):
                queue.rewrite(db, replace(message, content={**message.content, "links_only": True}))
            elif refusal.cause != "relay":
                wait = dt.timedelta(seconds=backoff(self._settings.mail.retry_seconds, message.attempts))
                queue.postpone(db, message.id, utc_now() + wait, str(refusal))
            return "postponed"

    def _leave_in_doubt(self, db: sqlite3.Connection, message: Message, refusal: Refusal) -> None:
        if message.content.get("unanswered"):
            queue.finish(db, message.id, "failed", str(refusal))
            write_state(db, "relay_fault", str(refusal))
            return
        queue.rewrite(db, replace(message, content={**message.content, "unanswered": True}))
        wait = min(UNANSWERED_WAITS * self._settings.mail.retry_seconds, LONGEST_WAIT)
        queue.postpone(db, message.id, utc_now() + dt.timedelta(seconds=wait), str(refusal))

    def _record_accepted(self, db: sqlite3.Connection) -> None:
        if self._accepted is not None:
            with transaction(db):
                queue.finish(db, self._accepted, "sent")
                record_told(db, self._accepted)
                if read_state(db, "relay_fault"):
                    write_state(db, "relay_fault", None)
            self._accepted = None


def next_to_send(db: sqlite3.Connection) -> Message | None:
    return queue.next_due(db, tuple(kind for kind in queue.KINDS if kind != "bulletin" or not is_paused(db)))
