"""What the mail needs besides sending. Each chore has a thread, since the scheduler is busy for a whole run."""

import logging
import sqlite3
import threading
from collections.abc import Callable

from epiboletim.bot.mail.delivery import backoff
from epiboletim.bot.mail.gathering import release_gathered
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.signups import welcomes_owed
from epiboletim.bot.system.children import INTERNAL_COMMANDS, run_child
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings

log = logging.getLogger(__name__)

WELCOME_SECONDS = 1
GATHERED_SECONDS = 15
DEADLINE_SECONDS = 1800  # for the editions that a welcome may have to render
FIRST_REST = 15


def start_chores(home: Home, settings: Settings, stop: threading.Event) -> None:
    def welcome(db: sqlite3.Connection) -> None:
        if welcomes_owed(db):
            ending = run_child(INTERNAL_COMMANDS, ["welcome", f"--home={home.root}"], DEADLINE_SECONDS, stop)
            if ending.code != 0 and not stop.is_set():
                raise EpiBoletimError("new readers' first e-mail could not be queued")

    def read_bounces(db: sqlite3.Connection) -> None:
        from epiboletim.bot.mail.bounces import summary
        from epiboletim.bot.mail.mailboxes import read_mailbox

        counts = read_mailbox(db, home, settings)
        if counts["retired"] or counts["undelivered"]:
            log.info("%s", summary(counts))

    # The program waits for the first, which has a child to end, but not for a slow mail server.
    threading.Thread(target=_repeat, args=(welcome, WELCOME_SECONDS, home, stop), daemon=False).start()
    threading.Thread(target=_repeat, args=(release_gathered, GATHERED_SECONDS, home, stop), daemon=True).start()
    if settings.mail.bounces:
        seconds = settings.mail.bounces_minutes * 60
        threading.Thread(target=_repeat, args=(read_bounces, seconds, home, stop), daemon=True).start()


def _repeat(chore: Callable[[sqlite3.Connection], object], seconds: float, home: Home, stop: threading.Event) -> None:
    failures = 0
    while not stop.is_set() and threading.main_thread().is_alive():
        try:
            with connect(home) as db:
                chore(db)
            failures = 0
        except Exception as error:  # the thread must outlive any fault
            log.error("%s", error, exc_info=not isinstance(error, EpiBoletimError | OSError))
            failures += 1
        stop.wait(max(seconds, backoff(FIRST_REST, failures)) if failures else seconds)
