"""A country's count is the sum of its states', so it has their faults, too diluted to be seen in its own series."""

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, last_true
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import Panel

FILLED_DAYS = 56  # a state silent for longer has left the count
FILL_LOG_SD = 0.7


def inherit_repairs(panel: Panel, reports: Floats, daily: Floats, status: Ints) -> Floats:
    """Carries the states' repairs into their country's row of `daily`. Returns the doubt that this adds, (regions,)."""
    doubt = np.zeros(len(daily))
    for country, rows in panel.hierarchy.states.items():
        ordinary = np.isin(status[country], (DayStatus.REPORTED, DayStatus.GAP, DayStatus.BATCH)) & np.isfinite(
            daily[country]
        )
        added = sum(_repair_of(reports[row], daily[row], status[row]) for row in rows) * ordinary
        daily[country] = np.maximum(daily[country] + added, daily[country] / 4)
        week = np.flatnonzero(np.isfinite(daily[country]))[-7:]
        doubt[country] = FILL_LOG_SD * min(max(added[week].sum(), 0) / max(daily[country, week].sum(), 1), 1)
    return doubt


def _repair_of(reports: Floats, daily: Floats, status: Ints) -> Floats:
    """What the cleaning added to each day of one state, a running outage filled at the last week's rate."""
    last, outage = int(last_true(np.isfinite(daily))), status == DayStatus.OUTAGE
    filled = daily.copy()
    if last >= 6:
        filled[last + 1 : last + 1 + FILLED_DAYS] = daily[last - 6 : last + 1].mean()
    faulty = outage | np.append(False, outage[:-1]) | ((status > DayStatus.OUTAGE) & (status != DayStatus.BATCH))
    return np.where(faulty, np.nan_to_num(filled - np.nan_to_num(reports)), 0)
