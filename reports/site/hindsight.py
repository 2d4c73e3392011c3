"""Past forecasts drawn over what happened."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from epiboletim.forecasting.data.panel import SIGNALS, Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.evaluation.tally import Check
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports.charts.timeline import Timeline
from epiboletim.reports.theme.palette import PALETTE

MARGIN = dt.timedelta(days=7)  # a whole week, so that the axis is labelled on the targets' dates


@dataclass(frozen=True)
class Chart:
    """One region's forecasts of one signal, all made the same number of weeks ahead."""

    name: str  # of its file
    region: Region
    signal: Signal
    week: int
    checks: tuple[Check, ...]
    observed: dict[dt.date, float]  # every checked target of the signal, oldest first

    @property
    def hits(self) -> int:
        return sum(map(_hit, self.checks))

    @property
    def top(self) -> float:
        """A very wide interval is cut off, so that it does not flatten everything else."""
        needed = max(*self.observed.values(), *(check.predicted.high50 for check in self.checks))
        return 1.05 * max(needed, min(2 * needed, max(check.predicted.high95 for check in self.checks)))

    @property
    def cut(self) -> bool:
        return any(check.predicted.high95 > self.top for check in self.checks)


def charts_of(featured: Sequence[RegionResult], after_the_fact: bool) -> tuple[Chart, ...]:
    """For each signal, the nearest and the furthest horizon in the first region that has been checked."""
    charts = []
    for signal in SIGNALS:
        for result in featured:
            of_signal = sorted((c for c in result.verification.checks if c.signal == signal), key=lambda c: c.end_date)
            checks = [check for check in of_signal if check.after_the_fact == after_the_fact]
            if not checks:
                continue
            observed = {check.end_date: check.observed for check in of_signal}
            for week in sorted({min(check.week for check in checks), max(check.week for check in checks)}):
                name = f"acertamos-{'depois' if after_the_fact else 'no-dia'}-{signal}-{week}.svg"
                drawn = tuple(check for check in checks if check.week == week)
                charts.append(Chart(name, result.region, signal, week, drawn, observed))
            break
    return tuple(charts)


def draw(chart: Chart, words: Any) -> bytes:
    """`words` is the module of site/chart_labels.html."""
    predicted, dates = [check.predicted for check in chart.checks], [check.end_date for check in chart.checks]
    timeline = Timeline(min(chart.observed) - MARGIN, max(chart.observed) + MARGIN, chart.top)
    colour = PALETTE[chart.signal]
    timeline.ranges(dates, [p.low95 for p in predicted], [p.high95 for p in predicted], colour, 0.2)
    timeline.ranges(dates, [p.low50 for p in predicted], [p.high50 for p in predicted], colour, 0.45)
    timeline.name(predicted[-1].median, words.PREDICTED, colour)
    if chart.cut:
        timeline.name(chart.top, words.CUT, colour)
    timeline.line(list(chart.observed), list(chart.observed.values()), PALETTE["ink"], words.OBSERVED, width=0.8)
    for missed, ink in ((False, PALETTE["ink"]), (True, PALETTE["critical"])):
        if checks := [check for check in chart.checks if _hit(check) != missed]:
            timeline.dots([check.end_date for check in checks], [check.observed for check in checks], ink, missed)
    return timeline.drawing().svg()


def _hit(check: Check) -> bool:
    return check.predicted.low95 <= check.observed <= check.predicted.high95
