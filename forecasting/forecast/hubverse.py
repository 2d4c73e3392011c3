"""Forecasts in the hubverse layout."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import SIGNALS, Signal
from epiboletim.forecasting.forecast.quantiles import HORIZON, LEVELS, week_horizons


def forecast_table(
    model_id: str, reference_date: dt.date, region_ids: Sequence[str], quantiles: Mapping[Signal, Floats], weekly: bool
) -> pd.DataFrame:
    """One row per region, signal, horizon and level. `quantiles` are (regions, HORIZON, levels); NaN is left out."""
    horizons = np.array(week_horizons(reference_date, weekly) if weekly else range(1, HORIZON + 1))
    signals = [signal for signal in SIGNALS if signal in quantiles]
    values = np.empty((len(region_ids), len(signals), len(horizons), len(LEVELS)))
    for position, name in enumerate(signals):
        values[:, position] = quantiles[name][:, horizons - 1]
    known = np.isfinite(values)
    region, signal, horizon, level = np.nonzero(known)

    def labels(codes: object, names: Sequence[str]) -> pd.Categorical:
        return pd.Categorical.from_codes(
            np.broadcast_to(np.asarray(codes), region.shape), pd.Index(list(names), dtype="str")
        )

    end_dates = [(reference_date + dt.timedelta(days=int(days))).isoformat() for days in horizons]
    return pd.DataFrame(
        {
            "model_id": labels(0, [model_id]),
            "reference_date": labels(0, [reference_date.isoformat()]),
            "location": labels(region, region_ids),
            "target": labels(signal, signals),
            "horizon": horizons[horizon],
            "target_end_date": labels(horizon, end_dates),
            "output_type": labels(0, ["quantile"]),
            "output_type_id": LEVELS[level],
            "value": values[known].round(2),
        }
    )
