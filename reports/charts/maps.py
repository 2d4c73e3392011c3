"""Maps of places: real where their outlines are stored, and otherwise Brazil as tiles, one square a state."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from epiboletim.forecasting.pipeline.summary import Summary
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing, Label, Shape, rectangle
from epiboletim.reports.charts.outline_map import outline_map
from epiboletim.reports.sheets import FEWEST_TILES, Layer
from epiboletim.reports.theme.jinja import macros
from epiboletim.reports.theme.palette import ALERT_COLOURS, PALETTE

_LAYOUT = """
    .  RR AP .  .  .
    .  AM PA MA CE RN
    AC RO TO PI PE PB
    .  MT DF BA SE AL
    .  MS GO MG ES .
    .  .  PR SP RJ .
    .  RS SC .  .  .
"""
COLUMNS, ROWS = 6, 7
TILES = {  # state -> column, and row from the bottom
    state: (column, ROWS - 1 - row)
    for row, line in enumerate(_LAYOUT.strip().splitlines())
    for column, state in enumerate(line.split())
    if state != "."
}
_WIDTH, _HEIGHT, _GAP = 26.0, 22.0, 1.5


@dataclass(frozen=True)
class Tone:
    fill: str
    text: str = PALETTE["ink"]


NO_DATA = Tone("#ffffff", PALETTE["muted"])
ALERT_TONES = {level: Tone(*ALERT_COLOURS[level]) for level in (4, 3, 2, 1)}
LEVEL_TONES: Mapping[str, Tone] = {
    "very_high": Tone("#4a2377", "#ffffff"),
    "high": Tone("#8264b0", "#ffffff"),
    "moderate": Tone("#c6b9e0"),
    "low": Tone("#eeeaf6"),
}
TREND_TONES: Mapping[str, Tone] = {
    "strong_growth": Tone(PALETTE["critical"], "#ffffff"),
    "growth": Tone("#f4b183"),
    "stable": Tone("#e6e9ec"),
    "fall": Tone("#a9d0e6"),
    "strong_fall": Tone("#1f6aa5", "#ffffff"),
}


def has_map(summaries: Iterable[Summary]) -> bool:
    """A map of a few states would be mostly blanks."""
    return sum(summary.region.id in TILES for summary in summaries) >= FEWEST_TILES


def layer_map(layer: Layer, operator: Operator, numbered: int, own: str | None = None) -> Drawing:
    """Of a layer that is `mappable`. States bear their initials; of other places, the worst bear their positions."""
    if not (layer.sheet and layer.outlined):
        return tile_map(layer.places, "alert" if layer.graded else "level", operator)
    words = macros(operator, "alert.html")
    levels = {place.region.id: place.alert for place in layer.places}
    legend = {level: f"{words.COLOUR[level]}: {words.MEANING[level]}" for level in sorted(words.COLOUR, reverse=True)}
    if not all(levels.get(id) for id in layer.sheet.ids if id):
        legend[0] = macros(operator, "ranking.html").NO_LEVEL
    if layer.kind == "state":
        tags = {id: id for id in sorted(layer.sheet.ids, key=lambda id: id == "DF")}  # Goiás keeps the middle
    else:
        tags = {id: str(n) for n, id in enumerate(levels, 1) if n <= numbered and id != own}
    return outline_map(layer.sheet, levels, legend, tags, own)


def tile_map(summaries: Sequence[Summary], scale: Literal["alert", "level", "trend"], operator: Operator) -> Drawing:
    """The states' alert, level or trend, with its legend. Each tile has a mark as well as a colour."""
    labels, words = macros(operator, "labels.html"), macros(operator, "edition/chart_labels.html")
    scales: dict[str, tuple[Mapping[Any, Tone], Any, Any]] = {
        "alert": (ALERT_TONES, macros(operator, "alert.html").COLOUR, {level: "•" * level for level in ALERT_TONES}),
        "level": (LEVEL_TONES, labels.LEVEL, labels.LEVEL_MARK),
        "trend": (TREND_TONES, words.TREND, labels.TREND_MARK),
    }
    tones, names, marks = scales[scale]
    values = {summary.region.id: getattr(summary, scale) for summary in summaries}
    drawing = Drawing(250, ROWS * _HEIGHT)
    for state, (column, row) in TILES.items():
        value = values.get(state, "")
        x, y, tone = (column + 0.5) * _WIDTH, (row + 0.5) * _HEIGHT, tones.get(value, NO_DATA)
        drawing.shapes.append(_tile(x, y, _HEIGHT, tone))
        drawing.labels.append(Label(x, y + 4.2, state, tone.text, "center", bold=True))
        drawing.labels.append(Label(x, y - 4.6, marks[value] if value in tones else "?", tone.text, "center", 6.5))
    legend = [(tone, marks[value], names[value]) for value, tone in tones.items()]
    if any(values.get(state) not in tones for state in TILES):
        legend.append((NO_DATA, "?", words.UNKNOWN))
    for line, (tone, mark, name) in enumerate(reversed(legend)):
        x, y = 5.75 * _WIDTH, 5.5 + 10.7 * line
        drawing.shapes.append(_tile(x, y, 10.7, tone))
        drawing.labels += [Label(x, y, mark, tone.text, "center", 6.5), Label(x + _WIDTH / 2 + 2, y, name, size=7.2)]
    return drawing


def _tile(x: float, y: float, height: float, tone: Tone) -> Shape:
    across, up = (_WIDTH - _GAP) / 2, (height - _GAP) / 2
    outline = PALETTE["rule"] if tone is NO_DATA else None
    return Shape([rectangle(x - across, y - up, x + across, y + up)], outline, tone.fill, width=0.6)
