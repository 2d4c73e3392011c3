"""What every step of a run has at hand."""

import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from filelock import FileLock, Timeout
from rich.markup import escape
from rich.progress import Progress

from epiboletim.bot.monitor.loaded import check_models
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.runs import mark_interrupted
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.system.workers import open_workers
from epiboletim.config.settings import Settings
from epiboletim.forecasting.parallel import Workers
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import environment

log = logging.getLogger(__name__)

Step = TypeVar("Step")


@dataclass(frozen=True)
class Context:
    home: Home
    settings: Settings
    db: sqlite3.Connection
    workers: Workers
    operator: Operator
    progress: Progress

    def tracked(self, label: str, steps: Iterable[Step], total: int) -> Iterator[Step]:
        if not total:
            return iter(steps)
        self.progress.start()  # only now, so that a run that stops at bad input prints nothing but its message
        return iter(self.progress.track(steps, total, description=escape(label)))


def check_settings(settings: Settings) -> None:
    check_models(settings)
    try:
        environment(operator_of(settings))
    except ValueError as error:
        raise EpiBoletimError(f"operator: {error}") from error


@contextmanager
def sole_run(home: Home, settings: Settings, progress: Progress, wait: float) -> Iterator[Context]:
    """The data folder, the database and the workers, for one run at a time."""
    home.root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.run_lock)
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("another run is using %s: waiting up to %.0f s for it", home.root, wait)
            lock.acquire(timeout=wait)
    except Timeout as error:
        raise EpiBoletimError(f"another run is still using {home.root}", permanent=False) from error
    try:
        with connect(home) as db, open_workers(settings) as workers:
            mark_interrupted(db)
            yield Context(home, settings, db, workers, operator_of(settings), progress)
    finally:
        lock.release()
