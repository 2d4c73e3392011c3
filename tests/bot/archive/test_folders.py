import json
from pathlib import Path

import pytest

from epiboletim.bot.archive import folders
from epiboletim.bot.archive.folders import install, revision_in, superseded_in, writing_archive
from epiboletim.bot.system.home import Home


def files(revision):
    return {"boletim.json": json.dumps({"revision": revision}).encode(), "boletim.pdf": b"pdf %d" % revision}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_each_correction_keeps_all_the_earlier_downloads(tmp_path):
    home = Home(tmp_path)
    folder = home.archive / "m" / "São Paulo" / "2021-03-20"
    for revision in (1, 2, 4):
        install(home, folder, files(revision))
    assert (revision_in(folder), superseded_in(folder)) == (4, (1, 2, 4))
    assert [contents(folder)[f"boletim{name}.pdf"] for name in ("-r1", "-r2", "")] == [b"pdf 1", b"pdf 2", b"pdf 4"]


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_a_correction_killed_at_any_step_leaves_a_whole_edition(tmp_path, monkeypatch, renames):
    home = Home(tmp_path)
    folder = home.archive / "m" / "São Paulo" / "2021-03-20"
    install(home, folder, files(1))
    allowed, real = iter(range(renames)), Path.rename

    def rename(path, target):
        if next(allowed, None) is not None:
            real(path, target)

    with monkeypatch.context() as killed:  # from some point on, nothing more happens
        killed.setattr(Path, "rename", rename)
        killed.setattr(folders, "_recover", lambda _: None)
        install(home, folder, files(2))
    with writing_archive(home):
        assert files(2 if renames == 2 else 1).items() <= contents(folder).items()
        assert list(home.staging.iterdir()) == []
