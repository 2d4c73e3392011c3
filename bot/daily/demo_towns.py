"""Made-up towns and health regions for the demo's map, inside a rough outline of a real state."""

import numpy as np
import shapely

from epiboletim.bot.places.register import Listed, Register, register_of
from epiboletim.bot.sources.reference.shapes import Shape
from epiboletim.forecasting.data.regions import Region

STATE, FIRST_TOWN, FIRST_REGION = "SE", 289001, 28901  # codes that IBGE does not use
OUTLINE = [
    (-38.0, -9.5), (-37.7, -9.65), (-37.0, -9.95), (-36.85, -10.2), (-36.4, -10.5), (-36.9, -10.8), (-37.35, -11.45),
    (-37.65, -11.55), (-38.0, -11.35), (-38.0, -11.15), (-38.25, -10.9), (-38.2, -10.7), (-37.8, -10.65),
    (-37.8, -10.05), (-38.0, -9.85),
]  # fmt: skip
TOWNS = {  # by health region, from south to north
    "Coqueiral": ["Ipê", "Jatobá", "Aroeira", "Pequi", "Buriti", "Angico"],
    "Tabuleiros": ["Cajueiro", "Mangaba", "Pitanga", "Umbu", "Jenipapo", "Licuri"],
    "Serras": ["Juazeiro", "Mandacaru", "Baraúna", "Imburana", "Carnaúba", "Mulungu"],
}


def made_up_towns() -> tuple[Register, dict[str, Shape]]:
    """The towns, from south to north, and the outline of each."""
    random, state = np.random.default_rng(0), shapely.Polygon(OUTLINE)
    names = [(region, name) for region, own in enumerate(TOWNS.values()) for name in own]
    points = random.uniform(state.bounds[:2], state.bounds[2:], (10 * len(names), 2))
    seats = points[shapely.contains_xy(state, *points.T)][: len(names)]
    for _ in range(4):  # moving each seat to the middle of its land evens out their sizes
        seats = seats[np.argsort(seats[:, 1])]
        cells = shapely.voronoi_polygons(shapely.MultiPoint(seats), extend_to=state, ordered=True)
        lands = shapely.intersection(shapely.get_parts(cells), state)
        seats = shapely.get_coordinates(shapely.centroid(lands))
    rows, shapes = [], {}
    for code, ((region, name), land) in enumerate(zip(names, lands, strict=True), FIRST_TOWN):
        people = int(round(random.lognormal(11.4, 0.7), -3))
        town = Region(
            str(code), f"Vila {name}", "municipality", STATE, people, None, None, f"RS{FIRST_REGION + region}"
        )
        rows.append(Listed(town, list(TOWNS)[region]))
        shapes[town.id] = [[np.array(part.exterior.coords)] for part in shapely.get_parts(land)]
    return register_of(rows), shapes
