"""What every step of a run has at hand."""

import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from rich.markup import escape
from rich.progress import Progress

from epiboletim.bot.daily.progress import reported
from epiboletim.bot.monitor.loaded import check_models
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.runs import mark_interrupted
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.locks import holding, is_held
from epiboletim.bot.system.operator import check_operator, operator_of
from epiboletim.bot.system.workers import open_workers
from epiboletim.config.settings import Settings
from epiboletim.forecasting.parallel import Workers
from epiboletim.reports.bulletin import Operator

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
        if self.settings.operator.admins:
            steps = reported(self.db, label.split()[-1], steps, total)
        self.progress.start()  # only now, so that a run that stops at bad input prints nothing but its message
        return iter(self.progress.track(steps, total, description=escape(label)))


def check_settings(settings: Settings) -> None:
    check_models(settings)
    check_operator(settings)


@contextmanager
def sole_run(home: Home, settings: Settings, progress: Progress, wait: float) -> Iterator[Context]:
    """The data folder, the database and the workers, for one run at a time."""
    if is_held(home.run_lock):
        log.warning("another run is using %s: waiting up to %.0f s for it", home.root, wait)
    busy = f"another run is still using {home.root}"
    with holding(home.run_lock, busy, wait), connect(home) as db, open_workers(settings) as workers:
        mark_interrupted(db)
        yield Context(home, settings, db, workers, operator_of(settings), progress)
