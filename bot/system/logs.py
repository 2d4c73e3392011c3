"""Logs that hold no address, token or password, whoever wrote the line."""

import logging
import re
import sys
import time

SECRETS = (
    (re.compile(r"(?<=://)[^\s/]+@"), "[login]@"),
    (re.compile(r"(?<![^\s<>(),;:\"\[\]])[^\s<>(),;:\"\[\]@]+@[\w.-]+"), "[address]"),
    (re.compile(r"(/(?:confirmar|preferencias|cancelar|admin/entrar)/)[^\s\"'<>]+"), r"\1[token]"),
    (re.compile(r"(?i)([?&][\w-]*(?:key|token|secret|password|senha|sig|signature)=)[^\s&\"']+"), r"\1[secret]"),
)


def redact(text: str) -> str:
    for pattern, replacement in SECRETS:
        text = pattern.sub(replacement, text)
    return text


class RedactingFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        instant = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        return f"{instant} {record.levelname} {redact(super().format(record))}"


def log_to_stderr() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(RedactingFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("epiboletim").setLevel(logging.INFO)
    # These two warn of what is normal here: a check skipped during a run, a request waiting for a thread.
    for name in ("apscheduler", "waitress.queue"):
        logging.getLogger(name).setLevel(logging.ERROR)
