"""Keeping a monitor's outlines in the database. They are made again only when the shapes or the places change."""

import logging
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from epiboletim.bot.monitor.fingerprints import fingerprint
from epiboletim.bot.places.names import municipality
from epiboletim.bot.places.outlines import merged, sheet_of
from epiboletim.bot.sources.reference.shapes import Shape
from epiboletim.bot.store.directory import load_aliases
from epiboletim.bot.store.outlines import Cut, outline_digests, put_outlines
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.shortage import is_shortage
from epiboletim.reports.sheets import Sheet

log = logging.getLogger(__name__)

METHOD = 1  # raise it to have every stored sheet made again


@dataclass(frozen=True)
class Atlas:
    version: str  # changes with the shapes
    shapes: Callable[[], Mapping[str, Shape]]  # by town id; read only if a sheet must be made
    towns: Iterable[Region] = ()  # with their health regions, whether or not the monitor has them


def keep_outlines(db: sqlite3.Connection, monitor: str, regions: Sequence[Region], atlas: Atlas) -> None:
    """For every area in which the monitor has two places of a kind. Bulletins can do without, so it fails no run."""
    directory, towns = load_aliases(db), {town.id: town for town in atlas.towns}
    for town in (region for region in regions if region.kind == "municipality"):
        listed = towns.get(id := directory.place_id_in(monitor, town.id), town)
        towns[id] = replace(town, health_region=town.health_region or listed.health_region)
    members = _by_area(towns)
    held = Counter((area, region.kind) for region in regions for area in (region.parent, region.health_region) if area)
    digests: dict[Cut, str] = {
        (area, kind): fingerprint([METHOD, atlas.version, [(id, t.id, t.health_region) for id, t in members[area]]])
        for (area, kind), count in held.items()
        if count > 1 and kind != "other"
    }
    stored = outline_digests(db, monitor)
    if not (stale := [cut for cut, digest in digests.items() if stored.get(cut) != digest]):
        return
    try:
        if not (shapes := atlas.shapes()):
            return
        members = _by_area({id: drawn for id in shapes if (drawn := towns.get(id) or municipality(id))})
        sheets = {cut: (digests[cut], _sheet(cut, members, shapes)) for cut in stale}
    except Exception as error:
        if is_shortage(error):
            raise
        log.warning("reference.shapes: no map can be made of them (%s: %s)", type(error).__name__, error)
    else:
        put_outlines(db, monitor, sheets)


def _by_area(towns: Mapping[str, Region]) -> dict[str, list[tuple[str, Region]]]:
    members = defaultdict(list)
    for id, town in sorted(towns.items()):
        for area in filter(None, (town.parent, town.health_region)):
            members[area].append((id, town))
    return members


def _sheet(cut: Cut, members: Mapping[str, list[tuple[str, Region]]], shapes: Mapping[str, Shape]) -> Sheet | None:
    area, kind = cut
    towns = dict(town for own in members.values() for town in own) if kind == "state" else dict(members.get(area, ()))
    polygons: dict[str, Shape] = defaultdict(list)
    for id, town in towns.items():
        place = {"state": town.parent, "health_region": town.health_region}.get(kind, town.id)
        polygons[place or ""] += shapes[id]  # towns of no known health region leave no hole in their state
    groups = {town.id: town.health_region for town in towns.values() if town.parent == area}
    return sheet_of({place: merged(own) for place, own in polygons.items()}, groups)
