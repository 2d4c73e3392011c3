"""Widens or narrows the intervals by how the same blend would have fared in the recent weeks."""

from collections.abc import Sequence

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.ensemble.weighting import recency
from epiboletim.forecasting.evaluation.outcomes import Outcomes
from epiboletim.forecasting.forecast.quantiles import INTERVAL_50, INTERVAL_95, MEDIAN
from epiboletim.forecasting.models.levels import NORMAL

# The outer aim is above the nominal 95%: the weeks that surprise most are rare, so a short record usually lacks one.
AIMS = {INTERVAL_50: 0.52, INTERVAL_95: 0.965}
USUAL = {INTERVAL_50: 1.05, INTERVAL_95: 1.15}  # the stretch with no record
SKEW = 1.15  # a new wave surprises more than a fall does
BELIEF = 0.55  # in a stretch close to the usual one
CHANCE = 2.0  # a (log) stretch this far from the usual is believed by half of the rest
FIRM_EVIDENCE = 10.0  # outcomes
NARROWEST = 0.01


def stretches(blended: Floats, past: Outcomes, regions: Sequence[Region]) -> Floats:
    """A factor for each level's distance from the median, (regions, 1, levels). `blended` is like `past.predicted`.

    Towns and health regions are each calibrated apart: they err in their own way, and far outnumber the states.
    """
    groups = np.array([region.kind if region.kind in ("municipality", "health_region") else "" for region in regions])
    factors = {own: _by_level(np.where(groups[:, None, None] == own, blended, np.nan), past) for own in set(groups)}
    return np.array([factors[group] for group in groups])[:, None]


def _by_level(blended: Floats, past: Outcomes) -> Floats:
    factors = [_stretch(blended, past, interval) for interval in AIMS]
    ends = [NORMAL[high] for _, high in AIMS]
    return np.asarray(np.interp(np.abs(NORMAL), ends, factors) * np.interp(NORMAL, ends, [1, SKEW]))


def _stretch(blended: Floats, past: Outcomes, interval: tuple[int, int]) -> float:
    """The conformal factor, shrunk towards the usual one: regions move together, so a few weeks say little."""
    errors = past.observed - blended[..., MEDIAN]
    reach = np.abs(np.where(errors < 0, blended[..., interval[0]], blended[..., interval[1]]) - blended[..., MEDIAN])
    known = np.isfinite(errors) & (blended[..., MEDIAN] > np.log1p(5))  # tiny counts are too coarse to tell
    if not known.any():
        return USUAL[interval]
    needed = (np.abs(errors) / np.maximum(reach, NARROWEST))[known]
    weights = np.broadcast_to(recency(past), known.shape)[known]
    found = np.quantile(needed, AIMS[interval], weights=weights, method="inverted_cdf")
    gap = np.log(np.clip(found / USUAL[interval], 0.3, 6))
    belief = (BELIEF + (1 - BELIEF) * abs(gap) / (abs(gap) + CHANCE)) * weights.sum() / (weights.sum() + FIRM_EVIDENCE)
    return float(USUAL[interval] * np.exp(belief * gap))
