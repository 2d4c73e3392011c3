"""Charts of a whole season by epidemiological week: page 1's, and the control diagram."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.outlook.answer_values import PeakAnswer
from epiboletim.forecasting.outlook.standing import Channel
from epiboletim.forecasting.outlook.values import SeasonCurve
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing
from epiboletim.reports.charts.timeline import HALF, Timeline
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.figures.series import HEADROOM, INCOMPLETE, highest, words
from epiboletim.reports.theme.palette import PALETTE

WEEK, HALF_WEEK = dt.timedelta(weeks=1), dt.timedelta(days=4)
WIDEST_BAND = 1.5  # times the season's own height; a band that goes higher is cut off
TALLEST_PAST = 3.0  # the same for earlier seasons, which must not flatten this one
CHANNEL, CHANNEL_TEXT, LAST_SEASON = "#b79b4e", "#75601f", "#3c4650"
CHANNEL_OPACITY = 0.5
OUTER_OPACITY, INNER_OPACITY = 0.09, 0.16


@dataclass(frozen=True)
class _Weeks:
    """A season's curve, by Saturday."""

    start: dt.date
    curve: SeasonCurve

    @property
    def ended(self) -> int:
        return len(self.curve.reported)

    @property
    def dates(self) -> list[dt.date]:
        count = max(self.ended, self.curve.settled + self.curve.bands.shape[1])
        return [self.start + week * WEEK for week in range(count)]

    @property
    def levels(self) -> Floats:
        """(5, weeks), where a final week has its count five times."""
        final = np.tile(self.curve.reported[: self.curve.settled], (5, 1))
        known = np.hstack([final, self.curve.bands])
        return np.pad(known, ((0, 0), (0, len(self.dates) - known.shape[1])), constant_values=np.nan)


def season_timeline(content: Content, operator: Operator, size: tuple[float, float]) -> Timeline:
    assert content.season and content.season.own.curve and content.lead
    outlook, labels, colour = content.outlook, words(operator), PALETTE[content.lead]
    weeks = _Weeks(content.season.own.start, content.season.own.curve)
    before = outlook.to_date.last_season_weeks if outlook.to_date else None
    threshold = outlook.epidemic.count if outlook.epidemic else 0
    peak = content.answers.peak if isinstance(content.answers.peak, PeakAnswer) else None
    own = max(highest(weeks.curve.reported, weeks.levels[2]), peak.size.median if peak and peak.size else 0, 2)
    past = highest(outlook.channel.q3 if outlook.channel else [], [] if before is None else before)
    top = max(own, min(highest(weeks.levels), WIDEST_BAND * own), min(max(past, threshold), TALLEST_PAST * own))
    last = max([*weeks.dates[-1:], content.season.own.end])
    chart = Timeline(weeks.start - HALF_WEEK, last + HALF_WEEK, 1.12 * top, size, by_week=True)
    _draw_ranges(chart, weeks, colour, labels)
    if first := content.season.late_start(content.lead):
        chart.shade(chart.first, first - HALF_WEEK, labels.NO_REPORT)
    if outlook.channel:
        chart.band(outlook.channel.dates, outlook.channel.q1, outlook.channel.q3, CHANNEL, CHANNEL_OPACITY)
    if peak:
        _draw_peak(chart, peak, labels)
    _draw_season(chart, weeks, colour, labels)
    saturdays = [weeks.start + week * WEEK for week in range(0 if before is None else len(before))]
    if before is not None:
        name = labels.last_season(content.season.name(content.season.year - 1), highest(before) > chart.top)
        chart.line(saturdays, before, LAST_SEASON, width=0.9)
        chart.tag(saturdays, before, name, LAST_SEASON)
    if outlook.channel:
        chart.tag(outlook.channel.dates, outlook.channel.q3, labels.CHANNEL, CHANNEL_TEXT)
    if 0 < threshold <= chart.top:
        chart.level(threshold, "", PALETTE["critical"])
        sides = [chart.first + week * WEEK for week in range(0, (chart.last - chart.first) // WEEK + 1, 3)][::-1]
        chart.tag(sides, [threshold] * len(sides), labels.EPIDEMIC, PALETTE["critical"])
    return chart


def _draw_ranges(chart: Timeline, weeks: _Weeks, colour: str, labels: Any) -> None:
    """The weeks that are not final: the incomplete ones shaded, and the intervals of those and of the projection."""
    settled = weeks.curve.settled
    if settled < weeks.ended:
        since, until = (weeks.start + (week - 1) * WEEK + HALF_WEEK for week in (settled, weeks.ended))
        waiting = np.isfinite(weeks.curve.reported[settled:]).any()
        chart.shade(since, until, labels.INCOMPLETE if waiting else labels.NO_REPORT, INCOMPLETE)
    dates, (low95, low50, _, high50, high95) = (
        weeks.dates[max(settled - 1, 0) :],
        weeks.levels[:, max(settled - 1, 0) :],
    )
    chart.band(dates, low95, high95, colour, OUTER_OPACITY)
    chart.band(dates, low50, high50, colour, INNER_OPACITY)
    if highest(high95) > chart.top:
        chart.tag(dates, np.where(high95 > chart.top, chart.top, np.nan), labels.OUTER_CUT, colour)


def _draw_season(chart: Timeline, weeks: _Weeks, colour: str, labels: Any) -> None:
    dates, ended, settled, levels = weeks.dates, weeks.ended, weeks.curve.settled, weeks.levels
    chart.bars(dates[:ended], weeks.curve.reported, colour, days=5.5, opacity=0.75)
    if settled < ended:
        estimated = slice(max(settled - 1, 0), ended)
        chart.line(dates[estimated], levels[2, estimated], colour)
        if highest(levels[2, settled:ended] - 1.1 * np.nan_to_num(weeks.curve.reported[settled:])) >= 1:
            chart.tag(dates[settled:ended], levels[2, settled:ended], labels.ESTIMATE, colour)
    ahead = slice(max(ended - 1, 0), None)
    chart.line(dates[ahead], levels[2, ahead], colour, dashed=True)
    chart.tag(dates[:ended], weeks.curve.reported, labels.REPORTED, colour)
    if len(dates) > ended:
        chart.tag(dates[ended:], levels[2, ended:], labels.PROJECTION, colour)


def _draw_peak(chart: Timeline, peak: PeakAnswer, labels: Any) -> None:
    """Paths peak in different weeks, so their median curve is lower than the peak: it has a mark of its own."""
    if peak.state == "passed" and peak.highest_date and peak.highest:
        chart.tag([peak.highest_date], [peak.highest], labels.peak_week(peak.highest_date), PALETTE["ink"])
    elif peak.size:
        dates, height = peak.dates, peak.size.median
        chart.line([dates.earliest, dates.latest], [height, height], PALETTE["ink"], width=0.8)
        for end in (dates.earliest, dates.latest):
            chart.line([end, end], height + chart.top * np.array([-0.012, 0.012]), PALETTE["ink"], width=0.8)
        chart.dots([dates.median], [height], PALETTE["ink"])
        chart.tag([dates.median], [height], labels.likely_peak(dates.median), PALETTE["ink"])


def control_diagram(content: Content, operator: Operator) -> Drawing:
    """On the scale of the earlier seasons, where a rise above them shows weeks sooner than on page 1."""
    channel, labels = content.outlook.channel, words(operator)
    assert isinstance(channel, Channel) and content.season and content.season.own.curve
    weeks, colour = _Weeks(channel.start, content.season.own.curve), PALETTE[channel.signal]
    dates, counts = weeks.dates[: weeks.ended], weeks.levels[2, : weeks.ended]
    usual = max(highest(channel.q3), 4)
    top = HEADROOM * max(usual, min(highest(counts), 2 * usual))
    chart = Timeline(channel.start - HALF_WEEK, channel.dates[-1] + HALF_WEEK, 1.1 * top, (HALF[0], 140), by_week=True)
    chart.band(channel.dates, channel.q1, channel.q3, CHANNEL, CHANNEL_OPACITY)
    chart.line(channel.dates, channel.median, LAST_SEASON, width=0.9, dashed=True)
    chart.line(dates, counts, colour)
    shown = int(np.argmax(np.append(counts > chart.top, True))) + 1  # up to the week in which it leaves the chart
    name = content.season.name() + " ↑" * (highest(counts) > chart.top)
    chart.tag(dates[:shown], np.minimum(counts[:shown], 0.9 * chart.top), name, colour)
    chart.tag(channel.dates, channel.q3, labels.THIRD_QUARTILE, CHANNEL_TEXT)
    chart.tag(channel.dates, channel.median, labels.MEDIAN, LAST_SEASON)
    return chart.drawing()
