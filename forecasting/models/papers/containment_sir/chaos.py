"""The mean and standard deviation of a model's outputs when its inputs are uniform within a share of their values."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from epiboletim.forecasting.arrays import Floats

ORDER = 3
COLLOCATION_POINTS = 1024  # over four for each of the 220 terms that nine inputs give
BATCHES, RUNS_AT_A_TIME = 10, 2_000  # of Monte Carlo

Outputs = Callable[[Mapping[str, Floats]], Mapping[str, Floats]]  # each input (runs,) on -1 to 1 -> each output (runs,)


class Moments(NamedTuple):
    mean: float
    sd: float


def polynomial_chaos(outputs: Outputs, inputs: Sequence[str]) -> dict[str, Moments]:
    """By point collocation. The expansion is orthonormal, so its coefficients give the moments directly."""
    from scipy.stats.qmc import Sobol  # slow to import, and the daily run does without it

    points = 2 * Sobol(len(inputs), rng=0).random(COLLOCATION_POINTS).T - 1
    legendre = legvander(points, ORDER) * np.sqrt(2 * np.arange(ORDER + 1) + 1)  # (inputs, points, degrees)
    # A term picks ORDER inputs, with repeats; picking 0 stands for none, so the constant comes first.
    picks = combinations_with_replacement(range(len(inputs) + 1), ORDER)
    degrees = np.array([np.bincount(pick, minlength=len(inputs) + 1)[1:] for pick in picks])
    basis = legendre[np.arange(len(inputs)), :, degrees].prod(axis=1)
    results = outputs(dict(zip(inputs, points, strict=True)))
    coefficients = np.linalg.lstsq(basis.T, np.stack(list(results.values()), axis=1))[0].T
    return {
        name: Moments(float(terms[0]), float(np.linalg.norm(terms[1:])))
        for name, terms in zip(results, coefficients, strict=True)
    }


def monte_carlo(outputs: Outputs, inputs: Sequence[str]) -> dict[str, Moments]:
    draws = np.random.default_rng(0).uniform(-1, 1, (BATCHES, len(inputs), RUNS_AT_A_TIME))
    batches = [outputs(dict(zip(inputs, batch, strict=True))) for batch in draws]
    results = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return {name: Moments(float(values.mean()), float(values.std())) for name, values in results.items()}
