"""From shapes in degrees to a sheet: merged, projected, simplified and put on the grid."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import shapely
from shapely.affinity import translate

from epiboletim.forecasting.arrays import Floats
from epiboletim.reports.sheets import HEIGHT, WIDTH, Sheet

MOST_POINTS = 3000
TOLERANCES = (1.0, 1.5, 2.2, 3.2, 4.5)  # in cells of the grid; the first that leaves few enough points is taken
SPECK = 2.0  # cells of area, under which an island or a hole is not drawn
FAR, NEAR = 0.15, 0.04  # of the map's size: a place further than the first from all others is drawn at the second
MARGIN = 2


def merged(polygons: Sequence[Sequence[Floats]]) -> shapely.Geometry:
    """One place, from polygons that may share borders or cross themselves. Each is its outer ring, then its holes."""
    given = [shapely.Polygon(outer, holes) for outer, *holes in polygons]
    sound = shapely.make_valid(given, method="structure", keep_collapsed=False)
    if len(sound) == 1:
        return sound[0]
    with suppress(shapely.GEOSException):  # three times as quick, but right only where borders match exactly
        whole = shapely.coverage_union_all(sound)
        if whole.is_valid and math.isclose(whole.area, shapely.area(sound).sum()):
            return whole
    return shapely.union_all(sound)


def sheet_of(places: Mapping[str, shapely.Geometry], groups: Mapping[str, str | None]) -> Sheet | None:
    """None if fewer than two places have an area."""
    ids = [id for id, shape in places.items() if shape.area > 0]
    if len(ids) < 2:
        return None
    shapes = _fitted([places[id] for id in ids])
    shapes = _fitted(_gathered([_without_specks(shape) for shape in shapes]), flat=True)
    for tolerance in TOLERANCES:
        simple = shapely.coverage_simplify(shapes, tolerance)
        if shapely.get_num_coordinates(simple).sum() <= MOST_POINTS:
            break
    rings, owners = [], []
    for owner, shape in enumerate(shapely.orient_polygons(simple)):
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            points = np.rint(shapely.get_coordinates(ring)).astype(np.int16)
            if len(points := points[1:][np.diff(points, axis=0).any(axis=1)]) > 2:
                rings.append(points)
                owners.append(owner)
    centres = shapely.get_point(shapely.maximum_inscribed_circle(shapes, 1.0), 0)
    return Sheet(
        tuple(ids),
        tuple(groups.get(id) for id in ids),
        np.rint(shapely.get_coordinates(centres)).astype(np.int16),
        np.concatenate(rings),
        np.array([len(ring) for ring in rings], np.int16),
        np.array(owners, np.int16),
    )


def _fitted(shapes: Sequence[shapely.Geometry], flat: bool = False) -> list[shapely.Geometry]:
    """Centred across the grid, from its bottom. Unless they are `flat` already, meridians are drawn together."""
    west, south, east, north = shapely.total_bounds(shapes)
    narrowing = 1.0 if flat else math.cos(math.radians((south + north) / 2))
    scale = min((WIDTH - 2 * MARGIN) / ((east - west) * narrowing), (HEIGHT - 2 * MARGIN) / (north - south))
    origin, stretch = np.array([(west + east) / 2, south]), np.array([narrowing * scale, scale])
    return list(shapely.transform(shapes, lambda points: (points - origin) * stretch + (WIDTH / 2, MARGIN)))


def _without_specks(shape: shapely.Geometry) -> shapely.Geometry:
    """Vitória owns islands a thousand kilometres out, which would leave its state a corner of the map."""
    main, *rest = sorted(shapely.get_parts(shape), key=lambda part: -part.area)
    kept = [main, *(p for p in rest if p.area >= SPECK and (p.distance(main) < FAR * WIDTH or p.area > main.area / 2))]
    holes = [[hole for hole in part.interiors if shapely.Polygon(hole).area >= SPECK / 4] for part in kept]
    return shapely.MultiPolygon([shapely.Polygon(part.exterior, own) for part, own in zip(kept, holes, strict=True)])


def _gathered(shapes: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """Fernando de Noronha is brought near the coast."""
    tree = shapely.STRtree(shapes)
    near = np.bincount(tree.query(shapely.envelope(shapes), "dwithin", FAR * WIDTH)[0], minlength=len(shapes))
    mainland = [shape for shape, count in zip(shapes, near, strict=True) if count > 1]
    for lone in np.flatnonzero(near == 1) if mainland else ():
        there, here = shapely.get_coordinates(shapely.shortest_line(shapely.GeometryCollection(mainland), shapes[lone]))
        shapes[lone] = translate(shapes[lone], *((there - here) * (1 - NEAR * WIDTH / math.dist(there, here))))
    return shapes
