"""A chart of values against dates. Text sits outside the plot, but for tags, which keep clear of the data."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from epiboletim.forecasting.arrays import Floats
from epiboletim.reports import portuguese
from epiboletim.reports.charts.canvas import Box, Drawing, Label, Shape, rectangle, text_width
from epiboletim.reports.charts.labelling import (
    date_ticks,
    in_a_column,
    in_a_row,
    month_middles,
    value_ticks,
    week_ticks,
)
from epiboletim.reports.charts.tags import inked, placed_tags
from epiboletim.reports.theme.palette import PALETTE

HALF = (250.0, 122.0)  # half of an A4 page's text width, and the whole of a phone's
PALE = 0.3  # the opacity up to which a fill may be written on
WEEK_AXIS = "SE"
WIDE_FONT = 1.25  # times the usual room, at the sheet's edge: DejaVu Sans, which a browser on Linux may fall back on
Dates = Sequence[dt.date]


@dataclass
class Timeline:
    """From `first` to `last`, and from zero to `top`; what goes higher is cut off."""

    first: dt.date
    last: dt.date
    top: float
    size: tuple[float, float] = HALF
    today: dt.date | None = None  # a date to put a tick on; by default, `last`
    whole_numbers: bool = True  # no tick between two integers
    by_week: bool = False  # the axis has the weeks' numbers, over the months
    _shapes: list[Shape] = field(default_factory=list)  # in days since `first`, and values
    _dots: list[tuple[Shape, Floats]] = field(default_factory=list)  # with the outline, in points, put on each
    _beside: list[Label] = field(default_factory=list)
    _above: list[Label] = field(default_factory=list)
    _rules: dict[str, Shape] = field(default_factory=dict)  # by their labels
    _behind: list[Shape] = field(default_factory=list)
    _tags: list[tuple[Label, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.top = max(self.top, 1.0) if math.isfinite(self.top) else 1.0

    def line(
        self, dates: Dates, values: ArrayLike, colour: str, label: str = "", width: float = 1.5, dashed: bool = False
    ) -> None:
        """NaN breaks the line. The label goes beside its end."""
        pieces = self._runs(dates, values)
        self._shapes.append(Shape([p for p in pieces if len(p) > 1], colour, width=width, dashed=dashed))
        self._dots.append((Shape([p for p in pieces if len(p) == 1], fill=colour), 1.5 * _DOT))
        if label and pieces:
            self.name(pieces[-1][-1, 1], label, colour)

    def band(self, dates: Dates, low: ArrayLike, high: ArrayLike, colour: str, opacity: float) -> None:
        pieces = [np.vstack([run[:, :2], run[::-1, ::2]]) for run in self._runs(dates, low, high)]
        self._shapes.append(Shape(pieces, fill=colour, opacity=opacity))

    def bars(self, dates: Dates, values: ArrayLike, colour: str, days: float = 1.0, opacity: float = 0.25) -> None:
        """Bars `days` wide. Daily ones touch, and are drawn as one outline."""
        pieces = []
        for run in self._runs(dates, np.maximum(values, 0)):
            edges = (run[:, :1] + [-days / 2, days / 2]).reshape(-1)
            tops = np.column_stack([edges, np.repeat(run[:, 1], 2)])
            for outline in [tops] if days == 1 else tops.reshape(-1, 2, 2):
                pieces.append(np.vstack([(outline[0, 0], 0), outline, (outline[-1, 0], 0)]))
        self._shapes.append(Shape(pieces, fill=colour, opacity=opacity))

    def ranges(self, dates: Dates, low: ArrayLike, high: ArrayLike, colour: str, opacity: float) -> None:
        """A floating bar on each date."""
        half = min(2.0, max(1, (self.last - self.first).days) / 50)
        rows = [row for run in self._runs(dates, low, high) for row in run]
        self._shapes.append(
            Shape([rectangle(x - half, a, x + half, b) for x, a, b in rows], None, colour, 0, False, opacity)
        )

    def dots(self, dates: Dates, values: ArrayLike, colour: str, crosses: bool = False) -> None:
        outline = 3.2 * _CROSS if crosses else 2.3 * _DOT
        self._dots.append((Shape(self._runs(dates, values), fill=colour), outline))

    def level(self, value: float, label: str, colour: str, dashed: bool = True) -> None:
        """A horizontal rule."""
        self.line([self.first, self.last], [value, value], colour, label, width=0.8, dashed=dashed)

    def name(self, value: float, label: str, colour: str = PALETTE["muted"]) -> None:
        """A label at the right edge, as near to `value` as the others allow."""
        self._beside.append(Label(0, min(value, self.top), label, colour))

    def tag(self, dates: Dates, values: ArrayLike, label: str, colour: str = PALETTE["muted"]) -> None:
        """A name inside the plot, against one of these points: the higher, the better. Earlier tags choose first."""
        if runs := self._runs(dates, values):
            points = np.vstack(runs)
            self._tags.append((Label(0, 0, label, colour), points[np.argsort(-points[:, 1], kind="stable")]))

    def shade(self, first: dt.date, last: dt.date, label: str, colour: str = PALETTE["wash"]) -> None:
        """A period, named above the plot. Of two names that would touch, the one given first stays."""
        left, right = max(self._day(first), 0), min(self._day(last), self._day(self.last))
        if left < right:
            self._behind.append(Shape([rectangle(left, 0, right, self.top)], fill=colour))
            self._above.append(Label((left + right) / 2, 0, label, align="center"))

    def mark(self, date: dt.date, label: str, colour: str = PALETTE["ink"], start: float = 0.0) -> None:
        """A vertical rule from the value `start` up to its name; left out if there is no room for the name."""
        if self.first <= date <= self.last:
            day = self._day(date)
            self._rules[label] = Shape([[(day, min(start, self.top)), (day, self.top)]], colour, width=0.6, dashed=True)
            self._above.append(Label(day, 0, label, colour, "center"))

    def drawing(self) -> Drawing:
        width, height = self.size
        ticks = {value: portuguese.compact(value) for value in value_ticks(self.top, self.whole_numbers)}
        left = max(map(text_width, [*ticks.values(), WEEK_AXIS * self.by_week])) + 4
        right = width - max((WIDE_FONT * text_width(label.text) + 5 for label in self._beside), default=4)
        plot = _Plot((left, 23.0 if self.by_week else 14.0, right, height - 12), max(self._day(self.last), 1), self.top)
        dates, below = self._axis(plot)
        above = in_a_row([replace(label, x=plot.x(label.x), y=height - 5) for label in self._above], width, left)
        beside = in_a_column(
            [replace(b, x=right + 4, y=plot.y(b.y)) for b in self._beside], plot.y(0), plot.y(self.top)
        )
        values = [Label(left - 3, plot.y(value), text, align="right") for value, text in ticks.items()]
        rules = [self._rules[label.text] for label in above if label.text in self._rules]
        shapes = [
            *map(plot.fitted, self._behind),
            Shape([[(left, tick.y), (right, tick.y)] for tick in values[1:]], PALETTE["rule"], width=0.4),
            *map(plot.fitted, self._shapes + rules),
            plot.axis([self._day(date) for date in dates]),
            *(plot.stamped(shape, outline) for shape, outline in self._dots),
        ]
        tags, leaders = self._placed_tags(plot)
        return Drawing(width, height, shapes + leaders, values + below + above + beside + tags)

    def _axis(self, plot: "_Plot") -> tuple[list[dt.date], list[Label]]:
        """The dates that get a tick, and the labels under the plot."""

        def row(named: Sequence[tuple[dt.date, str]], y: float, margin: float = 0.0) -> list[Label]:
            labels = [Label(plot.x(self._day(date)), y, text, align="center") for date, text in named]
            return in_a_row(labels, self.size[0], margin)

        left, _, right, _ = plot.box
        if not self.by_week:
            ticks = date_ticks(self.first, self.last, self.today or self.last, right - left)
            return [date for date, _ in ticks], row(ticks, 5)
        ticks, months = week_ticks(self.first, self.last, right - left), month_middles(self.first, self.last)
        labels = [Label(left - 4, 14.5, WEEK_AXIS, align="right"), *row(ticks, 14.5, left - 2)]
        return [date for date, _ in ticks], labels + row(months[:: 1 if right - left > 20 * len(months) else 2], 5)

    def _placed_tags(self, plot: "_Plot") -> tuple[list[Label], list[Shape]]:
        if not self._tags:
            return [], []
        solid = [plot.fitted(shape) for shape in self._shapes if shape.stroke or shape.opacity > PALE]
        return placed_tags([(label, plot.placed(points)) for label, points in self._tags], inked(solid), plot.box)

    def _day(self, date: dt.date) -> int:
        return (date - self.first).days

    def _runs(self, dates: Dates, *columns: ArrayLike) -> list[Floats]:
        """The unbroken stretches of rows (day, *columns) that lie inside the chart."""
        rows = np.column_stack([[self._day(date) for date in dates], *columns]).astype(float)
        kept = np.flatnonzero(np.isfinite(rows).all(axis=1) & (rows[:, 0] >= 0) & (rows[:, 0] <= self._day(self.last)))
        return [rows[run] for run in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1) if len(run)]


_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_DOT = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_ARM = np.array([0.4, 1 + 0.6j, 0.6 + 1j])
_CROSS = np.array([(point.real, point.imag) for turn in range(4) for point in _ARM * 1j**turn])


@dataclass(frozen=True)
class _Plot:
    """Turns days and values into points on the sheet."""

    box: Box
    days: int
    top: float

    def x(self, day: float) -> float:
        return float(self.placed((day, 0))[0])

    def y(self, value: float) -> float:
        return float(self.placed((0, value))[1])

    def placed(self, points: ArrayLike) -> Floats:
        left, bottom, right, top = self.box
        scale = ((right - left) / self.days, (top - bottom) / self.top)
        return np.asarray(np.asarray(points, dtype=float) * scale + (left, bottom))

    def fitted(self, shape: Shape) -> Shape:
        pieces = [np.asarray(piece, dtype=float) for piece in shape.pieces]
        spills = any((piece < 0).any() or (piece > (self.days, self.top)).any() for piece in pieces)
        ceiling = (np.inf, 50 * self.top)  # viewers mishandle coordinates far off the page
        placed = [self.placed(np.minimum(piece, ceiling)) for piece in pieces]
        return replace(shape, pieces=placed, clip=self.box if spills else None)

    def stamped(self, shape: Shape, outline: Floats) -> Shape:
        """`outline` around each of the shape's points."""
        centres = [self.placed((x, min(y, self.top))) for piece in shape.pieces for x, y in np.asarray(piece)]
        return replace(shape, pieces=[centre + outline for centre in centres])

    def axis(self, days: Sequence[int]) -> Shape:
        left, bottom, right, _ = self.box
        ticks = [[(x, bottom), (x, bottom - 2.5)] for x in map(self.x, days)]
        return Shape([[(left, bottom), (right, bottom)], *ticks], PALETTE["muted"], width=0.6)
