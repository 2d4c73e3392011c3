"""A backtest's scores by model, target and week ahead, relative to the baseline."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import SIGNALS, Panel, Signal
from epiboletim.forecasting.evaluation.outcomes import PARTS, SUMS, observed_targets, outcomes
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import BASELINE


@dataclass(frozen=True)
class Line:
    """Mean scores over `n` targets. The first five are divided by the baseline's WIS on the same targets."""

    model: str
    signal: Signal
    week: int | None  # None: all of them
    n: int
    wis: float
    log_wis: float
    spread: float
    over: float
    under: float
    cover50: float
    cover95: float
    mean_wis: float
    mean_log_wis: float


class Scorecard:
    """Scores `models` against the figures of `latest`. On each date, only targets that all of them forecast count.

    A model with nothing to say of a signal on a date, such as `delay` of cases, is left out there.
    """

    def __init__(self, latest: Panel, models: Sequence[str]) -> None:
        self._latest, self._observed = latest, observed_targets(clean(latest))
        self._models = tuple(dict.fromkeys((*models, BASELINE)))
        self._sums: dict[tuple[bool, Signal, str], dict[int, Floats]] = defaultdict(dict)  # by week ahead, or back

    def add(self, forecast: PastForecast) -> None:
        for signal, observed in self._observed.items():
            given = (
                one for one in self._models if np.isfinite(forecast.quantiles.get(one, {}).get(signal, np.nan)).any()
            )
            past = outcomes(self._latest, signal, observed, [forecast], {BASELINE, *given})
            summands = past.summands()
            shared = np.all([values[..., :1] for values in summands.values()], axis=0)
            for model, values in summands.items():
                by_week = self._sums[forecast.is_nowcast, signal, model]
                for week, sums in zip((past.weeks + 1).tolist(), (values * shared).sum(axis=0), strict=True):
                    by_week[week] = by_week.get(week, 0) + sums

    def lines(self, nowcasts: bool = False) -> list[Line]:
        """Of the forecasts, or else of the nowcasts, whose week 1 is the latest that had ended."""
        return [
            _line(model, signal, week, sums)
            for signal in SIGNALS
            for model in self._models
            if (weeks := self._sums.get((nowcasts, signal, model)))
            for week, sums in (*sorted(weeks.items()), (None, np.sum(list(weeks.values()), axis=0)))
            if sums[0]
        ]


def _line(model: str, signal: Signal, week: int | None, sums: Floats) -> Line:
    mean = dict(zip((*SUMS, *PARTS), map(float, sums / sums[0]), strict=True))
    divisors = dict.fromkeys(("wis", *PARTS), mean["baseline_wis"]) | {"log_wis": mean["baseline_log_wis"]}
    scores = {name: mean[name] / divisor if divisor else float("nan") for name, divisor in divisors.items()}
    scores |= {
        "cover50": mean["cover50"],
        "cover95": mean["cover95"],
        "mean_wis": mean["wis"],
        "mean_log_wis": mean["log_wis"],
    }
    return Line(model, signal, week, round(sums[0]), **scores)
