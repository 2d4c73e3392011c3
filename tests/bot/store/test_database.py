import pytest

from epiboletim.bot.store import database
from epiboletim.bot.store.database import connect, migrations, transaction
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home


def tables(db):
    return {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def test_an_older_database_is_migrated_with_its_rows(tmp_path, monkeypatch):
    scripts = migrations()
    with monkeypatch.context() as earlier:
        earlier.setattr(database, "migrations", lambda: scripts[:1])
        with connect(Home(tmp_path)) as db:
            db.execute("INSERT INTO runs (monitor, date, started_at, status) VALUES ('m', 'd', 's', 'failed')")
            assert tables(db) == {"runs"}
    with connect(Home(tmp_path)) as db:
        assert db.execute("PRAGMA user_version").fetchone()[0] == len(scripts)
        assert db.execute("SELECT monitor FROM runs").fetchone()[0] == "m"
        assert {"results", "forecasts", "scores"} <= tables(db)


def test_a_failed_migration_changes_nothing(tmp_path, monkeypatch):
    scripts = migrations()
    with connect(Home(tmp_path)) as db:
        before = tables(db)
    with monkeypatch.context() as later:
        later.setattr(database, "migrations", lambda: [*scripts, "CREATE TABLE half (a);\nNOT SQL;\n"])
        with pytest.raises(EpiBoletimError), connect(Home(tmp_path)):
            pass
    with connect(Home(tmp_path)) as db:
        assert tables(db) == before


def test_a_newer_database_is_refused(tmp_path):
    with connect(Home(tmp_path)) as db:
        db.execute("PRAGMA user_version = 999")
    with pytest.raises(EpiBoletimError, match="newer EpiBoletim"), connect(Home(tmp_path)):
        pass


def test_a_damaged_database_is_named_and_left_alone(tmp_path):
    Home(tmp_path).database.write_bytes(b"not a database" * 20)
    with pytest.raises(EpiBoletimError, match=r"epiboletim\.sqlite3"), connect(Home(tmp_path)):
        pass
    assert Home(tmp_path).database.read_bytes() == b"not a database" * 20


def test_a_transaction_is_all_or_nothing(tmp_path):
    with connect(Home(tmp_path)) as db:
        with pytest.raises(KeyboardInterrupt), transaction(db):
            db.execute("INSERT INTO regions VALUES ('m', 'SE', 'Sergipe', 'state', 'BR')")
            raise KeyboardInterrupt
        assert db.execute("SELECT COUNT(*) FROM regions").fetchone()[0] == 0


def test_only_its_owner_can_read_the_database(tmp_path):
    with connect(Home(tmp_path)):
        assert Home(tmp_path).database.stat().st_mode & 0o077 == 0


def test_an_sqlite_that_is_too_old_is_named_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 34, 1))
    with pytest.raises(EpiBoletimError, match=r"SQLite 3\.34\.1, and 3\.35 or later"), connect(Home(tmp_path)):
        pass
    assert not list(tmp_path.iterdir())
