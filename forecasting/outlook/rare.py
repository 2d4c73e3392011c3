"""Seasonal paths of a count that is zero in most weeks.

The model works on log(1 + count) and borrows shapes and errors from larger places. Near zero these can only push a
week up, and over a season that adds up to many times what the place has ever had.
"""

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.outlook.trajectories import PATHS

YEAR, YEARS = 52, 3  # of weeks; those that say what the place has in one
RARE, COMMON = 25.0, 100.0  # a year: thinned in full up to the first, and not at all from the second
PRESENT_WEEKS, LASTING_WEEKS = 4, 13  # the rate of the last and the next few weeks is taken to add this many of its own
BY_CHANCE = 4  # counts in those weeks that say nothing: one death, corrected for late reports, makes as many
_PHASES = np.random.default_rng(0).random((PATHS, 1))


def thinned(later: Floats, soon: Floats, daily: Floats) -> Floats:
    """The weeks `later` (PATHS, weeks), with their median year no higher than `daily` and the weeks `soon` suggest."""
    past = daily[-7 * YEAR * YEARS :]
    own = 7 * YEAR * float(past.mean())
    if own >= COMMON:
        return later
    present = past[-7 * PRESENT_WEEKS :].sum() + np.median(soon.sum(axis=1))
    present = max(present - BY_CHANCE, 0) / (PRESENT_WEEKS + soon.shape[1])
    expected, later = own + 1 / YEARS + LASTING_WEEKS * present, later.round()
    years = later[:, :YEAR].sum(axis=1)
    if expected >= min(median := np.median(years), COMMON):
        return later
    weight = min(np.log(COMMON / expected) / np.log(COMMON / RARE), 1)
    ranks = np.argsort(np.argsort(years, kind="stable")) / PATHS
    # The highest paths are spared, so that an outbreak stays possible.
    kept = (expected / median) ** (weight * np.interp(ranks, (0.5, 1), (1, 0)))
    # Rounding the running sum keeps counts whole without losing those under a half.
    return np.asarray(np.diff(np.floor(later.cumsum(axis=1) * kept[:, None] + _PHASES), prepend=0))
