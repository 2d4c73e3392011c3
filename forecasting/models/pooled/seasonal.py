"""A weekly series does what it did in the same weeks of earlier years, plus what is left of this year's own push."""

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.models.levels import LEADS, WEEKS
from epiboletim.forecasting.models.pooled.features.inputs import usual_changes
from epiboletim.forecasting.models.pooled.features.spread import with_spread
from epiboletim.forecasting.models.pooled.features.training import Examples
from epiboletim.forecasting.models.pooled.features.trend import YEARS

PERSISTENCE = 0.6  # of this year's push, from one week to the next
NOISE_UNDONE = 0.6  # share of a noisy region's unexplained growth that is expected to vanish


def quantiles(examples: Examples, _disease: Disease) -> Floats | None:
    own, at = examples.own, examples.at
    if not own.has_seasons:
        return None

    def season(days: int) -> Floats:
        usual, common = usual_changes(examples, days)
        return (usual + common) / 2

    reliability = at(own.reliability)
    fortnight = (own.growth + own.lagged(own.growth, 7)) / 2
    growth = reliability * at(fortnight) / 2 + (1 - reliability / 2) * at(own.common(fortnight))
    push = np.outer(np.tanh(growth + season(-14) / 2), np.cumsum(PERSISTENCE ** np.arange(1, WEEKS + 1)))
    noise = (1 - reliability) * (at(own.growth) - growth) * NOISE_UNDONE
    changes = np.column_stack([season(lead) for lead in LEADS.tolist()]) + push - noise[:, None]
    seasoned = own.series.usable & (at(own.log, YEARS[0])[examples.past :] > 0)  # it is 0 only where unknown
    return np.where(seasoned[:, None, None], with_spread(examples, changes), np.nan)
