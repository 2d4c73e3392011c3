"""Reports that come back by mail (RFC 3464, and the older forms that flufl.bounce knows).

Anyone can write to the mailbox, so a report counts only if it quotes the Message-ID of a message that we sent, which
cannot be guessed, and names that message's recipient.
"""

import email
import re
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from email.message import Message as Mail
from typing import Literal

from flufl.bounce import all_failures

from epiboletim.bot.mail.refusals import returned
from epiboletim.bot.store import queue
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.queue import Message
from epiboletim.bot.store.subscribers import consents_of, deactivate
from epiboletim.bot.store.told import forget_told

Verdict = Literal["retired", "undelivered", "delayed", "known", "foreign", "other"]
WORDING: dict[Verdict, str] = {
    "retired": "from a dead address, now retired",
    "undelivered": "not delivered, though the address may be good",
    "delayed": "only delayed",
    "known": "known already",
    "foreign": "about mail that was not sent from here",
    "other": "with no report of a failure",
}
READ_BYTES = 512_000  # a report comes before the message that it returns, with its PDFs
OUR_ID = re.compile(rb"<([a-z2-7]{24})@")
MOST_IDS = 50
MAIL_SYSTEM = re.compile(r"(?i)mailer.?daemon|postmaster|mail delivery")
MAY_BE_REPORT = re.compile(f"{MAIL_SYSTEM.pattern}|message/delivery-status".encode())
QUOTE_STARTS = re.compile(
    r"(?im)^(?:.*(?:copy of the message|original message|message headers follow)|(?:received|return-path|message-id):)"
)


def take_reports(db: sqlite3.Connection, mails: Iterable[bytes]) -> Counter[Verdict]:
    return Counter(take_report(db, raw) for raw in mails)


def summary(counts: Counter[Verdict]) -> str:
    parts = ", ".join(f"{counts[verdict]} {words}" for verdict, words in WORDING.items() if counts[verdict])
    return f"Returned mail: {parts or 'none'}."


def take_report(db: sqlite3.Connection, raw: bytes) -> Verdict:
    """Reading a report again changes nothing."""
    if not MAY_BE_REPORT.search(raw, endpos=READ_BYTES):  # spares parsing the rest of an inbox
        return "other"
    try:
        mail = email.message_from_bytes(raw[:READ_BYTES])
        blocks = list(_status_blocks(mail))
        if not blocks and not MAIL_SYSTEM.search(str(mail.get("From", ""))):
            return "other"  # an auto-reply, or a person, may quote a bounce's very words
        delayed, failed = ({one.decode().lower() for one in found} for found in all_failures(mail))
        quoted = OUR_ID.findall(b"\n".join([raw[:READ_BYTES], *_texts(mail)]))
    except Exception:  # one malformed mail must not keep the rest of a mailbox unread
        return "other"
    if not delayed | failed:
        return "other"
    with transaction(db):
        for message_id in list(dict.fromkeys(quoted))[:MOST_IDS]:
            message = queue.find_message(db, message_id.decode())
            if message and message.attempts and (address := message.recipient.lower()) in delayed | failed:
                return "delayed" if address in delayed else _settle(db, message, *_diagnosis(mail, blocks, address))
    return "foreign"


def _settle(db: sqlite3.Connection, message: Message, status: str, words: str) -> Verdict:
    refusal = returned(status, words)
    if message.status == "failed" and message.error.startswith("returned"):
        return "known"
    queue.finish(db, message.id, "failed", str(refusal))
    if message.key is None:
        return "undelivered"
    forget_told(db, message.key, message.id)
    # A reader who has followed a link in our mail since then has a mailbox after all.
    alive = any(c.event == "confirmed" and c.at > message.created_at for c in consents_of(db, message.key))
    if refusal.cause != "address" or alive:
        return "undelivered"
    deactivate(db, message.key, "bounced")
    return "retired"


def _status_blocks(mail: Mail) -> Iterator[Mail]:
    """Of the report itself: one that somebody forwards inside a message of theirs is not a report."""
    kind = mail.get_content_type()
    for part in mail.get_payload() if mail.is_multipart() else ():
        if isinstance(part, Mail) and kind == "message/delivery-status":
            yield part
        elif isinstance(part, Mail) and kind.startswith("multipart/"):
            yield from _status_blocks(part)


def _texts(mail: Mail) -> Iterator[bytes]:
    for part in mail.walk():
        if part.get_content_maintype() == "text" and isinstance(text := part.get_payload(decode=True), bytes):
            yield text


def _diagnosis(mail: Mail, blocks: list[Mail], address: str) -> tuple[str, str]:
    """The status code, if it is given apart, and the other server's words. flufl.bounce gives neither."""
    for block in blocks:
        named = f"{block.get('Original-Recipient', '')} {block.get('Final-Recipient', '')}"
        if address in re.split(r"[\s;<>]+", named.lower()):
            return str(block.get("Status", "")), re.sub(r"^[\w-]+;", "", str(block.get("Diagnostic-Code", "")))
    notice = QUOTE_STARTS.split(next(_texts(mail), b"").decode(errors="replace"))[0]
    return "", notice[max(notice.lower().find(address), 0) :]
