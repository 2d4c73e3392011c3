"""Reading a file from the browser in a process of its own, with limits on memory and time. It goes through a pipe."""

import logging
import math
import os
import pickle
import pkgutil
import resource
import signal
import subprocess
import sys
import traceback

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.memory import import_for_good
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.shortage import is_shortage

log = logging.getLogger(__name__)

FAULT = 70  # the child's code for an error of ours
# Threads and allocators reserve far more than they use, which would count against the limit.
LEAN = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def confined(reader: str, task: object, content: bytes, megabytes: int, seconds: float) -> bytes:
    """What `reader(task, content)` returns. It is named as "module:function", so that only the child imports it."""
    line, pipe = [sys.executable, "-P", "-m", __name__, reader, str(megabytes), str(seconds)], subprocess.PIPE
    # Libraries may quote a cell as they fail, and the log is on the disk.
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=os.environ | LEAN) as child:
        try:
            output, _ = child.communicate(pickle.dumps(task) + content, seconds)
        except subprocess.TimeoutExpired:
            child.kill()
            output = None
    if output is None or child.returncode == -signal.SIGALRM:
        raise EpiBoletimError(Remark("too_slow", "Reading took over {most:g} s.", most=seconds))
    if child.returncode == FAULT:
        log.error("An upload could not be read:\n%s", output.decode(errors="replace"))
        raise EpiBoletimError(Remark("fault", "The file could not be read."))
    if child.returncode:  # out of memory, native code aborts or is killed
        raise EpiBoletimError(Remark("too_much_memory", "Reading needs over {most:,} MB.", most=megabytes))
    return output


def main(reader: str, megabytes: int, seconds: float) -> int:
    signal.alarm(math.ceil(seconds))  # should `serve` be killed meanwhile
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    most = resource.getrlimit(resource.RLIMIT_DATA)[1]
    limit = megabytes * 1_000_000 if most == resource.RLIM_INFINITY else min(megabytes * 1_000_000, most)
    resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    os.nice(5)
    try:
        import_for_good(reader.partition(":")[0])
        output = pkgutil.resolve_name(reader)(pickle.load(sys.stdin.buffer), sys.stdin.buffer.read())
    except Exception as error:
        if is_shortage(error):
            return 1
        print(*traceback.format_tb(error.__traceback__), type(error).__name__, sep="")
        return FAULT
    sys.stdout.buffer.write(output)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3])))
