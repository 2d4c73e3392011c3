"""The places, among those in some data, that a name or a group such as `health-regions:MG` stands for."""

from collections.abc import Sequence

from epiboletim.bot.places.identity import Gazetteer
from epiboletim.bot.places.names import Finder, health_region, label
from epiboletim.bot.places.register import Register
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.regions import Region

GROUPS = {"states": "state", "health-regions": "health_region", "municipalities": "municipality"}


class Chooser:
    def __init__(self, places: Sequence[Region], register: Register, gazetteer: Gazetteer) -> None:
        self._places, self._finder, self._register, self._gazetteer = places, Finder(places), register, gazetteer

    def meant(self, name: str) -> list[str]:
        group, _, area = name.partition(":")
        if name == "all" or group in GROUPS:
            inside = area.strip().upper()
            found = [p for p in self._places if name == "all" or p.kind == GROUPS[group]]
            if found := [p for p in found if inside in ("", p.parent, p.health_region)]:
                return [place.id for place in found]
            raise EpiBoletimError(f"the data hold no {name}{self._advice() if group == 'health-regions' else ''}")
        if not self._finder.meanings(name) and (town := self._gazetteer.town(name)):  # the data spell it otherwise
            name = town.id if self._finder.meanings(town.id) else name
        try:
            return [self._finder.resolve(name).id]
        except EpiBoletimError:
            self._explain(name)
            raise

    def _advice(self) -> str:
        if self._register.health_regions:
            return ": a health region needs the data of all its towns"
        return ": set `reference.places`, the table that says which towns are in each health region"

    def _explain(self, name: str) -> None:
        """A place that exists, but is not in these data, is no misspelling."""
        register = self._register
        listed = Finder([*register.towns.values(), *register.health_regions.values()]).meanings(name.strip())
        if self._finder.meanings(name.strip()):
            return
        if len(listed) == 1:
            held = {place.id for place in self._places}
            lacking = [register.towns[id].name for id in register.members.get(listed[0].id, ()) if id not in held]
            towns = f", the sum of all its towns: they lack {', '.join(lacking[:10])}" if lacking else ""
            raise EpiBoletimError(f"The data have nothing for {label(listed[0])}{towns}{'...' * (len(lacking) > 10)}.")
        if name[:2].upper() == "RS" and health_region(name) and not register.health_regions:
            raise EpiBoletimError(f"Unknown region {name!r}{self._advice()}.")
