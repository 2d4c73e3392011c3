"""What is kept of a day's forecasts, and how it is set against what happened."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.panel import Panel, Signal
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import LEVELS

RECORD_WEEKS = 8
HALF_LIFE = 35  # days since the outcome


@dataclass(frozen=True)
class Outcomes:
    """One signal's past targets that have come due, on log(1 + count), in the panel's order of regions."""

    predicted: Mapping[str, Floats]  # model -> (regions, targets, levels), NaN for none
    observed: Floats  # (regions, targets), NaN if unknown
    weeks: Ints  # (targets,) 0 for one week ahead
    recency: Floats  # (targets,) from 0 to 1


def outcomes(
    panel: Panel, signal: Signal, observed: Floats, record: Sequence[PastForecast], models: Collection[str]
) -> Outcomes:
    """`observed` is the signal's `observed_targets`."""
    due = [
        (past, week, column)
        for past in record
        for week, days in enumerate(past.horizons)
        if 0 <= (column := panel.column_of(past.reference_date + dt.timedelta(days=days))) < panel.days
    ]
    predicted = {model: np.full((len(observed), len(due), len(LEVELS)), np.nan, np.float32) for model in models}
    for target, (past, week, _) in enumerate(due):
        rows = np.array([panel.rows.get(region, -1) for region in past.regions], dtype=np.intp)
        for model, logs in predicted.items():
            if (values := past.quantiles.get(model, {}).get(signal)) is not None:
                logs[rows[rows >= 0], target] = np.log1p(values[rows >= 0, week])
    weeks, columns = (np.array([target[part] for target in due], dtype=np.intp) for part in (1, 2))
    return Outcomes(predicted, np.log1p(observed[:, columns]), weeks, 0.5 ** ((panel.days - 1 - columns) / HALF_LIFE))
