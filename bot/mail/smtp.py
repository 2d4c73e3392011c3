"""One connection to the relay, opened when it is needed and again after it closes."""

import base64
import re
import selectors
import smtplib
import ssl
import threading
import time
from contextlib import suppress
from email.headerregistry import Address

from epiboletim.bot.mail.refusals import Refusal, Step, refusal_of
from epiboletim.config.service import MailSettings, Relay

VERDICT_SECONDS = 600  # for the answer to a whole message: giving up sooner makes copies (RFC 5321, 4.5.3.2.6)
STOPPING_SECONDS = 5  # for that answer, once told to stop
POLL_SECONDS = 0.2


class SmtpConnection:
    def __init__(self, relay: Relay, sender: Address, settings: MailSettings, stop: threading.Event) -> None:
        self._relay, self._sender, self._settings, self._stop = relay, sender, settings, stop
        self._smtp: smtplib.SMTP | None = None

    def send(self, recipient: str, content: bytes) -> None:
        """Returns only once the relay has accepted the message. Raises Refusal otherwise."""
        smtp = self._smtp = self._smtp or self._open()
        try:
            _expect("sender", *smtp.mail(self._sender.addr_spec, [f"SIZE={len(content)}"] * smtp.has_extn("size")))
            _expect("recipient", *smtp.rcpt(recipient))
            code, reply = smtp.docmd("DATA")
            if code != 354:
                raise refusal_of("data", code, reply)
            smtp.send(re.sub(rb"(?m)^\.", b"..", content.removesuffix(b"\r\n")) + b"\r\n.\r\n")
            _expect("data", *self._verdict(smtp))
        except smtplib.SMTPResponseException as error:
            raise self._after(refusal_of("data", error.smtp_code, _as_bytes(error.smtp_error))) from None
        except OSError as error:
            raise self._after(Refusal("closed", f"the connection to the relay was lost: {error}")) from None
        except Refusal as refusal:
            raise self._after(refusal) from None

    def _verdict(self, smtp: smtplib.SMTP) -> tuple[int, bytes]:
        """The answer to a message that has gone out whole."""
        try:
            self._await_answer(smtp)
            code, reply = smtp.getreply()
            if code < 200:
                raise OSError("its answer cannot be read")
        except OSError as error:
            raise Refusal("unknown", f"the relay took the whole message and did not confirm it: {error}") from None
        return code, reply

    def _await_answer(self, smtp: smtplib.SMTP) -> None:
        assert smtp.sock is not None
        start = time.monotonic()
        deadline = start + max(VERDICT_SECONDS, self._settings.timeout_seconds)
        with selectors.DefaultSelector() as selector:
            selector.register(smtp.sock, selectors.EVENT_READ)
            while not selector.select(POLL_SECONDS):
                now = time.monotonic()
                if self._stop.is_set():
                    deadline = min(deadline, now + STOPPING_SECONDS)
                if now >= deadline:
                    raise TimeoutError(f"no answer in {now - start:.0f} s")

    def close(self) -> None:
        if self._smtp is not None:
            with suppress(OSError):
                self._smtp.quit()
        self._drop()

    def _drop(self) -> None:
        if self._smtp is not None:
            self._smtp.close()
        self._smtp = None

    def _after(self, refusal: Refusal) -> Refusal:
        """Leave the connection ready for the next message, or closed."""
        with suppress(OSError):
            if self._smtp is not None and refusal.cause not in ("closed", "unknown") and self._smtp.rset()[0] == 250:
                return refusal
        self._drop()
        return refusal

    def _open(self) -> smtplib.SMTP:
        place = f"{self._relay.host}:{self._relay.port}"
        try:
            return self._greet()
        except ssl.SSLCertVerificationError as error:
            advice = "for a private authority, set mail.ca_file"
            refusal = Refusal("relay", f"the certificate of {place} is not trusted: {error.verify_message}; {advice}")
        except smtplib.SMTPResponseException as error:
            what = "the login" if isinstance(error, smtplib.SMTPAuthenticationError) else "the connection"
            reply = f"{error.smtp_code} {_as_bytes(error.smtp_error).decode(errors='replace')}"
            refusal = Refusal("closed" if error.smtp_code == 421 else "relay", f"{place} refused {what}: {reply}")
        except smtplib.SMTPServerDisconnected as error:
            refusal = Refusal("closed", f"{place} hung up: {error}")
        except (OSError, UnicodeError) as error:
            refusal = Refusal("relay", f"cannot use the relay {place}: {error}")
        self._drop()
        raise refusal

    def _greet(self) -> smtplib.SMTP:
        relay, name, timeout = self._relay, self._sender.domain, self._settings.timeout_seconds
        if relay.scheme == "smtps":
            self._smtp = smtplib.SMTP_SSL(relay.host, relay.port, name, timeout=timeout, context=trust(self._settings))
        else:
            self._smtp = smtplib.SMTP(relay.host, relay.port, name, timeout=timeout)
        if relay.scheme == "smtp+starttls":
            self._smtp.starttls(context=trust(self._settings))  # raises if not offered: never use clear text
        self._smtp.ehlo_or_helo_if_needed()
        if relay.user:
            _log_in(self._smtp, relay)
        return self._smtp


def trust(settings: MailSettings) -> ssl.SSLContext:
    """smtplib and imaplib check no certificate unless they are given a context."""
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise OSError(f"mail.ca_file {settings.ca_file} cannot be read: {error.strerror}") from None


def _log_in(smtp: smtplib.SMTP, relay: Relay) -> None:
    if (relay.user + relay.password).isascii():
        smtp.login(relay.user, relay.password)
        return
    # `login` takes ASCII only, while PLAIN is defined over UTF-8 (RFC 4616).
    code, reply = smtp.docmd("AUTH", "PLAIN " + base64.b64encode(f"\0{relay.user}\0{relay.password}".encode()).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _expect(step: Step, code: int, reply: bytes) -> None:
    if not 200 <= code < 300:
        raise refusal_of(step, code, reply)


def _as_bytes(reply: bytes | str) -> bytes:
    return reply.encode() if isinstance(reply, str) else reply
