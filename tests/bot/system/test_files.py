import os

import pytest

from epiboletim.bot.system.files import writing


def test_a_failure_half_way_leaves_the_old_content_and_nothing_else(tmp_path):
    path = tmp_path / "list.csv"
    path.write_bytes(b"old")
    with pytest.raises(ZeroDivisionError), writing(path) as stream:
        stream.write(b"new")
        stream.flush()
        assert path.read_bytes() == b"old"
        raise ZeroDivisionError
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"list.csv": b"old"}


def test_a_private_file_is_private_even_after_a_killed_writer(tmp_path):
    (tmp_path / ".list.csv.partial").write_bytes(b"left behind")
    with writing(tmp_path / "list.csv", private=True) as stream:
        stream.write(b"new")
    assert [(file.read_bytes(), file.stat().st_mode & 0o777) for file in tmp_path.iterdir()] == [(b"new", 0o600)]


def test_a_link_and_permissions_outlast_the_content(tmp_path):
    path, link = tmp_path / "list.csv", tmp_path / "link.csv"
    path.touch()
    path.chmod(0o640)
    link.symlink_to(path)
    with writing(link, private=True) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), path.read_bytes(), path.stat().st_mode & 0o777) == (True, b"new", 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with writing(pipe) as stream:
            stream.write(b"new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()
