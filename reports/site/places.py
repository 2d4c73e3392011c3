"""Finding a place: lists that need no script, and the index that the search reads."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from epiboletim.forecasting.data.regions import KINDS
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.site.rendering import Files, OfMonitor, render
from epiboletim.reports.site.values import ListedPlace


def places_page(operator: Operator, monitor: OfMonitor, places: Sequence[ListedPlace]) -> Files:
    """Every place but the municipalities, which have a list for each state."""
    towns = _by_state(places, "municipality")
    names = {place.id: place.name for place in places}
    states = [(state, names.get(state, state), len(listed)) for state, listed in towns.items()]
    regions = [
        (names.get(state, state), _alphabetical(listed)) for state, listed in _by_state(places, "health_region").items()
    ]
    return render(
        operator,
        "places.html",
        f"{monitor.monitor}/{paths.PLACES}",
        monitor,
        places=_alphabetical([place for place in places if not _is_in_state(place)]),
        health_regions=sorted(regions, key=lambda state: paths.unaccented(state[0])),
        states=sorted(states, key=lambda state: paths.unaccented(state[1])),
    )


def town_pages(operator: Operator, monitor: OfMonitor, places: Sequence[ListedPlace], ranked: Collection[str]) -> Files:
    """`ranked` are the names of the states' pages of the latest day."""
    known = {place.id: place for place in places}
    files: Files = {}
    for state, towns in _by_state(places, "municipality").items():
        path = f"{monitor.monitor}/{paths.towns_page(state)}"
        parent = known.get(state, ListedPlace(state, state, "state", None, has_page=False))
        files |= render(
            operator,
            "towns.html",
            path,
            monitor,
            state=parent,
            places=_alphabetical(towns),
            ranked=paths.ranking_page(state) in ranked,
        )
    return files


def search_index(monitor: OfMonitor, places: Sequence[ListedPlace]) -> Files:
    """A script, since a page opened from disk may not fetch JSON. Rows are as site/search.js reads them."""
    ordered = sorted(_alphabetical(places), key=lambda place: KINDS.index(place.kind))
    folder = paths.region_folder
    rows = [
        [p.name, folder(p.id), folder(p.parent or p.id), int(_is_in_state(p)), int(p.has_page)]
        + ([folder(p.place)] if p.place else [])
        for p in ordered
    ]
    index = json.dumps({"monitor": monitor.monitor, "title": monitor.title, "rows": rows}, separators=(",", ":"))
    return {f"{monitor.monitor}/{paths.SEARCH_INDEX}": f"epiboletimPlaces({index});\n".encode()}


def _is_in_state(place: ListedPlace) -> bool:
    return place.kind in ("municipality", "health_region") and place.parent is not None


def _by_state(places: Sequence[ListedPlace], kind: str) -> dict[str, list[ListedPlace]]:
    listed = defaultdict(list)
    for place in places:
        if place.kind == kind and place.parent:
            listed[place.parent].append(place)
    return listed


def _numbered(name: str) -> str:
    """So that the 2nd health region comes before the 10th."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(6), name)


def _alphabetical(places: Sequence[ListedPlace]) -> list[ListedPlace]:
    return sorted(places, key=lambda place: (_numbered(paths.unaccented(place.name)), place.id))
