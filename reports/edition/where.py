"""The section "Onde": the places inside a region, or around a town."""

from collections.abc import Sequence
from typing import Any

from epiboletim.forecasting.pipeline.summary import Summary, gravity, summarise
from epiboletim.reports.bulletin import Bulletin
from epiboletim.reports.sheets import Layer, layers_of

MOST_ROWS = 27  # every state
MOST_ROWS_BELOW = 10  # of a state's towns, under its health regions


class Where:
    """Templates know it as `e.where`."""

    def __init__(self, bulletin: Bulletin) -> None:
        self._region = bulletin.result.region
        self.layers = bulletin.layers or layers_of(map(summarise, bulletin.children), {})
        self.around = self._region.kind == "municipality"  # the layer is the town's health region, itself included
        self.shown = any(len(layer.places) > self.around for layer in self.layers)

    @property
    def inside(self) -> list[Summary]:
        """Of one level, worst first: a state's health regions if they hold all its towns that have one."""
        places = [] if self.around else [place for layer in self.layers for place in layer.places]
        wider = [place for place in places if place.region.kind == "health_region"]
        whole = {place.region.health_region for place in places} <= {None, *(place.region.id for place in wider)}
        narrower = (place for place in places if place.region.kind != "health_region")
        return wider if wider and whole else sorted(narrower, key=gravity)

    def rows(self, layer: Layer, most: int = MOST_ROWS) -> list[tuple[int, Summary]]:
        """The gravest, each with its position. A town is always among its neighbours."""
        most = most if layer is self.layers[0] else min(most, MOST_ROWS_BELOW)
        ranked = enumerate(layer.places, 1)
        return [(n, place) for n, place in ranked if n <= most or place.region.id == self._region.id]

    def figures(self) -> Sequence[dict[str, Any]]:
        """For boletim.json, whose `regions` already has one level in full."""
        told = {place.region.id for place in self.inside}
        return [
            {
                "kind": layer.kind,
                "alerts": {place.region.id: place.alert for place in layer.places},
                "places": [place for _, place in self.rows(layer) if place.region.id not in told],
            }
            for layer in self.layers
            if self.shown
        ]
