"""Where an edition's counts are heading: the trend beside the forecast."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from epiboletim.forecasting.data.panel import COUNTS, Signal
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.forecast.targets import week_horizons
from epiboletim.forecasting.outlook.values import GROWING, Peak
from epiboletim.forecasting.outlook.whole import Outlook
from epiboletim.forecasting.pipeline.result import RegionResult

LEVEL_CHANGE = 0.15
RECEDED = -0.25  # a week's change, after which growth is told in the past


@dataclass(frozen=True)
class WeekAhead:
    date: dt.date
    predicted: Range


class CourseView:
    result: RegionResult
    outlook: Outlook
    date: dt.date
    weekly: bool
    lead: Signal | None

    @cached_property
    def weeks_ahead(self) -> dict[Signal, list[WeekAhead]]:
        """The ensemble's 7-day totals, or beds, one to four weeks out."""
        return {
            signal: [
                WeekAhead(self.date + dt.timedelta(days), Range.of(quantiles[days - 1]))
                for days in week_horizons(self.date, self.weekly)
            ]
            for signal, quantiles in self.result.quantiles.items()
        }

    def direction(self, signal: Signal) -> Literal["up", "down", "either", "unknown"]:
        """Where the fourth week is likely (75%) to stand against the latest one."""
        now = self.outlook.situation[signal]
        latest = now.week if signal in COUNTS else now.latest
        if signal not in self.weeks_ahead or latest is None or now.chance_of_growth is None:
            return "unknown"
        predicted = self.weeks_ahead[signal][-1].predicted
        down = predicted.high50 < latest and now.doubt is None
        return "up" if predicted.low50 > latest else "down" if down else "either"

    def course(self, signal: Signal) -> Literal["up", "down", "leans_up", "leans_down", "level"] | None:
        """`direction`, and where that is open, the median's furthest move. A series in doubt is not said to ease."""
        if (direction := self.direction(signal)) != "either":
            return None if direction == "unknown" else direction
        now = self.outlook.situation[signal]
        latest = now.week if signal in COUNTS else now.latest
        ratios = [week.predicted.median / max(latest or 0, 1) for week in self.weeks_ahead[signal]]
        ratio = max(ratios, key=lambda ratio: abs(ratio - 1))
        if ratio > 1 + LEVEL_CHANGE:
            return "leans_up"
        return None if now.doubt else "leans_down" if ratio < 1 - LEVEL_CHANGE else "level"

    @cached_property
    def peak(self) -> Peak | None:
        return peak_of(self.result, self.lead)

    verdict = staticmethod(Peak.outcome)

    @property
    def plateau(self) -> bool:
        """Whether the lead signal is neither growing nor falling at a height that "stable" would play down."""
        return self.outlook.trend == "stable" and self.outlook.level in ("high", "very_high")

    def turning(self, signal: Signal | None) -> bool:
        """Whether growth is told in the past: the last week fell, or the peak is behind and a fall is forecast."""
        if signal is None or self.outlook.situation[signal].trend not in GROWING:
            return False
        peak = peak_of(self.result, signal)
        return self.receded(signal) or (bool(peak and peak.outcome() == "passed") and self.direction(signal) == "down")

    def receded(self, signal: Signal) -> bool:
        now = self.outlook.situation[signal]
        return now.trend in GROWING and (now.week_change or 0) <= RECEDED

    def contrary(self, signal: Signal | None) -> WeekAhead | None:
        """The forecast that goes against the signal's trend, if one does."""
        week = self.outlook.situation[signal].contrary_week if signal else None
        return self.weeks_ahead[signal][week - 1] if signal and week else None

    @property
    def rising(self) -> bool:
        """Whether the lead signal is growing, and that is told in the present."""
        return self.outlook.trend in GROWING and not self.turning(self.lead)


def peak_of(result: RegionResult, signal: Signal | None) -> Peak | None:
    peak = result.outlook.peaks.get(signal) if signal else None
    return peak if isinstance(peak, Peak) else None
