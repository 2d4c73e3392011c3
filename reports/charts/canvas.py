"""Shapes and labels on a sheet, as SVG or PNG. Units are points, from the bottom left corner.

The SVG is written here, and plainly: a plotting library's groups and styles cost WeasyPrint more than the drawing does.
"""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageFont
from resvg_py import svg_to_bytes

from epiboletim.reports.theme import fonts
from epiboletim.reports.theme.palette import PALETTE

TEXT_SIZE = 8.0  # about 11 px where a half-page chart fills a 360 px screen
FALLBACK_WIDTH = 1.12  # a browser without our typeface uses Arial or the like, which is this much wider
PNG_COLOURS = 32
_FAMILIES = f"{fonts.FAMILY},Roboto,Helvetica Neue,Arial,sans-serif"
_BEFORE_ANCHOR = {"left": 0, "center": 0.5, "right": 1}
_ANCHORS = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}
_EM = 1000

Box = tuple[float, float, float, float]  # left, bottom, right, top


@dataclass(frozen=True)
class Shape:
    """Lines or polygons of one style. Each piece is (points, 2)."""

    pieces: Sequence[ArrayLike]
    stroke: str | None = None
    fill: str | None = None
    width: float = 1.0
    dashed: bool = False
    opacity: float = 1.0
    clip: Box | None = None


@dataclass(frozen=True)
class Label:
    """One line of text; `y` is the middle of its capitals."""

    x: float
    y: float
    text: str
    colour: str = PALETTE["muted"]
    align: Literal["left", "center", "right"] = "left"
    size: float = TEXT_SIZE
    bold: bool = False

    @property
    def box(self) -> Box:
        width = text_width(self.text, self.size, self.bold)
        left = self.x - width * _BEFORE_ANCHOR[self.align]
        return left, self.y - self.size / 2, left + width, self.y + self.size / 2


@dataclass
class Drawing:
    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    insets: list[tuple[float, float, "Drawing"]] = field(default_factory=list)  # with their bottom left corners

    def svg(self, own_font: bool = False) -> bytes:
        """Text stays text. A viewer aligns it, unless it has our font: WeasyPrint makes a form of each aligned text."""
        width, height = _number(self.width), _number(self.height)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
            f'viewBox="0 0 {width} {height}" font-family="{_FAMILIES}" font-size="{TEXT_SIZE:g}" '
            f'fill="{PALETTE["muted"]}" stroke-linejoin="round">'
            f"{''.join(self._elements(0, self.height, own_font, {}))}</svg>"
        ).encode()

    def png(self, pixels: int) -> bytes:
        """A picture that many pixels wide, on white."""
        drawn = svg_to_bytes(
            self.svg().decode(),
            width=pixels,
            dpi=72,
            background="white",
            skip_system_fonts=True,
            font_files=[str(fonts.REGULAR), str(fonts.BOLD)],
        )
        output = io.BytesIO()
        _in_few_colours(Image.open(io.BytesIO(drawn)).convert("RGB")).save(output, "PNG")
        return output.getvalue()

    def _elements(self, left: float, bottom: float, own_font: bool, clips: dict[str, int]) -> Iterator[str]:
        """`left` and `bottom` are where this sheet's corner lies in the picture, whose y runs down."""
        for shape in self.shapes:
            if outline := _outline(shape.pieces, left, bottom, closed=bool(shape.fill)):
                clip = ""
                if shape.clip:
                    frame = _outline([rectangle(*shape.clip)], left, bottom, closed=True)
                    if frame not in clips:
                        yield f'<clipPath id="c{clips.setdefault(frame, len(clips))}"><path d="{frame}"/></clipPath>'
                    clip = f' clip-path="url(#c{clips[frame]})"'
                yield f'<path d="{outline}"{_paint(shape)}{clip}/>'
        yield from (_text(label, left, bottom, own_font) for label in self.labels if label.text)
        for x, y, inset in self.insets:
            yield from inset._elements(left + x, bottom - y, own_font, clips)


def rectangle(left: float, bottom: float, right: float, top: float) -> list[tuple[float, float]]:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def text_width(text: str, size: float = TEXT_SIZE, bold: bool = False) -> float:
    """The room to leave for a text."""
    return _own_width(text, size, bold) * FALLBACK_WIDTH


def shortened(text: str, room: float, size: float = TEXT_SIZE, bold: bool = False) -> str:
    while len(text) > 1 and (width := text_width(text, size, bold)) > room:
        text = text[: min(len(text) - 2, int(len(text) * room / width))].rstrip() + "…"
    return text


def _in_few_colours(picture: Image.Image) -> Image.Image:
    """Keeps the commonest colours exactly. Pillow's quick methods turn a pale shading white."""
    counted = sorted(picture.getcolors(picture.width * picture.height) or [], reverse=True)
    colours = np.array([colour for _, colour in counted])
    palette = colours[:PNG_COLOURS]
    nearest = np.zeros((256, 256, 256), np.uint8)
    nearest[*colours.T] = np.square(colours[:, None] - palette).sum(axis=2).argmin(axis=1)
    reduced = Image.fromarray(nearest[*np.asarray(picture).transpose(2, 0, 1)])
    reduced.putpalette(palette.astype(np.uint8).tobytes())
    return reduced


def _own_width(text: str, size: float, bold: bool) -> float:
    return sum(_advance(letter, bold) for letter in text) * size / _EM


@cache
def _advance(letter: str, bold: bool) -> float:
    return _font(bold).getlength(letter)


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(fonts.BOLD if bold else fonts.REGULAR, _EM, layout_engine=ImageFont.Layout.BASIC)


def _number(value: float) -> str:
    """Tenths of a point are finer than print shows."""
    return f"{round(value, 1) + 0:g}"


def _outline(pieces: Sequence[ArrayLike], left: float, bottom: float, closed: bool) -> str:
    """Each point as a step from the one before, which is half as long to write. A missing point breaks a line."""
    commands = []
    for piece in pieces:
        tenths = np.round(10 * (np.asarray(piece, dtype=float).reshape(-1, 2) * (1, -1) + (left, bottom)))
        known = np.isfinite(tenths).all(axis=1)
        for run in [tenths[known]] if closed or known.all() else np.split(tenths, np.flatnonzero(np.diff(known)) + 1):
            if len(run) and np.isfinite(run).all():
                x, y, *steps = (f"{value:g}" for value in (np.diff(run, axis=0, prepend=0) / 10 + 0).ravel().tolist())
                commands.append(f"M{x} {y}{'l' * bool(steps)}{' '.join(steps)}{'z' * closed}")
    return "".join(commands).replace(" 0.", " .").replace("-0.", "-.").replace(" -", "-")


def _paint(shape: Shape) -> str:
    """Plain `opacity` would make WeasyPrint draw the shape apart."""
    faint = f"{shape.opacity:g}" if shape.opacity < 1 else None
    paint = {"fill": shape.fill or "none", "fill-opacity": shape.fill and faint}
    if shape.stroke:
        dashes = f"{2.6 * shape.width:.2g} {1.6 * shape.width:.2g}" if shape.dashed else None
        paint |= {"stroke": shape.stroke, "stroke-width": f"{shape.width:g}"}
        paint |= {"stroke-opacity": faint, "stroke-dasharray": dashes}
    return "".join(f' {name}="{value}"' for name, value in paint.items() if value)


def _text(label: Label, left: float, bottom: float, own_font: bool) -> str:
    text = re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", label.text)
    x, style = left + label.x, ""
    if own_font:
        x -= _own_width(text, label.size, label.bold) * _BEFORE_ANCHOR[label.align]
    else:
        style += _ANCHORS[label.align]
    style += f' fill="{label.colour}"' if label.colour != PALETTE["muted"] else ""
    style += f' font-size="{label.size:g}"' if label.size != TEXT_SIZE else ""
    style += ' font-weight="600"' if label.bold else ""
    y = bottom - label.y + 0.33 * label.size
    return f'<text x="{_number(x)}" y="{_number(y)}"{style}>{escape(text, quote=False)}</text>'
