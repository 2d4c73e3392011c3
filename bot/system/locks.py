"""Asking whether another process is at work."""

from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock, Timeout

from epiboletim.bot.system.errors import EpiBoletimError


def is_held(lock: Path) -> bool:
    if not lock.exists():  # creating it, as root say, could lock the service's own user out
        return False
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True


def holding(lock: Path, busy: str, patience: float = 0) -> AbstractContextManager[object]:
    """Takes the lock within `patience` seconds, or fails with the message `busy`."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    try:
        return FileLock(lock).acquire(patience)
    except Timeout:
        raise EpiBoletimError(busy, permanent=False) from None
