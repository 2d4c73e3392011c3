"""Small panels and made-up forecasts to draw outlooks from."""

import datetime as dt

import numpy as np
from scipy.stats import norm

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import BEDS, Panel
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.forecast.quantiles import LEVELS
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.series import Series
from support.diseases import COVID

TODAY = dt.date(2021, 3, 20)  # a Saturday
PLACE = Region("X", "Lugar", population=2_000_000)


def day(offset):
    return TODAY + dt.timedelta(days=offset)


def bell(peak, height=1000.0, width=25.0, past=150):
    """A wave that peaks `peak` days from TODAY: `past` days up to TODAY, then HORIZON more."""
    return height * np.exp(-0.5 * ((np.arange(1 - past, HORIZON + 1) - peak) / width) ** 2) + height / 100


def exponential(rate, today=1000.0, past=150):
    return today * np.exp(rate * np.arange(1 - past, HORIZON + 1))


def series_of(daily, signal="cases", **fields):
    return Series(signal, np.asarray(daily, dtype=float), TODAY, TODAY, **fields)


def panel_of(values, region=PLACE, date=TODAY, **fields):
    values = {signal: np.asarray(series, dtype=float)[None] for signal, series in values.items()}
    totals = {signal: np.nancumsum(series, axis=1) for signal, series in values.items() if signal not in BEDS}
    return Panel(date, (region,), values, **{"totals": totals, **fields})


def quantiles_of(course, signal="cases", spread=0.05):
    """A forecast centred on the last HORIZON days of `course`; `spread` is the log's deviation a week ahead."""
    target = course if signal in BEDS else np.convolve(course, np.ones(7), "valid")
    deviation = spread * np.arange(1, HORIZON + 1)[:, None] / 7
    return target[-HORIZON:, None] * np.exp(deviation * norm.ppf(LEVELS))


def outlook_of(courses, *, panel=None, region=PLACE, spread=0.05, fits=None, scenarios=(), disease=COVID):
    """Each course holds the past, which is the data unless `panel` is given, and then the true future."""
    panel = panel or panel_of({signal: np.round(course[:-HORIZON]) for signal, course in courses.items()}, region)
    quantiles = {signal: quantiles_of(course, signal, spread) for signal, course in courses.items()}
    return conclude(clean(panel), 0, quantiles, fits or {}, disease, scenarios)


def on_saturdays(daily, date=TODAY):
    """Daily counts that end on `date`, as a weekly source publishes them."""
    weekday = (date.weekday() - np.arange(len(daily))[::-1]) % 7
    return np.where(weekday == 5, np.convolve(daily, np.ones(7))[: len(daily)].round(), np.nan)
