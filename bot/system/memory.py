"""Running out of memory ends a command with one message, wherever it strikes.

With no limit set, the system mostly kills the process, and nothing can be said. Under a limit (`ulimit -v`), Python
raises errors of many kinds, and native libraries print their own words and abort. So there a command runs in a child
process, and the parent speaks for one that could not.
"""

import atexit
import ctypes
import gc
import math
import mmap
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NoReturn

from epiboletim.forecasting.shortage import SHORTAGE_WORDS, address_limit, is_shortage

CRASHES = (signal.SIGABRT, signal.SIGSEGV, signal.SIGILL, signal.SIGFPE)
PR_SET_PDEATHSIG = 1
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
SMALL = 300e6  # bytes: a process under this would only ask again for the little that it handed back


def keep_little_freed() -> None:
    """Has glibc map each large array by itself. Its own rule moves them to the heap, which then seldom shrinks."""
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)):
        option(M_MMAP_THRESHOLD, 8 << 20)
        option(M_TRIM_THRESHOLD, 32 << 20)


def release_freed() -> None:
    """Hands back what glibc keeps of freed arrays, which after a large panel is hundreds of megabytes a process."""
    if sys.platform == "linux" and _resident() > SMALL and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _resident() -> float:
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return math.inf


def collect_seldom() -> None:
    """A large run keeps millions of small objects, and Python's usual pace has it walk them again and again."""
    gc.set_threshold(20_000)


def import_for_good(module: str) -> None:
    """Imports a command's libraries out of the garbage collector's sight: walking them takes a fifth of a small run."""
    if module in sys.modules:
        return
    gc.disable()
    try:
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)  # Python collects several times as it ends


def shortage_message() -> str:
    limit = address_limit()
    cause = f"out of memory at this process's limit of {limit / 1e6:,.0f} MB (ulimit)" if limit else "out of memory"
    return f"{cause}: allow it more, or use a smaller file, fewer regions or fewer `workers`"


@contextmanager
def supervised() -> Iterator[None]:
    """Under a limit, only a child goes on from here. Enter it before any thread starts."""
    if sys.platform != "linux" or address_limit() is None:
        yield
        return
    ended = mmap.mmap(-1, 1)
    with TemporaryFile() as native:
        if child := os.fork():
            _speak_for(child, native, ended)
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        # Our own words go out as they come. Those of libraries and workers wait until it is known how things ended.
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, encoding=sys.stderr.encoding, errors="backslashreplace")
        os.dup2(native.fileno(), 2)
        warnings.showwarning = _hold_warning
        threading.excepthook = _end_if_short
        sys.excepthook = partial(_leave_it_to_the_parent, ended)
    try:
        yield
    finally:
        ended[0] = 1


def _hold_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    os.write(2, warnings.formatwarning(message, category, filename, lineno).encode(errors="replace"))


def _end_if_short(failure: threading.ExceptHookArgs) -> None:
    """Whoever waits for a thread that has died would wait for ever."""
    if is_shortage(failure.exc_value):
        os.write(2, b"out of memory\n")
        os._exit(1)
    threading.__excepthook__(failure)


def _leave_it_to_the_parent(ended: mmap.mmap, kind: type[BaseException], error: BaseException, trace: Any) -> None:
    """Memory may run out again while the message is being made."""
    if is_shortage(error):
        ended[0] = 0
        os.write(2, b"out of memory\n")
        os._exit(1)
    sys.__excepthook__(kind, error, trace)


def _speak_for(child: int, native: IO[bytes], ended: mmap.mmap) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends it to the child too
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    native.seek(0)
    said = native.read().decode(errors="replace")
    short = SHORTAGE_WORDS.search(said) or -code in CRASHES
    if short and not ended[0]:
        sys.stderr.write(f"Error: {shortage_message()}\n")
        code = 1
    elif not short and not (code and ended[0]):  # a command that failed in good order has said why
        sys.stderr.write(said)
    sys.stderr.flush()
    if code < 0 and not short:
        os.kill(os.getpid(), -code)
    os._exit(code if code >= 0 else 1)
