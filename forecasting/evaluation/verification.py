"""Scoring the forecasts that have come due since each region's last stored day."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, last_true
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.evaluation.tally import SUMS, Check, Tally, Verification
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import BASELINE, ENSEMBLE, Range

CHECKED_WEEKS = 8  # of checks that a result carries
MOST_DAYS_BACK = 200  # a target older than this is no longer waited for


@dataclass(frozen=True)
class ScoreSums:
    """One model's forecasts of one day, summed over the regions that were scored together."""

    reference_date: dt.date
    after_the_fact: bool
    model: str
    signal: Signal
    week: int
    sums: tuple[float, ...]  # as named by SUMS


class Scorer:
    """Takes past forecasts one at a time, so that thousands of regions never hold more than one in memory.

    A target is due when it lies after what the region's tally already includes, and on or before the region's last
    settled observation. So each is counted once, and no day is scored with what a later day knew.
    """

    def __init__(self, data: CleanPanel, scored_through: Sequence[Mapping[Signal, dt.date]]) -> None:
        self._panel = panel = data.published
        self._observed = observed_targets(data)
        oldest = max(panel.days - 1 - MOST_DAYS_BACK, -1)
        self._after: dict[Signal, Ints] = {
            signal: np.array(
                [max(panel.column_of(d[signal]), oldest) if signal in d else oldest for d in scored_through]
            )
            for signal in self._observed
        }
        self._until = {
            signal: np.maximum(last_true(np.isfinite(observed)), self._after[signal])
            for signal, observed in self._observed.items()
        }
        self._sums: dict[str, dict[Signal, Floats]] = {}
        self._checks: list[list[Check]] = [[] for _ in panel.regions]
        self.scores: list[ScoreSums] = []

    def is_due(self, reference_date: dt.date, horizons: Iterable[int]) -> bool:
        columns = [self._panel.column_of(reference_date) + horizon for horizon in horizons]
        return any(len(self._due(signal, column)) for signal in self._observed for column in columns)

    def add(self, forecast: PastForecast) -> None:
        position = {region: index for index, region in enumerate(forecast.regions)}
        issued = np.array([position.get(region.id, -1) for region in self._panel.regions])
        for signal in self._observed.keys() & forecast.quantiles.get(BASELINE, {}).keys():
            for week, horizon in enumerate(forecast.horizons, 1):
                column = self._panel.column_of(forecast.reference_date) + horizon
                rows = self._due(signal, column)
                if len(rows := rows[issued[rows] >= 0]):
                    self._score(forecast, signal, week, column, rows, issued[rows])

    def verification(self, row: int) -> Verification:
        """What came due for one region."""
        sums = {
            model: {signal: values[row] for signal, values in sorted(signals.items()) if values[row].any()}
            for model, signals in self._sums.items()
        }
        return Verification(tuple(self._checks[row]), Tally({model: own for model, own in sums.items() if own}))

    def scored_through(self, row: int) -> dict[Signal, dt.date]:
        return {signal: self._panel.date_of(until[row]) for signal, until in self._until.items()}

    def _due(self, signal: Signal, column: int) -> Ints:
        rows = np.flatnonzero((self._after[signal] < column) & (column <= self._until[signal]))
        return rows[np.isfinite(self._observed[signal][rows, column])] if len(rows) else rows

    def _score(self, forecast: PastForecast, signal: Signal, week: int, column: int, rows: Ints, issued: Ints) -> None:
        observed = self._observed[signal][rows, column]
        baseline = score(forecast.quantiles[BASELINE][signal][issued, week - 1], observed)
        when = (forecast.reference_date, forecast.after_the_fact)
        for model, signals in forecast.quantiles.items():
            if signal not in signals:
                continue
            predicted = signals[signal][issued, week - 1]
            own = score(predicted, observed)
            parts = (own.wis, own.log_wis, baseline.wis, baseline.log_wis, own.cover50, own.cover95)
            sums = np.column_stack([np.ones(len(rows)), *parts])
            both = np.isfinite(sums).all(axis=1)  # skill is only fair on targets that the baseline forecast too
            if not both.any():
                continue
            self._running(model, signal)[rows[both], int(forecast.after_the_fact), week - 1] += sums[both]
            self.scores.append(ScoreSums(*when, model, signal, week, tuple(sums[both].sum(axis=0).tolist())))
            if model == ENSEMBLE:
                end = self._panel.date_of(column)
                for row, quantiles, outcome in zip(rows[both], predicted[both], observed[both].tolist(), strict=True):
                    self._checks[row].append(Check(signal, when[0], end, week, Range.of(quantiles), outcome, when[1]))

    def _running(self, model: str, signal: Signal) -> Floats:
        signals = self._sums.setdefault(model, {})
        if signal not in signals:
            signals[signal] = np.zeros((len(self._panel.regions), 2, 4, len(SUMS)))
        return signals[signal]


def carried_forward(before: Verification, due: Verification) -> Verification:
    """Adds the tallies. Of the checks it keeps each series' newest, and one forecast a week before that."""
    series: dict[tuple[Signal, int], list[Check]] = {}
    for check in sorted(before.checks + due.checks, key=lambda check: check.reference_date):
        series.setdefault((check.signal, check.week), []).append(check)
    kept = set()
    for (signal, _), checks in series.items():
        newest = max(check.end_date for check in before.checks + due.checks if check.signal == signal)
        recent = [check for check in checks if (newest - check.end_date).days < 7 * CHECKED_WEEKS]
        first_of_week = {check.reference_date.toordinal() // 7: check for check in reversed(recent)}
        kept |= {*first_of_week.values(), *recent[-1:]}
    ordered = sorted(kept, key=lambda check: (check.reference_date, check.signal, check.week))
    return Verification(tuple(ordered), before.tally + due.tally)
