"""Incomplete weeks read together: each count over its share, weighed against the trend that the others show.

On the scale of log(1 + count), the final counts follow a slowly turning trend, and the shares err alike in
neighbouring weeks. Both are taken as Gaussian, so the best reading is one small linear system for each region.
"""

import numpy as np

from epiboletim.forecasting.arrays import Floats

WEEKS = 8  # the latest ones; an older week is nearly complete, and needs no help from its neighbours
TREND_SD = 0.15  # of the weekly change in log incidence that lasts
TREND_KEPT = 0.85  # the share of that change which is still there a week later
JOLT_SD = 0.12  # of the weekly change that does not last
FEW = 3  # counts below this are compared by their difference rather than their ratio, which zeros would upset
UNKNOWN = 1e4  # a variance that says nothing
PASSES = 3  # chance variation depends on the size of the final count, which each pass knows better

_APART = np.abs(np.subtract.outer(np.arange(WEEKS), np.arange(WEEKS)))
_SAME, _SINCE = np.eye(WEEKS), np.triu(np.ones((WEEKS, WEEKS)))
_COURSE = _SINCE @ (JOLT_SD**2 * _SAME + TREND_SD**2 * TREND_KEPT**_APART) @ _SINCE.T + UNKNOWN


def along_trend(reported: Floats, share: Floats, share_sd: Floats, alike: float) -> tuple[Floats, Floats]:
    """The median of each final count, and the standard deviation of log(1 + count). NaN where nothing is reported.

    Arrays are (regions, ages), youngest week first. `share_sd` is that of the share's logarithm, and `alike` the
    correlation between its errors in two consecutive weeks.
    """
    estimate = reported / share
    log_sd = np.sqrt(share_sd**2 + (1 - share) / (reported + 1))
    logs, variance = _latest(reported[:, :WEEKS], share[:, :WEEKS], share_sd[:, :WEEKS], alike)
    estimate[:, :WEEKS], log_sd[:, :WEEKS] = np.expm1(logs), np.sqrt(variance)
    return np.maximum(estimate, reported), np.where(np.isnan(reported), np.nan, log_sd)


def _latest(reported: Floats, share: Floats, share_sd: Floats, alike: float) -> tuple[Floats, Floats]:
    counted = np.nan_to_num(reported)
    of_shares = share_sd[:, :, None] * share_sd[:, None] * alike**_APART
    logs = np.log1p((counted + (1 - share) / 2) / share)
    logs[:, 0] = logs[:, 1]  # the youngest count may be next to nothing, and is a poor place to start from
    for _ in range(PASSES):
        size, expected = np.exp(logs), share * np.expm1(logs)
        read = logs + np.log((counted + FEW) / (expected + FEW)) * (expected + FEW) / (share * size)
        chance = (1 - share) / (share * size) + UNKNOWN * np.isnan(reported)
        errors = of_shares + _SAME * chance[:, None]
        blame = errors @ np.linalg.inv(_COURSE + _SAME / size[:, None] + errors)
        logs = np.maximum(read - np.einsum("rij,rj->ri", blame, read - read[:, -1:]), np.log1p(counted))
    return logs, np.einsum("rii->ri", errors - blame @ errors).clip(0)
