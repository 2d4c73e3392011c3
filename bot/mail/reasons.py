"""Why a message did not arrive, as one word that a page can put in Portuguese.

It is read from the English that is kept with the message, so that failures from before an upgrade have one too.
"""

import re

from epiboletim.bot.mail.refusals import refusal_of

# The first that matches.
OURS = {
    "settings": r"^smtp_url is set but",
    "template": r"^the \w+ cannot be composed",
    "certificate": r"^the certificate of|mail\.ca_file",
    "login": r"^\S+ refused the login|^the relay answered 53[05]",
    "unanswered": r"^the relay took the whole message",
    "connection": r"^(cannot use the relay|the connection to the relay|\S+ (hung up|refused the connection))",
    "dead": r"^returned as a dead address",
}
THEIRS = {
    "full": r"\b[45]\.2\.2\b|(box|is) full|over ?quota|quota exceeded|storage|cheia",
    "size": r"\b5\.(2\.3|3\.4)\b|too (large|big)",
    "domain": r"\b[45]\.4\.4\b|(host|domain)( name)? not found",
    "gave_up": r"^returned: 4\.",
    "spam": r"\b5\.7\.\d|spam|block|blacklist|reputation|\b(spf|dkim|dmarc)\b",
}


def reason_of(error: str) -> str:
    text = error.lower()
    if reason := _first(OURS, text):
        return reason
    answer = re.match(r"the relay answered (\d+) (.*)", text)
    cause = refusal_of("recipient", int(answer[1]), answer[2].encode()).cause if answer else "policy"
    if cause in ("address", "relay"):
        return "dead" if cause == "address" else "quota"
    return _first(THEIRS, text) or ("later" if cause in ("later", "closed") else "refused")


def _first(patterns: dict[str, str], text: str) -> str | None:
    return next((reason for reason, pattern in patterns.items() if re.search(pattern, text)), None)
