"""The ways in which a publisher spoils the last weeks of a series, and what an edition then claims."""

import datetime as dt
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd
from scipy.stats import norm

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import LateReports
from epiboletim.forecasting.forecast.quantiles import LEVELS
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.values import FALLING, GROWING, Stabilisation
from support.diseases import COVID
from support.outlooks import panel_of

DAYS = 400  # of history that a series is given
# Shares known of the last four weeks, oldest first: about those of SRAG and of dengue.
DELAYS = ((0.9, 0.8, 0.6, 0.25), (0.87, 0.75, 0.5, 0.11))


def reports(counts, weeks):
    """The columns that hold a figure, in the last weeks."""
    columns = np.flatnonzero(np.isfinite(counts))
    return columns[columns >= len(counts) - 7 * weeks]


def known_shares(counts, random):
    ages = np.arange(len(counts))[::-1]
    return np.interp(-ages, [-31, -24, -17, -10, -3], [1, *DELAYS[random.integers(len(DELAYS))]])


def incomplete(counts, random):
    """With nothing to say that late reports are expected."""
    if np.isnan(counts[-2]):
        shares = np.ones(len(counts))
        shares[reports(counts, 4)] = DELAYS[random.integers(len(DELAYS))]
        return np.round(counts * shares), None
    return np.round(counts * known_shares(counts, random)), None


def later_than_usual(counts, random):
    """Late reports are expected, but far more are missing than the usual delay allows for."""
    waiting = np.isin(np.arange(len(counts)), reports(counts, 4))
    shares = np.where(waiting, known_shares(counts, random), 1)
    spoilt = np.round(counts * shares ** random.uniform(1, 3))
    estimate, log_sd = np.where(waiting, spoilt / shares, np.nan), np.where(waiting, -np.log(shares) / 2, np.nan)
    return spoilt, LateReports(waiting[None], estimate[None], log_sd[None], waiting[None])


def frozen(counts, random):
    spoilt = counts.copy()
    spoilt[-random.integers(1, 22) :] *= 0
    return spoilt, None


def lumped(counts, random):
    """Each report is held until one weekday, or every second week's until the next."""
    spoilt, columns = counts.copy(), reports(counts, random.integers(2, 7))
    every = 2 if np.isnan(counts[-2]) else 7
    spoilt[columns], start = 0, 0
    for end in range(random.integers(every), len(columns), every):
        spoilt[columns[end]], start = counts[columns[start : end + 1]].sum(), end + 1
    return spoilt, None


def mistyped_count(counts, random):
    spoilt = counts.copy()
    spoilt[random.choice(reports(counts, 4))] *= random.choice([0.01, 0.1, 3, 10, 100])
    return spoilt.round(), None


def mistyped_total(counts, random):
    """One running total is wrong. The next, if there is one, is right again."""
    spoilt, columns = counts.copy(), reports(counts, 3)
    at = random.choice([len(columns) - 1, random.integers(len(columns))])
    slip = round(np.nansum(counts[: columns[at] + 1]) * random.choice([-0.9, -0.1, -0.01, 0.01, 0.1, 1]))
    spoilt[columns[at]] += slip
    spoilt[columns[at + 1 : at + 2]] -= slip
    return spoilt, None


def dumped(counts, random):
    spoilt = counts.copy()
    spoilt[random.choice(reports(counts, 4))] += round(np.nansum(counts[-7:]) * random.choice([0.5, 1, 2, 5, 30]))
    return spoilt, None


SPOILERS = (incomplete, later_than_usual, frozen, lumped, mistyped_count, mistyped_total, dumped)


def outlook_on(counts, date, late=None):
    """With a forecast that falls steeply, so that only the data can hold comfort back."""
    data = clean(panel_of({"cases": counts}, date=date, late={"cases": late} if late else {}))
    daily = data.daily["cases"][0]
    weeks = np.arange(1, HORIZON + 1)[:, None] / 7
    quantiles = daily[np.isfinite(daily)][-7:].sum() * np.exp(weeks * (0.1 * norm.ppf(LEVELS) - 0.3))
    return conclude(data, 0, {"cases": quantiles}, {}, COVID, ())


def comforts(outlook):
    stabilised = isinstance(outlook.stabilisation, Stabilisation) and outlook.stabilisation.both.state == "reached"
    return outlook.trend in FALLING or stabilised


def dengue_table(folder):
    """SINAN's weekly cases by state, as a tidy table."""
    weeks = pd.read_csv(folder / "dengue/states.csv.gz", parse_dates=["week_start"])
    return pd.DataFrame(
        {"location": weeks.uf, "date": weeks.week_start + pd.Timedelta(days=6), "new_cases": weeks.cases}
    )


@cache
def real_series(folder):
    """By disease: the states' settled counts (states, days), and their last day."""
    files = {
        "covid-19": ("ministry/states.csv", dt.date(2023, 2, 25)),
        "srag": ("infogripe/estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv", dt.date(2025, 10, 25)),
    }
    series = {
        name: (read_files([folder / file]).panel(end).values["cases"], end) for name, (file, end) in files.items()
    }
    dengue = dengue_table(folder).pivot(index="date", columns="location", values="new_cases").asfreq("D")[:"2025-05-24"]
    return series | {"dengue": (dengue.to_numpy().T, dengue.index[-1].date())}


def samples(counts, end, seed=0):
    """Without end: a random state's series as it stood on a random day of data."""
    random, step = np.random.default_rng(seed), 7 if np.isnan(counts[0, -2]) else 1
    while True:
        back = int(random.integers((counts.shape[1] - 120) // step)) * step
        series = counts[random.integers(len(counts)), : counts.shape[1] - back][-DAYS:].astype(float)
        if np.isfinite(series[-1]):
            yield series, end - dt.timedelta(back)


def growth_in(counts, end, number, steady):
    """Samples whose edition states growth. `steady`: each of the last three weeks also rose, by a tenth or more."""

    def grows(sample):
        weeks = np.nansum(sample[0][-28:].reshape(4, 7), axis=1)
        return (not steady or (weeks[1:] >= 1.1 * weeks[:-1]).all()) and outlook_on(*sample).trend in GROWING

    return list(islice(filter(grows, samples(counts, end)), number))
