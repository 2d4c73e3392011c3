"""Past forecasts drawn over what happened."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.evaluation.tally import Check
from epiboletim.reports.charts.canvas import Drawing
from epiboletim.reports.charts.timeline import HALF, Timeline
from epiboletim.reports.theme.palette import PALETTE

MARGIN = dt.timedelta(days=7)  # a whole week, so that the axis is labelled on the targets' dates


@dataclass(frozen=True)
class Chart:
    """One region's forecasts of one signal, all made the same number of weeks ahead."""

    region: Region
    signal: Signal
    week: int
    checks: tuple[Check, ...]
    observed: dict[dt.date, float]  # checked targets of the signal, oldest first
    name: str = ""  # of its file on the site

    @property
    def hits(self) -> int:
        return sum(not missed(check) for check in self.checks)

    @property
    def top(self) -> float:
        """A very wide interval is cut off, so that it does not flatten everything else."""
        needed = max(*self.observed.values(), *(check.predicted.high50 for check in self.checks))
        return 1.05 * max(needed, min(2 * needed, max(check.predicted.high95 for check in self.checks)))

    @property
    def cut(self) -> bool:
        return any(check.predicted.high95 > self.top for check in self.checks)


def draw_checks(chart: Chart, words: Any, size: tuple[float, float] = HALF) -> Drawing:
    """`words` is the module of a chart_labels.html."""
    predicted, dates = [check.predicted for check in chart.checks], [check.end_date for check in chart.checks]
    timeline = Timeline(min(chart.observed) - MARGIN, max(chart.observed) + MARGIN, chart.top, size)
    colour = PALETTE[chart.signal]
    timeline.ranges(dates, [p.low95 for p in predicted], [p.high95 for p in predicted], colour, 0.2)
    timeline.ranges(dates, [p.low50 for p in predicted], [p.high50 for p in predicted], colour, 0.45)
    timeline.name(predicted[-1].median, words.PREDICTED, colour)
    if chart.cut:
        timeline.name(chart.top, words.CUT, colour)
    timeline.line(list(chart.observed), list(chart.observed.values()), PALETTE["ink"], words.OBSERVED, width=0.8)
    for crosses, ink in ((False, PALETTE["ink"]), (True, PALETTE["critical"])):
        if checks := [check for check in chart.checks if missed(check) == crosses]:
            timeline.dots([check.end_date for check in checks], [check.observed for check in checks], ink, crosses)
    return timeline.drawing()


def missed(check: Check) -> bool:
    return not check.predicted.low95 <= check.observed <= check.predicted.high95
