"""Forecasts in the hubverse layout."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import SIGNALS
from epiboletim.forecasting.forecast.quantiles import LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import (
    horizons_of,
)


def forecast_table(
    model_id: str, reference_date: dt.date, region_ids: Sequence[str], forecast: Forecast, weekly: bool
) -> pd.DataFrame:
    """One row per region, signal, target and level. NaN is left out, and weekly data have only Saturdays."""
    saturdays = (target for target in forecast.targets if (reference_date.weekday() + target.horizon) % 7 == SATURDAY)
    forecast = forecast.at(saturdays) if weekly else forecast
    horizons, signals = horizons_of(forecast.targets), [signal for signal in SIGNALS if signal in forecast.quantiles]
    values = np.empty((len(region_ids), len(signals), len(horizons), len(LEVELS)))
    for position, name in enumerate(signals):
        values[:, position] = forecast.quantiles[name]
    known = np.isfinite(values)
    region, signal, target, level = np.nonzero(known)

    def labels(positions: Ints | int, texts: Sequence[str]) -> pd.Categorical:
        codes, distinct = pd.factorize(pd.Index(list(texts), dtype="str"))
        return pd.Categorical.from_codes(np.broadcast_to(codes[positions], region.shape), distinct)

    names = [target.name(signal) for signal in signals for target in forecast.targets]
    end_dates = [(reference_date + dt.timedelta(days=int(days))).isoformat() for days in horizons]
    return pd.DataFrame(
        {
            "model_id": labels(0, [model_id]),
            "reference_date": labels(0, [reference_date.isoformat()]),
            "location": labels(region, region_ids),
            "target": labels(signal * len(horizons) + target, names),
            "horizon": horizons[target],
            "target_end_date": labels(target, end_dates),
            "output_type": labels(0, ["quantile"]),
            "output_type_id": LEVELS[level],
            "value": values[known].round(2),
        }
    )
