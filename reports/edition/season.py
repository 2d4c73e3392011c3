"""The running season as it is told: its name, its total beside the last one's, and its place in the channel."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Literal

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.values import SeasonOutlook
from epiboletim.forecasting.outlook.whole import Outlook

FEWEST_TO_COMPARE = 100  # last season: a ratio to less is noise
NOTICED_DELAY = 1.01  # reports still to come that add less than this to the total go unmentioned


@dataclass(frozen=True)
class SeasonView:
    outlook: Outlook
    own: SeasonOutlook  # the lead signal's

    @property
    def year(self) -> int:
        """The one that most of the season lies in."""
        return (self.own.start + dt.timedelta(weeks=25)).year

    def name(self, year: int | None = None) -> str:
        """2025, or 2023/24 for a season that crosses the new year."""
        year = year or self.year
        if (self.own.start.month, self.own.start.day) <= (1, 10):
            return str(year)
        first = year - (self.year - self.own.start.year)
        return f"{first}/{(first + 1) % 100:02}"

    def total(self, signal: Signal, earlier: bool = False) -> float | None:
        """So far or, if `earlier`, in last season up to the same week."""
        own = self.outlook.seasons.get(signal)
        return None if own is None else own.so_far_last_season if earlier else own.so_far

    def late_start(self, signal: Signal) -> dt.date | None:
        """The first week that the total so far counts, if the data lack the season's opening weeks."""
        own = self.outlook.seasons.get(signal)
        if own is None or own.curve is None:
            return None
        first = next((week for week, count in enumerate(own.curve.reported) if math.isfinite(count)), 0)
        return own.start + dt.timedelta(weeks=first) if first else None

    @property
    def drawn(self) -> bool:
        """Whether there are weeks to draw. A result stored by an earlier release has none."""
        return self.own.curve is not None and self.own.curve.reported.size + self.own.curve.bands.size > 0

    def waits(self, saturday: dt.date) -> bool:
        """Whether that week's count is an estimate."""
        return self.own.curve is not None and (saturday - self.own.start).days // 7 >= self.own.curve.settled

    def estimate(self, saturday: dt.date) -> Range | None:
        """Of a week that has ended and still waits for reports."""
        curve, week = self.own.curve, (saturday - self.own.start).days // 7
        if curve is None or not curve.settled <= week < min(len(curve.reported), curve.settled + curve.bands.shape[1]):
            return None
        levels = curve.bands[:, week - curve.settled].tolist()
        return Range(*levels) if math.isfinite(sum(levels)) else None

    @property
    def incomplete(self) -> bool:
        to_date = self.outlook.to_date
        return bool(to_date and to_date.corrected > NOTICED_DELAY * self.own.so_far)

    @property
    def ratio(self) -> float | None:
        """The total so far over last season's to the same week. That one is final, so this one counts late reports."""
        before, lead = self.own.so_far_last_season, self.outlook.lead
        if before is None or before < FEWEST_TO_COMPARE or (lead and self.late_start(lead)):
            return None
        return (
            self.outlook.to_date.corrected if self.outlook.to_date and self.incomplete else self.own.so_far
        ) / before

    @property
    def position(self) -> Literal["above", "inside", "below"] | None:
        """Of the last week, against the control diagram. A series in doubt may be above it, but not inside or below."""
        channel = self.outlook.channel
        now = self.outlook.situation[channel.signal] if channel else None
        if not channel or not now or now.week is None or now.trend == "no_report":
            return None
        if channel.weeks_above_q3:
            return "above"
        week = (now.date - channel.start).days // 7
        if now.trend == "uncertain" or not 0 <= week < len(channel.q1) or math.isnan(channel.q1[week]):
            return None
        return "below" if now.week < channel.q1[week] else "inside"
