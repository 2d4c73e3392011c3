"""The one place where a target meets what happened."""

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, lagged, trailing_sum
from epiboletim.forecasting.data.cleaning.cadence import report_spans, weekly_starts
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal


def observed_targets(data: CleanPanel) -> dict[Signal, Floats]:
    """What a forecast is scored against, (regions, days): the published 7-day total ending on each day, or its beds.

    NaN if a report is missing, in an outage, still waiting for late reports or for a batch that slipped, or if the
    total is negative.
    """
    panel, targets = data.published, {}
    for signal, start in weekly_starts(panel).items():
        values, status = panel.values[signal], data.day_status[signal]
        unknown = (status == DayStatus.OUTAGE) | (status == DayStatus.UNKNOWN)
        if signal in panel.late:
            unknown |= panel.late[signal].incomplete
        if signal in BEDS:
            target = np.where(unknown | np.isin(status, (DayStatus.GAP, DayStatus.BATCH)), np.nan, values)
        else:
            between = report_spans(panel, start) == 0
            waiting = status == DayStatus.BATCH
            unknown |= np.isnan(values) & ~between & ~waiting
            unknown = between | (trailing_sum(unknown, 7) != 0) | _not_a_week(waiting)
            target = np.where(unknown, np.nan, trailing_sum(np.nan_to_num(values), 7))
        targets[signal] = np.where(target >= 0, target, np.nan)
    return targets


def _not_a_week(waiting: Bools) -> Bools:
    """Days whose last seven hold batches that cover more, or less, than about a week: one of them slipped."""
    covered_to = np.maximum.accumulate(np.where(waiting, 0, np.arange(waiting.shape[1])), axis=1).astype(np.float64)
    return np.asarray(np.abs(covered_to - lagged(covered_to, 7) - 7) > 1)
