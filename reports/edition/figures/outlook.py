"""Charts of beds, stabilisation, scenarios, models and past forecasts."""

import datetime as dt

import numpy as np

from epiboletim.forecasting.data.panel import COUNTS, Signal
from epiboletim.forecasting.forecast.targets import week_horizons
from epiboletim.forecasting.outlook.values import CRITICAL_OCCUPANCY, DAYS_AHEAD, Curve, Gap
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing, shortened
from epiboletim.reports.charts.check_chart import Chart, draw_checks
from epiboletim.reports.charts.labelling import LINE_HEIGHT
from epiboletim.reports.charts.timeline import HALF, Timeline
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.figures.series import (
    HEADROOM,
    OUTER_OPACITY,
    fan_of,
    highest,
    past_of,
    signal_timeline,
    words,
)
from epiboletim.reports.theme.jinja import macros, plain
from epiboletim.reports.theme.palette import PALETTE

BED_WEEKS = 10
HIGHEST_RT = 4.0
WIDEST_BAND = 4.5  # times the curve's highest point: estimated beds really are that uncertain
MODEL_COLOURS = ("#1565a8", "#a8500a", "#0b6e69", "#7a2f6b", "#55626f")


def beds(content: Content, operator: Operator, kind: Signal) -> Drawing:
    demand, labels = content.beds[kind], words(operator)
    capacity = demand.capacity or 0
    if demand.curve is None:
        chart = signal_timeline(content, operator, kind, BED_WEEKS, capacity=capacity)
    else:
        chart = _curve_timeline(content, operator, demand.curve, PALETTE[kind], capacity)
        chart.line(demand.curve.dates, demand.curve.median, PALETTE[kind], labels.ESTIMATE, dashed=True)
        if demand.curve.high is not None and highest(demand.curve.high) > chart.top:
            chart.name(chart.top, labels.OUTER_CUT)
    if capacity:
        chart.level(capacity, labels.CAPACITY, PALETTE["critical"], dashed=False)
        chart.level(CRITICAL_OCCUPANCY * capacity, labels.CRITICAL, PALETTE["warning"])
    return chart.drawing()


def crossover(content: Content, operator: Operator) -> Drawing:
    stabilisation, labels = content.outlook.stabilisation, words(operator)
    assert not isinstance(stabilisation, Gap)
    active, recovered = stabilisation.active, stabilisation.recovered
    # Recoveries only pile up: past twice the active cases they would flatten the curve that matters.
    reach = min(highest(recovered.median), 2 * highest(active.median))
    chart = _curve_timeline(content, operator, active, PALETTE["cases"], reach)
    _past_and_projected(chart, content, active, PALETTE["cases"], labels.ACTIVE if content.covid else labels.ACUTE)
    cut = highest(recovered.median) > chart.top
    name = (labels.RECOVERED_CUT if cut else labels.RECOVERED) if content.covid else labels.PAST_ACUTE + " ↑" * cut
    _past_and_projected(chart, content, recovered, PALETTE["icu"], name)
    if day := stabilisation.crossover.date:
        chart.mark(day, labels.crossover(day))
    return chart.drawing()


def reproduction(content: Content, operator: Operator) -> Drawing:
    estimate = content.outlook.reproduction
    assert not isinstance(estimate, Gap)
    chart = _curve_timeline(content, operator, estimate.curve, PALETTE["brand"], 1.5, HIGHEST_RT)
    chart.whole_numbers = False
    chart.level(1, words(operator).THRESHOLD, PALETTE["critical"], dashed=False)
    _past_and_projected(chart, content, estimate.curve, PALETTE["brand"])
    return chart.drawing()


def scenarios(content: Content, operator: Operator) -> Drawing:
    courses, signal, labels = content.outlook.scenarios, content.lead, words(operator)
    assert signal and not isinstance(courses, Gap)
    past, scale = past_of(content.result, signal, 4), content.scale(signal)
    curves = [(course.scenario, course.curve) for course in courses if course.curve]
    top = highest(past.smoothed, *(curve.median * scale for _, curve in curves))
    height = max(HALF[1], 30 + LINE_HEIGHT * len(curves))
    chart = Timeline(past.dates[0], content.date + dt.timedelta(DAYS_AHEAD), HEADROOM * top, (HALF[0], height))
    chart.shade(content.date, chart.last, labels.PROJECTION)
    chart.line(past.dates, past.smoothed, PALETTE[signal])
    for scenario, curve in curves:
        change = scenario.contact_change if scenario else 0
        colour = PALETTE["critical" if change > 0 else "good" if change < 0 else signal]
        name = (labels.contacts if content.covid else labels.transmission)(change) if scenario else labels.UNCHANGED
        chart.line(curve.dates, curve.median * scale, colour, name, width=1.1 if scenario else 1.5, dashed=True)
    return chart.drawing()


def models(content: Content, operator: Operator, signal: Signal) -> Drawing:
    labels, say = words(operator), macros(operator, "edition/phrases.html")
    past = past_of(content.result, signal, 3)
    ahead = fan_of(content, signal, past)
    assert ahead
    scale = content.scale(signal) / (7 if signal in COUNTS else 1)
    medians = {member.model: member.medians[signal] * scale for member in content.members if signal in member.medians}
    body = highest(past.smoothed, ahead.levels[:, 2])
    top = max(body, min(highest(*medians.values()), 2.5 * body))
    size = (HALF[0], max(165, 42 + LINE_HEIGHT * len(medians)))
    chart = Timeline(past.dates[0], ahead.dates[-1], HEADROOM * top, size)
    chart.shade(content.date, chart.last, labels.PROJECTION)
    dates = [content.date + dt.timedelta(days) for days in week_horizons(content.date, content.weekly)]
    start = [past.end] if past.end and (dates[0] - past.end[0]).days <= 14 else []
    # Neighbours at the right edge take different colours, which is what ties a line to its name.
    for rank, model in enumerate(sorted(medians, key=lambda model: medians[model][-1])):
        name = shortened(labels.MODEL.get(model) or plain(say.model(content, model)), 90)
        line = [*(point[1] for point in start), *medians[model]]
        chart.line(
            [*(point[0] for point in start), *dates], line, MODEL_COLOURS[rank % len(MODEL_COLOURS)], name, width=0.7
        )
    chart.line(past.dates, past.smoothed, PALETTE["ink"])
    chart.line(ahead.dates, ahead.levels[:, 2], PALETTE["ink"], labels.ENSEMBLE, width=2, dashed=True)
    return chart.drawing()


def checks(content: Content, operator: Operator, signal: Signal) -> Drawing:
    shown = content.checks_drawn(signal)
    observed = {check.end_date: check.observed for check in shown}
    chart = Chart(content.region, signal, shown[0].week, tuple(shown), observed)
    return draw_checks(chart, words(operator), (HALF[0], 105))


def _curve_timeline(
    content: Content, operator: Operator, curve: Curve, colour: str, at_least: float, at_most: float = np.inf
) -> Timeline:
    """A chart that fits a curve, with the curve's band on it."""
    body = max(highest(curve.median), at_least)
    top = body if curve.high is None else max(body, min(highest(curve.high), WIDEST_BAND * body))
    dates = [date for date, value in zip(curve.dates, curve.median, strict=True) if np.isfinite(value)] or curve.dates
    chart = Timeline(dates[0], dates[-1], HEADROOM * min(top, at_most), today=content.date)
    chart.shade(content.date, chart.last, words(operator).PROJECTION)
    if curve.low is not None and curve.high is not None:
        chart.band(curve.dates, curve.low, curve.high, colour, OUTER_OPACITY)
    return chart


def _past_and_projected(chart: Timeline, content: Content, curve: Curve, colour: str, label: str = "") -> None:
    known = sum(date <= (content.outlook.last_date or content.date) for date in curve.dates)
    projected = known < len(curve.dates) and np.isfinite(curve.median[known:]).any()
    chart.line(curve.dates[:known], curve.median[:known], colour, "" if projected else label)
    if projected:
        start = max(known - 1, 0)
        chart.line(curve.dates[start:], curve.median[start:], colour, label, dashed=True)
