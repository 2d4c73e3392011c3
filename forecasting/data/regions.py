"""Places, and how they contain one another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

Kind = Literal["country", "state", "health_region", "other", "municipality"]
KINDS: tuple[Kind, ...] = get_args(Kind)  # widest first


@dataclass(frozen=True)
class Region:
    id: str
    name: str
    kind: Kind = "other"
    parent: str | None = None  # id of the region that contains it, whether or not the panel holds that one
    population: int | None = None
    ward_capacity: int | None = None
    icu_capacity: int | None = None
    health_region: str | None = None  # id of a municipality's. The parent of both is their state

    @property
    def state(self) -> str | None:
        """The state that goes with its name: many municipalities share a name with another, or with a state."""
        return self.parent if self.kind in ("municipality", "health_region") else None

    @property
    def label(self) -> str:
        """As it is typed, and listed."""
        return f"{self.name}/{self.state}" if self.state else self.name

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.state})" if self.state else self.name


class Hierarchy:
    """Which of a panel's regions lie inside which, by row."""

    def __init__(self, regions: Sequence[Region]) -> None:
        self.rows = {region.id: row for row, region in enumerate(regions)}
        self._parents = [self.rows.get(region.parent or "") for region in regions]
        self.states: dict[int, list[int]] = {}  # of each country
        self.health_regions: dict[int, list[int]] = {}  # of each state
        self.towns: dict[int, list[int]] = {}  # of each health region
        for row, (region, parent) in enumerate(zip(regions, self._parents, strict=True)):
            if parent is not None and region.kind in ("state", "health_region"):
                (self.states if region.kind == "state" else self.health_regions).setdefault(parent, []).append(row)
            if region.health_region in self.rows:
                self.towns.setdefault(self.rows[region.health_region], []).append(row)

    def lineage(self, row: int) -> list[int]:
        """The row itself, then its parent, and so on."""
        found = [row]
        while (parent := self._parents[found[-1]]) is not None and parent not in found:
            found.append(parent)
        return found
