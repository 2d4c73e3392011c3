"""One file over HTTP, in bounded time and size."""

import datetime as dt
import ssl
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import IO
from urllib.parse import unquote, urlsplit

import requests

from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, NoData, Part, check_ratio, check_size
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings

RETRIED = {408, 425, 429, 500, 502, 503, 504}
ABSENT = {403, 404, 410}  # S3 answers 403 for a missing file in a bucket that may not be listed
BLOCK = 8192  # less than this in `silence_seconds` is a stall, even if bytes trickle in
VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
SELF_CHECKING = (b"\x1f\x8b", b"PK", b"PAR1", b"\xd0\xcf", b"<", b"{")  # the reader notices if these are cut off


@dataclass(frozen=True)
class Answer:
    changed: bool  # False: the server says that the copy we have is current
    conditions: dict[str, str]  # the headers that ask so next time
    delimited: bool = True  # False: only the end of the connection marked the end of the file


class Retry(EpiBoletimError):
    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(message, permanent=False)
        self.wait = wait


def shown(address: str) -> str:
    """Without the password and the query, either of which may be a secret."""
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{unquote(parts.path)}"


def fetch(
    address: str,
    into: IO[bytes],
    settings: FetchSettings,
    conditions: Mapping[str, str],
    secrets: Mapping[str, str] | None = None,
) -> Answer:
    """`secrets` are headers for this server alone."""
    deadline, tried = time.monotonic() + settings.deadline_seconds, 0
    while True:
        try:
            return _Attempt(address, into, settings, conditions, secrets or {}).result(deadline)
        except Retry as error:
            pause = max(error.wait, min(settings.pause_seconds * 2**tried, settings.max_pause_seconds))
            tried += 1
            if tried == settings.attempts or pause > min(settings.max_pause_seconds, deadline - time.monotonic()):
                asked = f"; it asks for a wait of {error.wait:.0f} s" if error.wait else ""
                message = f"{shown(address)}: {error} ({tried} of {settings.attempts} attempts made{asked})."
                raise EpiBoletimError(message, permanent=False) from error
            time.sleep(pause)


class _Session(requests.Session):
    """On a redirect to another server, requests drops only the header `Authorization`."""

    def __init__(self, secrets: Mapping[str, str]) -> None:
        super().__init__()
        self.headers.update(secrets)
        self._secret_headers = list(secrets)

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]
        if self.should_strip_auth(response.request.url, prepared_request.url):  # type: ignore[no-untyped-call]
            for header in self._secret_headers:
                prepared_request.headers.pop(header, None)


class _Attempt:
    """Runs in a thread, because the timeouts of requests measure only silence and leave out the name look-up."""

    def __init__(
        self,
        address: str,
        into: IO[bytes],
        settings: FetchSettings,
        conditions: Mapping[str, str],
        secrets: Mapping[str, str],
    ) -> None:
        self.address, self.file, self.settings = address, Part(shown(address), into), settings
        self.conditions, self.secrets = dict(conditions), secrets
        self.blocks, self.abandoned, self.writing = 0, False, threading.Lock()
        self.outcome: Answer | Exception | None = None

    def result(self, deadline: float) -> Answer:
        self.file.content.seek(0)
        self.file.content.truncate()
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        while self.outcome is None:
            before = self.blocks
            thread.join(min(self.settings.silence_seconds, max(deadline - time.monotonic(), 0)))
            late = time.monotonic() >= deadline
            if self.outcome is None and (late or self.blocks == before):
                with self.writing:
                    self.abandoned = True
                if late:
                    raise Retry(f"not finished in {self.settings.deadline_seconds:g} s (`fetch.deadline_seconds`)")
                raise self._stalled()
        if isinstance(self.outcome, Exception):
            raise self.outcome
        return self.outcome

    def _stalled(self) -> Retry:
        return Retry(f"the server stalled for {self.settings.silence_seconds:g} s")

    def _run(self) -> None:
        agent = f"EpiBoletim/{version('epiboletim')}" + (f" ({self.settings.contact})" if self.settings.contact else "")
        try:
            with (
                _Session(self.secrets) as session,
                session.get(
                    self.address,
                    headers={"User-Agent": agent, **self.conditions},
                    stream=True,
                    timeout=2 * self.settings.silence_seconds,  # only ends a thread that has been abandoned
                    hooks={"response": _skip_body_of_redirect},
                ) as response,
            ):
                self.outcome = self._receive(response)
        except requests.RequestException as error:
            self.outcome = self._explained(error)
        except Exception as error:
            self.outcome = error

    def _receive(self, response: requests.Response) -> Answer:
        reason = "" if self.secrets else response.reason[:60]  # a server's own words may repeat the secret
        status = f"HTTP {response.status_code} {reason}".strip()
        if response.status_code == 304 and self.conditions:
            return Answer(changed=False, conditions=self.conditions)
        if response.status_code in RETRIED:
            raise Retry(f"the server answered {status}", _asked_wait(response.headers.get("Retry-After", "")))
        if response.status_code != 200:
            kind = NoData if response.status_code in ABSENT else EpiBoletimError
            raise kind(f"{self.file.name}: the server answered {status}.")
        length = response.headers.get("Content-Length", "")
        check_size(self.file.name, int(length) if length.isdecimal() else 0, self.settings)
        for block in response.iter_content(BLOCK):
            with self.writing:
                if self.abandoned:
                    raise self._stalled()
                self.blocks += 1
                self.file.content.write(block)
                check_size(self.file.name, self.file.content.tell(), self.settings)
                if length.isdecimal():
                    check_ratio(self.file.name, self.file.content.tell(), int(length))
        delimited = length.isdecimal() or "chunked" in response.headers.get("Transfer-Encoding", "")
        with self.writing:
            if not (self.abandoned or delimited or _looks_whole(self.file)):
                raise Retry("the download was cut off: it has no stated length and ends in the middle of a line")
        conditions = {asks: response.headers[name] for name, asks in VALIDATORS.items() if name in response.headers}
        return Answer(changed=True, conditions=conditions, delimited=delimited)

    def _explained(self, error: requests.RequestException) -> EpiBoletimError:
        """Never with the library's own text, which quotes the whole address."""
        kinds = requests.exceptions
        if refusal := _failed_verification(error):
            reason = getattr(refusal, "verify_message", "it does not match")
            return EpiBoletimError(f"{self.file.name}: the server's certificate is not accepted: {reason.rstrip('.')}.")
        if isinstance(error, kinds.SSLError):
            return Retry("the secure connection broke off")
        if isinstance(error, kinds.ChunkedEncodingError | kinds.ContentDecodingError):
            return Retry("the download was cut off")
        if isinstance(error, kinds.ConnectionError | kinds.Timeout):
            return Retry("the server could not be reached")
        return EpiBoletimError(f"{self.file.name}: cannot be fetched ({type(error).__name__}).")


def _failed_verification(error: BaseException | None) -> ssl.SSLCertVerificationError | None:
    """requests gives one kind of error for a bad certificate and for a dropped connection. Its causes tell which."""
    if error is None or isinstance(error, ssl.SSLCertVerificationError):
        return error
    wrapped = (part for part in error.args if isinstance(part, BaseException))
    return _failed_verification(error.__cause__ or next(wrapped, error.__context__))


def _skip_body_of_redirect(response: requests.Response, **_options: object) -> None:
    if response.is_redirect:  # requests would read it all into memory
        response.close()


def _looks_whole(file: Part) -> bool:
    return file.start(MEGABYTE).lstrip().startswith(SELF_CHECKING) or not file.size or file.ends_a_line()


def _asked_wait(header: str) -> float:
    """Retry-After is a number of seconds or a date."""
    try:
        if header.strip().isdecimal():
            return float(header)
        return max((parsedate_to_datetime(header) - dt.datetime.now(dt.UTC)).total_seconds(), 0)
    except (TypeError, ValueError):
        return 0
