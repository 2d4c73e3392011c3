"""A linear regression of the coming change in the log level, one for each week ahead, over all regions.

It minimises absolute errors, with a ridge penalty that draws it towards the renewal and convolution members. So a
young or lone series gets their forecast, and a long panel overrules them.
"""

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.models.levels import WEEKS
from epiboletim.forecasting.models.pooled.convolution import follower_changes
from epiboletim.forecasting.models.pooled.features.inputs import read_inputs
from epiboletim.forecasting.models.pooled.features.link import Link, link_of
from epiboletim.forecasting.models.pooled.features.spread import with_spread
from epiboletim.forecasting.models.pooled.features.training import Examples
from epiboletim.forecasting.models.pooled.renewal import renewal_changes

PENALTY = 2.0
FREE_SLOPES = 12  # about what the penalty leaves
SIZE_EMPHASIS = 0.2
FOLLOWER_SHARE = 0.6
INTERCEPT = 0.05


def quantiles(examples: Examples, disease: Disease) -> Floats:
    link = link_of(examples, disease)
    (present, calendar), prior = read_inputs(examples, link), _prior(examples, link, disease)
    past, weights = examples.past, examples.emphasis(SIZE_EMPHASIS)
    now = np.column_stack([*present, np.full(len(prior), INTERCEPT)])
    medians = prior.copy()
    for week in range(WEEKS):
        reach = np.sqrt(week + 1)
        ahead = [values[:, week] for values in (*calendar, prior / reach / 2)]
        design = np.column_stack([now, *ahead]).astype(np.float32)
        errors = examples.outcomes[:, week] - prior[:past, week]
        known = np.isfinite(errors)
        medians[:, week] += design @ _least_absolute(
            design[:past][known], errors[known], weights[known], PENALTY / reach
        )
    return with_spread(examples, medians, FREE_SLOPES)


def _prior(examples: Examples, link: Link | None, disease: Disease) -> Floats:
    changes = renewal_changes(examples, disease)
    if link:
        share = FOLLOWER_SHARE * (examples.at(link.leader.level, of=link.leader) > 0)[:, None]
        changes += share * (follower_changes(examples, link, disease) - changes)
    return changes.astype(np.float32)


def _least_absolute(design: Floats, targets: Floats, weights: Floats, penalty: float) -> Floats:
    """Slopes, by iteratively reweighted least squares."""
    slopes = np.zeros(design.shape[1], dtype=np.float32)
    for floor in (0.3, 0.05, 0.05, 0.05):
        weighted = design.T * (weights / np.maximum(np.abs(targets - design @ slopes), floor))
        slopes = np.linalg.solve(weighted @ design + penalty * np.eye(len(slopes)), weighted @ targets).astype(
            np.float32
        )
    return slopes
