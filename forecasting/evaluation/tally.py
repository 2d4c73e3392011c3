"""How earlier forecasts turned out."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.forecast.quantiles import Range


@dataclass(frozen=True)
class Check:
    """One forecast of the ensemble beside what happened."""

    signal: Signal
    reference_date: dt.date
    end_date: dt.date
    week: int  # 1 to 4 weeks ahead
    predicted: Range
    observed: float
    after_the_fact: bool


@dataclass(frozen=True)
class Skill:
    n: int
    relative_wis: float | None  # against the baseline on the same targets: under 1 is better
    relative_log_wis: float | None
    cover50: float
    cover95: float


@dataclass(frozen=True)
class Tally:
    """Sums of scores: model -> signal -> (2, 4, `outcomes.SUMS`), on the day then after the fact, by week ahead."""

    sums: Mapping[str, Mapping[Signal, Floats]] = field(default_factory=dict)

    def skill(self, model: str, signal: Signal, after_the_fact: bool, week: int | None = None) -> Skill | None:
        """Over one week ahead, or all four. None if nothing has been scored."""
        if signal not in self.sums.get(model, {}):
            return None
        by_week = self.sums[model][signal][int(after_the_fact)]
        n, wis, log_wis, base, log_base, cover50, cover95 = map(
            float, by_week.sum(axis=0) if week is None else by_week[week - 1]
        )
        if not n:
            return None
        return Skill(
            round(n), wis / base if base else None, log_wis / log_base if log_base else None, cover50 / n, cover95 / n
        )

    def __add__(self, other: "Tally") -> "Tally":
        sums = {model: dict(signals) for model, signals in self.sums.items()}
        for model, signals in other.sums.items():
            for signal, added in signals.items():
                own = sums.setdefault(model, {}).get(signal)
                sums[model][signal] = added if own is None else np.add(own, added, dtype=np.float64)
        return Tally(sums)


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...] = ()  # about one forecast a week for the recent weeks, oldest first
    tally: Tally = field(default_factory=Tally)  # since the monitor began

    def latest(self, signal: Signal) -> tuple[Check, ...]:
        """The newest check 1, 2, 3 and 4 weeks ahead."""
        by_week = {check.week: check for check in self.checks if check.signal == signal}
        return tuple(by_week[week] for week in sorted(by_week))
