"""Where the heavy work runs: this machine's cores, or a Dask cluster."""

import multiprocessing
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, Protocol

from joblib import cpu_count

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.settings import Settings
from epiboletim.forecasting.parallel import IN_PROCESS, Answer, Item, Workers

MOST_DEFAULT_WORKERS = 8  # each holds its own copy of the numerical stack
CONNECT_SECONDS = 20
# Never a fork of the run itself: a child would inherit the run lock and the database handle.
START_METHOD = "forkserver" if sys.platform == "linux" else "spawn"


class _Pending(Protocol):
    def result(self) -> Any: ...


class _Submitting:
    """Keeps a few tasks ahead of the consumer: enough to keep workers busy, too few to fill the memory."""

    def __init__(self, submit: Callable[[Callable[[Any], Any], Any], _Pending], workers: int) -> None:
        self._submit = submit
        self._ahead = 6 * workers

    def map(self, function: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
        pending: deque[_Pending] = deque()
        for item in items:
            pending.append(self._submit(function, item))
            if len(pending) > self._ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def prepare_workers(settings: Settings, module: str) -> None:
    """Has `module` imported for the workers to come, once for all of them, while the caller imports it too."""
    if START_METHOD == "forkserver" and not settings.cluster and _count(settings) > 1:
        from multiprocessing import forkserver

        os.environ["PYTHONSAFEPATH"] = "1"  # or it would import from the current folder first
        forkserver.set_forkserver_preload([module])
        forkserver.ensure_running()


def _count(settings: Settings) -> int:
    return settings.workers or min(int(cpu_count()), MOST_DEFAULT_WORKERS)


@contextmanager
def open_workers(settings: Settings) -> Iterator[Workers]:
    count = _count(settings)
    if settings.cluster:
        with _cluster(settings.cluster) as workers:
            yield workers
    elif count == 1:
        yield IN_PROCESS
    else:
        with _processes(count) as workers:
            yield workers


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context(START_METHOD), initializer=_end_with_parent)
    try:
        yield _Submitting(pool.submit, count)
    except BrokenProcessPool as error:
        message = "a worker process died, most likely out of memory: lower `workers` and run again"
        raise EpiBoletimError(message, permanent=False) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """A killed run must leave no workers behind."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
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
                lambda function, item: client.submit(_Call(function, item), pure=False), len(client.nthreads())
            )
        except KilledWorker as error:
            raise EpiBoletimError(f"a task keeps killing the cluster's workers: {error}", permanent=False) from error


class _Call:
    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function, self._item = function, item

    def __call__(self) -> Any:
        return self._function(self._item)
