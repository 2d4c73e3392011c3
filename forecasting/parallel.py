"""How the mathematics hands out work without knowing where it runs."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from typing import Protocol, TypeVar

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers(Protocol):
    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """Answers in the order of `items`, which are taken as needed. The function and the items must pickle."""


class InProcess:
    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        return map(function, items)


IN_PROCESS = InProcess()


def chunks(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def within(seconds: float, task: Callable[[], Answer]) -> Answer:
    """The task's answer, or TimeoutError. A thread and not an alarm, which Dask's worker threads cannot receive."""
    outcome: Future[Answer] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)
