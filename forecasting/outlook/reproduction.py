"""Rt, from the trend's growth rate.

That carries over-dispersion into the interval, and keeps Rt, the trend and the doubling time from contradicting each
other.
"""

import datetime as dt

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.epidemic.disease import Delay
from epiboletim.forecasting.epidemic.renewal import generation_weights, rt_of
from epiboletim.forecasting.outlook.growth import Growth
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.trajectories import Trajectories, as_range, spread
from epiboletim.forecasting.outlook.values import Curve, Gap, Reproduction

FEWEST_INFECTIOUS = 10  # a week: with fewer, one more case moves Rt by a tenth
MOST_RT = 5.0  # beyond it, or its inverse, the change is one of reporting or of chance


def future_slopes(growth: Growth, paths: Trajectories) -> Floats:
    """(PATHS, k): the slope 1, 2, ... k weeks after the last day of data."""
    return growth.continued(7 * paths.mean[:, 6::7])


def estimate_reproduction(
    series: Series, growth: Growth, paths: Trajectories | None, interval: Delay
) -> Reproduction | Gap:
    slopes, weights = growth.quantiles, generation_weights(interval)
    rt = as_range(rt_of(slopes[-1], weights))
    # The ratio's denominator: the earlier cases that each week's are put down to.
    infectious = 7 * np.convolve(series.mean, np.append(0, weights))[: series.mean.size]
    few = infectious[::-7][: len(slopes)][::-1] < FEWEST_INFECTIOUS
    if few[-1] or series.weeks(1)[0] < FEWEST_INFECTIOUS:
        return Gap("few_cases")
    if not _plausible(np.array(rt.median)):
        return Gap("uncertain_trend")
    slopes[few] = np.nan
    start = series.last_date - dt.timedelta(weeks=len(slopes) - 1)
    if paths is not None:
        slopes = np.vstack([slopes, spread(future_slopes(growth, paths)).T])
    curve = rt_of(slopes[:, ::2].T, weights).round(2)
    low, median, high = np.where(_plausible(curve[1]), curve, np.nan)
    return Reproduction(
        series.signal, series.last_date, rt, round(growth.chance, 3), Curve(start, 7, median, low, high)
    )


def _plausible(rt: Floats) -> Bools:
    return np.asarray((rt >= 1 / MOST_RT) & (rt <= MOST_RT))
