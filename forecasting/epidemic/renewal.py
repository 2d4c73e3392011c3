"""The renewal equation, I(t) = Rt sum_k w(k) I(t - k), where w is the generation interval (Fraser 2007)."""

from functools import cache

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.epidemic.disease import Delay


@cache
def generation_weights(interval: Delay) -> Floats:
    """w(1), w(2), ...: no one infects on the day of their own infection."""
    weights = interval.weights(int(interval.mean + 5 * interval.sd) + 2)
    weights[1] += weights[0]
    return weights[1:]


def rt_of(weekly_slopes: Floats, weights: Floats) -> Floats:
    """For incidence that grows at the rate r, Rt = 1 / sum_k w(k) exp(-r k) (Wallinga and Lipsitch 2007)."""
    return np.asarray(1 / (np.exp(-weekly_slopes[..., None] / 7 * np.arange(1, weights.size + 1)) @ weights))
