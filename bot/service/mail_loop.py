"""The thread that empties the mail queue, whoever filled it."""

import logging
import threading

from filelock import Timeout

from epiboletim.bot.mail.delivery import Sender, backoff, next_to_send
from epiboletim.bot.store.database import connect
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import LiveSettings
from epiboletim.config.settings import Settings

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
LONGEST_REST = 600  # seconds: a relay that has come back is soon noticed


def keep_sending(home: Home, settings: Settings, stop: threading.Event) -> None:
    """Until `stop` is set. Rests longer and longer while nothing can be sent."""
    live, failures = LiveSettings(home, settings), 0
    sender = Sender(home, settings := live.now(), stop)
    while not stop.is_set():
        # Not after a fault: the sender may hold the only record of a message that the relay took.
        if not failures and live.now() is not settings:
            sender = Sender(home, settings := live.now(), stop)
        failures = 0 if _send_due(sender, home, settings) else failures + 1
        stop.wait(
            min(backoff(min(settings.mail.retry_seconds, 5), failures), LONGEST_REST) if failures else POLL_SECONDS
        )


def _send_due(sender: Sender, home: Home, settings: Settings) -> bool:
    """False if a fault stopped it before anything went out."""
    try:
        with connect(home) as db:
            if next_to_send(db) is None:
                return True
            report = sender.deliver(db, patience=0)
    except Timeout:
        return True  # a manual run is sending
    except Exception as error:  # the thread must outlive any fault
        log.error("Mail is held up: %s", error, exc_info=not isinstance(error, EpiBoletimError | OSError))
        return False
    for line in report.lines(home, settings):
        log.log(logging.ERROR if report.fault else logging.INFO, "%s", line)
    return report.fault is None or report.counts["sent"] > 0
