"""On PYTHONPATH, this makes a process and its children follow the clock that a test keeps in the file TEST_CLOCK.

The file holds the seconds to add to the real time. A process that has followed a change copies it to TEST_CLOCK.<pid>.
"""

import os
import threading
import time
from pathlib import Path

import time_machine

_CLOCK = Path(os.environ["TEST_CLOCK"])


def _follow(traveller, offset):
    while True:
        time.sleep(0.1)
        if (latest := _CLOCK.read_text()) != offset:
            offset = latest
            traveller.move_to(time_machine.escape_hatch.time.time() + float(offset))
            _CLOCK.with_suffix(f".{os.getpid()}").write_text(offset)


_offset = _CLOCK.read_text()
_traveller = time_machine.travel(time.time() + float(_offset)).start()
time.time()  # the clock starts ticking when it is first read
threading.Thread(target=_follow, args=(_traveller, _offset), daemon=True).start()
