"""Time and peak memory of reading a made-up national SINAN file of 121 columns, beside pyarrow's for the same columns.

python tests/benchmarks/national_list.py [--rows 7000000] [--zip] [--print]

The file is written to the temporary folder, 2 GB at full size, and deleted. Each reading has a process of its own.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import zipfile
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
from pyarrow import csv

from epiboletim.bot.places.names import STATES
from epiboletim.bot.sources.formats.lists import sinan
from epiboletim.bot.sources.loading import read_files

COLUMNS, BATCH = 121, 250_000
NEEDED = [name for name in (*sinan.DATES, *sinan.PLACES, *sinan.OTHERS) if name != "NU_NOTIFIC"]  # offices' alone
TOWNS = np.array([int(state.code) * 10_000 + n for state in STATES for n in range(1, state.municipalities + 1)])


def patients(rng, size, weights):
    """A season with its peak in April, towns of very unequal size, and entries that take some two weeks."""

    def some(values, share):
        return pa.array(values, mask=rng.random(size) > share)

    onset = np.datetime64("2024-01-01") + (rng.gamma(5, 22, size) % 363).astype(int)
    notified = onset + rng.geometric(0.25, size) - 1
    home = rng.choice(TOWNS, size, p=weights)
    notifier, admitted = np.where(rng.random(size) < 0.9, home, np.roll(home, 1)), rng.random(size) < 0.04
    outcome = rng.choice([1, 2, 4, 9], size, p=[0.95, 0.001, 0.001, 0.048])
    needed = {
        "ID_AGRAVO": pa.repeat("A90", size),
        "DT_NOTIFIC": notified,
        "SG_UF_NOT": notifier // 10_000,
        "ID_MUNICIP": notifier,
        "DT_SIN_PRI": onset,
        "NU_IDADE_N": 4000 + rng.integers(1, 90, size),
        "SG_UF": home // 10_000,
        "ID_MN_RESI": home,
        "HOSPITALIZ": some(2 - admitted, 0.7),
        "DT_INTERNA": pa.array(notified, mask=~admitted),
        "CLASSI_FIN": some(rng.choice([10, 8, 11, 12, 5], size, p=[0.8, 0.15, 0.018, 0.002, 0.03]), 0.95),
        "EVOLUCAO": some(outcome, 0.8),
        "DT_OBITO": pa.array(notified + 5, mask=outcome % 2 == 1),
        "DT_ENCERRA": some(notified + rng.integers(0, 60, size), 0.95),
        "NDUPLIC_N": pa.nulls(size, pa.int8()),
        "DT_DIGITA": some(notified + rng.lognormal(1.7, 1.2, size).clip(0, 300).astype(int), 0.98),
    }
    blank, answer = pa.nulls(size, pa.int8()), pa.array(rng.integers(1, 3, size))
    others = [pa.array(notified)] * 2 + [pa.array(home)] * 6 + [answer] * 36
    others += [blank] * (COLUMNS - len(needed) - len(others))
    return pa.table(needed | {f"OTHER_{n}": column for n, column in enumerate(others)})


def write(path, rows, packed):
    """Returns the probable cases."""
    rng, probable = np.random.default_rng(0), 0
    sizes = rng.lognormal(0, 1.8, len(TOWNS))
    with ExitStack() as files:
        if packed:
            archive = files.enter_context(zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1))
        file = files.enter_context(archive.open("DENGBR24.csv", "w", force_zip64=True) if packed else path.open("wb"))
        for start in range(0, rows, BATCH):
            table = patients(rng, min(BATCH, rows - start), sizes / sizes.sum())
            probable += int(np.sum(table["CLASSI_FIN"].to_numpy() != 5))
            csv.write_csv(table, file, csv.WriteOptions(include_header=start == 0, quoting_style="none"))
    return probable


def with_pyarrow(path):
    with ExitStack() as files:
        if zipfile.is_zipfile(path):
            path = files.enter_context(files.enter_context(zipfile.ZipFile(path)).open("DENGBR24.csv"))
        return len(csv.read_csv(path, convert_options=csv.ConvertOptions(include_columns=NEEDED)))


def measured(step):
    wall, cpu = time.perf_counter(), time.process_time()
    result = step()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return result, {"wall s": time.perf_counter() - wall, "CPU s": time.process_time() - cpu, "peak MB": peak}


def measure(reader, path, printed):
    if reader == "pyarrow":
        return {"pyarrow": measured(lambda: with_pyarrow(path))[1]}
    dataset, reading = measured(lambda: read_files([path]))
    steps = {"read": reading, "then a panel": measured(lambda: dataset.panel(dataset.last_date).days)[1]}
    steps |= {"then the tidy table": measured(dataset.table)[1]} if printed else {}
    table = dataset.sources[0].table
    return steps | {"counts": {"rows": len(table.rows), "cases": int(table.only(["BR"])["new_cases"].sum())}}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=7_000_000)
    parser.add_argument("--zip", action="store_true")
    parser.add_argument("--print", action="store_true", help="also make the tidy table of every town and day")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        print(json.dumps(measure(given.child[0], Path(given.child[1]), given.print)))
        return
    with TemporaryDirectory() as folder:
        probable, steps = write(path := Path(folder, "DENGBR24"), given.rows, given.zip), {}
        print(f"{given.rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB, {probable:,} probable cases")
        for reader in ("pyarrow", "ours"):
            command = [sys.executable, *sys.argv, "--child", reader, path]
            steps |= json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    for name, figures in steps.items():
        print(f"{name:20}", "  ".join(f"{value:12,.1f} {unit}" for unit, value in figures.items()))
    ratios = [steps["read"][unit] / steps["pyarrow"][unit] for unit in ("CPU s", "wall s")]
    print("{:.2f} times pyarrow's CPU time, {:.2f} times its wall time".format(*ratios))
    sys.exit(steps["counts"]["cases"] != probable or ratios[0] > 2 or steps["read"]["peak MB"] > 1000)


if __name__ == "__main__":
    main()
