"""Municipalities' outlines, from IBGE's GeoJSON."""

from typing import Any

import numpy as np

from epiboletim.bot.places.names import municipality
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.reference.contents import json_in, parts_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings
from epiboletim.forecasting.arrays import Floats

# Polygons, each its outer ring and then its holes. A ring is (points, 2): longitude and latitude.
Shape = list[list[Floats]]
CODES = ("codarea", "CD_MUN")  # in IBGE's service, and in its files


def read_shapes(file: Part, limits: FetchSettings) -> dict[str, Shape]:
    """By the town's id."""
    found = next(filter(None, map(json_in, parts_of(file, limits))), None)
    features = found.get("features") if isinstance(found, dict) else None
    if not features or not isinstance(features, list):
        raise EpiBoletimError(f"{file.name}: not GeoJSON with a feature for each municipality.")
    shapes: dict[str, Shape] = {}
    for number, feature in enumerate(features, 1):
        try:
            code = next(str(feature["properties"][key]) for key in CODES if key in feature["properties"])
            if town := municipality(code):  # IBGE also draws two lagoons, under codes of no town
                shapes.setdefault(town.id, []).extend(_shape(feature["geometry"]))
        except (LookupError, StopIteration, TypeError, ValueError) as error:
            raise EpiBoletimError(
                f"{file.name}, feature {number}: not a polygon in degrees with its IBGE code in `codarea`."
            ) from error
    if not shapes:
        raise EpiBoletimError(f"{file.name}: no feature has a municipality's code in `codarea`.")
    return shapes


def _shape(geometry: Any) -> Shape:
    polygons = {"Polygon": [geometry["coordinates"]], "MultiPolygon": geometry["coordinates"]}[geometry["type"]]
    shape = [[np.array(ring, dtype=float)[:, :2] for ring in polygon] for polygon in polygons]
    rings = [ring for polygon in shape for ring in polygon]
    if not rings or not all(len(ring) > 3 and (np.abs(ring) <= (180, 90)).all() for ring in rings):
        raise ValueError("not rings of longitudes and latitudes")
    return shape
