"""A made-up seasonal disease, counted by week of onset and reported late, for the demo and the tests."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from epiboletim.forecasting.arrays import Floats

PEAK_DAY = 108  # of the year: mid-April, as dengue's in much of Brazil
QUIET_RATE, USUAL_PEAK_RATE = 1.5e-5, 3.5e-4  # cases a week for each inhabitant
LAST_SEASON, LAST_SPREAD = 2.2, 1.5  # the last is large, and most so in the first places: there is something to warn of
REPORTED = (0.25, 0.6, 0.78, 0.88, 0.94, 0.97)  # of a week's cases, by its end and by each Saturday after it
AGES = {"0_14": 0.2, "15_39": 0.42, "40_59": 0.25, "60_plus": 0.13}
FATALITY, WARNING_SIGNS, SEVERE = 8e-4, 0.014, 0.0012


def simulate_seasons(
    end: dt.date, places: Mapping[str, int], years: int = 7, releases: int = 14, seed: int = 0
) -> pd.DataFrame:
    """A tidy table, as released on each of the last Saturdays up to `end`, which is one too.

    `places` gives populations. The epidemic reaches them in that order, so list neighbours together.
    """
    random = np.random.default_rng(seed)
    dates = pd.date_range(end=end, periods=52 * years, freq="7D")
    expected = np.array(list(places.values()))[:, None] * _rates(dates, len(places), random)
    cases = random.poisson(expected * random.gamma(300, 1 / 300, expected.shape))
    ages = random.multinomial(cases, list(AGES.values()))
    final = {
        "new_deaths": random.binomial(cases, FATALITY),
        "severity_warning_cases": random.binomial(cases, WARNING_SIGNS),
        "severity_severe_cases": random.binomial(cases, SEVERE),
    } | {f"age_{group}_cases": ages[..., column] for column, group in enumerate(AGES)}
    shares = np.diff(REPORTED, prepend=0, append=1)
    by_delay = {name: random.multinomial(counts, shares).cumsum(axis=-1) for name, counts in final.items()}
    by_delay["new_cases"] = np.sum([by_delay[f"age_{group}_cases"] for group in AGES], axis=0)

    def release(last: int) -> pd.DataFrame:
        weeks = np.arange(last + 1)
        known = {name: counts[:, weeks, np.minimum(last - weeks, len(REPORTED))] for name, counts in by_delay.items()}
        rows = pd.MultiIndex.from_product([list(places), dates[weeks]], names=["location", "date"])
        return pd.DataFrame({name: counts.ravel() for name, counts in known.items()}, rows).assign(as_of=dates[last])

    table = pd.concat(map(release, range(len(dates) - releases, len(dates)))).reset_index()
    return table.assign(population=table["location"].map(places), by_onset=1)


def _rates(dates: pd.DatetimeIndex, places: int, random: np.random.Generator) -> Floats:
    """One hump a year, whose size and date the places largely share."""
    rates, along = np.full((places, len(dates)), QUIET_RATE), np.linspace(-1, 1, places)[:, None]
    for year in range(dates[0].year, dates[-1].year + 1):
        days = (dates - pd.Timestamp(year, 1, 1)).days.to_numpy()
        size = LAST_SEASON if year == dates[-1].year else random.lognormal(0, 0.55)
        sizes = size * random.lognormal(-along * (LAST_SPREAD if year == dates[-1].year else 0.2), 0.45)
        peaks = PEAK_DAY + random.normal(0, 12) + random.normal(16 * along, 6)
        rates += USUAL_PEAK_RATE * sizes / np.cosh(np.clip((days - peaks) / random.uniform(40, 50), -20, 20)) ** 2
    return rates
