"""Rendering an edition on its first request: in a child process, a few at a time, each only once."""

import datetime as dt
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from werkzeug.exceptions import InternalServerError, ServiceUnavailable

from epiboletim.bot.system.children import INTERNAL_COMMANDS, Spare, run_child
from epiboletim.bot.system.home import Home

WAITING_REQUESTS = 16
PATIENCE_SECONDS = 50  # proxies give up after a minute
DEADLINE_SECONDS = 300
RETRY_SECONDS = 10

Edition = tuple[str, str, dt.date]  # monitor, region id, date
Job = tuple[object, ...]  # an internal command and its arguments


class Renders:
    def __init__(self, home: Home, at_once: int, stop: threading.Event) -> None:
        self._home, self._stop = home, stop
        self._pool = ThreadPoolExecutor(at_once)
        self._jobs: dict[Job, Future[bool]] = {}
        self._lock = threading.Lock()
        self._seats = threading.Semaphore(WAITING_REQUESTS)
        self._spare: Spare | None = None

    def keep_one_ready(self) -> None:
        """Loading the libraries takes longer than rendering, so a child does it before anyone asks."""
        with self._lock, suppress(OSError):  # short of memory, a request starts its own child
            if self._spare:
                self._spare.process.poll()  # one that died is replaced after the next request, so never in a loop
            elif not self._jobs:
                self._spare = Spare(self._home)

    def is_under_way(self, edition: Edition) -> bool:
        return ("render", *edition) in self._jobs

    def wait_for(self, arguments: tuple[object, ...], command: str = "render") -> None:
        """Answers 503 instead of waiting when too many others are, or when it takes too long."""
        if not self._seats.acquire(blocking=False):
            raise ServiceUnavailable(retry_after=RETRY_SECONDS)
        try:
            if not self._job((command, *arguments)).result(PATIENCE_SECONDS):
                raise InternalServerError()
        except TimeoutError:
            raise ServiceUnavailable(retry_after=RETRY_SECONDS) from None
        finally:
            self._seats.release()

    def close(self) -> None:
        self._pool.shutdown()
        if self._spare:
            self._spare.end()

    def _job(self, job: Job) -> Future[bool]:
        with self._lock:
            if job not in self._jobs:
                if len(self._jobs) >= WAITING_REQUESTS or self._stop.is_set():
                    raise ServiceUnavailable(retry_after=RETRY_SECONDS)
                self._jobs[job] = self._pool.submit(self._render, job)
            return self._jobs[job]

    def _render(self, job: Job) -> bool:
        with self._lock:
            spare, self._spare = self._spare, None
        try:
            arguments = [str(job[0]), f"--home={self._home.root}", "--", *map(str, job[1:])]
            return run_child(INTERNAL_COMMANDS, arguments, DEADLINE_SECONDS, self._stop, spare).code == 0
        finally:
            with self._lock:
                del self._jobs[job]
