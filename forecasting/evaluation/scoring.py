"""The weighted interval score (Bracher, Ray, Gneiting and Reich 2021) and its parts."""

from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.forecast.quantiles import INTERVAL_50, INTERVAL_95, LEVELS, MEDIAN


@dataclass(frozen=True)
class Scores:
    """One value per forecast, NaN where it or its outcome is missing. `spread + over + under` is `wis`."""

    wis: Floats
    log_wis: Floats  # on log(1 + count)
    spread: Floats
    over: Floats
    under: Floats
    cover50: Floats  # 1 if the interval held the outcome, else 0
    cover95: Floats


def wis(quantiles: Floats, observed: Floats | float) -> Floats:
    """Twice the mean pinball loss of `quantiles` (..., levels) against `observed` (...)."""
    error = np.asarray(observed)[..., None] - quantiles
    return np.asarray(2 * np.mean(error * (LEVELS - (error < 0)), axis=-1))


def score(predicted: Floats, observed: Floats | float) -> Scores:
    outcome = np.asarray(observed, dtype=np.float64)
    total = wis(predicted, outcome)
    # The median is both ends of an interval of width zero, so it counts half on each side.
    share = np.append(np.ones(MEDIAN), 0.5) * 2 / len(LEVELS)
    lower, upper = predicted[..., : MEDIAN + 1], predicted[..., : MEDIAN - 1 : -1]
    over = np.maximum(lower - outcome[..., None], 0) @ share
    under = np.maximum(outcome[..., None] - upper, 0) @ share
    spread = (upper - lower) @ (share * LEVELS[: MEDIAN + 1])

    def where_scored(values: Floats) -> Floats:
        return np.where(np.isnan(total), np.nan, values)

    def covers(low: int, high: int) -> Floats:
        return where_scored(1.0 * ((predicted[..., low] <= outcome) & (outcome <= predicted[..., high])))

    log_wis = wis(np.log1p(predicted), np.log1p(np.maximum(outcome, 0)))
    return Scores(total, log_wis, where_scored(spread), over, under, covers(*INTERVAL_50), covers(*INTERVAL_95))
