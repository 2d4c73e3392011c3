"""The one place where a target meets what happened."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, lagged
from epiboletim.forecasting.data.cleaning.cadence import report_spans, weekly_starts
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Panel, Signal
from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import BASELINE, LEVELS
from epiboletim.forecasting.grids import from_blocks, of_rows, on_columns, plain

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


class Due:
    """One signal's targets in `record` that have come due. `observed` is the signal's `observed_targets`."""

    def __init__(self, panel: Panel, signal: Signal, observed: Floats, record: Sequence[PastForecast]) -> None:
        self._signal, self._parts = signal, []
        weeks: list[int] = []
        columns: list[int] = []
        for past in record:
            ends = panel.column_of(past.reference_date) + np.array(past.horizons)
            due = np.flatnonzero((ends >= 0) & (ends < panel.days))
            positions = {region: position for position, region in enumerate(past.regions)}
            own = np.array([positions.get(region, -1) for region in panel.rows], dtype=np.intp)
            self._parts.append((past, own, due, slice(len(weeks), len(weeks) + len(due))))
            weeks += due.tolist()
            columns += ends[due].tolist()
        index = np.array(columns, dtype=np.intp)
        self.whole = Outcomes({}, observed[:, index], np.array(weeks, dtype=np.intp), panel.days - 1 - index)
        self.shape = (*self.whole.observed.shape, len(LEVELS))

    def of(self, models: Collection[str], rows: slice = slice(None)) -> Outcomes:
        observed = self.whole.observed[rows]
        predicted = {model: np.full((*observed.shape, len(LEVELS)), np.nan, np.float32) for model in models}
        for past, own, due, targets in self._parts:
            held = own[rows] >= 0
            for model, quantiles in predicted.items():
                if (values := past.quantiles.get(model, {}).get(self._signal)) is not None:
                    quantiles[held, targets] = plain(of_rows(values, own[rows][held]))[:, due]
        return replace(self.whole, predicted=predicted, observed=observed)


def outcomes(
    panel: Panel, signal: Signal, observed: Floats, record: Sequence[PastForecast], models: Collection[str]
) -> Outcomes:
    return Due(panel, signal, observed, record).of(models)


def observed_targets(data: CleanPanel) -> dict[Signal, Floats]:
    """What a forecast is scored against, (regions, days): the published 7-day total ending on each day, or its beds.

    NaN if a report is missing, in an outage, still waiting for late reports or for a batch that slipped, or if the
    total is negative.
    """
    return {signal: _target(data, signal, start) for signal, start in weekly_starts(data.published).items()}


def observed_target(data: CleanPanel, signal: Signal) -> Floats:
    return _target(data, signal, weekly_starts(data.published)[signal])


def _target(data: CleanPanel, signal: Signal, weekly_start: int) -> Floats:
    panel = data.published
    between = report_spans(panel, weekly_start) == 0
    ends = np.arange(panel.days) if signal in BEDS else np.flatnonzero(~between)
    cells = from_blocks(partial(_observed, data, signal, between, ends), (len(panel.regions), panel.days))
    return on_columns(cells, ends, panel.days)


def _observed(data: CleanPanel, signal: Signal, between: Bools, ends: Ints, rows: slice) -> Floats:
    """(rows, ends). `between` are the days that lie between weekly reports."""
    values, status = data.published.values[signal][rows], data.day_status[signal][rows]
    unknown = (status == DayStatus.OUTAGE) | (status == DayStatus.UNKNOWN)
    if late := data.published.late.get(signal):
        unknown |= late.incomplete[rows]
    if signal in BEDS:
        target = np.where(unknown | np.isin(status, (DayStatus.GAP, DayStatus.BATCH)), np.nan, values)
    else:
        waiting, blank = status == DayStatus.BATCH, np.isnan(values)
        unknown |= blank & ~between & ~waiting
        target, spoilt = np.zeros((len(values), len(ends))), np.zeros((len(values), len(ends)), dtype=bool) | (ends < 6)
        for lag in range(7):
            days = (ends - lag).clip(0)
            spoilt |= unknown.take(days, axis=1)
            if not (lacking := blank.take(days, axis=1)).all():
                target += np.where(lacking, 0, values.take(days, axis=1))
        if waiting.any():
            spoilt |= _not_a_week(waiting)[:, ends]
        target[spoilt] = np.nan
    return np.where(target >= 0, target, np.nan)


def _not_a_week(waiting: Bools) -> Bools:
    """Days whose last seven hold batches that cover more, or less, than about a week: one of them slipped."""
    covered_to = np.maximum.accumulate(np.where(waiting, 0, np.arange(waiting.shape[1])), axis=1).astype(np.float64)
    return np.asarray(np.abs(covered_to - lagged(covered_to, 7) - 7) > 1)
