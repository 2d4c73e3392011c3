"""How far a run has got, written where the office's page can read it."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from epiboletim.bot.store.runs import Progress, note_progress

EVERY_SECONDS = 1
Step = TypeVar("Step")


def reported(db: sqlite3.Connection, stage: str, steps: Iterable[Step], total: int) -> Iterator[Step]:
    def note(done: int) -> float:
        with suppress(sqlite3.OperationalError):  # the run's own writes say better what is wrong
            note_progress(db, Progress(stage, done, total))
        return time.monotonic()

    noted = note(0)
    for done, step in enumerate(steps, 1):
        if time.monotonic() - noted >= EVERY_SECONDS:
            noted = note(done)
        yield step
