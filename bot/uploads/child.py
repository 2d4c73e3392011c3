"""Examining an upload in a process of its own, with limits on memory and time. The file goes to it through a pipe."""

import logging
import math
import os
import pickle
import resource
import signal
import subprocess
import sys
import traceback

from epiboletim.bot.system.remarks import Remark, as_data
from epiboletim.bot.uploads.preview import Preview, Task

log = logging.getLogger(__name__)

FAULT = 70  # the child's code for an error of ours
# Threads and allocators reserve far more than they use, which would count against the limit.
LEAN = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def examine_apart(task: Task, content: bytes) -> tuple[Preview, bytes]:
    limits, pipe = task.settings.uploads, subprocess.PIPE
    line = [sys.executable, "-P", "-m", __name__, str(limits.memory_megabytes), str(limits.deadline_seconds)]
    # Libraries may quote a cell as they fail, and the log is on the disk.
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=os.environ | LEAN) as child:
        try:
            output, _ = child.communicate(pickle.dumps(task) + content, limits.deadline_seconds)
        except subprocess.TimeoutExpired:
            child.kill()
            output = None
    if output is None or child.returncode == -signal.SIGALRM:
        return _refusal(Remark("too_slow", "Reading took over {most:g} s.", most=limits.deadline_seconds))
    if child.returncode == FAULT:
        log.error("An upload could not be read:\n%s", output.decode(errors="replace"))
        return _refusal(Remark("fault", "The file could not be read."))
    if child.returncode:  # out of memory, native code aborts or is killed
        return _refusal(Remark("too_much_memory", "Reading needs over {most:,} MB.", most=limits.memory_megabytes))
    preview, _, kept = output.partition(b"\n")
    return Preview.model_validate_json(preview), kept


def _refusal(remark: Remark) -> tuple[Preview, bytes]:
    return Preview(refusal=as_data(remark)), b""


def main(megabytes: int, seconds: float) -> int:
    signal.alarm(math.ceil(seconds))  # should `serve` be killed meanwhile
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    most = resource.getrlimit(resource.RLIMIT_DATA)[1]
    limit = megabytes * 1_000_000 if most == resource.RLIM_INFINITY else min(megabytes * 1_000_000, most)
    resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    os.nice(5)
    from epiboletim.bot.uploads.examining import examine
    from epiboletim.forecasting.shortage import is_shortage

    try:
        preview, kept = examine(pickle.load(sys.stdin.buffer), sys.stdin.buffer.read())
    except Exception as error:
        if is_shortage(error):
            return 1
        print(*traceback.format_tb(error.__traceback__), type(error).__name__, sep="")
        return FAULT
    sys.stdout.buffer.write(preview.model_dump_json().encode() + b"\n" + kept)
    return 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), float(sys.argv[2])))
