"""One message sent at once, past the queue, to try the mail settings."""

import secrets
import threading
from contextlib import closing

from epiboletim.bot.mail.composing import sender_of
from epiboletim.bot.mail.mime import assemble
from epiboletim.bot.mail.outbox import write_to_outbox
from epiboletim.bot.mail.refusals import Refusal
from epiboletim.bot.mail.smtp import SmtpConnection
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.queue import Message
from epiboletim.bot.store.state import write_state
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.system.settings import missing_for_mail
from epiboletim.config.service import parse_mailbox
from epiboletim.config.settings import Settings
from epiboletim.reports.mail.letters import trial_letter


def send_trial(home: Home, settings: Settings, address: str) -> str:
    """Returns what became of the message, for the operator."""
    missing, relay = missing_for_mail(settings), settings.relay
    if missing and not settings.sender:
        raise EpiBoletimError(missing)
    try:
        recipient, letter = parse_mailbox(address).addr_spec, trial_letter(operator_of(settings))
    except ValueError as error:
        raise EpiBoletimError(str(error)) from error
    now = utc_now()
    message = Message(secrets.token_hex(12), "alert", None, recipient, {}, now, now, now)
    content = assemble(letter, sender_of(settings), recipient, message.id)
    if relay is None:
        return f"Not sent, as smtp_url is not set. Written to {write_to_outbox(home, message, content)}"
    try:
        with closing(SmtpConnection(relay, sender_of(settings), settings.mail, threading.Event())) as connection:
            connection.send(recipient, content)
    except Refusal as refusal:
        fate = "may not have been sent" if refusal.cause == "unknown" else "was not sent"
        raise EpiBoletimError(f"the test message {fate}: {refusal}") from None
    if home.database.is_file():
        with connect(home) as db:
            write_state(db, "relay_fault", None)
    accepted = f"{relay.host}:{relay.port} accepted a test message for {recipient}."
    return f"{accepted}\nBefore readers can be mailed: {missing}" if missing else accepted
