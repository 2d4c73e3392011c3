"""Asking whether another process is at work."""

from pathlib import Path

from filelock import FileLock, Timeout


def is_held(lock: Path) -> bool:
    if not lock.exists():  # creating it, as root say, could lock the service's own user out
        return False
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True
