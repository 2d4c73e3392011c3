"""Requests' bodies, as waitress takes them in before the application sees anything.

They stay in memory, since an upload may be a list of patients. So a large one is taken only from an admin, for a view
that expects it, and a few at a time. Any other is answered at once from its headers.
"""

import copy
import io
import logging
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

from flask import Flask
from waitress.adjustments import Adjustments
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.web.admin.guard import is_admin_path, session_holder, view_limit
from epiboletim.bot.web.app import LARGEST_REQUEST

log = logging.getLogger(__name__)

LARGE_AT_ONCE = 3
NEVER = 1 << 62


class _Parser(HTTPRequestParser):
    path: str
    headers: dict[str, str]

    def __init__(self, adj: Adjustments, allowance: Callable[[str, str], int], seats: threading.Semaphore) -> None:
        super().__init__(adj)
        self._allowance, self._seats, self._is_unread = allowance, seats, False
        self._leave: Callable[[], object] = lambda: None

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.content_length < LARGEST_REQUEST or not is_admin_path(self.path):
            return
        allowed = self.content_length <= self._allowance(self.path, str(self.headers.get("COOKIE", "")))
        self.adj = copy.copy(self.adj)
        self.adj.max_request_body_size = NEVER
        if allowed and self._seats.acquire(blocking=False):
            self._leave = weakref.finalize(self, self._seats.release)  # nothing closes a request that is broken off
            return
        # The application still answers, with its own page.
        self.body_rcv, self.expect_continue, self._is_unread = None, False, True
        self.headers["CONNECTION"] = "close"
        self.headers["X_BUSY"] = "1" if allowed else ""

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        return len(data) if self._is_unread else consumed  # or the body would be taken for the next request

    def close(self) -> None:
        super().close()
        self._leave()


def guard_bodies(server: Any, app: Flask) -> None:
    """`server` is waitress's, not yet running."""
    parser = partial(_Parser, allowance=partial(_allowance, app), seats=threading.Semaphore(LARGE_AT_ONCE))
    server.adj.inbuf_overflow = NEVER
    if app.secret_key:  # there are admins
        server.channel_class = type("Channel", (HTTPChannel,), {"parser_class": staticmethod(parser)})


def _allowance(app: Flask, path: str, cookie: str) -> int:
    environ = {"REQUEST_METHOD": "POST", "PATH_INFO": path, "HTTP_COOKIE": cookie, "wsgi.input": io.BytesIO()}
    try:
        with app.request_context(
            environ | {"SERVER_NAME": "localhost", "SERVER_PORT": "80", "wsgi.url_scheme": "http"}
        ):
            return (view_limit() or 0) if session_holder() else 0
    except EpiBoletimError as error:
        log.error("%s", error)
        return 0
