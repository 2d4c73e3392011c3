"""Panels of made-up series, for the cleaning, the models and the ensemble."""

import datetime as dt
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.data.regions import Region

SATURDAY = dt.date(2021, 8, 28)


def panel_of(end=SATURDAY, population=10_000_000, regions=None, **series):
    """Each series is (days,) for one region or (regions, days)."""
    values = {signal: np.atleast_2d(np.array(rows, dtype=float)) for signal, rows in series.items()}
    count = len(next(iter(values.values())))
    regions = regions or [Region(f"R{row}", f"Region {row}", population=population) for row in range(count)]
    return Panel(end, tuple(regions), values)


def waves(regions=4, days=240, size=300.0, seed=0, period=150):
    """Noisy cases in slow waves, with the deaths, admissions and beds that follow from them."""
    random, day = np.random.default_rng(seed), np.arange(-60, days)
    shifts, sizes = random.uniform(0, 25, (regions, 1)), random.uniform(0.5, 2, (regions, 1))
    mean = size * sizes * np.exp(1.2 * np.sin(2 * np.pi * (day - shifts) / period))
    admissions = random.poisson(0.1 * mean)
    series = {
        "cases": random.poisson(mean),
        "deaths": random.poisson(0.03 * np.roll(mean, 14, axis=1)),
        "admissions": admissions,
        "ward": sum(np.roll(admissions, lag, axis=1) for lag in range(9)),
    }
    return {signal: values[:, 60:].astype(float) for signal, values in series.items()}


def by_week(daily):
    """Each week's total on its last day, the last day being a Saturday."""
    weekly = np.full(daily.shape, np.nan)
    for column in range(daily.shape[-1] - 1, 5, -7):
        weekly[..., column] = daily[..., column - 6 : column + 1].sum(axis=-1)
    return weekly


def assert_sound(quantiles):
    """Each region is finite, non-negative and sorted, or has no forecast at all."""
    given = quantiles[~np.isnan(quantiles).all(axis=(1, 2))]
    assert quantiles.shape[1:] == (28, 23)
    assert np.isfinite(given).all()
    assert (given >= 0).all()
    assert (np.diff(given) >= 0).all()


def until(panel, date):
    """The columns up to `date`, with today's revisions in them."""
    assert panel.start <= date <= panel.reference_date
    days, details = panel.column_of(date) + 1, panel.details and panel.details.sliced(slice(None), date)
    return replace(panel._changed(lambda grid: grid[:, :days]), reference_date=date, findings=(), details=details)
