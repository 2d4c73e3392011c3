"""The mailbox that bounces come back to. It may be the office's own inbox, so nothing in it is changed."""

import datetime as dt
import imaplib
import mailbox
import re
import sqlite3
import ssl
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from epiboletim.bot.mail.bounces import READ_BYTES, Verdict, take_reports
from epiboletim.bot.mail.smtp import trust
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.state import fingerprint, read_state, write_state
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.service import Imap
from epiboletim.config.settings import Settings


def read_mailbox(db: sqlite3.Connection, home: Home, settings: Settings) -> Counter[Verdict]:
    """What has come since the last reading. A fault is kept for the office's page, and raised."""
    box = settings.mail.mailbox
    if box is None:
        raise EpiBoletimError("mail.bounces is not set: give it the mailbox that bounces come back to")
    try:
        mails = _new_on_server(db, box, settings) if isinstance(box, Imap) else _new_on_disk(db, home.root / box)
        counts = take_reports(db, mails)
    except EpiBoletimError as error:
        write_state(db, "bounces_fault", str(error))
        raise
    if read_state(db, "bounces_fault"):
        write_state(db, "bounces_fault", None)
    return counts


def mails_in(path: Path) -> Iterator[bytes]:
    """Of a Maildir, an mbox or a file with one message."""
    try:
        if path.is_dir():
            if not (path / "cur").is_dir() or not (path / "new").is_dir():
                raise EpiBoletimError(f"{path} is not a Maildir: it has no folders cur and new")
            box: mailbox.Mailbox[Any] = mailbox.Maildir(path, create=False)
        else:
            with path.open("rb") as file:
                start = file.read(READ_BYTES)
            if not start.startswith(b"From "):
                yield from [start] if start.strip() else []
                return
            box = mailbox.mbox(path, create=False)
        with closing(box):
            for key in box.iterkeys():
                with suppress(KeyError, FileNotFoundError), box.get_file(key) as message:  # someone may move it
                    yield message.read(READ_BYTES)
    except OSError as error:
        raise EpiBoletimError(f"the mailbox {path} cannot be read: {error.strerror}") from error


def _new_on_disk(db: sqlite3.Connection, path: Path) -> Iterator[bytes]:
    """All of it, unless nothing has changed."""
    stats = [one.stat() for one in (path, path / "new", path / "cur") if one.exists()]
    mark = fingerprint(db, str(path), *(f"{stat.st_mtime_ns} {stat.st_size}" for stat in stats))
    if read_state(db, "bounces_read") != mark:
        yield from mails_in(path)
        write_state(db, "bounces_read", mark)


def _new_on_server(db: sqlite3.Connection, box: Imap, settings: Settings) -> Iterator[bytes]:
    place = f"{box.host}:{box.port}"
    try:
        server = _connected(box, settings)
        try:
            _log_in(server, box)
            yield from _fetched(db, server, box, utc_now() - dt.timedelta(days=settings.retention.mail_days + 1))
        finally:
            with suppress(OSError, imaplib.IMAP4.error):
                server.logout()
    except ssl.SSLCertVerificationError as error:
        advice = "for a private authority, set mail.ca_file"
        raise EpiBoletimError(f"the certificate of {place} is not trusted: {error.verify_message}; {advice}") from None
    except (OSError, UnicodeError, imaplib.IMAP4.error) as error:
        raise EpiBoletimError(f"cannot read the mailbox at {place}: {error}", permanent=False) from None


def _connected(box: Imap, settings: Settings) -> imaplib.IMAP4:
    timeout = settings.mail.timeout_seconds
    if box.scheme == "imaps":
        return imaplib.IMAP4_SSL(box.host, box.port, ssl_context=trust(settings.mail), timeout=timeout)
    server = imaplib.IMAP4(box.host, box.port, timeout)
    if box.scheme == "imap+starttls":
        server.starttls(trust(settings.mail))  # raises if it is not offered
    return server


def _log_in(server: imaplib.IMAP4, box: Imap) -> None:
    try:
        if (box.user + box.password).isascii():
            server.login(_quoted(box.user), box.password)
        else:
            server.authenticate("PLAIN", lambda _: f"\0{box.user}\0{box.password}".encode())
    except imaplib.IMAP4.error as error:
        raise EpiBoletimError(f"{box.host}:{box.port} refused the login to the mailbox: {error}") from None


def _fetched(db: sqlite3.Connection, server: imaplib.IMAP4, box: Imap, since: dt.datetime) -> Iterator[bytes]:
    if server.select(_quoted(_folder_name(box.folder)), readonly=True)[0] != "OK":
        raise EpiBoletimError(f"the mailbox at {box.host}:{box.port} has no folder {box.folder}")
    # A folder's numbers hold only for as long as its UIDVALIDITY does.
    name = fingerprint(db, box.host, box.user, box.folder, str(server.response("UIDVALIDITY")[1]))
    known, _, number = (read_state(db, "bounces_read") or "").partition(" ")
    last = int(number) if known == name else 0
    day = imaplib.Time2Internaldate(since).strip('" ').split()[0]
    found = _answer(server.uid("SEARCH", f"UID {last + 1}:* SINCE {day}"))[0] or b""
    for uid in sorted(uid for uid in map(int, found.split()) if uid > last):  # n:* always holds the newest
        parts = _answer(server.uid("FETCH", str(uid), f"(BODY.PEEK[]<0.{READ_BYTES}>)"))
        yield from (part[1] for part in parts if isinstance(part, tuple))
        write_state(db, "bounces_read", f"{name} {uid}")


def _answer(reply: tuple[str, list[Any]]) -> list[Any]:
    if reply[0] != "OK":
        raise imaplib.IMAP4.error(f"it answered {reply[0]} {reply[1]}")
    return reply[1]


def _quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _folder_name(name: str) -> str:
    """In IMAP's own kind of UTF-7 (RFC 3501, 5.1.3), for a folder such as Devoluções."""
    return re.sub(
        r"[^ -~]+",
        lambda run: "&" + run[0].encode("utf-7")[1:].decode().rstrip("-").replace("/", ",") + "-",
        name.replace("&", "&-"),
    )
