"""Signals that follow another: deaths as delayed cases, and beds as admissions that have not yet left.

The follower is the leader, past and projected, convolved with a delay, times a ratio that is read from the latest data.
"""

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.models.levels import LEADS, to_log
from epiboletim.forecasting.models.pooled.features.link import Link, link_of
from epiboletim.forecasting.models.pooled.features.spread import with_spread
from epiboletim.forecasting.models.pooled.features.training import Examples, shared
from epiboletim.forecasting.models.pooled.renewal import project

REVERSION = 0.35  # how far a noisy ratio returns to its four-week mean
MOST_CHANGE = 3.0  # on the log scale
BEDS_PACE = np.array([0.45, 0.7, 0.85, 0.95, 1.0])  # a census gets there only as its patients are replaced


@shared
def follower_changes(examples: Examples, link: Link, disease: Disease) -> Floats:
    """The change in `log`, (points, WEEKS)."""
    own, at, leader = examples.own, examples.at, link.leader
    coming = at(leader.level, of=leader)[:, None] * project(examples, leader, disease)
    if own.signal in BEDS and leader.signal == "admissions":  # a day's admissions run three days ahead of the week's
        coming = np.pad(coming[:, 3:], ((0, 0), (0, 3)), mode="edge")
    expected = [at(link.under_way(lead)) + coming[:, :lead] @ link.kernel[lead - 1 :: -1] for lead in LEADS.tolist()]
    ratio_change = own.log - link.expected - own.reader.mean(link.ratio, 28)
    reversion = REVERSION * (1.4 - at(own.reliability)) * at(ratio_change)
    pace = BEDS_PACE if own.signal in BEDS else 1
    change = to_log(np.column_stack(expected)) - at(link.expected)[:, None] - reversion[:, None] * pace
    return examples.log_change(np.exp(np.minimum(change, MOST_CHANGE)))


def quantiles(examples: Examples, disease: Disease) -> Floats | None:
    if not (link := link_of(examples, disease)):
        return None
    changes = with_spread(examples, follower_changes(examples, link, disease))
    led = examples.at(link.leader.level, of=link.leader)[examples.past :] > 0
    return np.where(led[:, None, None], changes, np.nan)
