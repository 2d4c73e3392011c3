"""Places, and how they contain one another."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Region:
    id: str
    name: str
    kind: Literal["country", "state", "municipality", "other"] = "other"
    parent: str | None = None  # id of the region that contains it, whether or not the panel holds that one
    population: int | None = None
    ward_capacity: int | None = None
    icu_capacity: int | None = None
