"""Bounded Levenberg-Marquardt for many small problems at once, in a fixed number of iterations.

The problems share arrays and nothing else, so an answer never depends on which others were solved beside it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.numerics.ode import Value, side_by_side

ITERATIONS = 15
NUDGE = 1e-5  # of a prior's spread, for the forward differences

Residuals = Callable[[Floats], Floats]  # (trials, problems, unknowns) -> (trials, problems, points), in deviations


@dataclass(frozen=True)
class Unknown:
    """The search starts at `centre`, which with `spread` is also a weak normal prior that keeps a fit well posed."""

    centre: Value
    spread: float
    low: Value = -np.inf
    high: Value = np.inf


def deviation(values: Floats) -> Floats:
    """Standard deviation of a quantity, from its values at the sigma points along the first axis."""
    return np.asarray(np.sqrt(np.sum((values[1:] - values[0]) ** 2, axis=0) / 2))


def minimise(residuals: Residuals, unknowns: Sequence[Unknown], information: Floats) -> Floats:
    """Sigma points (1 + 2 unknowns, problems, unknowns): the best, then one deviation up, and down, each main axis.

    `information` (problems,) is the sum of squares that a model with no structural error would leave.
    """
    centre = side_by_side([information * 0, *(unknown.centre for unknown in unknowns)])[:, 1:]
    spread = np.array([unknown.spread for unknown in unknowns])
    low, high = side_by_side([u.low for u in unknowns]), side_by_side([u.high for u in unknowns])
    identity = np.eye(len(unknowns))
    nudges = np.vstack([np.zeros_like(spread), NUDGE * spread * identity])[:, None]

    def linearise(x: Floats) -> tuple[Floats, Floats, Floats]:
        """Cost, gradient and curvature, in units of the priors' spreads."""
        if not np.isfinite(values := residuals(x + nudges)).all():
            values = np.nan_to_num(values, nan=1e6, posinf=1e6, neginf=-1e6)
        error, prior = values[0], (x - centre) / spread
        jacobian = np.ascontiguousarray(np.moveaxis((values[1:] - error) / NUDGE, 0, 1)).clip(-1e5, 1e5)
        cost = np.sum(error**2, axis=-1) + np.sum(prior**2, axis=-1)
        return cost, np.sum(jacobian * error[:, None], axis=-1) + prior, jacobian @ jacobian.mT

    x = np.clip(centre, low, high)
    cost, gradient, curvature = linearise(x)
    damping = np.full(len(x), 10.0)
    for _ in range(ITERATIONS):
        free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        system = curvature * free[:, None] * free[..., None] + identity * (1 + damping[:, None, None])
        trial = np.clip(x - spread * np.linalg.solve(system, (gradient * free)[..., None])[..., 0], low, high)
        trial_cost, trial_gradient, trial_curvature = linearise(trial)
        better = trial_cost < cost
        x, cost = np.where(better[:, None], trial, x), np.where(better, trial_cost, cost)
        gradient = np.where(better[:, None], trial_gradient, gradient)
        curvature = np.where(better[:, None, None], trial_curvature, curvature)
        damping = np.where(better, damping / 4, damping * 8 + 1)

    # A curve that misses the data by more than their noise knows its parameters that much less well.
    misfit = np.maximum(cost / information, 1.0)
    precisions, directions = np.linalg.eigh(np.nan_to_num(curvature / misfit[:, None, None]) + identity)
    axes = np.moveaxis(directions * spread[:, None] / np.sqrt(np.maximum(precisions, 1.0))[:, None], -1, 0)
    return np.asarray(np.concatenate([x[None], x + axes, x - axes]).clip(low, high))
