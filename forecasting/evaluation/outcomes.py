"""The one place where a target meets what happened."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, lagged, trailing_sum
from epiboletim.forecasting.data.cleaning.cadence import report_spans, weekly_starts
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Panel, Signal
from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import BASELINE, LEVELS

SUMS = ("n", "wis", "log_wis", "baseline_wis", "baseline_log_wis", "cover50", "cover95")  # stored in this order
PARTS = ("spread", "over", "under")


@dataclass(frozen=True)
class Outcomes:
    """One signal's past targets that have come due, in the panel's order of regions."""

    predicted: Mapping[str, Floats]  # model -> (regions, targets, levels), NaN for none
    observed: Floats  # (regions, targets), NaN if unknown
    weeks: Ints  # (targets,) 0 for one week ahead
    ages: Ints  # (targets,) days from each to the panel's date

    def on_logs(self) -> "Outcomes":
        predicted = {model: np.log1p(values) for model, values in self.predicted.items()}
        return replace(self, predicted=predicted, observed=np.log1p(self.observed))

    def summands(self) -> dict[str, Floats]:
        """Each model's (regions, targets, SUMS then PARTS). Zero unless it and the baseline were both scored."""
        scores = {model: score(predicted, self.observed) for model, predicted in self.predicted.items()}
        base, summands = scores[BASELINE], {}
        for model, own in scores.items():
            sums = (np.ones_like(own.wis), own.wis, own.log_wis, base.wis, base.log_wis, own.cover50, own.cover95)
            values = np.stack([*sums, own.spread, own.over, own.under], axis=-1)
            summands[model] = np.where(np.isfinite(values).all(axis=-1, keepdims=True), values, 0)
        return summands


def outcomes(
    panel: Panel, signal: Signal, observed: Floats, record: Sequence[PastForecast], models: Collection[str]
) -> Outcomes:
    """`observed` is the signal's `observed_targets`."""
    due = [
        (past, week, column)
        for past in record
        for week, days in enumerate(past.horizons)
        if 0 <= (column := panel.column_of(past.reference_date) + days) < panel.days
    ]
    predicted = {model: np.full((len(observed), len(due), len(LEVELS)), np.nan, np.float32) for model in models}
    for target, (past, week, _) in enumerate(due):
        rows = np.array([panel.rows.get(region, -1) for region in past.regions], dtype=np.intp)
        for model, quantiles in predicted.items():
            if (values := past.quantiles.get(model, {}).get(signal)) is not None:
                quantiles[rows[rows >= 0], target] = values[rows >= 0, week]
    weeks, columns = (np.array([target[part] for target in due], dtype=np.intp) for part in (1, 2))
    return Outcomes(predicted, observed[:, columns], weeks, panel.days - 1 - columns)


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
