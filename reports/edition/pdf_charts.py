"""A drawing, painted straight onto a PDF's page. Given an SVG, WeasyPrint lays out every letter twice by itself.

This uses parts of WeasyPrint that are not public, which is why the project allows one major version of it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import ImageColor
from weasyprint.css.properties import INITIAL_VALUES
from weasyprint.draw.text import draw_emojis, draw_first_line
from weasyprint.matrix import Matrix
from weasyprint.svg.text import Style, TextBox
from weasyprint.text.line_break import create_layout, line_size

from epiboletim.reports.charts.canvas import Drawing, Label, Shape
from epiboletim.reports.theme import fonts

PIXELS_A_POINT = 96 / 72
STEPS_A_POINT = 10  # whole numbers are quick to write, and tenths of a point are finer than print shows
ROUND_JOIN = 1


@dataclass(frozen=True)
class PrintedChart:
    """What WeasyPrint asks of an image."""

    drawing: Drawing

    def get_intrinsic_size(self, resolution: float, font_size: float) -> tuple[float, float, float]:
        width, height = self.drawing.width, self.drawing.height
        return width * PIXELS_A_POINT, height * PIXELS_A_POINT, width / height

    def draw(self, stream: Any, width: float, height: float, style: Any) -> None:
        """In the middle of a box of that size, whose y runs down."""
        drawing = self.drawing
        scale = min(width / drawing.width, height / drawing.height)
        left, top = (width - scale * drawing.width) / 2, (height - scale * drawing.height) / 2
        stream.transform(a=scale, d=scale, e=left, f=top)
        for mark in drawing.marks():
            with stream.stacked():
                if isinstance(mark, Label):
                    _write(stream, mark, drawing.height, style.font_config)
                else:
                    stream.transform(a=1 / STEPS_A_POINT, d=-1 / STEPS_A_POINT, f=drawing.height)
                    _paint(stream, mark)


def _paint(stream: Any, shape: Shape) -> None:
    outlines = [
        (b"%d %d m " + b"%d %d l " * (len(run) - 1) + b"h" * bool(shape.fill))
        % tuple(np.rint(run * STEPS_A_POINT).ravel().tolist())
        for run in shape.runs()
    ]
    if not outlines or not (shape.fill or shape.stroke):
        return
    if shape.clip:
        left, bottom, right, top = (round(edge * STEPS_A_POINT) for edge in shape.clip)
        stream.rectangle(left, bottom, right - left, top - bottom)
        stream.clip()
        stream.end()
    stream.set_alpha(shape.opacity, stroke=True, fill=True)
    if shape.fill:
        stream.set_color_rgb(*_channels(shape.fill))
    if shape.stroke:
        stream.set_color_rgb(*_channels(shape.stroke), stroke=True)
        stream.set_line_width(shape.width * STEPS_A_POINT)
        stream.set_line_join(ROUND_JOIN)
        if shape.dashed:
            stream.set_dash([length * STEPS_A_POINT for length in shape.dashes], 0)
    stream.stream += outlines
    if shape.fill and shape.stroke:
        stream.fill_and_stroke()
    elif shape.fill:
        stream.fill()
    else:
        stream.stroke()


def _write(stream: Any, label: Label, height: float, font_config: Any) -> None:
    style = Style(INITIAL_VALUES, font_size=label.size, font_weight=700 if label.bold else 400)
    style["font_family"], style.font_config = (fonts.FAMILY, "sans-serif"), font_config
    layout = create_layout(label.printable, style, None, None, 0)
    width, _ = line_size(layout.get_first_line()[0], style)
    x, y = label.start(width), height - label.baseline
    line = TextBox(layout, style)
    line.baseline = label.size
    stream.set_color_rgb(*_channels(label.colour))
    stream.begin_text()
    emojis = draw_first_line(stream, line, "clip", "none", Matrix(d=-1, e=x, f=y))
    stream.end_text()
    draw_emojis(stream, style, x, y, emojis)


def _channels(colour: str) -> list[float]:
    return [channel / 255 for channel in ImageColor.getrgb(colour)]
