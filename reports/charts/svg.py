"""A drawing as SVG, for pages. It is written here, and plainly, since every edition in the archive keeps several."""

from collections.abc import Iterator
from html import escape

import numpy as np

from epiboletim.reports.charts.canvas import TEXT_SIZE, Drawing, Label, Shape, rectangle
from epiboletim.reports.theme import fonts
from epiboletim.reports.theme.palette import PALETTE

_FAMILIES = f"{fonts.FAMILY},Roboto,Helvetica Neue,Arial,sans-serif"
_ANCHORS = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}


def svg_of(drawing: Drawing) -> bytes:
    """Text stays text, and the viewer aligns it."""
    width, height = _number(drawing.width), _number(drawing.height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}" font-family="{_FAMILIES}" font-size="{TEXT_SIZE:g}" '
        f'fill="{PALETTE["muted"]}" stroke-linejoin="round">'
        f"{''.join(_elements(drawing))}</svg>"
    ).encode()


def _elements(drawing: Drawing) -> Iterator[str]:
    clips: dict[str, int] = {}
    for mark in drawing.marks():
        if isinstance(mark, Label):
            yield _text(mark, drawing.height)
        elif outline := _outline(mark, drawing.height):
            clip = ""
            if mark.clip:
                frame = _outline(Shape([rectangle(*mark.clip)], fill="black"), drawing.height)
                if frame not in clips:
                    yield f'<clipPath id="c{clips.setdefault(frame, len(clips))}"><path d="{frame}"/></clipPath>'
                clip = f' clip-path="url(#c{clips[frame]})"'
            yield f'<path d="{outline}"{_paint(mark)}{clip}/>'


def _number(value: float) -> str:
    """Tenths of a point are finer than print shows."""
    return f"{round(value, 1) + 0:g}"


def _outline(shape: Shape, height: float) -> str:
    """Each point as a step from the one before, which is half as long to write. An SVG's y runs down."""
    commands = []
    for run in shape.runs():
        tenths = np.rint(10 * (run * (1, -1) + (0, height)))
        tenths[1:] -= tenths[:-1].copy()
        x, y, *steps = (f"{value:g}" for value in (tenths / 10 + 0).ravel().tolist())
        commands.append(f"M{x} {y}{'l' * bool(steps)}{' '.join(steps)}{'z' * bool(shape.fill)}")
    return "".join(commands).replace(" 0.", " .").replace("-0.", "-.").replace(" -", "-")


def _paint(shape: Shape) -> str:
    faint = f"{shape.opacity:g}" if shape.opacity < 1 else None
    paint = {"fill": shape.fill or "none", "fill-opacity": shape.fill and faint}
    if shape.stroke:
        dashes = " ".join(f"{length:.2g}" for length in shape.dashes) if shape.dashed else None
        paint |= {"stroke": shape.stroke, "stroke-width": f"{shape.width:g}"}
        paint |= {"stroke-opacity": faint, "stroke-dasharray": dashes}
    return "".join(f' {name}="{value}"' for name, value in paint.items() if value)


def _text(label: Label, height: float) -> str:
    style = _ANCHORS[label.align]
    style += f' fill="{label.colour}"' if label.colour != PALETTE["muted"] else ""
    style += f' font-size="{label.size:g}"' if label.size != TEXT_SIZE else ""
    style += ' font-weight="600"' if label.bold else ""
    place = f'x="{_number(label.x)}" y="{_number(height - label.baseline)}"'
    return f"<text {place}{style}>{escape(label.printable, quote=False)}</text>"
