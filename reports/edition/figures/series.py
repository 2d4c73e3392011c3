"""Charts of one signal: what was reported, and the forecast's fan. Daily data show a day, weekly data a week."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import COUNTS, Signal
from epiboletim.forecasting.forecast.quantiles import INTERVAL_50, INTERVAL_95, MEDIAN
from epiboletim.forecasting.forecast.targets import week_horizons
from epiboletim.forecasting.outlook.values import DAYS_AHEAD
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing
from epiboletim.reports.charts.timeline import HALF, Timeline
from epiboletim.reports.edition.content import Content
from epiboletim.reports.theme.jinja import macros
from epiboletim.reports.theme.palette import PALETTE

Width = Literal["wide", "narrow"]
MAIN_SIZES: dict[Width, tuple[float, float]] = {"wide": (516.0, 185.0), "narrow": (250.0, 190.0)}
LONG_WEEKS = {False: 26, True: 104}  # by whether the data are weekly
MAIN_WEEKS = {False: 16, True: 40}
FAN_WEEKS = {False: 6, True: 10}
HEADROOM = 1.08
WIDEST_FAN = 1.7  # times the highest of the rest: a longer tail is cut off, or it would flatten the past
OUTER_OPACITY, INNER_OPACITY = 0.14, 0.28
INCOMPLETE = "#fdf3dc"


@dataclass(frozen=True)
class Past:
    dates: list[dt.date]
    published: Floats
    smoothed: Floats

    @property
    def end(self) -> tuple[dt.date, float] | None:
        """The last point of the smoothed line."""
        known = np.flatnonzero(np.isfinite(self.smoothed))
        return (self.dates[known[-1]], float(self.smoothed[known[-1]])) if len(known) else None


@dataclass(frozen=True)
class Fan:
    dates: list[dt.date]
    levels: Floats  # (dates, 5): the ends of the 95% and 50% intervals around the median, lowest first


def words(operator: Operator) -> Any:
    return macros(operator, "edition/chart_labels.html")


def highest(*arrays: Floats | list[float]) -> float:
    return max((float(np.max(array, where=np.isfinite(array), initial=0)) for array in arrays), default=0.0)


def past_of(result: RegionResult, signal: Signal, weeks: int) -> Past:
    """The weeks up to the last day of data, and any silent days since."""
    history = result.history[signal]
    published, smoothed = history.published.astype(float), history.smoothed.astype(float)
    dates = [result.reference_date - dt.timedelta(back) for back in range(len(published) - 1, -1, -1)]
    kept = np.arange(len(dates))
    if result.weekly and signal in COUNTS:
        kept = kept[[date.weekday() == SATURDAY for date in dates]]
        in_week = np.convolve(np.isfinite(published), np.ones(7))[: len(dates)]
        sums = np.convolve(np.nan_to_num(published), np.ones(7))[: len(dates)]
        published, smoothed = np.where(in_week > 0, sums, np.nan), 7 * smoothed
    known = kept[np.isfinite(published[kept]) | np.isfinite(smoothed[kept])]
    if len(known):
        kept = kept[kept >= max(known[0], known[-1] - 7 * weeks)]
    return Past([dates[day] for day in kept], published[kept], smoothed[kept])


def fan_of(content: Content, signal: Signal, past: Past) -> Fan | None:
    if signal not in content.result.quantiles:
        return None
    days = np.array(week_horizons(content.date, True) if content.weekly else (1, *range(4, DAYS_AHEAD + 1, 3)))
    picked = [INTERVAL_95[0], INTERVAL_50[0], MEDIAN, INTERVAL_50[1], INTERVAL_95[1]]
    levels = (
        content.result.quantiles[signal][days - 1][:, picked] * content.scale(signal) / (7 if signal in COUNTS else 1)
    )
    dates = [content.date + dt.timedelta(int(day)) for day in days]
    # An estimate of late reports is no firm point for the fan to open from.
    if past.end and (dates[0] - past.end[0]).days <= 7 and not content.outlook.situation[signal].estimated:
        return Fan([past.end[0], *dates], np.vstack([np.full(5, past.end[1]), levels]))
    return Fan(dates, levels)


def history(content: Content, operator: Operator, signal: Signal, width: Width = "narrow") -> Drawing:
    size = (MAIN_SIZES[width][0], HALF[1])
    weeks = LONG_WEEKS[content.weekly] * (2 if width == "wide" else 1)
    return signal_timeline(content, operator, signal, weeks, size, forecast=False).drawing()


def fan(content: Content, operator: Operator, signal: Signal, past: Literal["short", "long"]) -> Drawing:
    weeks = FAN_WEEKS if past == "short" else MAIN_WEEKS
    return signal_timeline(content, operator, signal, weeks[content.weekly]).drawing()


def signal_timeline(
    content: Content,
    operator: Operator,
    signal: Signal,
    weeks: int,
    size: tuple[float, float] = HALF,
    forecast: bool = True,
    capacity: float = 0.0,
) -> Timeline:
    """A `capacity` is given room, and the right margin is left to its label."""
    past = past_of(content.result, signal, weeks)
    ahead = fan_of(content, signal, past) if forecast else None
    last = ahead.dates[-1] if ahead else content.date + dt.timedelta(3 if content.weekly else 1)
    first = min([*past.dates[:1], content.date - dt.timedelta(7)]) - dt.timedelta(3 if content.weekly else 1)
    chart = Timeline(first, last, _top(past, ahead, capacity), size, ahead.dates[-1] if ahead else content.date)
    if ahead:
        _draw_fan(chart, ahead, content.date, PALETTE[signal], words(operator), named=not capacity)
        if past.end and 0 < (ahead.dates[0] - past.end[0]).days <= 7:
            chart.line([past.end[0], ahead.dates[0]], [past.end[1], ahead.levels[0, 2]], PALETTE[signal], dashed=True)
    _draw_past(chart, past, content, signal, words(operator))
    return chart


def _draw_fan(chart: Timeline, ahead: Fan, today: dt.date, colour: str, labels: Any, named: bool) -> None:
    low95, low50, median, high50, high95 = ahead.levels.T
    chart.shade(today, chart.last, labels.PROJECTION)
    chart.band(ahead.dates, low95, high95, colour, OUTER_OPACITY)
    chart.band(ahead.dates, low50, high50, colour, INNER_OPACITY)
    chart.line(ahead.dates, median, colour, labels.MEDIAN, dashed=True)
    if named:
        chart.name((median[-1] + 3 * high50[-1]) / 4, labels.INNER)
        chart.name((high50[-1] + 3 * high95[-1]) / 4, labels.OUTER_CUT if high95[-1] > chart.top else labels.OUTER)


def _top(past: Past, ahead: Fan | None, at_least: float) -> float:
    """High enough for the lines and for every bar but a dump."""
    line = highest(past.smoothed) or highest(past.published)
    bars = highest(past.published[past.published <= max(3 * line, 10)])
    body = max(line, at_least, highest(ahead.levels[:, 2]) if ahead else 0)
    return HEADROOM * max(body, bars, min(highest(ahead.levels), WIDEST_FAN * body + 3) if ahead else 0, 2)


def _draw_past(chart: Timeline, past: Past, content: Content, signal: Signal, labels: Any) -> None:
    colour, now = PALETTE[signal], content.outlook.situation[signal]
    if now.trend == "no_report" or (content.lagging(signal) and not content.result.history[signal].incomplete_from):
        chart.shade(now.date, content.date, labels.NO_REPORT, INCOMPLETE)
    elif since := content.result.history[signal].incomplete_from:
        chart.shade(since - dt.timedelta(3 if content.weekly else 0), content.date, labels.INCOMPLETE, INCOMPLETE)
    if signal in COUNTS:
        chart.bars(past.dates, past.published, colour, days=5.5 if content.weekly else 1)
    chart.line(past.dates, past.smoothed, colour)
    if highest(past.published) > chart.top:
        tallest = int(np.nanargmax(past.published))
        date = past.dates[tallest]
        chart.mark(date, labels.off_scale(past.published[tallest], date), PALETTE["warning"], start=chart.top)
