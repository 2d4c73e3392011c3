"""How often a weekly edition's mail is held: with the last figure as published, and with a digit too many or too few.

Reads the states' dengue cases. Each 13th week from 2015 on is taken for the newest, as a settled count.
"""

import datetime as dt
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from epiboletim.bot.daily.doubts import newest_doubts
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.data.regions import Region

WEEKS, EVERY = 60, 13
SLIPS = {"as published": lambda n: n, "a digit too many": lambda n: n * 10, "a digit too few": lambda n: n // 10}

rows = pd.read_csv(Path(os.environ["EPIBOLETIM_TEST_DATA"], "dengue/states.csv.gz"))
table = rows.pivot_table(values="cases", index="uf", columns="week_start").dropna(thresh=WEEKS)
regions = tuple(Region(uf, uf, "state") for uf in table.index)
held, tried = Counter(), 0
for end in range(int(table.columns.searchsorted("2015")), table.shape[1], EVERY):
    saturday = dt.date.fromisoformat(table.columns[end]) + dt.timedelta(days=6)
    tried += int(table.iloc[:, end].notna().sum())
    for name, slip in SLIPS.items():
        values = np.full((len(regions), 7 * WEEKS), np.nan)
        values[:, 6::7] = table.iloc[:, end + 1 - WEEKS : end + 1]
        values[:, -1] = slip(values[:, -1])
        data = clean(Panel(saturday, regions, {"cases": values}))
        held[name] += len({doubt.region for doubt in newest_doubts(data, saturday)})
for name in SLIPS:
    print(f"{name}: {held[name]} of {tried} held ({held[name] / tried:.1%})")
