"""The charts that an edition's templates ask for, each drawn once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from epiboletim.forecasting.data.panel import Signal
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing
from epiboletim.reports.charts.maps import has_map
from epiboletim.reports.charts.svg import svg_of
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.figures import front, outlook, season, series, states, who

CHARTS: dict[str, Callable[..., Drawing]] = {
    "main": front.main,
    "control": season.control_diagram,
    "history": series.history,
    "fan": series.fan,
    "beds": outlook.beds,
    "crossover": outlook.crossover,
    "reproduction": outlook.reproduction,
    "scenarios": outlook.scenarios,
    "models": outlook.models,
    "checks": outlook.checks,
    "map": states.state_map,
    "places": states.places,
    "who": who.shares,
    "grid": states.grid,
}


@dataclass(frozen=True)
class Picture:
    file: str
    width: int
    height: int


class Gallery:
    def __init__(self, content: Content, operator: Operator) -> None:
        self.files: dict[str, bytes] = {}
        self.drawings: dict[str, Drawing] = {}  # the same, for the PDF
        self.has_map = has_map(content.children)
        self._content, self._operator = content, operator
        self.draw = cache(self._draw)

    def _draw(self, chart: str, *arguments: Signal | str | int) -> Picture:
        if chart not in CHARTS:
            raise ValueError(f"A template asks for the chart {chart!r}; there are: {', '.join(CHARTS)}")
        drawing = CHARTS[chart](self._content, self._operator, *arguments)
        name = f"figura-{len(self.files) + 1}.svg"
        self.files[name], self.drawings[name] = svg_of(drawing), drawing
        return Picture(name, round(drawing.width), round(drawing.height))
