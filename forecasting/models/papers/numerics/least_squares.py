"""Least squares over positive unknowns, with an honest account of how well the data fix them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # loads its optimisers on first use, and the daily run never uses them

from epiboletim.forecasting.arrays import Floats

LOOSE = 0.25  # standard deviation of the log of a quantity beyond which it is undetermined
NUDGE = 1e-6

Values = dict[str, float]
Bounds = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Estimate:
    values: Values
    bounds: Bounds
    squared_error: float
    covariance: Floats  # of the logarithms

    @classmethod
    def around(cls, values: Values, bounds: Bounds, residuals: Callable[[Values], Floats]) -> "Estimate":
        """Successive misses of a running total resemble each other, so they count as fewer observations."""
        misses, jacobian = residuals(values), _slopes(residuals, values)
        squares = max(float(misses @ misses), 1e-18)
        likeness = np.clip(misses[1:] @ misses[:-1] / squares, 0.0, 1 - 2 / len(misses))
        variance = squares / max(len(misses) - len(values), 1) * (1 + likeness) / (1 - likeness)
        # Where the data say nothing, an unknown may lie anywhere between its bounds.
        widths = np.array([np.log(high / max(low, high * 1e-9)) for low, high in map(bounds.__getitem__, values)])
        vague = np.diag(np.sqrt(12) / np.maximum(widths, 1.0))
        root = np.linalg.pinv(np.vstack([jacobian.T / np.sqrt(variance), vague]), rtol=0)
        return cls(values, bounds, squares, root @ root.T)

    def relative_sd(self, quantity: Callable[[Values], float]) -> float:
        """The standard deviation of a quantity, relative to its size."""
        gradient = _slopes(lambda values: np.array([quantity(values)]), self.values)[:, 0]
        return float(np.sqrt(abs(gradient @ self.covariance @ gradient)) / max(abs(quantity(self.values)), 1e-300))

    @property
    def loose(self) -> tuple[str, ...]:
        """Unknowns with a wide error, or stopped by a bound."""
        return tuple(
            name
            for (name, value), variance in zip(self.values.items(), np.diag(self.covariance), strict=True)
            if variance > LOOSE**2 or not self.bounds[name][0] * 1.001 < value < self.bounds[name][1] / 1.001
        )


def estimate(residuals: Callable[[Values], Floats], bounds: Bounds, starts: Sequence[Values]) -> Estimate:
    """The best of the searches from `starts`."""
    low, high = np.log(list(bounds.values())).T

    def named(x: Floats) -> Values:
        return dict(zip(bounds, np.exp(x).tolist(), strict=True))

    def finite(values: Values) -> Floats:
        return np.nan_to_num(residuals(values), nan=1e30).clip(-1e30, 1e30)

    def search(start: Values) -> tuple[float, Values]:
        x = np.log([np.clip(start[name], *bounds[name]) for name in bounds]).clip(low + 1e-9, high - 1e-9)
        found = scipy.optimize.least_squares(
            lambda x: finite(named(x)), x, bounds=(low, high), x_scale="jac", gtol=None, max_nfev=200
        )
        return found.cost, named(found.x)

    return Estimate.around(min(map(search, starts), key=lambda found: found[0])[1], bounds, finite)


def _slopes(function: Callable[[Values], Floats], values: Values) -> Floats:
    """(unknowns, outputs): the derivatives with respect to the logarithms."""
    centre = function(values)
    return np.array(
        [(function(values | {name: value * (1 + NUDGE)}) - centre) / NUDGE for name, value in values.items()]
    )
