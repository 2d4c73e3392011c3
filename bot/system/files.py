"""Writing files so that a reader sees the old content or the new, never half of it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

UNFINISHED = ".{}.partial"  # a fixed name, so a retry clears what a killed writer left


@contextmanager
def writing(path: Path, *, private: bool = False) -> Iterator[IO[bytes]]:
    """A stream that takes the place of `path` if the block ends well. One writer at a time for each path.

    A file that is replaced keeps its permissions; a new `private` one is readable by its owner alone.
    """
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with path.open("wb") as stream:
            yield stream
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(UNFINISHED.format(path.name))
    unfinished.unlink(missing_ok=True)
    try:
        with open(unfinished, "xb", opener=lambda name, how: os.open(name, how, 0o600 if private else 0o666)) as stream:
            with suppress(OSError):  # there is no such file yet, or the disk keeps no permissions
                shutil.copymode(path, unfinished)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())  # or a power cut after the rename could leave an empty file
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_atomically(path: Path, data: bytes) -> None:
    """Leaves the file untouched if it already holds `data`."""
    if not (path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data):
        with writing(path) as stream:
            stream.write(data)
