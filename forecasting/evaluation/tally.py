"""How earlier forecasts turned out."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import COUNTS, Signal
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, Range

Sums = Mapping[str, Mapping[Signal, Floats]]


@dataclass(frozen=True)
class Check:
    """One forecast of the ensemble beside what happened."""

    signal: Signal
    reference_date: dt.date
    end_date: dt.date
    week: int  # 1 to 4 weeks ahead; of a nowcast, 1 is the latest that had ended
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

    sums: Sums = field(default_factory=dict)
    nowcasts: Sums = field(default_factory=dict)  # the same, by week back

    def nowcast_skills(self, after_the_fact: bool) -> dict[Signal, Skill]:
        """The ensemble's, against the counts as they were reported."""
        skills = {signal: Tally(self.nowcasts).skill(ENSEMBLE, signal, after_the_fact) for signal in COUNTS}
        return {signal: skill for signal, skill in skills.items() if skill}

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
        return Tally(_added(self.sums, other.sums), _added(self.nowcasts, other.nowcasts))


def _added(first: Sums, second: Sums) -> Sums:
    sums = {model: dict(signals) for model, signals in first.items()}
    for model, signals in second.items():
        for signal, added in signals.items():
            own = sums.setdefault(model, {}).get(signal)
            sums[model][signal] = added if own is None else np.add(own, added, dtype=np.float64)
    return sums


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...] = ()  # about one forecast a week for the recent weeks, oldest first
    tally: Tally = field(default_factory=Tally)  # since the monitor began
    nowcast_checks: tuple[Check, ...] = ()  # as `checks`, of weeks that had ended but not settled

    def latest(self, signal: Signal) -> tuple[Check, ...]:
        """The newest check 1, 2, 3 and 4 weeks ahead."""
        by_week = {check.week: check for check in self.checks if check.signal == signal}
        return tuple(by_week[week] for week in sorted(by_week))
