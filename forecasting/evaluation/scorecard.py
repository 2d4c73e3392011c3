"""A backtest's scores by model, target and week ahead, relative to the baseline."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import SIGNALS, CleanPanel, Panel, Signal
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from epiboletim.forecasting.evaluation.scoring import Scores, score
from epiboletim.forecasting.forecast.quantiles import BASELINE, Forecast
from epiboletim.forecasting.forecast.targets import week_horizons

SUMS = ("n", "baseline_wis", "baseline_log_wis", *(field.name for field in fields(Scores)))


@dataclass(frozen=True)
class Line:
    """Mean scores over `n` targets. All but the coverages are divided by the baseline's WIS on the same targets."""

    model: str
    signal: Signal
    week: int | None  # None: all four
    n: int
    wis: float
    log_wis: float
    spread: float
    over: float
    under: float
    cover50: float
    cover95: float


class Scorecard:
    """Scores `models` against the figures of `latest`. On each date, only targets that all of them forecast count.

    A model with nothing to say of a signal on a date, such as `delay` of cases, is left out there.
    """

    def __init__(self, latest: Panel, models: Sequence[str]) -> None:
        self._latest, self._observed = latest, observed_targets(clean(latest))
        self._models = tuple(dict.fromkeys((*models, BASELINE)))
        self._sums: dict[tuple[Signal, str], Floats] = {}  # (weeks, SUMS)

    def add(self, data: CleanPanel, forecasts: Mapping[str, Forecast]) -> None:
        horizons = np.array(week_horizons(data.reference_date, data.weekly))
        for signal in forecasts[BASELINE].quantiles.keys() & self._observed.keys():
            observed = np.column_stack([self._outcomes(data, signal, int(days)) for days in horizons])
            scores = {
                model: score(quantiles[:, horizons - 1], observed)
                for model in self._models
                if (quantiles := forecasts[model].quantiles.get(signal)) is not None and np.isfinite(quantiles).any()
            }
            if BASELINE in scores:
                self._tally(signal, scores)

    def lines(self) -> list[Line]:
        return [
            _line(model, signal, week, sums)
            for signal in SIGNALS
            for model in self._models
            if (weeks := self._sums.get((signal, model))) is not None
            for week, sums in (*enumerate(weeks, 1), (None, weeks.sum(axis=0)))
            if sums[0]
        ]

    def _outcomes(self, data: CleanPanel, signal: Signal, days: int) -> Floats:
        column = self._latest.column_of(data.reference_date + dt.timedelta(days=days))
        rows = np.array([self._latest.rows.get(region.id, -1) for region in data.regions])
        if not 0 <= column < self._latest.days:
            return np.full(len(rows), np.nan)
        return np.where(rows >= 0, self._observed[signal][rows, column], np.nan)

    def _tally(self, signal: Signal, scores: Mapping[str, Scores]) -> None:
        shared = np.all([np.isfinite(own.wis) for own in scores.values()], axis=0)
        reference = (shared, scores[BASELINE].wis, scores[BASELINE].log_wis)
        for model, own in scores.items():
            values = np.array([*reference, *(getattr(own, field.name) for field in fields(own))])
            self._sums[signal, model] = self._sums.get((signal, model), 0) + np.where(shared, values, 0).sum(axis=1).T


def _line(model: str, signal: Signal, week: int | None, sums: Floats) -> Line:
    total = dict(zip(SUMS, map(float, sums), strict=True))
    divisors = dict.fromkeys(("wis", "spread", "over", "under"), total["baseline_wis"])
    divisors |= {"log_wis": total["baseline_log_wis"], "cover50": total["n"], "cover95": total["n"]}
    means = {name: total[name] / divisor if divisor else float("nan") for name, divisor in divisors.items()}
    return Line(model, signal, week, round(total["n"]), **means)
