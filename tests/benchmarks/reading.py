"""CPU time and peak memory of reading a file, or a made-up national line list of a year's size.

python tests/benchmarks/reading.py [FILE]
"""

import datetime as dt
import random
import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from epiboletim.bot.places.names import STATES
from epiboletim.bot.sources.loading import read_files

PATIENTS, COLUMNS = 300_000, 194


def write_line_list(path):
    rng, start = random.Random(0), dt.date(2025, 1, 1)
    towns = [f"{state.code}{n:04}" for state in STATES for n in range(1, state.municipalities + 1)]
    used = ["DT_SIN_PRI", "DT_DIGITA", "DT_INTERNA", "DT_EVOLUCA", "EVOLUCAO", "CO_MUN_RES"]
    unused = range(COLUMNS - len(used))
    rest = ";".join(("2", "", '"NÃO; ignorado"', "")[n % 4] for n in unused)
    with path.open("w", encoding="cp1252") as file:
        print(*used, *(f"C{n}" for n in unused), sep=";", file=file)
        for _ in range(PATIENTS):
            onset = start + dt.timedelta(rng.randrange(330))
            later = (onset + dt.timedelta(rng.randrange(days)) for days in (30, 7, 30))
            print(onset, *later, rng.choice("11112"), rng.choice(towns), rest, sep=";", file=file)


def measure(path):
    started = time.process_time()
    dataset = read_files([path])
    read = time.process_time()
    panel = dataset.panel(dataset.last_date)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"{path.stat().st_size / 1e6:.0f} MB, {len(panel.regions)} regions: read in {read - started:.1f} s, ", end="")
    print(f"one date's panel in {time.process_time() - read:.1f} s, {megabytes:.0f} MB of memory")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(Path(sys.argv[1]))
    else:
        with TemporaryDirectory() as folder:
            write_line_list(Path(folder, "list.csv"))
            measure(Path(folder, "list.csv"))
