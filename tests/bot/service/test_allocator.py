"""`serve` starts itself again with a lean allocator, and nothing else notices."""

import platform
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from support.relay import eventually
from support.scheduled import ScheduledService
from support.serving import LAST_DAY, Service

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators are left as they are")

HEAP_BYTES = 64 * 1024 * 1024  # glibc sets this much aside for each further heap, and opens only its start


def further_heaps(process):
    reserved = [part for part in psutil.Process(process.pid).memory_maps(grouped=False) if part.perms == "---p"]
    return sum(HEAP_BYTES / 2 < part.size <= HEAP_BYTES for part in reserved)


class Installed(Service):
    def launch(self, *arguments):
        line = [Path(sys.executable).with_name("epiboletim"), *map(str, arguments)]
        return subprocess.Popen(line, env=self.environment, stdout=self.output, stderr=self.output)


@pytest.mark.parametrize("started_as", [Service, Installed])
def test_all_threads_share_one_heap(home, started_as):
    with started_as(home) as service:
        assert service.get("/assinar").status_code == 200
        assert further_heaps(service.process) == 0


def test_the_operators_own_tunables_win_and_runs_get_only_those(home, relay, source):
    service = ScheduledService(home, relay, source, LAST_DAY)
    service.environment["GLIBC_TUNABLES"] = "glibc.malloc.arena_max=3"
    with service:
        source.gate.clear()
        service.evening()
        eventually(lambda: source.requests)
        assert further_heaps(service.process) == 2
        (run,) = service.children()
        assert [pair for pair in run.environ().items() if "TUNABLES" in pair[0]] == [
            ("GLIBC_TUNABLES", "glibc.malloc.arena_max=3")
        ]


def test_a_program_that_calls_the_command_is_not_run_twice(home):
    home.settings.write_text("no toml")
    program = "print('started', flush=True); from epiboletim.bot.cli import main; main()"
    result = subprocess.run([sys.executable, "-c", program, "serve", "--home", home.root], capture_output=True)
    assert result.stdout == b"started\n" and b"epiboletim.toml" in result.stderr
