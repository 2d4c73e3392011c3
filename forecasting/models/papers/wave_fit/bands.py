"""Quantiles around a fitted curve.

A curve's parameters explain only a small part of its misses: most come from the epidemic leaving the model. The
spread therefore adds a structural error that grows with the horizon, the series' roughness and the change predicted.
The constants were set on Brazil's states; docs/methods/accuracy.md gives their coverage.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.forecast.quantiles import LEVELS
from epiboletim.forecasting.models.papers.numerics.marquardt import deviation
from epiboletim.forecasting.models.papers.wave_fit.window import Points

SHAPE = stdtrit(4, LEVELS)  # misses have heavy tails
LARGEST_CHANGE = np.log(10)  # no curve is believed beyond a tenfold rise or fall
HIGHEST = np.log(50)  # nor any quantile beyond this rise
WIDEST = 1.2


@dataclass(frozen=True)
class Errors:
    """Parts of the scale of the error in log(1 + count)."""

    drift: float  # a week
    roughness: float  # times the series' own, after one week...
    roughness_power: float  # ...growing with this power of the weeks
    change: float  # times the change predicted
    clumping: float  # the most that the variance of a count can be, over its mean


CASE_ERRORS = Errors(drift=0.1, roughness=0.55, roughness_power=0.7, change=0.7, clumping=8)
SEVERE_ERRORS = Errors(drift=0.08, roughness=0.55, roughness_power=0.25, change=0.6, clumping=1.4)  # deaths, hospitals


def quantiles_around(
    level: Floats, path: Floats, ahead: Ints, points: Points, log_sd: Floats, errors: Errors
) -> Floats:
    """(regions, horizons, levels) from the anchored curve on the last day of data and `ahead` days after it.

    `level` is (sigma points, regions), `path` (sigma points, regions, horizons) and `ahead` (regions, horizons).
    """
    now = np.log1p(level)[..., None]
    change = (np.log1p(path) - now).clip(-LARGEST_CHANGE, LARGEST_CHANGE)
    centre = np.maximum(now[0] + change[0], 0.0)
    weeks, expected = ahead / 7, np.maximum(np.expm1(centre), 0.1)
    roughness = _roughness(points)[:, None]
    # Counting noise alone gives a mean bend of about 2 sqrt(clumping/count), so a smooth series cannot clump much.
    clumping = (roughness**2 * points.observed[:, :10].mean(axis=1, keepdims=True) / 3).clip(1.2, errors.clumping)
    variance = (
        deviation(change) ** 2 / 2  # this shape's variance is twice its scale squared
        + (errors.drift * weeks) ** 2
        + (errors.roughness * roughness * weeks**errors.roughness_power) ** 2
        + (errors.change * change[0]) ** 2
        + clumping * np.minimum(weeks, 1) * expected / (expected + 1) ** 2
        + log_sd[:, None] ** 2
    )
    quantiles = centre[..., None] + np.minimum(np.sqrt(variance), WIDEST)[..., None] * SHAPE
    return np.asarray(np.expm1(quantiles.clip(0.0, now[0, ..., None] + HIGHEST)))


def _roughness(points: Points) -> Floats:
    """Typical bend in the log of the count over two weeks, lately: zero for steady growth or decline."""
    level = np.log(points.observed + 5)
    bends = np.abs(level[:, :-4] - 2 * level[:, 2:-2] + level[:, 4:])
    weights = points.recency[:, :-4] * points.usable[:, 4:]
    return np.asarray((np.sum(weights * bends, axis=1) + 0.3 * 0.3) / (weights.sum(axis=1) + 0.3))
