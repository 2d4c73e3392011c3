"""The growth rate of a series, with its uncertainty.

The logarithm of each week's total is a smooth level plus noise. The level's slope takes a random step each week; the
noise is Poisson, plus erratic reporting, plus the error of late reports. The sizes of the steps and of the erratic
part are inferred from the series itself: a steady series is read from its last three weeks, a noisy one from more.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtr, stdtrit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.outlook.series import Series

WEEKS = 28
ROUGHNESS_WEEKS = 10
IGNORED_VARIANCE = 100.0
TAILS = 8  # degrees of freedom of Student's t: holidays and backlogs are not Gaussian
_STEP, _NOISE = (grid.ravel() for grid in np.meshgrid([0.05, 0.1, 0.2, 0.4], [0.03, 0.06, 0.12, 0.25, 0.5, 1.0]))
_LOG_PRIOR = -0.5 * (np.log(_STEP / 0.12) / 0.5) ** 2 - 0.5 * (np.log(_NOISE / 0.12) / 0.8) ** 2
_RANGE_SCORES = stdtrit(TAILS, [0.025, 0.25, 0.5, 0.75, 0.975])


@dataclass(frozen=True)
class Growth:
    logs: Floats  # (weeks,) log(1 + total), ending on the last day of data
    variance: Floats  # of their noise
    step: float  # standard deviation of the weekly change in slope
    noise: float  # and of erratic reporting, in the logarithm
    slopes: Floats  # (weeks - 2,) of the level, per week, over the 14 days to the end of each week
    errors: Floats

    @property
    def chance(self) -> float:
        """That the level rose over the last 14 days."""
        return float(stdtr(TAILS, self.slopes[-1] / self.errors[-1]))

    @property
    def quantiles(self) -> Floats:
        """(weeks - 2, 5): each slope at the levels of a `Range`."""
        return np.asarray(self.slopes[:, None] + self.errors[:, None] * _RANGE_SCORES)

    def continued(self, weeks: Floats) -> Floats:
        """Slopes at each of the further weekly totals (paths, k), as they would be estimated after the last."""
        variance = np.concatenate([self.variance, 1 / (weeks.mean(axis=0) + 1) + self.noise**2])
        weights = _slopes(_covariance(variance, self.step) / variance)[self.slopes.size :]
        known = self.logs.size
        return np.asarray(weights[:, :known] @ self.logs + np.log1p(weeks) @ weights[:, known:].T)


def estimate_growth(series: Series, ignored: int | None = None) -> Growth:
    """From a series of at least three weeks. `ignored` is a week that gets no weight, as weeks before the last."""
    weeks = series.weeks(WEEKS)
    logs, variance = np.log1p(weeks), 1 / (weeks + 1)
    log_sds = np.array(series.log_sds[-weeks.size :])
    variance[weeks.size - log_sds.size :] += log_sds**2
    if ignored is not None:
        variance[-1 - ignored] += IGNORED_VARIANCE
    step, noise = _roughness(logs, variance)
    variance += noise**2
    covariance = _covariance(variance, step)
    errors = np.sqrt(np.diag(_slopes(_slopes(covariance).T)))
    return Growth(logs, variance, step, noise, _slopes(covariance @ (logs / variance)), errors)


def _slopes(levels: Floats) -> Floats:
    """Over two weeks, along the first axis: the span of InfoGripe's short-term trend and of the press's rule."""
    return np.asarray((levels[2:] - levels[:-2]) / 2)


@cache
def _second_difference(size: int) -> Floats:
    return np.diff(np.eye(size), 2, axis=0)


def _covariance(variance: Floats, step: float) -> Floats:
    """Posterior covariance of the level."""
    bend = _second_difference(variance.size)
    return np.linalg.inv(np.diag(1 / variance) + bend.T @ bend / step**2)


def _roughness(logs: Floats, variance: Floats) -> tuple[float, float]:
    """Posterior geometric means of the slope's step and the erratic noise, from the second differences."""
    logs, variance = logs[-ROUGHNESS_WEEKS:], variance[-ROUGHNESS_WEEKS:]
    bend = _second_difference(logs.size)
    covariance = (
        (bend * variance) @ bend.T
        + _NOISE[:, None, None] ** 2 * (bend @ bend.T)
        + _STEP[:, None, None] ** 2 * np.eye(len(bend))
    )
    bends = bend @ logs
    distance = np.linalg.solve(covariance, bends) @ bends
    posterior = _LOG_PRIOR - 0.5 * (distance + np.linalg.slogdet(covariance)[1])
    weights = np.exp(posterior - posterior.max())
    weights /= weights.sum()
    return float(np.exp(weights @ np.log(_STEP))), float(np.exp(weights @ np.log(_NOISE)))
