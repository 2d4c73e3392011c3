"""Heavy work in child processes: their memory goes back to the system, and they can be stopped."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from epiboletim.bot.system.home import Home

log = logging.getLogger(__name__)

INTERNAL_COMMANDS = "epiboletim.bot.cli.internal"
POLL_SECONDS = 0.03
GRACE_SECONDS = 5


@dataclass(frozen=True)
class Ending:
    code: int | None  # None: ended by us, at its deadline or at shutdown
    output: str  # its last lines


class Spare:
    """A child that loads the libraries ahead of time, then waits for one internal command. It ends with its parent."""

    def __init__(self, home: Home) -> None:
        self.process = _start(INTERNAL_COMMANDS, ["stand-by", f"--home={home.root}"], subprocess.PIPE)

    def given(self, arguments: list[str]) -> "subprocess.Popen[str] | None":
        """None if it has died meanwhile."""
        with suppress(BrokenPipeError):
            if self.process.poll() is None and self.process.stdin:
                with self.process.stdin as orders:
                    json.dump(arguments, orders)
                return self.process
        self.end()
        return None

    def end(self) -> None:
        with self.process:
            if self.process.poll() is None:  # or its id may be another's by now
                _end_group(self.process)


def run_child(
    module: str, arguments: list[str], seconds: float, stop: threading.Event, spare: Spare | None = None
) -> Ending:
    """Run `python -m module`, logging what it prints. No process that it started outlives this call."""
    last_lines: deque[str] = deque(maxlen=12)
    with (spare and spare.given(arguments)) or _start(module, arguments, subprocess.DEVNULL) as child:
        reader = threading.Thread(target=_relay, args=(child.stdout, last_lines), daemon=True)
        reader.start()
        deadline = time.monotonic() + seconds
        while (code := child.poll()) is None and time.monotonic() < deadline and not stop.wait(POLL_SECONDS):
            pass
        _end_group(child)
        reader.join(GRACE_SECONDS)
    return Ending(code, "\n".join(last_lines))


def _start(module: str, arguments: list[str], stdin: int) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        start_new_session=True,
    )


def _relay(output: IO[str], last_lines: deque[str]) -> None:
    for line in filter(None, map(str.rstrip, output)):
        last_lines.append(line)
        log.info("| %s", line)


def _end_group(child: "subprocess.Popen[str]") -> None:
    with suppress(ProcessLookupError, subprocess.TimeoutExpired):
        os.killpg(child.pid, signal.SIGTERM)
        child.wait(GRACE_SECONDS)
    with suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    # As a container's first process, we inherit the child's orphaned workers and must collect them.
    with suppress(ChildProcessError):
        while True:
            os.waitpid(-child.pid, 0)
