"""Scoring the forecasts that have come due since each region's last stored day."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, last_true
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.evaluation.outcomes import SUMS, observed_targets, outcomes
from epiboletim.forecasting.evaluation.tally import Check, Sums, Tally, Verification
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import BASELINE, ENSEMBLE, Range

CHECKED_WEEKS = 8  # of checks that a result carries
MOST_DAYS_BACK = 200  # a target older than this is no longer waited for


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
        # Each by whether it is of nowcasts.
        self._sums: dict[bool, dict[str, dict[Signal, Floats]]] = {False: {}, True: {}}
        self._checks: dict[bool, list[list[Check]]] = {kind: [[] for _ in panel.regions] for kind in self._sums}

    def is_due(self, reference_date: dt.date, horizons: Sequence[int]) -> bool:
        columns = self._panel.column_of(reference_date) + np.array(horizons)
        return any(self._due(signal, columns).any() for signal in self._observed)

    def add(self, forecast: PastForecast) -> None:
        issued, after_the_fact = forecast.reference_date, forecast.after_the_fact
        for signal in self._observed.keys() & forecast.quantiles.get(BASELINE, {}).keys():
            models = [model for model, signals in forecast.quantiles.items() if signal in signals]
            past = outcomes(self._panel, signal, self._observed[signal], [forecast], models)
            due = self._due(signal, self._panel.days - 1 - past.ages)[..., None]
            sums = {model: due * values[..., : len(SUMS)] for model, values in past.summands().items()}
            for model in models:
                self._running(forecast.is_nowcast, model, signal)[:, int(after_the_fact), past.weeks] += sums[model]
            for row, target in np.argwhere(sums[ENSEMBLE][..., 0]) if ENSEMBLE in sums else ():
                week, observed = int(past.weeks[target]), float(past.observed[row, target])
                end, predicted = issued + dt.timedelta(forecast.horizons[week]), past.predicted[ENSEMBLE][row, target]
                self._checks[forecast.is_nowcast][row].append(
                    Check(signal, issued, end, week + 1, Range.of(predicted), observed, after_the_fact)
                )

    def verification(self, row: int) -> Verification:
        """What came due for one region."""
        tally = Tally(self._sums_of(row, nowcasts=False), self._sums_of(row, nowcasts=True))
        return Verification(tuple(self._checks[False][row]), tally, tuple(self._checks[True][row]))

    def scored_through(self, row: int) -> dict[Signal, dt.date]:
        return {signal: self._panel.date_of(until[row]) for signal, until in self._until.items()}

    def _due(self, signal: Signal, columns: Ints) -> Bools:
        """(regions, columns)"""
        return np.asarray((self._after[signal][:, None] < columns) & (columns <= self._until[signal][:, None]))

    def _sums_of(self, row: int, nowcasts: bool) -> Sums:
        sums = {
            model: {signal: values[row] for signal, values in sorted(signals.items()) if values[row].any()}
            for model, signals in self._sums[nowcasts].items()
        }
        return {model: own for model, own in sums.items() if own}

    def _running(self, nowcasts: bool, model: str, signal: Signal) -> Floats:
        signals = self._sums[nowcasts].setdefault(model, {})
        if signal not in signals:
            signals[signal] = np.zeros((len(self._panel.regions), 2, 4, len(SUMS)))
        return signals[signal]


def carried_forward(before: Verification, due: Verification) -> Verification:
    nowcasts = _recent(before.nowcast_checks + due.nowcast_checks)
    return Verification(_recent(before.checks + due.checks), before.tally + due.tally, nowcasts)


def _recent(every: Sequence[Check]) -> tuple[Check, ...]:
    """Each series' newest check, and one forecast a week before that."""
    series: dict[tuple[Signal, int], list[Check]] = {}
    for check in sorted(every, key=lambda check: check.reference_date):
        series.setdefault((check.signal, check.week), []).append(check)
    kept = set()
    for (signal, _), checks in series.items():
        newest = max(check.end_date for check in every if check.signal == signal)
        recent = [check for check in checks if (newest - check.end_date).days < 7 * CHECKED_WEEKS]
        first_of_week = {check.reference_date.toordinal() // 7: check for check in reversed(recent)}
        kept |= {*first_of_week.values(), *recent[-1:]}
    return tuple(sorted(kept, key=lambda check: (check.reference_date, check.signal, check.week)))
