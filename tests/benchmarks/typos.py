"""How often an upload's preview points at a last figure with a digit too many, and at one that is right.

    python tests/benchmarks/typos.py DATA     DATA is the folder of real files

Each trial is a year of a town's real dengue counts, cut at a week with 10 cases or more. It fails if under 85% of the
slips are pointed at by their cell, or over 3% of the right figures are.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from epiboletim.bot.system.home import Home
from epiboletim.bot.uploads.examining import examine
from epiboletim.bot.uploads.preview import Task
from epiboletim.config.settings import Settings

TRIALS, WEEKS, FEWEST = 200, 52, 10
ANSWERS = {"place": "MG", "dating": "onset", "disease": "dengue"}


def is_pointed_at(counts, home):
    rows = "".join(f"{day:%Y-%m-%d};{count}\n" for day, count in counts.items())
    preview, _ = examine(Task(home, Settings(), None, [], "a.csv", ANSWERS), f"Data;Casos novos\n{rows}".encode())
    return any(one.cell and (one.cell.row, one.cell.column) == (WEEKS + 1, "B") for one in preview.understood.doubts)


def main(data):
    table = pd.read_csv(data / "dengue/municipalities.csv.gz", parse_dates=["week_start"])
    home, found = Home(Path(tempfile.mkdtemp())), []
    for cut in table[table["cases"] >= FEWEST].sample(TRIALS, random_state=1).itertuples():
        town = table[table["ibge6"] == cut.ibge6].set_index("week_start")["cases"]
        right = town.reindex(pd.date_range(end=cut.week_start, periods=WEEKS, freq="7D"), fill_value=0)
        slip, early = right.copy(), right.copy()
        slip.iloc[-1], early.iloc[-1] = 10 * cut.cases, 10 * (cut.cases // 2)
        found.append([is_pointed_at(counts, home) for counts in (right, slip, early)])
    right, slip, early = np.mean(found, axis=0)
    print(f"right: {right:.1%}; tenfold: {slip:.1%}; tenfold, of a week half reported: {early:.1%}")
    return slip >= 0.85 and right <= 0.03


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1])))
