"""The whole data folder in one .tar.gz file, and back."""

import datetime as dt
import gzip
import io
import json
import os
import re
import shutil
import sqlite3
import tarfile
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import IO

from filelock import FileLock

from epiboletim.bot.store.database import BUSY_SECONDS, connect, migrations
from epiboletim.bot.store.pausing import pause_sending
from epiboletim.bot.store.strays import is_patient_file
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import UNFINISHED, writing
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.locks import holding, is_held

FORMAT = 1
MANIFEST = "epiboletim-backup.json"  # the first member
SET_ASIDE = "before-restore-"
KEPT_NAMES = re.compile(r"(\w{6}-)?[\d-]{11}\w{12}(-counts\.csv)?\.gz|earlier-\w{12}\.parquet|index\.json")
BACKUP_NAMES = "epiboletim-*.tar.gz*"
PARSED_NAMES = "????-??-??-*.gz.parsed"  # made again from the downloads


@dataclass(frozen=True)
class Restored:
    made_at: str
    files: int
    set_aside: Path | None  # where the data that were in the way are now


def dated_name() -> str:
    return f"epiboletim-{_stamp()}.tar.gz"


def save_backup(home: Home, target: Path, note: Callable[[str], None]) -> int:
    """Writes `target` whole or not at all, readable by its owner alone. Returns the number of files in it."""
    if target.exists():
        raise EpiBoletimError(f"{target} already exists: choose another name, or remove it")
    if not target.parent.is_dir():
        raise EpiBoletimError(f"there is no folder {target.parent}")
    if target.resolve().is_relative_to(home.archive.resolve()):
        raise EpiBoletimError(f"{home.archive} is public, and a backup holds addresses and secrets: save it elsewhere")
    with _explained(f"cannot write the backup {target}"):
        return _write(home, writing(target, private=True), target.parent, note)


def stream_backup(home: Home, stream: IO[bytes], note: Callable[[str], None]) -> int:
    with _explained("cannot write the backup"):
        files = _write(home, nullcontext(stream), None, note)
        stream.flush()
    return files


def restore_backup(home: Home, stream: IO[bytes], name: str, *, replace: bool) -> Restored:
    """Unpacks and checks everything before the data folder is touched. Nothing in it is ever deleted."""
    home.staging.mkdir(parents=True, exist_ok=True)
    with (
        holding(home.serve_lock, "`epiboletim serve` is using this data folder: stop it, then restore"),
        holding(home.run_lock, "a run or a backup is using this data folder: restore when it has ended"),
        ExitStack() as stack,
    ):
        _refuse_to_replace(home, _in_the_way(home, []), replace)  # before a long unpacking
        stack.enter_context(_explained(f"cannot restore into {home.root}, which is as it was"))
        unpacked = Home(Path(stack.enter_context(tempfile.TemporaryDirectory(dir=home.staging))))
        made_at, files = _unpack(stream, name, unpacked.root)
        _check_database(unpacked, name)
        with connect(unpacked) as db:
            pause_sending(db)
        # The database leaves first and arrives last: a restore that is killed never pairs it with the wrong archive.
        arriving = sorted(unpacked.root.iterdir(), key=lambda path: path == unpacked.database)
        leaving = _in_the_way(home, arriving)
        _refuse_to_replace(home, leaving, replace)
        aside = Path(tempfile.mkdtemp(prefix=f"{SET_ASIDE}{_stamp()}-", dir=home.root)) if leaving else None
        moves = [(path, aside / path.name) for path in leaving if aside]
        _move_all([*moves, *((path, home.root / path.name) for path in arriving)])
    return Restored(made_at, files, aside)


def _stamp() -> str:
    return f"{dt.datetime.now(dt.UTC):%Y%m%dT%H%M%SZ}"


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise EpiBoletimError(f"{what}: {error}", permanent=False) from error


def _database_files(home: Home) -> list[Path]:
    return [Path(f"{home.database}{suffix}") for suffix in ("", "-wal", "-shm", "-journal")]


def _write(home: Home, out: AbstractContextManager[IO[bytes]], room: Path | None, note: Callable[[str], None]) -> int:
    """`room` is the folder that holds a copy of the database meanwhile: by default, the system's temporary one."""
    if not home.database.is_file():
        raise EpiBoletimError(f"nothing to back up: there is no {home.database} (is --home right?)")
    with ExitStack() as stack:
        # No day is published meanwhile, so the database and the archive agree. The site and the mail carry on.
        if is_held(home.run_lock):
            note("Waiting for the run in progress to end.")
        stack.enter_context(FileLock(home.run_lock))
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix=f"{dated_name()}.", dir=room))
        snapshot = _snapshot(home, Path(scratch))
        packed = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=1, fileobj=stack.enter_context(out)))
        tar = stack.enter_context(tarfile.open(fileobj=packed, mode="w|", format=tarfile.PAX_FORMAT))
        _add_manifest(tar)
        files = _add(tar, home.database.name, snapshot)
        for path in _kept_files(home):
            if not _is_ours(home, path) and is_patient_file(path):
                note(f"Left out, as it may hold patients' rows: {path}")
                continue
            files += _add(tar, path.relative_to(home.root).as_posix(), path)
    return files


def _snapshot(home: Home, scratch: Path) -> Path:
    """Copying the file of a live database would miss what is still in its write-ahead log."""
    snapshot = scratch / f"snapshot-of-{home.database.name}"
    with (
        closing(sqlite3.connect(home.database, timeout=BUSY_SECONDS)) as live,
        closing(sqlite3.connect(snapshot)) as copy,
    ):
        live.backup(copy)
        if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise EpiBoletimError(f"{home.database} is damaged, so its backup could not be restored: {verdict}")
    shutil.copymode(home.database, snapshot)
    return snapshot


def _kept_files(home: Home) -> Iterator[Path]:
    passing = {home.staging, home.outbox, home.root / MANIFEST, *_database_files(home)}
    for path in sorted(home.root.iterdir()):
        if path not in passing and not any(fnmatch(path.name, p) for p in ("*.lock", f"{SET_ASIDE}*", "lost+found")):
            yield from _walk(path, frozenset({home.root.resolve()}))


def _is_ours(home: Home, path: Path) -> bool:
    """Written by us, rather than left in the data folder by someone."""
    if path.is_relative_to(home.downloads) or path.is_relative_to(home.uploads):
        return bool(KEPT_NAMES.fullmatch(path.name))
    return path == home.settings or path.is_relative_to(home.archive)


def _walk(path: Path, above: frozenset[Path]) -> Iterator[Path]:
    """Follows links, since an archive is often linked into a web server's folder; `above` stops a circle of them."""
    if any(fnmatch(path.name, names) for names in (BACKUP_NAMES, PARSED_NAMES, UNFINISHED.format("*"))):
        return
    if path.is_file():
        yield path
    elif path.is_dir() and (real := path.resolve()) not in above:
        for child in sorted(path.iterdir()):
            yield from _walk(child, above | {real})


def _add_manifest(tar: tarfile.TarFile) -> None:
    now = dt.datetime.now(dt.UTC)
    content = json.dumps({"format": FORMAT, "made_at": now.isoformat(timespec="seconds")}).encode()
    member = tarfile.TarInfo(MANIFEST)
    member.size, member.mtime = len(content), int(now.timestamp())
    tar.addfile(member, io.BytesIO(content))


def _add(tar: tarfile.TarFile, name: str, path: Path) -> int:
    try:
        source = path.open("rb")
    except FileNotFoundError:
        return 0  # a temporary file, renamed since its folder was listed
    with source:
        member, status = tarfile.TarInfo(name), os.fstat(source.fileno())
        member.size, member.mtime, member.mode = status.st_size, int(status.st_mtime), status.st_mode & 0o777
        tar.addfile(member, source)
    return 1


def _in_the_way(home: Home, arriving: list[Path]) -> list[Path]:
    own = [*_database_files(home), home.archive, home.downloads, home.uploads]
    return [path for path in dict.fromkeys([*own, *(home.root / p.name for p in arriving)]) if os.path.lexists(path)]


def _refuse_to_replace(home: Home, leaving: list[Path], replace: bool) -> None:
    if leaving and not replace:
        raise EpiBoletimError(
            f"{home.root} already holds {', '.join(path.name for path in leaving)}: "
            "add --replace to move that aside, or restore into another folder with --home"
        )


def _unpack(stream: IO[bytes], name: str, folder: Path) -> tuple[str, int]:
    made_at, files = None, 0
    try:
        with gzip.GzipFile(mode="rb", fileobj=stream) as packed:
            with tarfile.open(fileobj=packed, mode="r|") as tar:
                for member in tar:
                    content = _content(tar, member, name)
                    if made_at is None:
                        made_at = _read_manifest(member, content, name)
                    else:
                        _extract(member, content, folder)
                        files += 1
            while packed.read(1 << 20):  # gzip compares its checksum only at the very end
                pass
    except (gzip.BadGzipFile, tarfile.TarError, zlib.error, EOFError) as error:
        raise EpiBoletimError(f"{name} is damaged, cut short or not a backup ({error})") from error
    if made_at is None:
        raise EpiBoletimError(f"{name} is empty")
    return made_at, files


def _content(tar: tarfile.TarFile, member: tarfile.TarInfo, name: str) -> IO[bytes]:
    path = PurePosixPath(member.name)
    inside = path.parts and not path.is_absolute() and ".." not in path.parts
    if inside and member.isreg() and (content := tar.extractfile(member)):
        return content
    raise EpiBoletimError(f"{name} was not made by `epiboletim backup`: it holds {member.name!r}")


def _read_manifest(member: tarfile.TarInfo, content: IO[bytes], name: str) -> str:
    try:
        manifest = json.loads(content.read(1 << 16)) if member.name == MANIFEST else {}
        newer, made_at = manifest["format"] > FORMAT, str(manifest["made_at"])
    except (ValueError, KeyError, TypeError):
        raise EpiBoletimError(f"{name} was not made by `epiboletim backup`: it has no {MANIFEST}") from None
    if newer:
        raise EpiBoletimError(f"{name} was made by a newer EpiBoletim: upgrade this installation")
    return made_at


def _extract(member: tarfile.TarInfo, content: IO[bytes], folder: Path) -> None:
    path = folder / member.name
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as target:
        shutil.copyfileobj(content, target)
    path.chmod(member.mode & 0o777 | 0o600)
    os.utime(path, (member.mtime, member.mtime))


def _check_database(unpacked: Home, name: str) -> None:
    if not unpacked.database.is_file():
        raise EpiBoletimError(f"{name} holds no database")
    try:
        with closing(sqlite3.connect(unpacked.database)) as db:
            verdict = db.execute("PRAGMA integrity_check").fetchone()[0]
            version = db.execute("PRAGMA user_version").fetchone()[0]
    except sqlite3.DatabaseError as error:
        raise EpiBoletimError(f"the database in {name} cannot be read: {error}") from error
    if verdict != "ok":
        raise EpiBoletimError(f"the database in {name} is damaged: {verdict}")
    if version > len(migrations()):
        raise EpiBoletimError(f"{name} was made by a newer EpiBoletim: upgrade this installation")


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """All of the renames, or none."""
    with ExitStack() as undo:
        for source, target in moves:
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
