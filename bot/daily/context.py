"""What every step of a run has at hand."""

import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from rich.markup import escape
from rich.progress import Progress

from epiboletim.bot.system.home import Home
from epiboletim.forecasting.parallel import Workers
from epiboletim.reports.bulletin import Operator

Step = TypeVar("Step")


@dataclass(frozen=True)
class Context:
    home: Home
    db: sqlite3.Connection
    workers: Workers
    operator: Operator
    progress: Progress

    def tracked(self, label: str, steps: Iterable[Step], total: int) -> Iterator[Step]:
        if not total:
            return iter(steps)
        self.progress.start()  # only now, so that a run that stops at bad input prints nothing but its message
        return iter(self.progress.track(steps, total, description=escape(label)))
