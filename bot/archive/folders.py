"""Putting an edition's folder into the archive whole or not at all."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home
from epiboletim.reports.paths import FIGURES, LATEST_FILES, superseded


@contextmanager
def writing_archive(home: Home) -> Iterator[None]:
    """The sole right to change the archive, once whatever a killed writer left has been put right."""
    with FileLock(home.archive_lock):
        _recover(home)
        yield


def revision_in(folder: Path) -> int:
    """0 if the edition is not there, or is damaged."""
    try:
        return int(json.loads((folder / FIGURES).read_bytes())["revision"])
    except (OSError, ValueError, KeyError, TypeError):
        return 0


def superseded_in(folder: Path) -> tuple[int, ...]:
    """The revisions whose files a correction of this folder will keep."""
    current = revision_in(folder)
    earlier = [number for number in range(1, current) if (folder / superseded(FIGURES, number)).is_file()]
    return (*earlier, current) if current else ()


def install(home: Home, folder: Path, files: Mapping[str, bytes]) -> None:
    """Call inside `writing_archive`. A folder already there gives way, and its downloads stay beside the new ones."""
    work = home.staged_edition
    staged = work / "new"
    try:
        for name, content in {**_to_keep(folder), **files}.items():
            write_atomically(staged / name, content)
        folder.parent.mkdir(parents=True, exist_ok=True)
        if folder.exists():
            write_atomically(work / "origin", bytes(folder.relative_to(home.archive)))
            folder.rename(work / "old")
        staged.rename(folder)
    finally:
        _recover(home)


def _to_keep(folder: Path) -> dict[str, bytes]:
    kept = {path.name: path.read_bytes() for path in folder.glob("*-r[0-9]*.*")}
    if current := revision_in(folder):
        present = [name for name in LATEST_FILES if (folder / name).is_file()]
        kept |= {superseded(name, current): (folder / name).read_bytes() for name in present}
    return kept


def _recover(home: Home) -> None:
    work = home.staged_edition
    if (work / "old").is_dir():
        folder = home.archive / (work / "origin").read_text(encoding="utf-8")
        if not folder.exists():
            (work / "old").rename(folder)
    shutil.rmtree(work, ignore_errors=True)
