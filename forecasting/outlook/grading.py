"""One signal's last weeks, graded from green to red by their size."""

import math
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.nowcast import Z95
from epiboletim.forecasting.outlook.past import YEAR
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.standing import GREEN, RED
from epiboletim.forecasting.outlook.yardstick import Yardstick

SURE = 0.67  # standard deviations: an estimate raises the level only if it is likely to be that high
SETTLING = 2  # weeks running under a size before its level is left


@dataclass(frozen=True)
class Grades:
    """Up to a year of weeks, oldest first."""

    weeks: list[float]  # corrected for late reports
    sizes: list[int]  # GREEN to RED, by size alone
    sure: float = 0.0  # what the last week is likely to reach
    utmost: float = 0.0  # what `recent` may be, at the top of its 95% range

    @property
    def recent(self) -> float:
        """The mean of the last two weeks."""
        return round(sum(self.weeks[-2:]) / len(self.weeks[-2:]), 1)

    @property
    def red_weeks(self) -> int:
        """Running, up to the last."""
        return next((back for back, size in enumerate(reversed(self.sizes)) if size < RED), len(self.sizes))

    def weeks_from(self, count: float) -> int:
        """How many weeks running, up to the last, had at least `count`: what a reader finds on the chart."""
        return next((back for back, week in enumerate(reversed(self.weeks)) if week < count), len(self.weeks))


def grade(series: Series, reported: Floats, yardstick: Yardstick | None) -> Grades:
    """A level is entered when the last week and the mean of the last two reach its size, and left after two under it.

    `reported` are the last weeks as published, which no estimate can be under.
    """
    weeks = series.weeks(YEAR).round(3) if series.daily.size >= 7 else series.mean[-1:] * series.week_factor
    counts, doubts = weeks.tolist(), series.log_sds[-weeks.size :]
    highest = [count * math.exp(Z95 * doubt) for count, doubt in zip(counts[:-3:-1], doubts[::-1], strict=False)]
    utmost = sum(highest) / max(len(highest), 1)
    if yardstick is None or max(counts) < yardstick.raised:
        return Grades(counts, [GREEN] * weeks.size, utmost=utmost)
    sure = weeks.copy()
    if doubts:
        sure[-len(doubts) :] *= np.exp(-SURE * np.array(doubts))
    if known := min(reported.size, weeks.size):
        sure[-known:] = np.fmax(sure[-known:], np.minimum(reported[-known:], weeks[-known:]))
    steps = np.array([yardstick.raised, yardstick.high, yardstick.epidemic])
    entered = np.minimum(sure, (sure + np.concatenate([sure[:1], sure[:-1]])) / 2)
    rises, stays = (GREEN + steps.searchsorted(values, "right") for values in (entered, weeks))
    level, sizes, kept = GREEN, [], stays.tolist()
    for week, rise in enumerate(rises.tolist()):
        level = max(rise, min(level, max(kept[max(week + 1 - SETTLING, 0) : week + 1])))
        sizes.append(level)
    return Grades(counts, sizes, float(sure[-1]), utmost)
