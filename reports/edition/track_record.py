"""How a region's earlier forecasts turned out, as an edition shows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.evaluation.tally import Check, Skill
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports.charts.check_chart import missed

ENOUGH_CHECKS = 12  # fewer say little about how often an interval holds


@dataclass(frozen=True)
class Coverage:
    """Of the ensemble's scored forecasts, how many had the outcome inside their 95% interval."""

    checked: int
    held: int
    after_the_fact: bool


class TrackRecord:
    def __init__(self, result: RegionResult) -> None:
        self.result = result

    def skill(self, signal: Signal, after_the_fact: bool, model: str = ENSEMBLE) -> Skill | None:
        return self.result.verification.tally.skill(model, signal, after_the_fact)

    def checks_drawn(self, signal: Signal) -> list[Check]:
        """Past forecasts of one horizon, oldest first: two weeks ahead once there are a few, until then one."""
        checks = sorted((c for c in self.result.verification.checks if c.signal == signal), key=lambda c: c.end_date)
        by_week = [[check for check in checks if check.week == week] for week in (2, 1, 3, 4)]
        return max(by_week, key=lambda some: min(len(some), 3))

    missed = staticmethod(missed)

    def misses(self, checks: Sequence[Check]) -> int:
        return sum(map(self.missed, checks))

    @cached_property
    def coverage(self) -> Coverage | None:
        """Of forecasts published on the day, once there are enough. The two kinds are never mixed."""
        records = []
        for after_the_fact in (False, True):
            skills = [skill for signal in self.result.history if (skill := self.skill(signal, after_the_fact))]
            held = round(sum(skill.n * skill.cover95 for skill in skills))
            records.append(Coverage(sum(skill.n for skill in skills), held, after_the_fact))
        best = max(records, key=lambda record: min(record.checked, ENOUGH_CHECKS))
        return best if best.checked else None

    @property
    def astray(self) -> list[Signal]:
        """Signals whose latest outcome fell outside two or more of the four forecasts made for it."""
        return [signal for signal in self.result.history if self.misses(self.result.verification.latest(signal)) >= 2]

    @property
    def underestimated(self) -> bool:
        """Whether every miss of those signals was an outcome above the forecast."""
        checks = [check for signal in self.astray for check in self.result.verification.latest(signal)]
        return all(check.observed > check.predicted.high95 for check in checks if self.missed(check))
