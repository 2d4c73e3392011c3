"""Shapes and labels on a sheet. Units are points, from the bottom left corner."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import ImageFont

from epiboletim.reports.theme import fonts
from epiboletim.reports.theme.palette import PALETTE

TEXT_SIZE = 8.0  # about 11 px where a half-page chart fills a 360 px screen
FALLBACK_WIDTH = 1.12  # a browser without our typeface uses Arial or the like, which is this much wider
_BEFORE_ANCHOR = {"left": 0, "center": 0.5, "right": 1}
_EM = 1000

Box = tuple[float, float, float, float]  # left, bottom, right, top
Points = NDArray[np.float64]  # (points, 2)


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

    @property
    def dashes(self) -> tuple[float, float]:
        """The lengths of a dash and of the gap after it."""
        return 2.6 * self.width, 1.6 * self.width

    def runs(self) -> Iterator[Points]:
        """The pieces without their missing points. One of those breaks a line, but not a polygon."""
        for piece in self.pieces:
            points = np.asarray(piece, dtype=float).reshape(-1, 2)
            if np.isfinite(points).all():
                runs = [points]
            else:
                known = np.isfinite(points).all(axis=1)
                runs = [points[known]] if self.fill else np.split(points, np.flatnonzero(np.diff(known)) + 1)
            yield from (run for run in runs if len(run) and np.isfinite(run[0]).all())

    def moved(self, x: float, y: float) -> "Shape":
        clip = self.clip and (self.clip[0] + x, self.clip[1] + y, self.clip[2] + x, self.clip[3] + y)
        return replace(self, pieces=[np.add(run, (x, y)) for run in self.runs()], clip=clip)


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
        return self.start(width), self.y - self.size / 2, self.start(width) + width, self.y + self.size / 2

    @property
    def baseline(self) -> float:
        return self.y - 0.33 * self.size

    @property
    def printable(self) -> str:
        return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", self.text)

    def start(self, width: float) -> float:
        """Where the text begins, if it comes out that wide."""
        return self.x - width * _BEFORE_ANCHOR[self.align]

    def moved(self, x: float, y: float) -> "Label":
        return replace(self, x=self.x + x, y=self.y + y)


@dataclass
class Drawing:
    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    insets: list[tuple[float, float, "Drawing"]] = field(default_factory=list)  # with their bottom left corners

    def marks(self) -> Iterator[Shape | Label]:
        """All that is on the sheet and in its insets, from the back to the front."""
        yield from self.shapes
        yield from (label for label in self.labels if label.text)
        for x, y, inset in self.insets:
            yield from (mark.moved(x, y) for mark in inset.marks())


def rectangle(left: float, bottom: float, right: float, top: float) -> list[tuple[float, float]]:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def text_width(text: str, size: float = TEXT_SIZE, bold: bool = False) -> float:
    """The room to leave for a text."""
    return sum(_advance(letter, bold) for letter in text) * size / _EM * FALLBACK_WIDTH


def shortened(text: str, room: float, size: float = TEXT_SIZE, bold: bool = False) -> str:
    while len(text) > 1 and (width := text_width(text, size, bold)) > room:
        text = text[: min(len(text) - 2, int(len(text) * room / width))].rstrip() + "…"
    return text


@cache
def typeface(bold: bool, size: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(fonts.BOLD if bold else fonts.REGULAR, size, layout_engine=ImageFont.Layout.BASIC)


@cache
def _advance(letter: str, bold: bool) -> float:
    return typeface(bold, _EM).getlength(letter)
