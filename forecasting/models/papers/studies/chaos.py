"""The mean and standard deviation of a model's outputs when its inputs are uniform within a share of their values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats

ORDER = 3
COLLOCATION_POINTS = 1024  # over four for each of the 220 terms that nine inputs give
MONTE_CARLO_RUNS = 20_000
RUNS_AT_A_TIME = 2_000

Outputs = Callable[[Floats], Mapping[str, Floats]]  # (inputs, runs) on -1 to 1 -> each output (runs,)


@dataclass(frozen=True)
class Moments:
    mean: float
    sd: float

    def agrees_with(self, other: "Moments", tolerance: float = 0.1) -> bool:
        return max(abs(self.mean - other.mean), abs(self.sd - other.sd)) <= tolerance * max(other.mean, 1e-9)


def polynomial_chaos(outputs: Outputs, inputs: int) -> dict[str, Moments]:
    """By point collocation. The expansion is orthonormal, so its coefficients give the moments directly."""
    import chaospy  # slow to import, and only `fit containment-sir` needs it

    distribution = chaospy.Iid(chaospy.Uniform(-1, 1), inputs)
    points = distribution.sample(COLLOCATION_POINTS, rule="sobol")
    basis = chaospy.generate_expansion(ORDER, distribution, normed=True)(*points)
    results = outputs(points)
    coefficients = np.linalg.lstsq(basis.T, np.stack(list(results.values()), axis=1))[0].T
    return {
        name: Moments(float(terms[0]), float(np.linalg.norm(terms[1:])))
        for name, terms in zip(results, coefficients, strict=True)
    }


def monte_carlo(outputs: Outputs, inputs: int) -> dict[str, Moments]:
    draws = np.random.default_rng(0).uniform(-1, 1, (MONTE_CARLO_RUNS // RUNS_AT_A_TIME, inputs, RUNS_AT_A_TIME))
    batches = [outputs(batch) for batch in draws]
    results = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return {name: Moments(float(values.mean()), float(values.std())) for name, values in results.items()}
