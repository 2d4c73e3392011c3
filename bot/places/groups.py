"""The places, among those in some data, that a name or a group such as `health-regions:MG` stands for."""

from collections.abc import Sequence

from epiboletim.bot.places.identity import Gazetteer
from epiboletim.bot.places.names import Finder, health_region, label
from epiboletim.bot.places.register import Register
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.regions import Region

GROUPS = {"states": "state", "health-regions": "health_region", "municipalities": "municipality"}
MOST_NAMED = 10


class Chooser:
    def __init__(self, places: Sequence[Region], register: Register, gazetteer: Gazetteer) -> None:
        self._places, self._finder, self._register, self._gazetteer = places, Finder(places), register, gazetteer

    def meant(self, name: str) -> list[str]:
        """The ids of a group's places, or of one place."""
        group, _, area = name.partition(":")
        if (name != "all" and group not in GROUPS) or any(place.id == name for place in self._places):
            return [self.resolve(name).id]
        found = [place for place in self._places if name == "all" or place.kind == GROUPS[group]]
        if ids := [place.id for place in found if area.strip().upper() in ("", place.parent, place.health_region)]:
            return ids
        raise EpiBoletimError(f"the data hold no {name}{self._advice() if group == 'health-regions' else ''}")

    def resolve(self, name: str) -> Region:
        if not self._finder.meanings(name := name.strip()):
            town = self._gazetteer.town(name)  # the data may spell it otherwise, or give only its code
            if found := self._finder.meanings(town.id) if town else None:
                return found[0]
            self._refuse_if_absent(name)
        return self._finder.resolve(name)

    def _advice(self) -> str:
        if self._register.health_regions:
            return ": a health region needs the data of all its towns"
        return ": set `reference.places`, the table that says which towns are in each health region"

    def _refuse_if_absent(self, name: str) -> None:
        """A place that exists, but is not in these data, is no misspelling."""
        register = self._register
        listed = Finder([*register.towns.values(), *register.health_regions.values()]).meanings(name)
        if len(listed) == 1:
            held = {place.id for place in self._places}
            lacking = [register.towns[id].name for id in register.members.get(listed[0].id, ()) if id not in held]
            towns = f", the sum of all its towns: they lack {', '.join(lacking[:MOST_NAMED])}" if lacking else ""
            more = f" and {len(lacking) - MOST_NAMED} more" if len(lacking) > MOST_NAMED else ""
            raise EpiBoletimError(f"The data have nothing for {label(listed[0])}{towns}{more}.")
        if name[:2].upper() == "RS" and health_region(name) and not register.health_regions:
            raise EpiBoletimError(f"Unknown region {name!r}{self._advice()}.")
