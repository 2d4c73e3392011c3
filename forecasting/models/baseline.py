"""The forecast hubs' flat baseline: last week again, spread by past weekly changes of both signs."""

from functools import lru_cache

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import Targets, short_range
from epiboletim.forecasting.models.levels import WEEKS, Levels, to_log

PATHS = 500


class Baseline:
    pooled = False

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        given = short_range(targets)
        return Forecast(given, {signal: _random_walk(Levels(data, signal), given) for signal in data.daily})


def _random_walk(series: Levels, targets: Targets) -> Floats:
    order = np.random.default_rng(0).permuted(np.tile(np.arange(PATHS), (WEEKS, 1)), axis=1)
    draws, ranks = (np.arange(PATHS) + 0.5) / PATHS, np.round(LEVELS * (2 * PATHS - 1)).astype(int)
    # Each walk comes with its mirror image, so only the walks' sizes need sorting.
    signs, places = np.where(ranks < PATHS, -1, 1), np.where(ranks < PATHS, PATHS - 1 - ranks, ranks - PATHS)
    changes = np.zeros((len(series.last), WEEKS, len(LEVELS)))
    for row in np.flatnonzero(series.usable):
        weeks = series.level[row, series.last[row] :: -7]
        weeks = weeks[np.isfinite(weeks)]
        sizes = np.sort(np.abs(weeks[1:] - weeks[:-1]))
        steps = np.concatenate([-sizes[::-1], sizes])
        walks = np.interp(draws, _evenly(len(steps)), steps)[order].cumsum(axis=0)
        offsets = signs * np.sort(np.abs(walks))[:, places]
        predicted = weeks[0] + (offsets - offsets[:, ::-1]) / 2
        changes[row] = to_log(np.maximum(predicted, 0)) - to_log(weeks[0])
    return series.quantiles(changes, targets)


@lru_cache(maxsize=64)
def _evenly(count: int) -> Floats:
    return np.linspace(0, 1, count)
