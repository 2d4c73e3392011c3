"""Whose fault a refused message is, which decides what is done about it (RFC 5321, RFC 3463)."""

import re
from typing import Literal

from epiboletim.bot.system.logs import redact

Cause = Literal[
    "address",  # the mailbox does not exist: never write to it again
    "size",  # try without the PDFs
    "later",  # this message may pass later
    "policy",  # refused for a reason that is not the reader's, such as our reputation
    "closed",  # the connection is gone; a new one may work at once
    "relay",  # nothing can be sent now: no connection, a bad certificate or login, a refused sender, a spent quota
    "unknown",  # the whole message went out and no answer came: it may well have been delivered
]
Step = Literal["sender", "recipient", "data"]

DEAD_ADDRESS_CODES = ("5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10")
TOO_LARGE_CODES = ("5.2.3", "5.3.4")
BUSY_MAILBOX_CODES = ("5.2.2", "5.2.121", "5.2.122")
OUR_QUOTA_CODES = ("5.1.90", "5.4.5")  # Microsoft's and Gmail's daily limits
# These say nothing, so the words decide: a bare 550 may as well mean "relaying denied".
VAGUE_CODES = (None, "5.0.0", "5.1.0", "5.2.0", "5.3.0", "5.5.0")

DEAD_ADDRESS_WORDS = re.compile(
    r"(no such|unknown|invalid) (user|mailbox|recipient|address)|no mailbox here"
    r"|(user|mailbox|recipient|address|account) (is )?(unknown|not found|unavailable|disabled|does ?n.t exist)"
)
# Yahoo's, which come only after the data, where vaguer words may be about the message's own headers.
DEAD_MAILBOX_WORDS = re.compile(
    r"mailbox (not found|is disabled)|doesn't have an? (\S+ )?account|\] is no longer valid"
)
PASSING_WORDS = re.compile(r"at a rate|too quickly|rate limit|try again later|temporar|quota|(box|is) full|storage")
POLICY_WORDS = re.compile(r"spam|block|blacklist|listed|policy|reputation|relaying|\b(spf|dkim|dmarc)\b")


class Refusal(Exception):
    def __init__(self, cause: Cause, text: str) -> None:
        super().__init__(redact(" ".join(text.split()))[:300])
        self.cause = cause


def refusal_of(step: Step, code: int, reply: bytes) -> Refusal:
    text = reply.decode(errors="replace")
    return Refusal(_cause(step, code, redact(text).lower()), f"the relay answered {code} {text}")


def returned(status: str, words: str) -> Refusal:
    """A failure that a later server reported by mail. Its own code in `words` is often more exact than `status`."""
    text = " ".join(redact(words).lower().split())
    codes = re.findall(r"(?<![\d.])[45]\.\d{1,3}\.\d{1,3}(?!\.?\d)", f"{text} {status}")
    code = next((code for code in codes if code not in VAGUE_CODES), codes[0] if codes else None)
    # A server that has tried for days gives up with a temporary code, which says nothing sure of the address.
    passing = any(one.startswith("4") for one in codes) or re.search(r"(?<![\d.])4[25]\d[ -]", text)
    dead = not passing and _is_dead("recipient", code, text)
    return Refusal("address" if dead else "policy", f"returned{' as a dead address' * dead}: {status} {words}")


def _cause(step: Step, code: int, reply: str) -> Cause:
    status = match[1] if (match := re.search(r"(?:^|#)([245]\.\d+\.\d+)", reply)) else None
    text = " ".join(re.sub(r"(?m)^[245]\.\d+\.\d+", "", reply).split())  # each line repeats the code
    if code == 421 or code < 400:
        return "closed"
    if code < 500:
        return "closed" if step == "sender" else "later"
    if status in OUR_QUOTA_CODES or re.search(r"submission ?quota ?exceeded", text):
        return "relay"
    if status in TOO_LARGE_CODES:
        return "size"
    if step != "sender" and code not in (530, 535) and _is_dead(step, status, text):
        return "address"
    if code == 552 and status is None and step != "recipient" and not PASSING_WORDS.search(text):
        return "size"
    if step == "sender" or code in (530, 535):
        return "relay"
    busy = status in BUSY_MAILBOX_CODES or (status in (*VAGUE_CODES, "5.2.1") and PASSING_WORDS.search(text))
    return "later" if busy or code == 552 else "policy"


def _is_dead(step: Step, status: str | None, text: str) -> bool:
    """In doubt, no: a reader who is dropped by mistake never learns of it."""
    if re.search(r"\bsender\b", text):
        return False
    if status in DEAD_ADDRESS_CODES:
        return True
    if PASSING_WORDS.search(text):
        return False
    if status == "5.2.1":  # Gmail gives it to a closed account, and to one that is getting too much mail
        return True
    if status == "5.4.1":  # Microsoft gives it to a name that is not in the directory, and when it will not relay
        return "recipient address rejected" in text
    said = DEAD_MAILBOX_WORDS.search(text) or (step == "recipient" and DEAD_ADDRESS_WORDS.search(text))
    return status in VAGUE_CODES and bool(said) and not POLICY_WORDS.search(text)
