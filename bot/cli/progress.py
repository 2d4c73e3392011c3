"""Progress bars and warnings, on standard error."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

LINE_SECONDS = 5
Step = TypeVar("Step")


class _Above(logging.Handler):
    """Prints a warning above the bars instead of through them."""

    def __init__(self, console: Console) -> None:
        super().__init__(logging.WARNING)
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.out(f"Warning: {record.getMessage()}", highlight=False)


class _InLines(Progress):
    """For a file or a pipe, where a bar would show only once it is full."""

    def track(self, sequence: Iterable[Step], total: float | None = None, *_: Any, **options: Any) -> Iterator[Step]:
        label, told = options["description"], time.monotonic()
        self.console.print(f"{label}: {total} to do", highlight=False)
        for done, step in enumerate(sequence, 1):
            if time.monotonic() - told >= LINE_SECONDS:
                self.console.print(f"{label}: {done} of {total}", highlight=False)
                told = time.monotonic()
            yield step


@contextmanager
def showing_progress() -> Iterator[Progress]:
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    if console.is_terminal:
        progress = Progress(*columns, console=console, refresh_per_second=4)
    else:
        progress = _InLines(console=console, disable=True)
    logger, handler = logging.getLogger("epiboletim"), _Above(console)
    logger.addHandler(handler)
    try:
        yield progress
    finally:
        logger.removeHandler(handler)
        end_bars(progress)


def end_bars(progress: Progress) -> None:
    """Leaves the bars so far on the screen; the next step starts new ones."""
    if progress.tasks:
        progress.stop()
        for task in progress.task_ids:
            progress.remove_task(task)
