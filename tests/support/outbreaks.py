"""Panels made from the published models' own curves, and the papers' constants."""

import datetime as dt

import numpy as np

from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.models.papers import PAPERS
from epiboletim.forecasting.models.papers.observations import Observations
from support.diseases import COVID

DAY_0 = dt.date(2020, 3, 1)

LOGISTIC = {"a": 0.135, "b": 7.5e-7, "u0": 428, "v0": 4, "k0": 0.07}
SIR = {"beta": 2.9 / 14, "gamma": 1 / 14, "population": 2.3e6, "i0": 3}
BELO_HORIZONTE = {"a": 4.3286, "b": 4.2906, "f": 2.5e6, "i0": 1}
SAO_PAULO = {"a": 3.6018, "b": 3.5644, "f": 12.3e6, "i0": 1}
VARIABLE_BETA = {"beta_inf": 3.5e-10, "beta_amp": 5e-10, "decay": 0.014, "s0": 210_146_834, "i0": 290, "r0": 1}
CONTAINMENT = {
    **{"b": 0.381, "r": 0.586, "ti": 7, "tf": 29, "theta": 0.0812, "m": 0.0138},
    **{"tau1": 13.8, "tau2": 21.2, "tau3": 7.1, "population": 209.3e6, "notified0": 1},
}


def exposure(factor):
    return {"beta1": factor * SIR["beta"], "beta2": SIR["beta"], "gamma": 1 / 14, "population": 2.3e6, "i0": 3}


def noisy(total, seed=0, scatter=0.1):
    """Daily counts around a running total that starts at `total[0]`: Poisson, with log-normal scatter."""
    random = np.random.default_rng(seed)
    expected = np.diff(total).clip(0) * random.lognormal(-(scatter**2) / 2, scatter, len(total) - 1)
    return np.concatenate([[round(total[0])], random.poisson(expected)]).astype(float)


def bell(days, peak, height, width=12.0):
    """Expected daily counts of one wave."""
    return height / np.cosh((np.arange(days) - peak) / (2 * width)) ** 2


def outbreak(regions=None, population=None, recovered=None, **signals):
    """A panel from DAY_0. Each signal is one region's series, or one for each of `regions`."""
    values = {signal: np.atleast_2d(np.array(series, dtype=float)) for signal, series in signals.items()}
    return Panel(
        reference_date=DAY_0 + dt.timedelta(days=next(iter(values.values())).shape[1] - 1),
        regions=tuple(regions or [Region("X", "X", population=population and round(population))]),
        values=values,
        recovered=None if recovered is None else np.atleast_2d(recovered),
    )


def studied(model, panel, row=0, since=DAY_0, **settings):
    return PAPERS[model].study(Observations(panel, row, COVID, since), settings)


def day_of(date):
    return (date - DAY_0).days
