"""A file that several monitors read is downloaded once."""

import datetime as dt

import pytest

from epiboletim.bot.sources.download.sharing import SharedDownloads
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Monitor
from epiboletim.config.sources import FetchSettings
from support.publisher import answer, publisher
from support.sources import DAY, column, line_list, tidy

__all__ = ["publisher"]

TODAY = dt.date(2021, 4, 1)


class Site:
    """One file with an ETag, and two monitors that read it."""

    def __init__(self, home, publisher):
        self.home, self.publisher, self.sent, self.content = Home(home), publisher, 0, ""
        self.monitors = dict.fromkeys("ab", Monitor(sources=publisher.serve("/file", self._answer)))

    def _answer(self, request):
        tag = f'"{len(self.content)}"'
        same = request.headers["If-None-Match"] == tag
        self.sent += not same
        (answer(status=304) if same else answer(self.content, ETag=tag))(request)

    def run(self, names, content=None):
        """Each monitor's last count."""
        self.content, shared = content or self.content, SharedDownloads(self.home, self.monitors)
        limits, monitors = FetchSettings(attempts=1), self.monitors
        loaded = [load_sources(self.home, n, monitors[n].sources, limits, TODAY, TODAY, shared=shared) for n in names]
        return [column(dataset, "new_cases")[-1] for dataset in loaded]


@pytest.fixture
def site(tmp_path, publisher):
    return Site(tmp_path, publisher)


def test_one_run_asks_once(site):
    assert site.run("ab", tidy(TODAY, [1, 2])) == site.run("ab") == [2, 2]
    assert (len(site.publisher.requests["/file"]), site.sent) == (2, 1)


def test_a_monitor_that_runs_apart_takes_the_others_copy_while_it_is_current(site):
    old, new, newer = (tidy(TODAY - (3 - n) * DAY, range(n + 1)) for n in (1, 2, 3))
    assert [site.run("a", old), site.run("b"), site.run("b", new), site.run("a")] == [[1], [1], [2], [2]]
    assert site.sent == 2
    assert site.run("b", newer) == [3]
    for kept in (site.home.downloads / "b").rglob("*.gz"):
        kept.write_bytes(b"damaged")
    assert site.run("a") == [3] and site.sent == 4


def test_a_shared_line_list_leaves_no_patient_on_disk(site):
    patients = line_list([{}, {}])
    assert site.run("ab", patients) == [2, 2] and site.sent == 1
    assert all("counts" in path.name for path in site.home.root.rglob("*.gz"))


def test_a_dead_server_is_tried_once_for_all(site):
    site.publisher.serve("/file", answer(status=503))
    shared = SharedDownloads(site.home, site.monitors)
    for name, monitor in site.monitors.items():
        with pytest.raises(EpiBoletimError, match="503"):
            load_sources(site.home, name, monitor.sources, FetchSettings(attempts=1), TODAY, TODAY, shared=shared)
    assert len(site.publisher.requests["/file"]) == 1
