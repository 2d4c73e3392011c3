"""The places of an area, and their outlines as they are stored: on a grid of whole numbers, ready to be coloured."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.regions import KINDS, Kind
from epiboletim.forecasting.pipeline.summary import Summary, gravity

WIDTH, HEIGHT = 400, 360  # of the grid, which a sheet fills one way or the other
FEWEST_TILES = 9  # states
LARGEST = 3


@dataclass(frozen=True)
class Sheet:
    """Neighbours share their border's points. Outer rings run anticlockwise and holes clockwise; none is closed."""

    ids: tuple[str, ...]
    groups: tuple[str | None, ...]  # each town's health region, in a state's sheet
    anchors: Ints  # (places, 2): a point well inside each
    points: Ints  # (points, 2), ring after ring
    ring_sizes: Ints
    ring_owners: Ints  # positions in `ids`


@dataclass(frozen=True)
class Layer:
    """An area's places of one kind, on one day."""

    kind: Kind
    places: tuple[Summary, ...]  # worst first
    sheet: Sheet | None = None

    def count(self, level: int | None) -> int:
        return sum(place.alert == level for place in self.places)

    @cached_property
    def graded(self) -> bool:
        """False for results stored before there were alerts."""
        return any(place.alert for place in self.places)

    @property
    def outlined(self) -> bool:
        """Whether it has a real map. One with under a third of its places would be mostly blanks."""
        if self.sheet is None or not self.graded:
            return False
        return 3 * len({place.region.id for place in self.places}.intersection(self.sheet.ids)) >= len(self.sheet.ids)

    @property
    def mappable(self) -> bool:
        return self.outlined or (self.kind == "state" and len(self.places) >= FEWEST_TILES)

    @property
    def state(self) -> str | None:
        return self.places[0].region.state

    @property
    def largest(self) -> list[Summary]:
        """By count. The worst by rate are small places, and most of the patients are elsewhere."""
        counted = [p for p in self.places if p.mean and p.lead == self.places[0].lead and p.trend != "no_report"]
        return sorted(counted, key=lambda place: -(place.mean or 0))[:LARGEST]


def layers_of(places: Iterable[Summary], sheets: Mapping[Kind, Sheet]) -> tuple[Layer, ...]:
    """Widest first."""
    ordered = sorted(places, key=gravity)
    by_kind = {kind: tuple(place for place in ordered if place.region.kind == kind) for kind in KINDS}
    return tuple(Layer(kind, own, sheets.get(kind)) for kind, own in by_kind.items() if own)
