"""A sheet's places in the colours of their alerts.

Places of one colour are drawn as one outline, and a border once, so that 853 towns cost little more than a few dozen.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.reports.charts.canvas import TEXT_SIZE, Drawing, Label, Shape, rectangle
from epiboletim.reports.sheets import WIDTH, Sheet
from epiboletim.reports.theme.palette import ALERT_COLOURS, PALETTE

TEXT = TEXT_SIZE * WIDTH / 250  # as large as in a half-page chart
MOST_EDGES = 2600  # beyond it, only the health regions' borders are drawn between towns of one colour
LINE, SWATCH, SECOND_COLUMN, DISC = 19, 26, 220, 10
# Never colour alone: green is plain and red is dark; the two between have lines.
HATCH_SLOPES, SPACING = {2: (1,), 3: (1, -1)}, 9
HATCH_COLOURS = {2: "#b99a10", 3: "#b85a0c"}
_CELL = 1024  # a point as one number: x * _CELL + y


def outline_map(
    sheet: Sheet,
    levels: Mapping[str, int | None],
    legend: Mapping[int, str],
    tags: Mapping[str, str],
    own: str | None = None,
) -> Drawing:
    """`tags` are short texts to put on places, the first ones where there is no room for all. `own` is outlined."""
    edges, owners = _edges(sheet)
    colours = np.array([levels.get(id) or 0 for id in sheet.ids])
    land = Drawing(WIDTH, int(sheet.points[:, 1].max()) + DISC // 2)
    rims = {level: _rim(edges[colours[owners] == level]) for level in np.unique(colours[owners]).tolist()}
    for n, level in enumerate(sorted(rims, key=lambda level: -len(rims[level]))):
        # The most intricate colour is laid under all the others, which spares writing its outline.
        land.shapes += [_filled(rims[level] if n else _rim(edges), level), *_hatched(rims[level], level)]
    borders = np.unique(np.sort(edges, axis=1), axis=0)
    groups = np.unique([group or "" for group in sheet.groups], return_inverse=True)[1][owners]
    main = np.unique(np.sort(np.vstack([_rim(edges[groups == g]) for g in np.unique(groups)]), axis=1), axis=0)
    if len(borders) <= MOST_EDGES or not groups.any():
        inner = borders[~np.isin(_keys(borders), _keys(main))]
        land.shapes.append(Shape(_chains(inner, both_ways=True), "#ffffff", width=0.5 if groups.any() else 1))
    land.shapes.append(Shape(_chains(main, both_ways=True), PALETTE["ink"], width=0.7))
    if own in sheet.ids:
        rim = _chains(_rim(edges[owners == sheet.ids.index(own)]), both_ways=False)
        land.shapes += [Shape(rim, "#ffffff", width=7), Shape(rim, PALETTE["ink"], width=3.5)]
    _tag(land, sheet, tags, levels)
    key = _legend(legend)
    return Drawing(WIDTH, key.height + land.height, insets=[(0, key.height, land), (0, 0, key)])


def _edges(sheet: Sheet) -> tuple[Ints, Ints]:
    """Every ring's steps, as (from, to), and the place that each belongs to."""
    points = sheet.points.astype(np.int64) @ (_CELL, 1)
    ends = np.cumsum(sheet.ring_sizes, dtype=np.int64)
    following = np.arange(1, len(points) + 1)
    following[ends - 1] = ends - sheet.ring_sizes
    return np.column_stack([points, points[following]]), np.repeat(sheet.ring_owners, sheet.ring_sizes)


def _keys(edges: Ints) -> Ints:
    keys: Ints = edges @ np.array([_CELL**2, 1])
    return keys


def _rim(edges: Ints) -> Ints:
    """The outline of the places together: two neighbours walk their border in opposite ways, which cancel."""
    forward = edges[:, 0] < edges[:, 1]
    ordered = np.sort(edges, axis=1)
    _, first, which = np.unique(_keys(ordered), return_index=True, return_inverse=True)
    net = np.bincount(which, np.where(forward, 1, -1)).astype(int)
    return np.repeat(np.where(net[:, None] > 0, ordered[first], ordered[first, ::-1]), np.abs(net), axis=0)


def _chains(edges: Ints, both_ways: bool) -> list[Ints]:
    """The edges joined into few lines. Those of a rim, walked their own way, come back to where they began."""
    exits = defaultdict(list)
    for start, end in edges.tolist():
        exits[start].append(end)
        if both_ways:
            exits[end].append(start)
    chains = []
    for start in sorted(exits, key=lambda point: both_ways and len(exits[point]) % 2 == 0):  # loose ends first
        while exits[start]:
            chain = [start]
            while exits[chain[-1]]:
                chain.append(exits[chain[-1]].pop())
                if both_ways:
                    exits[chain[-1]].remove(chain[-2])
            chains.append(np.column_stack(np.divmod(chain, _CELL)))
    return chains


def _filled(rim: Ints, level: int) -> Shape:
    return Shape([ring[:-1] for ring in _chains(rim, both_ways=False)], fill=ALERT_COLOURS[level][0])


def _hatched(rim: Ints, level: int) -> list[Shape]:
    strokes = [stroke for slope in HATCH_SLOPES.get(level, ()) for stroke in _hatch(rim, slope)]
    return [Shape(strokes, HATCH_COLOURS[level], width=0.7)] if strokes else []


def _hatch(rim: Ints, slope: int) -> list[Floats]:
    """The parts inside the rim of the lines y = slope * x + c. Half a cell off the grid, they meet no corner."""
    x, y = np.divmod(rim, _CELL)
    along = y - slope * x
    lines = np.arange(-_CELL // SPACING, _CELL // SPACING) * SPACING + 0.5
    line, edge = np.nonzero((along[:, 0] < lines[:, None]) != (along[:, 1] < lines[:, None]))
    share = (lines[line] - along[edge, 0]) / (along[edge, 1] - along[edge, 0])
    across = np.rint(x[edge, 0] + share * (x[edge, 1] - x[edge, 0]))
    order = np.lexsort((across, line))
    strokes = np.column_stack([across, slope * across + lines[line] - 0.5])[order].reshape(-1, 2, 2)
    return list(strokes[strokes[:, 1, 0] - strokes[:, 0, 0] > 1])


def _tag(land: Drawing, sheet: Sheet, tags: Mapping[str, str], levels: Mapping[str, int | None]) -> None:
    """Discs in their places' colours, since one may hide its place. One that would cover another moves aside."""
    anchors = dict(zip(sheet.ids, sheet.anchors.tolist(), strict=True))
    turns = [(math.cos(n * math.pi / 6), math.sin(n * math.pi / 6)) for n in range(12)]
    disc = np.rint(DISC * np.array(turns))
    taken: list[tuple[int, int]] = []
    pointers, discs = [], defaultdict(list)
    for id in filter(anchors.__contains__, tags):
        x, y = anchors[id]
        spots = [(round(x + far * DISC * dx), round(y + far * DISC * dy)) for far in range(5) for dx, dy in turns]
        inside = (spot for spot in spots if DISC <= spot[0] <= WIDTH - DISC and DISC <= spot[1] <= land.height - DISC)
        if spot := next((s for s in inside if all(math.dist(s, other) >= 2 * DISC for other in taken)), None):
            taken.append(spot)
            pointers += [[(x, y), spot]] if math.dist(spot, (x, y)) > DISC else []
            fill, ink = ALERT_COLOURS[levels.get(id) or 0]
            discs[fill].append(disc + spot)
            land.labels.append(Label(*spot, tags[id], ink, "center", 0.8 * TEXT, bold=True))
    land.shapes += [Shape(pointers, "#ffffff", width=2.6), Shape(pointers, PALETTE["ink"])]
    land.shapes += [Shape(own, "#ffffff", fill, width=1.6) for fill, own in discs.items()]


def _legend(names: Mapping[int, str]) -> Drawing:
    """In two columns."""
    rows = math.ceil(len(names) / 2)
    key = Drawing(WIDTH, rows * LINE + 6)
    for n, (level, name) in enumerate(names.items()):
        left, bottom = n // rows * SECOND_COLUMN, (rows - 1 - n % rows) * LINE + 1
        box = rectangle(left + 1, bottom, left + SWATCH, bottom + LINE - 4)
        key.shapes += [Shape([box], PALETTE["muted"], ALERT_COLOURS[level][0], 0.5), *_hatched(_ring(box), level)]
        key.labels.append(Label(left + SWATCH + 5, bottom + (LINE - 4) / 2, name, PALETTE["ink"], size=TEXT))
    return key


def _ring(corners: Sequence[tuple[float, float]]) -> Ints:
    points = np.array(corners, dtype=np.int64) @ (_CELL, 1)
    return np.column_stack([points, np.roll(points, -1)])
