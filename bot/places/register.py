"""The municipalities and their health regions, as the reference tables list them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from epiboletim.bot.places.identity import Gazetteer
from epiboletim.bot.places.names import BRAZIL, STATES, fold, health_region, is_central, is_unnamed
from epiboletim.bot.places.spelling import better_spelt, health_region_name, titled, words_of
from epiboletim.forecasting.data.regions import Region

# The only codes whose last digit is not the one that IBGE's rule gives.
IRREGULAR_CODES = ("2201919", "2201988", "2202251", "2611533", "3117836", "3152131", "4305871", "5203939", "5203962")


class Listed(NamedTuple):
    """One row of a table, as it is spelt there."""

    town: Region
    health_region_name: str = ""


@dataclass(frozen=True)
class Register:
    towns: Mapping[str, Region] = field(default_factory=dict)
    health_regions: Mapping[str, Region] = field(default_factory=dict)
    whole: bool = True  # False: the settings name a table that could not be had

    @cached_property
    def gazetteer(self) -> Gazetteer:
        return Gazetteer(self.towns.values())

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The ids of the towns in each health region and in each state."""
        members: dict[str, list[str]] = {}
        for town in self.towns.values():
            for area in filter(None, (town.health_region, town.parent)):
                members.setdefault(area, []).append(town.id)
        return members

    @cached_property
    def populations(self) -> dict[str, int | None]:
        """Of each state that it has every town of, and of the country if it has them all."""
        whole = [state.id for state in STATES if len(self.members.get(state.id, ())) >= state.municipalities]
        people = {state: population_of(self.towns[town] for town in self.members[state]) for state in whole}
        return people | ({BRAZIL.id: population_of(self.towns.values())} if len(whole) == len(STATES) else {})

    def described(self, region: Region) -> Region:
        """With what its source does not say of it. `Varginha/MG` becomes 317070."""
        if is_central(region) or region.kind not in ("municipality", "health_region"):
            return region
        known = self.towns.get(region.id) or self.health_regions.get(region.id)
        if named := None if known else self.gazetteer.town(region.id):
            known = self.towns.get(named.id)
        if known is None:
            return region
        if fold(region.name) == fold(known.name):
            name = better_spelt(known.name, region.name)
        else:  # settings may know a town by the name that its source gives it
            name = known.name if named or is_unnamed(region) or known.kind == "health_region" else region.name
        population = region.population or known.population
        return replace(region, id=known.id, name=name, population=population, health_region=known.health_region)


def register_of(rows: Iterable[Listed]) -> Register:
    """Where tables differ on a town the first counts, except that the best spelling of its name does."""
    towns: dict[str, Region] = {}
    given_names: dict[str, str] = {}
    for town, region_name in rows:
        if (first := towns.setdefault(town.id, town)) is not town:
            towns[town.id] = replace(
                first,
                name=min(first.name, town.name, key=lambda name: (name.isupper(), name.isascii())),
                population=first.population or town.population,
                health_region=first.health_region or town.health_region,
            )
        if town.health_region and region_name:
            given_names.setdefault(town.health_region, region_name)
    register = Register({id: replace(town, name=titled(town.name)) for id, town in towns.items()})
    members = {area: [register.towns[id] for id in ids] for area, ids in register.members.items()}
    words = {area: words_of(town.name for town in own) for area, own in members.items()}
    regions = {}
    for region in filter(None, map(health_region, members)):
        given = given_names.get(region.id)
        name = health_region_name(given, words[region.id], words[str(region.parent)]) if given else region.name
        regions[region.id] = replace(region, name=name, population=population_of(members[region.id]))
    return replace(register, health_regions=regions)


def population_of(towns: Iterable[Region]) -> int | None:
    people = [town.population or 0 for town in towns]
    return sum(people) if all(people) else None


def geocode(town_id: str) -> str:
    """IBGE's code with its seventh digit, a check on the other six."""
    total = sum(sum(divmod(int(digit) * (1 + n % 2), 10)) for n, digit in enumerate(town_id))
    return next((code for code in IRREGULAR_CODES if code[:6] == town_id), f"{town_id}{-total % 10}")
