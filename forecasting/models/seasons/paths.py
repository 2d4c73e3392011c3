"""Whole paths of weekly counts: the expected course, plus the errors that followed similar moments in earlier years.

Where there are few such moments, or one's sequel is not known yet, the errors are drawn from a Gaussian process.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, last_true, trailing_mean
from epiboletim.forecasting.models.seasons.expected import PERSISTENCE, expected_course
from epiboletim.forecasting.models.seasons.usual import YEAR, Usual, mean_of

PATHS = 280
LEAST_WEEKS = 52  # a place with less has no season to go by
ANALOGUES = 500
EVEN_EVIDENCE = 5.0  # with this many years, times the root of the places, half the paths are analogues
UNSEEN = 1.25  # errors on seasons that the regression has not seen are larger
BIAS_KEPT = 0.5  # of the analogues' common error
SMOOTH_WEEKS, SLOW_WEEKS, SLOW_SHARE = 4.6, 28, 0.4  # a departure is a smooth wave plus a slow drift
DRAWN_SCALE = 0.85  # a weighted mean of years is a better guide than the departures from it suggest
PRIOR_SPREAD = 0.6  # of the departures, as a share of the series' own, until some are seen
SOFTNESS = 3.0  # past a place's record, a log rise of x becomes SOFTNESS * log(1 + x / SOFTNESS)
SMALL_RECORD = 30
RARE = 0.05  # a week; what has never been seen may still happen


@dataclass(frozen=True)
class SeasonModel:
    """One signal's weeks after each place's last known one, in a form small enough to send to a worker."""

    seasoned: Bools  # (places,) whether it has a year of data
    logs: Floats  # (places, weeks ahead), expected
    errors: Floats  # (examples, weeks ahead), NaN where not yet known
    analogues: Ints  # (places, up to PATHS) rows of `errors`
    spread: Floats  # (places,) standard deviation of the departures
    jitter: Floats  # (places,) variance of the log from week to week, beyond that of counting
    records: Floats  # (places,) the highest log

    def of(self, row: int) -> "SeasonModel":
        own = ("seasoned", "logs", "analogues", "spread", "jitter", "records")
        return replace(self, **{name: getattr(self, name)[row, None] for name in own})

    def paths(self, row: int) -> Floats:
        """(PATHS, weeks ahead) of log(1 + count). Not rounded or bounded, so they can be ranked."""
        return np.asarray(self.paths_of(slice(row, row + 1))[0])

    def paths_of(self, rows: slice) -> Floats:
        """(rows, PATHS, weeks ahead)"""
        expected, ahead = self.logs[rows, None], self.logs.shape[1]
        spread, jitter, record = (own[rows, None, None] for own in (self.spread, self.jitter, self.records))
        waves, noise = _draws(ahead)
        errors = np.full((len(expected), PATHS, ahead), np.nan)
        past = self.errors[self.analogues[rows]]
        bias = np.nan_to_num(mean_of(past.mT))[:, None]
        errors[:, : past.shape[1]] = UNSEEN * (past - bias) + BIAS_KEPT * bias
        known = np.logical_and.accumulate(np.isfinite(errors), axis=2).sum(axis=2, keepdims=True)
        since = np.arange(ahead) - known
        last = np.where(known, np.take_along_axis(errors, np.maximum(known - 1, 0), axis=2), 0)
        fading, starts = PERSISTENCE ** np.arange(1, ahead + 1), ahead * np.arange(PATHS)[:, None]
        drawn = last * fading.take(since.clip(0)) + spread * waves.take(starts + since.clip(0))
        mean = np.expm1(expected).clip(0) + RARE
        drawn += np.sqrt(jitter + mean / (mean + 1) ** 2) * noise
        logs = expected + np.where(since < 0, errors, drawn)
        excess = np.maximum(logs - record, 0)
        return np.asarray(logs - excess + SOFTNESS * np.log1p(excess / SOFTNESS))


def fit_season_model(counts: Floats, ahead: int) -> SeasonModel | None:
    """From weekly `counts` (places, weeks), NaN where unknown. None if no place has a year of them."""
    known = np.isfinite(counts)
    if not (seasoned := known.sum(axis=1) > LEAST_WEEKS).any():
        return None
    usual, origins = Usual(counts), last_true(known).clip(0)
    expected = expected_course(usual, origins, ahead)
    examples = len(expected.errors)
    evidence = max(usual.years.max() - 1, 0) * np.sqrt(usual.weights.sum())
    analogues = np.zeros((len(counts), 0), dtype=np.int16)
    if wanted := min(int(PATHS * evidence / (evidence + EVEN_EVIDENCE)), examples):
        from scipy.spatial import KDTree  # slow to import, and daily data may never need it

        ranks = np.linspace(1, min(ANALOGUES, examples), wanted).astype(int)
        analogues = KDTree(expected.traits[:examples]).query(expected.traits[examples:], ranks)[1].astype(np.int16)
    wobble = np.diff(usual.log[:, -54:], 2) ** 2 / 6 - 1 / (trailing_mean(counts, 3)[:, 2:][:, -52:] + 2)
    return SeasonModel(
        seasoned,
        expected.logs[examples:].astype(np.float32),
        expected.errors.astype(np.float32),
        analogues,
        _spread(usual, expected.unexplained),
        np.fmax(mean_of(wobble), 0.002),
        np.log1p(np.nan_to_num(counts).max(axis=1).clip(SMALL_RECORD)),
    )


def _spread(usual: Usual, departures: Floats) -> Floats:
    """Half a place's own and half the pool's. A year of them counts as much as the prior."""
    recent = departures[:, -round(6 * YEAR) :]
    prior = PRIOR_SPREAD**2 * mean_of((usual.log - mean_of(usual.log)[:, None]) ** 2)
    own = np.nan_to_num((np.nansum(recent**2, axis=1) + YEAR * prior) / (np.isfinite(recent).sum(axis=1) + YEAR))
    return np.asarray(DRAWN_SCALE * np.sqrt((own + np.average(own, weights=usual.weights)) / 2))


@cache
def _draws(ahead: int) -> tuple[Floats, Floats]:
    """(PATHS, ahead) each, in mirrored pairs: waves of unit variance that start from nothing, and white noise."""
    apart = np.abs(np.subtract.outer(np.arange(ahead + 1), np.arange(ahead + 1)))
    smooth = (1 + apart / SMOOTH_WEEKS) * np.exp(-apart / SMOOTH_WEEKS)
    kernel = (1 - SLOW_SHARE) * smooth + SLOW_SHARE * np.exp(-apart / SLOW_WEEKS)
    root = np.linalg.cholesky(kernel[1:, 1:] - np.outer(kernel[0, 1:], kernel[0, 1:]))
    half = np.random.default_rng(0).standard_normal((2, PATHS // 2, 1, ahead))
    waves, noise = (half * np.array([[1], [-1]])).reshape(2, PATHS, ahead)
    return waves @ root.T, noise
