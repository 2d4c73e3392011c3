"""Each member's weight, from its recent scores, and the weighted mean of the members' quantiles."""

from collections.abc import Collection, Mapping
from functools import reduce

import numpy as np

from epiboletim.forecasting.arrays import Floats, zeroed
from epiboletim.forecasting.evaluation.outcomes import Due, Outcomes
from epiboletim.forecasting.evaluation.scoring import wis
from epiboletim.forecasting.grids import from_blocks

# A member's weight before it has a record. Any other model starts small and has to earn more.
PRIOR_WEIGHTS = {
    "regression": 1.0,
    "network": 0.9,
    "renewal": 0.3,
    "delay": 0.25,
    "stay": 1.0,
    "seasonal": 0.7,
    "analogues": 1.5,
}
NEWCOMER = 0.02
ANALOGUES, SUPERSEDED = "analogues", "seasonal"  # the first does the work of the second better, where it can run
SPARSE, SPARSE_EVEN = "sparse", 4.0  # its weight is 1 at this many counts a week, and grows as they fall
SHARPNESS = 4.0  # a score 10% worse costs a third of the weight
BENEFIT_OF_DOUBT = 3.0  # targets on which every member is taken to have scored alike
LOCAL_SHARE = 0.2  # of the evidence on a region, the part that is its own
EFFECTIVE_REGIONS = 3  # regions move together, so many are worth only a few
OUTLIER = 1.0  # no member pulls from further than this, on the log scale
HALF_LIFE = 35  # days since the outcome


def recency(past: Outcomes) -> Floats:
    return np.asarray(0.5 ** (past.ages / HALF_LIFE))


def weigh(due: Due, models: Collection[str], sizes: Floats) -> dict[str, Floats]:
    """Weights by model, (regions,), not yet scaled to add up to 1. `sizes` are the regions' recent levels."""
    regions = len(sizes)
    prior = {model: np.full(regions, PRIOR_WEIGHTS.get(model, NEWCOMER)) for model in models}
    if {ANALOGUES, SUPERSEDED} <= prior.keys():
        prior[SUPERSEDED][:] = NEWCOMER
    if SPARSE in prior:
        prior[SPARSE] = (SPARSE_EVEN / (sizes + 0.5)) ** 1.5
    losses = from_blocks(lambda rows: _losses(due.of(models, rows).on_logs(), rows_of(prior, rows)), due.shape)
    weights = {}
    for model, sums in zip(models, np.ascontiguousarray(np.moveaxis(losses, 0, -1)), strict=True):
        evidence = (1 - LOCAL_SHARE) * sums.mean(axis=1, keepdims=True) + LOCAL_SHARE * sums
        loss, par = evidence * min(np.sqrt(regions), EFFECTIVE_REGIONS) + BENEFIT_OF_DOUBT
        weights[model] = prior[model] * (par / loss) ** SHARPNESS
    return weights


def rows_of(by_model: Mapping[str, Floats], rows: slice) -> dict[str, Floats]:
    return {model: values[rows] for model, values in by_model.items()}


def _losses(past: Outcomes, prior: Mapping[str, Floats]) -> Floats:
    """(regions, models, 2): each member's loss, and that of the prior blend on the same targets."""
    reference = wis(blend(past.predicted, prior), past.observed)
    # So that neither the far weeks nor the noisy regions, with their larger errors, decide alone.
    reach = (past.weeks + 1.0) ** 0.7
    known = np.isfinite(reference)
    typical = np.nansum(reference / reach, axis=1) / np.maximum(known.sum(axis=1), 1) + 0.03
    importance = recency(past) / reach / typical[:, None]
    sums = []
    for logs in past.predicted.values():
        own = wis(logs, past.observed)
        scored = np.isfinite(own)
        sums.append([np.where(scored, loss * importance, 0).sum(axis=1) for loss in (own, reference)])
    return np.moveaxis(np.array(sums), -1, 0)


def shares(logs: Mapping[str, Floats], weights: Mapping[str, Floats]) -> dict[str, Floats]:
    """`weights` (regions,) over the members that forecast each target, adding up to 1; (regions, targets)."""
    present = {model: weights[model][:, None] * np.isfinite(values[..., 0]) for model, values in logs.items()}
    total = np.maximum(sum(present.values()), 1e-300)
    return {model: (weight / total).astype(np.float32) for model, weight in present.items()}


def blend(logs: Mapping[str, Floats], weights: Mapping[str, Floats]) -> Floats:
    """A weighted mean, level by level, that resists outliers. `logs` are (regions, targets, levels); NaN if all are."""
    parts = [(share[..., None], zeroed(logs[model])) for model, share in shares(logs, weights).items()]
    mean = np.asarray(sum(share * values for share, values in parts))
    clipped = (share * np.clip(values, mean - OUTLIER, mean + OUTLIER) for share, values in parts)
    return np.where(sum(share for share, _ in parts) > 0, reduce(np.add, clipped), np.nan)
