"""From shapes to the pixels of a map."""

import numpy as np
import pytest
import shapely
from PIL import ImageColor

from epiboletim.bot.places.outlines import merged, sheet_of
from epiboletim.bot.store.codec import decode, encode
from epiboletim.reports.charts.outline_map import HATCH_COLOURS, outline_map
from epiboletim.reports.charts.svg import svg_of
from epiboletim.reports.sheets import HEIGHT, WIDTH, Sheet
from epiboletim.reports.theme.palette import ALERT_COLOURS
from support.pictures import seen_on_a_page

LEGEND = {4: "vermelho", 3: "laranja", 2: "amarelo", 1: "verde"}


def towns(count, seed=0):
    """Cells that fill a square of four degrees."""
    area = shapely.box(-46, -22, -42, -18)
    seeds = shapely.multipoints(np.random.default_rng(seed).uniform((-46, -22), (-42, -18), (count, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=area)), area)
    return {f"T{n}": cell for n, cell in enumerate(cells)}


def levels_seen(sheet, levels):
    """For each place, the level whose colour is commonest around its middle; and whether it has lines on it."""
    drawing = outline_map(sheet, levels, LEGEND, {})
    pixels = np.asarray(seen_on_a_page(drawing, 4 * WIDTH))[::-1]
    seen = {}
    for id, (x, y) in zip(sheet.ids, 4 * (sheet.anchors + np.array([0, int(drawing.insets[0][1])])), strict=True):
        around = pixels[y - 14 : y + 14, x - 14 : x + 14]
        counts = {n: (around == ImageColor.getrgb(fill)).all(axis=2).sum() for n, (fill, _) in ALERT_COLOURS.items()}
        lined = any((around == ImageColor.getrgb(line)).all(axis=2).any() for line in HATCH_COLOURS.values())
        seen[id] = max(counts, key=counts.get), lined
    return seen


@pytest.mark.parametrize("seed", range(3))
def test_every_place_has_the_colour_and_the_lines_of_its_level(seed):
    sheet = decode(Sheet, encode(sheet_of(towns(30, seed), {})))
    levels = {
        id: int(n) or None for id, n in zip(sheet.ids, np.random.default_rng(seed).integers(0, 5, 30), strict=True)
    }
    assert levels_seen(sheet, levels) == {id: (level or 0, level in (2, 3)) for id, level in levels.items()}


@pytest.mark.parametrize(("inner", "outer"), [(1, 4), (4, 1), (3, 3)])
def test_a_town_inside_another_is_not_painted_over(inner, outer):
    hole = shapely.box(1, 1, 2, 2)
    sheet = sheet_of({"outer": shapely.box(0, 0, 3, 3) - hole, "inner": hole}, {})
    seen = levels_seen(sheet, {"inner": inner, "outer": outer})
    assert (seen["inner"][0], seen["outer"][0]) == (inner, outer)


def test_a_map_of_853_towns_in_the_worst_mixture_of_colours_stays_small():
    cells = towns(853)
    sheet = sheet_of(cells, {id: str(np.round(shapely.get_coordinates(c.centroid) * 2)) for id, c in cells.items()})
    levels = {id: 1 + n % 4 for n, id in enumerate(sheet.ids)}
    svg = svg_of(outline_map(sheet, levels, LEGEND, {id: id for id in sheet.ids[:10]}))
    assert len(svg) < 50_000 and svg.count(b"<path") < 25 and b"opacity" not in svg


@pytest.mark.parametrize(
    ("second", "area"),
    [((2, 0, 4, 2), 8), ((2, 1, 4, 3), 8), ((1, 0, 3, 2), 6), ((0, 0, 2, 2), 4), ((0.5, 0.5, 1, 1), 4)],
)
def test_towns_merge_into_one_shape_whether_or_not_their_borders_match(second, area):
    whole = merged([[shapely.get_coordinates(shapely.box(*box))] for box in ((0, 0, 2, 2), second)])
    assert (whole.area, len(shapely.get_parts(whole))) == (area, 1)


def test_far_islands_do_not_shrink_the_mainland():
    coast = shapely.MultiPolygon([shapely.box(2, 0, 4, 4), shapely.box(14, 1, 14.3, 1.3)])
    sheet = sheet_of({"west": shapely.box(0, 0, 2, 4), "coast": coast, "island": shapely.box(9, 3, 9.2, 3.2)}, {})
    assert sheet.ring_owners.tolist() == [0, 1, 2]
    assert np.ptp(sheet.points[: sheet.ring_sizes[0], 1]) > 0.9 * HEIGHT
    assert ((sheet.points >= 0) & (sheet.points <= (WIDTH, HEIGHT))).all()


def test_a_ring_that_crosses_itself_is_mended_and_one_without_area_is_left_out():
    bow, line = np.array([(0, 0), (1, 1), (1, 0), (0, 1), (0, 0)]), np.array([(0, 0), (1, 1), (2, 2), (0, 0)])
    places = {"bow": merged([[bow]]), "line": merged([[line]])}
    assert sheet_of(places, {}) is None
    assert sheet_of(places | {"box": shapely.box(1, 0, 2, 1)}, {}).ids == ("bow", "box")


def test_numbers_that_would_cover_each_other_move_apart():
    small = {f"T{n}": shapely.box(2 + n / 50, 2, 2.02 + n / 50, 2.02) for n in range(5)}
    sheet = sheet_of(small | {"rest": shapely.box(0, 0, 4, 4) - shapely.union_all(list(small.values()))}, {})
    labels = outline_map(sheet, {}, LEGEND, {id: id[1] for id in small}).insets[0][2].labels
    spots = np.array([(label.x, label.y) for label in labels])
    assert len(spots) == 5 and np.sort(np.hypot(*(spots[:, None] - spots).T))[:, 1].min() >= 18
