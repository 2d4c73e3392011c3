"""Shapes and labels on a sheet, and their export by matplotlib.

Units are points, from the bottom left corner. No matplotlib Axes is made: its ticks cost more than all the rest.
"""

import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox
from numpy.typing import ArrayLike
from PIL import Image

from epiboletim.reports.theme import fonts
from epiboletim.reports.theme.palette import PALETTE

TEXT_SIZE = 8.0  # about 11 px where a half-page chart fills a 360 px screen
FALLBACK_WIDTH = 1.12  # a browser without our typeface uses Arial or the like, which is this much wider
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "epiboletim",
    "font.sans-serif": [fonts.FAMILY, "Roboto", "Helvetica Neue", "Arial"],
    "text.usetex": False,
}
_LOCK = threading.RLock()  # matplotlib's settings and font objects belong to the whole process
fontManager.addfont(fonts.REGULAR)
fontManager.addfont(fonts.BOLD)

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
        left = self.x - width * {"left": 0, "center": 0.5, "right": 1}[self.align]
        return left, self.y - self.size / 2, left + width, self.y + self.size / 2


@dataclass
class Drawing:
    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    insets: list[tuple[float, float, "Drawing"]] = field(default_factory=list)  # with their bottom left corners

    def svg(self) -> bytes:
        """Text stays text. Labels go straight to the renderer, since a viewer aligns them itself."""
        output = io.StringIO()
        with _settings():
            metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            renderer: Any = RendererSVG(self.width, self.height, output, metadata=metadata)  # type: ignore[no-untyped-call]
            for artist in self._artists(Affine2D()):
                if isinstance(artist, Text):
                    pen = renderer.new_gc()
                    pen.set_foreground(artist.get_color())
                    x, y = artist.get_transform().transform(artist.get_position())
                    text, font = artist.get_text(), artist.get_fontproperties()
                    renderer.draw_text(pen, x, self.height - y, text, font, 0, mtext=artist)
                else:
                    artist.draw(renderer)
            renderer.finalize()
        return _lean(output.getvalue()).encode()

    def png(self, pixels: int) -> bytes:
        """A picture that many pixels wide, on white."""
        scale = (pixels + 0.01) / self.width  # the size is rounded down
        with _settings():
            figure = Figure((self.width / 72, self.height / 72), 72 * scale, facecolor="white")
            for artist in self._artists(Affine2D().scale(scale)):
                figure.add_artist(artist)
            content, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        output = io.BytesIO()
        Image.frombytes("RGBA", size, content).convert("RGB").save(output, "PNG", compress_level=3)
        return output.getvalue()

    def _artists(self, place: Transform) -> Iterator[PathPatch | Text]:
        yield from (_patch(shape, place) for shape in self.shapes if len(shape.pieces))
        yield from (_text(label, place) for label in self.labels)
        for left, bottom, inset in self.insets:
            yield from inset._artists(Affine2D().translate(left, bottom) + place)


def rectangle(left: float, bottom: float, right: float, top: float) -> list[tuple[float, float]]:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = TEXT_SIZE, bold: bool = False) -> float:
    """The room to leave for a text."""
    with _settings():
        width, _, _ = text_to_path.get_text_width_height_descent(text, _font(size, bold), ismath=False)
    return float(width) * FALLBACK_WIDTH


def shortened(text: str, room: float, size: float = TEXT_SIZE, bold: bool = False) -> str:
    while len(text) > 1 and (width := text_width(text, size, bold)) > room:
        text = text[: min(len(text) - 2, int(len(text) * room / width))].rstrip() + "…"
    return text


@contextmanager
def _settings() -> Iterator[None]:
    with _LOCK, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a place's name may be in any script
        yield


@cache
def _font(size: float, bold: bool) -> FontProperties:
    return FontProperties(family=["sans-serif"], size=size, weight=600 if bold else 400)


def _patch(shape: Shape, place: Transform) -> PathPatch:
    # Tenths of a point are finer than print shows, and halve the file.
    pieces = [np.round(np.asarray(piece, dtype=float), 1) for piece in shape.pieces]
    if shape.fill:
        paths = [Path(np.vstack([piece, piece[:1]]), closed=True) for piece in pieces]
    else:
        paths = [Path(piece) for piece in pieces]
    patch = PathPatch(
        Path.make_compound_path(*paths),
        facecolor=shape.fill or "none",
        edgecolor=shape.stroke or "none",
        linewidth=shape.width if shape.stroke else 0,
        linestyle=(0, (2.6, 1.6)) if shape.dashed else "solid",
        alpha=shape.opacity if shape.opacity < 1 else None,
        joinstyle="round",
        snap=False,
        transform=place,
    )
    if shape.clip:
        patch.set_clip_box(TransformedBbox(Bbox.from_extents(*shape.clip), place))
    return patch


def _text(label: Label, place: Transform) -> Text:
    return Text(
        round(label.x, 1),
        round(label.y - 0.33 * label.size, 1),
        re.sub(r"[\x00-\x1f]", " ", label.text),
        color=label.colour,
        horizontalalignment=label.align,
        fontproperties=_font(label.size, label.bold),
        parse_math=False,
        transform=place,
    )


def _lean(svg: str) -> str:
    """The same picture without groups and CSS, which cost WeasyPrint more than drawing it does."""

    def attributes(tag: re.Match[str]) -> str:
        pairs = (declaration.split(": ") for declaration in tag[2].split("; "))
        kept = " ".join(f'{name}="{value}"' for name, value in pairs if name != "font-family")
        return tag[1] + kept + re.sub(r' transform="rotate\(-?0 [^"]*"', "", tag[3]) + ">"

    svg = re.sub(r"[ \n]+", " ", svg[svg.index("<svg") :])
    svg = re.sub(r"<defs> <style.*?</defs>|</?g\b[^>]*>", "", svg)
    svg = re.sub(r'(<(?:path|text) [^>]*?)style="([^"]*)"([^>]*)>', attributes, svg)
    families = ", ".join(_SETTINGS["font.sans-serif"])
    return svg.replace("<svg ", f'<svg font-family="{families}, sans-serif" stroke-linejoin="round" ', 1)
