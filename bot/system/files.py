"""Writing files so that a reader sees the old content or the new, never half of it."""

import os
from pathlib import Path


def write_atomically(path: Path, data: bytes) -> None:
    """Leaves the file untouched if it already holds `data`. One writer at a time for each path."""
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")  # a fixed name, so a retry clears what a killed writer left
    try:
        write_durably(partial, data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_durably(path: Path, data: bytes) -> None:
    """Without the sync, a power cut after a rename can leave an empty file under the final name."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
