"""A made-up epidemic with the habits of real data, for the demo and the tests."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.epidemic.disease import Delay

# Round populations on real ids: the maps and names need real places, the numbers must not pass for real.
PLACES = {"AM": 4_000_000, "BA": 15_000_000, "GO": 7_000_000, "RS": 11_000_000, "SE": 2_000_000, "SP": 45_000_000}
GENERATION = Delay(5.2, 2.8)
WEEKDAY_REPORTING = np.array([0.7, 1.2, 1.25, 1.2, 1.15, 0.95, 0.55])  # Monday first
WAVE_DAYS = 150
BACKLOG_DAYS, BACKLOG_ENDS, BACKLOG_SHARE = 45, 33, 0.15  # held back for so long, released so many days before the end


def simulate_epidemic(
    end: dt.date, days: int = 420, seed: int = 0, places: Mapping[str, int] = PLACES, country: str | None = "BR"
) -> pd.DataFrame:
    """A tidy table: several waves, a weekday pattern, beds, and a backlog dump in the first place.

    `country` names a further place that is the sum of the others.
    """
    random = np.random.default_rng(seed)
    dates = pd.date_range(end=end, periods=days)
    tables = [
        _observed(_infections(population, days, random), dates, random, backlog=order == 0).assign(
            location=place, population=population
        )
        for order, (place, population) in enumerate(places.items())
    ]
    if country:
        total = pd.concat(tables).drop(columns="location").groupby("date", as_index=False).sum()
        tables.insert(0, total.assign(location=country))
    columns = ["location", "date", "new_cases", "new_deaths", "new_admissions", "ward", "icu", "population"]
    return pd.concat(tables, ignore_index=True)[columns]


def _infections(population: int, days: int, random: np.random.Generator) -> Floats:
    """The renewal equation, with contact that swings in waves and slackens when cases are few."""
    phase = random.normal(0, 14)
    drift = np.convolve(random.normal(0, 0.02, days + 20), np.hanning(21), "valid") / 2
    contact = 0.2 * np.cos(2 * np.pi * (np.arange(days) - days + 48 + phase) / WAVE_DAYS) + drift
    weights = GENERATION.weights(21)[:0:-1]
    usual = population * 1e-4
    infections = np.full(days + len(weights), usual / 30)
    for day in range(days):
        pressure = infections[day : day + len(weights)] @ weights / weights.sum()
        infections[day + len(weights)] = pressure * np.exp(contact[day]) * (usual / pressure) ** 0.04
    return infections[len(weights) :]


def _observed(infections: Floats, dates: pd.DatetimeIndex, random: np.random.Generator, backlog: bool) -> pd.DataFrame:
    days = len(dates)

    def after(series: Floats | Ints, kernel: Floats) -> Floats:
        return np.convolve(series, kernel)[:days]

    def reported(expected: Floats) -> Floats:
        noise = random.gamma(80, 1 / 80, days)
        return np.asarray(random.poisson(expected * WEEKDAY_REPORTING[dates.day_of_week] * noise))

    cases = reported(infections)
    if backlog and days > BACKLOG_DAYS + BACKLOG_ENDS:
        span = slice(-BACKLOG_DAYS - BACKLOG_ENDS, -BACKLOG_ENDS)
        held = (cases[span] * BACKLOG_SHARE).astype(int)
        cases[span] -= held
        cases[-BACKLOG_ENDS] += held.sum()
    admissions = random.poisson(0.07 * after(infections, Delay(3, 3).weights(30)))
    return pd.DataFrame(
        {
            "date": dates,
            "new_cases": cases,
            "new_deaths": reported(0.018 * after(infections, Delay(14, 7).weights(60))),
            "new_admissions": admissions,
            "ward": np.rint(0.67 * after(admissions, Delay(9, 7).survival(60))).astype(int),
            "icu": np.rint(0.33 * after(admissions, Delay(11, 9).survival(60))).astype(int),
        }
    )
