"""Where the heavy work runs: this machine's cores, or a Dask cluster."""

import gc
import multiprocessing
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from joblib import cpu_count
from joblib.externals.loky.backend import get_context
from threadpoolctl import threadpool_limits

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.memory import collect_seldom, keep_little_freed, release_freed
from epiboletim.forecasting.parallel import IN_PROCESS, THREAD_VARIABLES, Answer, Item, Workers

if TYPE_CHECKING:  # a worker imports this file, and has no use for settings
    from epiboletim.config.settings import Settings

MOST_DEFAULT_WORKERS = 8  # each holds its own copy of the numerical stack
CONNECT_SECONDS = 20
# Never a fork of the run itself: a child would inherit the run lock and the database handle. Unlike Python's own
# methods, loky's does not run the calling script again, so that a script needs no main guard.
_start_method = "loky"


class _Submitting:
    """Keeps some tasks ahead: enough to last while the next panel is cleaned, too few to fill the memory."""

    def __init__(self, submit: Callable[[Callable[[Any], Any], Any], Any], workers: int) -> None:
        self._submit = submit
        self._ahead = 12 + 4 * workers

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        pending: deque[Future[Answer]] = deque()
        for item in items:
            pending.append(self._submit(partial(_tidily, function), item))
            del item
            release_freed()
            if len(pending) > self._ahead:
                yield pending.popleft().result()
        while pending:
            release_freed()
            yield pending.popleft().result()


def _tidily(function: Callable[[Item], Answer], item: Item) -> Answer:
    try:
        return function(item)
    finally:
        release_freed()


def prepare_workers(settings: "Settings", module: str) -> None:
    """Has `module` imported for the workers to come, once for all of them, while the caller imports it too."""
    global _start_method
    keep_little_freed()
    collect_seldom()
    if sys.platform == "linux" and not settings.cluster and _count(settings) > 1:
        from multiprocessing import forkserver

        os.environ["PYTHONSAFEPATH"] = "1"  # or it would import from the current folder first
        forkserver.set_forkserver_preload([module])
        forkserver.ensure_running()
        _start_method = "forkserver"


def _count(settings: "Settings") -> int:
    return settings.workers or min(int(cpu_count()), MOST_DEFAULT_WORKERS)


@contextmanager
def open_workers(settings: "Settings") -> Iterator[Workers]:
    count = _count(settings)
    local = _processes(count) if count > 1 else nullcontext(IN_PROCESS)
    # Threads would only fight the processes, and their number can change the last digits.
    with threadpool_limits(1), _cluster(settings.cluster) if settings.cluster else local as workers:
        yield workers


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    theirs, ours = multiprocessing.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, get_context(_start_method), initializer=_begin, initargs=(theirs,))
    try:
        yield _Submitting(pool.submit, count)
    except BrokenProcessPool as error:
        message = "a worker process died, most likely out of memory: lower `workers` and run again"
        raise EpiBoletimError(message, permanent=False) from error
    finally:
        pool.shutdown(cancel_futures=True)
        ours.close()
        theirs.close()


def _begin(parent: Connection) -> None:
    """A worker has one thread, and ends with the run: one that is killed must leave no workers behind."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    threadpool_limits(1)
    keep_little_freed()
    gc.freeze()  # a collection would walk the preloaded libraries, and so copy their shared pages

    def watch() -> None:
        with suppress(EOFError):
            parent.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise EpiBoletimError(
            'the setting `cluster` needs Dask: install the extra with pip install ".[dask]"'
        ) from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise EpiBoletimError(f"cannot use the Dask cluster at {address}: {error}", permanent=False) from error
    with client:
        try:
            # Bound into one opaque callable, or Dask would search the arguments for tasks of its own.
            yield _Submitting(
                lambda function, item: client.submit(partial(function, item), pure=False), len(client.nthreads())
            )
        except KilledWorker as error:
            raise EpiBoletimError(f"a task keeps killing the cluster's workers: {error}", permanent=False) from error
