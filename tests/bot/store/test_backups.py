import errno
import io
import json
import os
import resource
import sqlite3
import subprocess
import sys
import tarfile
import threading
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner
from filelock import FileLock

from epiboletim.bot.cli import main
from epiboletim.bot.sources.download.shelf import PARSED
from epiboletim.bot.store.backups import MANIFEST, save_backup
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.pausing import is_paused
from epiboletim.bot.store.state import read_state, write_state
from epiboletim.bot.system.home import Home

FILES = {
    "epiboletim.toml": b'timezone = "America/Manaus"\n',
    "archive/covid-19/S\u00e3o Carlos/2021-03-20/boletim.pdf": os.urandom(600_000),
    "archive/covid-19/.picture.json": b"{}",
    "downloads/covid-19/2021-03-20.csv": b"location,date\n",
    "logo.png": b"logo",
}
HEADER = {MANIFEST: json.dumps({"format": 1, "made_at": "2021-03-20T10:00:00+00:00"}).encode()}


def command(*arguments, **options):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False, **options)


def filled(root, files=FILES, mark="first"):
    home = Home(root)
    with connect(home) as db:
        write_state(db, "mark", mark)
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    return home


def files_of(root):
    found = (path for path in root.rglob("*") if path.is_file() and path.suffix not in (".lock", ".sqlite3"))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in found}


def mark_of(root):
    with connect(Home(root)) as db:
        return read_state(db, "mark")


def packed(members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            if isinstance(content, str):
                member.type, member.linkname, content = tarfile.SYMTYPE, content, b""
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def with_little_room(*arguments):
    """Runs a command whose writes fail past 500 KB in one file, as they would on a full disk."""
    return subprocess.run(
        [sys.executable, "-B", "-m", "epiboletim", *map(str, arguments)],  # or a .pyc file might be cut short
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
        capture_output=True,
        text=True,
    )


@pytest.fixture
def home(tmp_path):
    return filled(tmp_path / "home")


@pytest.fixture
def saved(home, tmp_path):
    assert command("backup", tmp_path / "saved.tar.gz", "--home", home.root).exit_code == 0
    return tmp_path / "saved.tar.gz"


def test_a_restored_folder_is_whole_and_paused(home, saved, tmp_path):
    result = command("restore", saved, "--home", tmp_path / "new")
    assert result.exit_code == 0
    assert "resume-mail" in result.stdout
    assert files_of(tmp_path / "new") == FILES
    assert mark_of(tmp_path / "new") == "first"
    with connect(Home(tmp_path / "new")) as restored, connect(home) as original:
        assert is_paused(restored)
        assert not is_paused(original)


def test_a_backup_is_private_and_private_files_stay_so(home, tmp_path):
    home.settings.chmod(0o600)
    command("backup", tmp_path / "saved", "--home", home.root)
    command("restore", tmp_path / "saved", "--home", tmp_path / "new")
    assert (tmp_path / "saved").stat().st_mode & 0o777 == 0o600
    assert Home(tmp_path / "new").settings.stat().st_mode & 0o777 == 0o600


def test_commits_still_in_the_log_are_saved_and_an_open_transaction_is_not(home, tmp_path):
    with connect(home) as live:
        write_state(live, "mark", "committed")
        live.execute("BEGIN IMMEDIATE")
        write_state(live, "mark", "uncommitted")
        assert Path(f"{home.database}-wal").stat().st_size > 0
        command("backup", tmp_path / "saved", "--home", home.root)
    command("restore", tmp_path / "saved", "--home", tmp_path / "new")
    assert mark_of(tmp_path / "new") == "committed"


def test_a_backup_waits_for_the_run_in_progress(home, tmp_path):
    waiting = threading.Event()
    backup = threading.Thread(target=save_backup, args=(home, tmp_path / "saved", lambda _: waiting.set()))
    with FileLock(home.run_lock):
        backup.start()
        assert waiting.wait(60)
        filled(home.root, {"archive/late.html": b"late"}, mark="after the run")
    backup.join()
    command("restore", tmp_path / "saved", "--home", tmp_path / "new")
    assert mark_of(tmp_path / "new") == "after the run"
    assert files_of(tmp_path / "new")["archive/late.html"] == b"late"


def test_a_backup_goes_through_a_pipe(home, tmp_path):
    piped = command("backup", "-", "--home", home.root).stdout_bytes
    assert command("restore", "-", "--home", tmp_path / "new", input=piped).exit_code == 0
    assert files_of(tmp_path / "new") == FILES


def test_backups_kept_in_the_data_folder_and_passing_files_are_left_out(home, tmp_path):
    passing = ["staging/half.pdf", "outbox/1.eml", "before-restore-1/logo.png", "old/epiboletim-2020.tar.gz"]
    passing.append(f"downloads/covid-19/data/2021-03-20-0123456789ab.gz{PARSED}")
    filled(home.root, dict.fromkeys(passing, b"x"))
    saved = command("backup", home.root, "--home", home.root).stdout.strip()
    command("restore", saved, "--home", tmp_path / "new")
    assert files_of(tmp_path / "new") == FILES


def test_a_linked_archive_is_saved_and_a_circle_of_links_ends(home, tmp_path):
    home.archive.rename(tmp_path / "www")
    home.archive.symlink_to(tmp_path / "www")
    (tmp_path / "www" / "again").symlink_to(tmp_path / "www")
    command("backup", tmp_path / "saved", "--home", home.root)
    command("restore", tmp_path / "saved", "--home", tmp_path / "new")
    assert files_of(tmp_path / "new") == FILES


@pytest.mark.parametrize(
    ("target", "folder", "message"),
    [
        ("home/logo.png", "home", "already exists"),
        ("home/archive/saved", "home", "is public"),
        ("nowhere/saved", "home", "no folder"),
        ("saved", "mistyped", "nothing to back up"),
    ],
)
def test_a_backup_that_cannot_be_right_is_refused(home, tmp_path, target, folder, message):
    result = command("backup", tmp_path / target, "--home", tmp_path / folder)
    assert (result.exit_code, message in result.stderr) == (1, True)
    assert files_of(home.root) == FILES
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_existing_data_are_refused_and_then_only_moved_aside(saved, tmp_path):
    theirs = {"epiboletim.toml": b"# theirs", "archive/index.html": b"theirs"}
    other = filled(tmp_path / "other", theirs | {"notes.txt": b"notes"}, mark="theirs")
    refused = command("restore", saved, "--home", other.root)
    assert (refused.exit_code, "--replace" in refused.stderr) == (1, True)
    assert mark_of(other.root) == "theirs"

    result = command("restore", saved, "--home", other.root, "--replace")
    (aside,) = other.root.glob("before-restore-*")
    assert str(aside) in result.stdout
    assert (files_of(aside), mark_of(aside)) == (theirs, "theirs")
    aside.rename(tmp_path / "aside")
    assert (files_of(other.root), mark_of(other.root)) == (FILES | {"notes.txt": b"notes"}, "first")


def test_a_settings_file_alone_is_not_overwritten(saved, tmp_path):
    (tmp_path / "new").mkdir()
    Home(tmp_path / "new").settings.write_bytes(b"# theirs")
    assert "epiboletim.toml" in command("restore", saved, "--home", tmp_path / "new").stderr
    assert files_of(tmp_path / "new") == {"epiboletim.toml": b"# theirs"}


@pytest.mark.parametrize(("lock", "message"), [("serve_lock", "stop it"), ("run_lock", "a run")])
def test_a_folder_in_use_is_not_restored_into(home, saved, lock, message):
    with FileLock(getattr(home, lock)):
        result = command("restore", saved, "--home", home.root, "--replace")
    assert (result.exit_code, message in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda good: b"", "damaged, cut short or not a backup"),
        (lambda good: b"location,date\n", "damaged, cut short or not a backup"),
        (lambda good: good[:-4], "damaged, cut short or not a backup"),
        (lambda good: good[: len(good) // 2], "damaged, cut short or not a backup"),
        (lambda good: good[:300_000] + bytes([good[300_000] ^ 1]) + good[300_001:], "damaged"),
        (lambda good: packed({"photo.jpg": b"x"}), "not made by"),
        (lambda good: packed({MANIFEST: b"[]"}), "not made by"),
        (lambda good: packed({MANIFEST: b'{"format": 2, "made_at": ""}'}), "newer"),
        (lambda good: packed(HEADER), "no database"),
        (lambda good: packed(HEADER | {"epiboletim.sqlite3": b"text" * 999}), "cannot be read"),
        (lambda good: packed(HEADER | {"../../logo.png": b"x"}), "not made by"),
        (lambda good: packed(HEADER | {"archive": "../.."}), "not made by"),
    ],
)
def test_a_bad_file_is_named_and_changes_nothing(home, saved, spoil, message):
    saved.write_bytes(spoil(saved.read_bytes()))
    result = command("restore", saved, "--home", home.root, "--replace")
    assert (result.exit_code, message in result.stderr, str(saved) in result.stderr) == (1, True, True)
    assert (files_of(home.root), mark_of(home.root)) == (FILES, "first")


def test_a_database_from_a_newer_version_is_refused(home, tmp_path):
    with closing(sqlite3.connect(home.database)) as db:
        db.execute("PRAGMA user_version = 999")
    command("backup", tmp_path / "saved", "--home", home.root)
    assert "newer EpiBoletim" in command("restore", tmp_path / "saved", "--home", tmp_path / "new").stderr


def test_a_full_disk_leaves_no_backup_behind(home, tmp_path):
    result = with_little_room("backup", tmp_path / "saved", "--home", home.root)
    assert (result.returncode, "cannot write the backup" in result.stderr) == (1, True)
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_full_disk_leaves_the_data_as_they_were(saved, tmp_path):
    other = filled(tmp_path / "other", {"archive/index.html": b"theirs"}, mark="theirs")
    result = with_little_room("restore", saved, "--home", other.root, "--replace")
    assert (result.returncode, "as it was" in result.stderr) == (1, True)
    assert (files_of(other.root), mark_of(other.root)) == ({"archive/index.html": b"theirs"}, "theirs")


def test_a_file_that_cannot_be_moved_undoes_the_other_moves(saved, tmp_path, monkeypatch):
    theirs = {"epiboletim.toml": b"# mounted", "archive/index.html": b"theirs"}
    other, rename = filled(tmp_path / "other", theirs, mark="theirs"), Path.rename

    def mounted(path, target):
        if path == other.settings:
            raise OSError(errno.EBUSY, "Device or resource busy", str(path))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", mounted)
    assert "busy" in command("restore", saved, "--home", other.root, "--replace").stderr
    assert (files_of(other.root), mark_of(other.root)) == (theirs, "theirs")
