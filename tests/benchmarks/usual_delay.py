"""The shares of a week's final count that real data show at each age, and how well the profiles' shares correct them.

    PYTHONPATH=tests python tests/benchmarks/usual_delay.py "$EPIBOLETIM_TEST_DATA" [DENGUE_RELEASES]

DENGUE_RELEASES is a tidy table of weekly counts with `as_of`, each release dated the day after its last week.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.data.nowcast import AGES
from support.nowcasts import belo_horizonte, recife, score_usual_delay

SETTLING = pd.Timedelta(weeks=12)  # releases this close to the last one have no final counts to be scored against
FEWEST = 30  # a share is taken only from a week with this many


def infogripe(folder):
    """Two releases. No final counts are at hand, so each one's own estimates stand for them."""
    names = ("previous_week.csv", "estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv")
    tables = [read_files([folder / "infogripe" / name]).table().set_index(["location", "date"]) for name in names]
    return [
        np.vstack([table[column].unstack().to_numpy(float)[:, : -AGES - 1 : -1] for table in tables])
        for column in ("new_cases", "estimate_cases")
    ]


def releases(path):
    rows = pd.read_csv(path, parse_dates=["date", "as_of"])
    counts, last = rows.pivot(index=["as_of", "location"], columns="date", values="new_cases"), rows["as_of"].max()
    pairs = []
    for day in sorted(day for day in rows["as_of"].unique() if day < last - SETTLING):
        weeks = pd.date_range(end=day, periods=AGES, freq="W-SAT")[::-1]
        pairs.append([counts.loc[each].reindex(index=counts.loc[last].index, columns=weeks) for each in (day, last)])
    return np.concatenate(np.array(pairs, dtype=float), axis=1)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    sets = [
        ("InfoGripe", "srag", infogripe(folder)),
        ("Belo Horizonte", "srag", belo_horizonte(folder)),
        ("Recife", "dengue", recife(folder)),
        *((path, "dengue", releases(path)) for path in sys.argv[2:]),
    ]
    for name, disease, (reported, final) in sets:
        logs = np.where(final >= FEWEST, np.log((reported + 0.5) / (final + 0.5)), np.nan)[:, :10]
        result = score_usual_delay(disease, reported, final)
        print(name)
        print("  median share known:", np.exp(np.nanmedian(logs, axis=0)).round(2))
        print("  spread:", (np.nanstd(logs, axis=0) / np.sqrt(-np.nanmedian(logs, axis=0)).clip(0.1))[:6].round(2))
        print(
            f"  {result.weeks} weeks, error {result.error_ratio:.2f} of uncorrected, {result.coverage:.0%} inside 90%"
        )
