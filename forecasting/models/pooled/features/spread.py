"""Intervals around a member's median, from its errors on the past examples."""

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.forecast.quantiles import LEVELS, MEDIAN
from epiboletim.forecasting.models.levels import WEEKS
from epiboletim.forecasting.models.pooled.features.training import Examples, shared

LOGISTIC = np.log(LEVELS / (1 - LEVELS)) / np.log(4)  # its quantiles, for a mean absolute value of 1
FAR = 2.0  # above the median, on the log scale
SHAPE_PRIOR = 10.0  # examples that `LOGISTIC` is worth
UNSEEN = 1.08  # errors on days that a member has not seen are larger
LARGEST_LOG_SCALE = 0.7  # a mean absolute error of 2
DAMPING = 0.8  # share of each step of Fisher scoring that is taken


def with_spread(examples: Examples, medians: Floats, fitted: float = 0) -> Floats:
    """Quantiles (regions, WEEKS, levels) from `medians` (points, WEEKS), which have about `fitted` free parameters."""
    past, inputs = examples.past, _volatility(examples)
    unseen = UNSEEN + fitted / (examples.weights.sum() + 30)
    quantiles = []
    for week in range(WEEKS):
        errors = examples.outcomes[:, week] - medians[:past, week]
        known = np.isfinite(errors)
        errors, weights = errors[known], examples.weights[known]
        slopes = _fit_scale(inputs[:past][known], np.abs(errors), weights, week)
        scale = np.exp(np.minimum(inputs @ slopes, LARGEST_LOG_SCALE))
        shape = error_shape(errors / scale[:past][known], weights)
        quantiles.append(medians[past:, week, None] + within_reason(unseen * scale[past:, None] * shape))
    return np.stack(quantiles, axis=1)


def within_reason(offsets: Floats) -> Floats:
    """A noisy town's log errors have long tails, which would put its upper bound at hundreds of times its median."""
    excess = np.maximum(offsets - FAR, 0)
    return np.asarray(offsets - excess + np.tanh(excess))


def error_shape(errors: Floats, weights: Floats) -> Floats:
    """Quantiles of standardised errors about their median, drawn towards the logistic where they are few."""
    if not len(errors):
        return np.asarray(LOGISTIC)
    order = np.argsort(errors)
    mass = np.cumsum(weights[order])
    found = np.interp(LEVELS, (mass - weights[order] / 2) / mass[-1], errors[order])
    share = mass[-1] / (mass[-1] + SHAPE_PRIOR)
    return np.asarray(share * (found - found[MEDIAN]) + (1 - share) * LOGISTIC)


@shared
def recent_jitter(examples: Examples) -> Floats:
    return examples.at(examples.own.jitter(21))


@shared
def _volatility(examples: Examples) -> Floats:
    own, at = examples.own, examples.at
    growth, common = at(own.growth), at(own.common_growth)
    sizes = np.abs([growth, common, growth - common, at(own.acceleration(3)), at(own.outlier_adjustment)])
    return np.column_stack(
        [
            np.ones_like(growth),
            np.log(at(own.noise) + 0.05),
            np.log(recent_jitter(examples) + 0.1),
            at(own.counting_noise),
            np.clip(common, -1, 1),
            *np.minimum(sizes, 1),
        ]
    ).astype(np.float64)


def _fit_scale(inputs: Floats, sizes: Floats, weights: Floats, week: int) -> Floats:
    """A gamma regression of the errors' sizes, with a log link, by Fisher scoring. Its prior is for a young series."""
    prior = np.zeros(inputs.shape[1])
    prior[:2] = np.log(0.5 * (week + 1) ** 0.6), 0.5
    step = np.linalg.inv((inputs * weights[:, None]).T @ inputs + np.eye(len(prior)))
    slopes = prior
    for _ in range(5):
        misfit = np.minimum(sizes / np.exp(inputs @ slopes), 5) - 1
        slopes = slopes + DAMPING * step @ (inputs.T @ (weights * misfit) - (slopes - prior))
    return slopes
