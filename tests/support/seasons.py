"""Made-up weekly epidemics that come back every year."""

import datetime as dt

import numpy as np
import pandas as pd

LAST_SATURDAY = dt.date(2024, 11, 30)


def seasonal_table(years=8, places=("MG", "SP", "GO", "PR"), size=400.0, seed=0):
    """Each year peaks around April, some weeks early or late and some times larger or smaller, in all places alike."""
    random, dates = (
        np.random.default_rng(seed),
        pd.date_range(end=LAST_SATURDAY, periods=round(52.2 * years), freq="7D"),
    )
    peaks = pd.to_datetime([f"{year}-04-10" for year in range(dates[0].year, dates[-1].year + 2)])
    weeks = (dates.to_numpy()[:, None] - peaks.to_numpy()) / np.timedelta64(7, "D")
    shifts, heights, tables = random.normal(0, 2, len(peaks)), random.normal(0, 0.6, len(peaks)), []
    for place in places:
        shift, height = shifts + random.normal(0, 1, len(peaks)), heights + random.normal(0, 0.3, len(peaks))
        mean = size * (0.05 + (np.exp(height - 0.5 * ((weeks - shift) / 6) ** 2)).sum(axis=1))
        cases = random.poisson(mean)
        columns = {"new_cases": cases, "new_deaths": random.binomial(cases, 0.02), "population": 2_000_000}
        tables.append(pd.DataFrame({"location": place, "date": dates, **columns}))
    return pd.concat(tables, ignore_index=True)
