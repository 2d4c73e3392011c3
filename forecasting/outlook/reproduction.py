"""Rt, from the renewal equation I(t) = Rt sum_k w(k) I(t - k), where w is the generation interval.

For incidence that grows locally at the rate r it gives Rt = 1 / sum_k w(k) exp(-r k) (Wallinga and Lipsitch 2007).
Taking r from the trend's estimate carries over-dispersion into the interval, and keeps Rt, the trend and the doubling
time from contradicting each other.
"""

import datetime as dt
from functools import cache

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.epidemic.disease import Delay
from epiboletim.forecasting.outlook.growth import Growth
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.trajectories import Trajectories, as_range, spread
from epiboletim.forecasting.outlook.values import Curve, Gap, Reproduction

FEWEST_INFECTIOUS = 10  # a week: with fewer, one more case moves Rt by a tenth
MOST_RT = 5.0  # beyond it, or its inverse, the change is one of reporting or of chance


@cache
def generation_weights(interval: Delay) -> Floats:
    """w(1), w(2), ...: no one infects on the day of their own infection."""
    weights = interval.weights(int(interval.mean + 5 * interval.sd) + 2)
    weights[1] += weights[0]
    return weights[1:]


def rt_of(weekly_slopes: Floats, interval: Delay) -> Floats:
    weights = generation_weights(interval)
    return np.asarray(1 / (np.exp(-weekly_slopes[..., None] / 7 * np.arange(1, weights.size + 1)) @ weights))


def future_slopes(growth: Growth, paths: Trajectories) -> Floats:
    """(PATHS, k): the slope 1, 2, ... k weeks after the last day of data."""
    return growth.continued(7 * paths.mean[:, 6::7])


def estimate_reproduction(
    series: Series, growth: Growth, paths: Trajectories | None, interval: Delay
) -> Reproduction | Gap:
    slopes = growth.quantiles
    rt = as_range(rt_of(slopes[-1], interval))
    # The ratio's denominator: the earlier cases that each week's are put down to.
    infectious = 7 * np.convolve(series.mean, np.append(0, generation_weights(interval)))[: series.mean.size]
    few = infectious[::-7][: len(slopes)][::-1] < FEWEST_INFECTIOUS
    if few[-1] or series.weeks(1)[0] < FEWEST_INFECTIOUS:
        return Gap("few_cases")
    if not _plausible(np.array(rt.median)):
        return Gap("uncertain_trend")
    slopes[few] = np.nan
    start = series.last_date - dt.timedelta(weeks=len(slopes) - 1)
    if paths is not None:
        slopes = np.vstack([slopes, spread(future_slopes(growth, paths)).T])
    curve = rt_of(slopes[:, ::2].T, interval).round(2)
    low, median, high = np.where(_plausible(curve[1]), curve, np.nan)
    return Reproduction(
        series.signal, series.last_date, rt, round(growth.chance, 3), Curve(start, 7, median, low, high)
    )


def _plausible(rt: Floats) -> Bools:
    return np.asarray((rt >= 1 / MOST_RT) & (rt <= MOST_RT))
