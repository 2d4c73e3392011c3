"""Scores the ensemble where there is little to pool: each of some states alone, and small towns of Minas Gerais.

python tests/benchmarks/small_places.py DATA [lone|towns]     DATA is the folder of real files
"""

import sys
from pathlib import Path

import epiboletim

SMALL = 20_000  # people


def report(title, table, last):
    scores = epiboletim.score(epiboletim.backtest(table, "2020-06-06", last, every=14), table)
    print(title, scores.round(3).to_string(index=False), sep="\n", flush=True)


def lone(folder):
    for state in ("SE", "SP"):
        report(f"{state} alone", epiboletim.read(folder / "states.csv", region=state), "2023-01-28")


def towns(folder):
    table = epiboletim.read(folder / "municipalities.csv.gz")
    people = table.groupby("location")["population"].max().dropna()
    small = people.index[people.index.str.startswith("31") & (people < SMALL)]
    report(f"{len(small)} towns", table[table["location"].isin(small)], "2020-09-26")


if __name__ == "__main__":
    for part in sys.argv[2:] or ("lone", "towns"):
        {"lone": lone, "towns": towns}[part](Path(sys.argv[1]) / "ministry")
