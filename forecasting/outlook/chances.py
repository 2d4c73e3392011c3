"""From a share of the trajectories to a chance that the record bears out. See tests/benchmarks/chances.py."""

import numpy as np
from scipy.special import expit, logit

from epiboletim.forecasting.outlook.trajectories import PATHS

SUREST = 0.98  # of the ended dengue waves that no trajectory brought back, one in fifty came back
TRUST = 0.5  # the trajectories' weight against the base rate, in log odds, where they proved too sure


def bounded(share: float) -> float:
    return round(float(np.clip(share, 1 - SUREST, SUREST)), 3)


def tempered(share: float, base_rate: float) -> float:
    """Drawn towards the base rate. A share of none or of all counts as half a path short of it."""
    said, usual = logit(np.clip([share, base_rate], 0.5 / PATHS, 1 - 0.5 / PATHS))
    return bounded(expit(TRUST * said + (1 - TRUST) * usual))
