"""Opening the database, migrating it and writing to it safely."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from importlib.resources import files

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home

BUSY_SECONDS = 60
OLDEST_SQLITE = (3, 35)  # for RETURNING


@cache  # every connection asks, and `serve` opens several a second
def migrations() -> tuple[str, ...]:
    """The numbered scripts, in order. The database's `user_version` counts those applied."""
    folder = files("epiboletim.bot.store") / "migrations"
    scripts = sorted((entry for entry in folder.iterdir() if entry.name.endswith(".sql")), key=lambda e: e.name)
    return tuple(script.read_text(encoding="utf-8") for script in scripts)


@contextmanager
def connect(home: Home) -> Iterator[sqlite3.Connection]:
    """An up-to-date database in autocommit mode, created if there is none. Group writes with `transaction`."""
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        found, needed = (".".join(map(str, version)) for version in (sqlite3.sqlite_version_info, OLDEST_SQLITE))
        raise EpiBoletimError(f"this Python has SQLite {found}, and {needed} or later is needed: upgrade it")
    home.root.mkdir(parents=True, exist_ok=True)
    if not home.database.exists():
        home.database.touch(mode=0o600)  # it holds readers' addresses and the signing secret
    try:
        with closing(sqlite3.connect(home.database, timeout=BUSY_SECONDS, isolation_level=None)) as db:
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA secure_delete = ON")  # an erasure must reach the file's bytes
            _migrate(db, home)
            yield db
    except sqlite3.DatabaseError as error:
        if type(error) not in (sqlite3.DatabaseError, sqlite3.OperationalError):
            raise
        raise EpiBoletimError(f"cannot use the database {home.database}: {error}", permanent=False) from error


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.commit()
    except BaseException:
        db.rollback()
        raise


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _migrate(db: sqlite3.Connection, home: Home) -> None:
    scripts = migrations()
    if _version(db) == len(scripts):
        return
    if _version(db) > len(scripts):
        raise EpiBoletimError(f"{home.database} was written by a newer EpiBoletim: upgrade this installation")
    db.execute("PRAGMA journal_mode = WAL")
    with transaction(db):
        # Read again under the write lock: another process may have just migrated.
        for script in scripts[_version(db) :]:
            for statement in _statements(script):
                db.execute(statement)
        db.execute(f"PRAGMA user_version = {len(scripts)}")


def _statements(script: str) -> Iterator[str]:
    """`executescript` would commit the surrounding transaction, so scripts run a statement at a time."""
    pending = ""
    for line in script.splitlines(keepends=True):
        pending += line
        if sqlite3.complete_statement(pending):
            yield pending
            pending = ""
