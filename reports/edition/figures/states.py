"""Places at a glance: their maps, and a small chart for each state, laid out like the country."""

from typing import Literal

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Box, Drawing, Label, Shape, rectangle
from epiboletim.reports.charts.maps import COLUMNS, ROWS, TILES, TREND_TONES, layer_map, tile_map
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.figures.series import Width, highest, past_of
from epiboletim.reports.portuguese import change
from epiboletim.reports.theme.jinja import macros
from epiboletim.reports.theme.palette import PALETTE

GRID_WEEKS = 16
CELLS: dict[Width, tuple[float, float]] = {"wide": (86.0, 37.0), "narrow": (250 / COLUMNS, 40.0)}
_LINES = {"strong_growth": "critical", "growth": "icu", "fall": "cases", "strong_fall": "cases"}
_GAP, _HEADING = 2.5, 11.0


def state_map(content: Content, operator: Operator, scale: Literal["level", "trend"]) -> Drawing:
    return tile_map(content.children, scale, operator)


def places(content: Content, operator: Operator, kind: str, numbered: int) -> Drawing:
    (layer,) = (layer for layer in content.where.layers if layer.kind == kind)
    return layer_map(layer, operator, numbered, content.region.id)


def grid(content: Content, operator: Operator, width: Width) -> Drawing:
    """Each state on its own scale, from zero: the shapes compare, the heights do not."""
    across, up = CELLS[width]
    drawing = Drawing(COLUMNS * across, ROWS * up)
    results = {child.region.id: child for child in content.bulletin.children}
    summaries = {child.region.id: child for child in content.children}
    marks = macros(operator, "labels.html").TREND_MARK
    cells = []
    lines: dict[str, list[Floats]] = {}
    for state, (column, row) in TILES.items():
        left, bottom, right, top = column * across, row * up, (column + 1) * across - _GAP, (row + 1) * up - _GAP
        summary = summaries.get(state)
        trend = summary.trend if summary else "no_report"
        colour = PALETTE[_LINES.get(trend, "muted")]
        cells.append(rectangle(left, bottom, right, top))
        drawing.labels.append(Label(left + 3, top - 6, state, PALETTE["ink"], bold=True))
        text = marks[trend]
        if width == "wide" and summary and summary.change is not None and trend in TREND_TONES:
            text = f"{change(summary.change)} {text}"
        drawing.labels.append(Label(right - 3, top - 6, text, colour, "right"))
        if summary:
            lines.setdefault(colour, []).extend(_curve(results[state], (left, bottom, right, top - _HEADING)))
    drawing.shapes.append(Shape(cells, fill=PALETTE["wash"]))
    for colour, curves in lines.items():
        floors = [(curve[0, 1] // up) * up for curve in curves]
        areas = [np.vstack([(c[0, 0], y), c, (c[-1, 0], y)]) for c, y in zip(curves, floors, strict=True)]
        drawing.shapes += [Shape(areas, fill=colour, opacity=0.18), Shape(curves, colour, width=1)]
    return drawing


def _curve(result: RegionResult, box: Box) -> list[Floats]:
    """The lead signal's smoothed line inside `box`, if there is one."""
    if result.outlook.lead is None:
        return []
    past = past_of(result, result.outlook.lead, GRID_WEEKS)
    ago = np.array([(result.reference_date - date).days for date in past.dates])
    shown = np.flatnonzero(np.isfinite(past.smoothed) & (ago <= 7 * GRID_WEEKS))[:: -1 if result.weekly else -4]
    if len(shown) < 2:
        return []
    left, bottom, right, top = box
    x = right - (right - left) * ago[shown] / (7 * GRID_WEEKS)
    y = bottom + 0.3 + (top - bottom - 1) * past.smoothed[shown] / (highest(past.smoothed[shown]) or 1)
    return [np.column_stack([x, y])]
