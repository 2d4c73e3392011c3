"""Which place a source means, where it gives a name in place of an id: `ARACAJU - SE` is 280030, `Sergipe` is SE."""

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

from epiboletim.bot.places.names import CENTRAL, STATES, fold, is_central, is_unnamed, split_state, state_or_brazil
from epiboletim.forecasting.data.regions import Region

CAPITALS = tuple(Region(state.capital_code, state.capital, "municipality", state.id) for state in STATES)
NAMED_AS_CAPITAL = {"SP", "RJ"}  # the name alone never tells the state from the city
NAMED_AS_TOWN = {"AP", "ES", "GO", "MT", "PR", "TO"}  # among municipalities, the name may be a small town's


class Gazetteer:
    """The places that an instance has met. No list of municipalities is shipped, so only the capitals come with it."""

    def __init__(self, towns: Iterable[Region] = ()) -> None:
        """Of `towns` with one name the first counts, so that a later source cannot change what a name means."""
        self._by_spelling: dict[str, Region] = {}
        self._names: dict[str, str] = {}
        for town in (*CAPITALS, CENTRAL, *towns):
            self._by_spelling.setdefault(_town_key(town.name, town.parent), town)
            self._names.setdefault(town.id, town.name)

    def including(self, regions: Iterable[Region]) -> "Gazetteer":
        """With the places that go by name alone. Of a new one's spellings, the most careful becomes its id."""
        wider = copy(self)
        wider._by_spelling = dict(self._by_spelling)
        for region in sorted(filter(_spelling, regions), key=lambda r: (r.id.isupper(), r.id.isascii(), r.id)):
            name = split_state(region.id)[0] if region.kind == "municipality" else region.name
            wider._by_spelling.setdefault(_spelling(region), replace(region, name=name))
        return wider

    def identify(self, regions: Sequence[Region]) -> list[Region]:
        """Each of one table's regions under the id and name that the whole instance uses for it."""
        states = _states_by_name(regions)
        return [as_place(region, states.get(region.id) or self._known(region)) for region in regions]

    def town(self, text: str) -> Region | None:
        """The municipality that `Aracaju/SE` names, however it is spelt."""
        return self._by_spelling.get(_town_key(*split_state(text)))

    def _known(self, region: Region) -> Region:
        if is_central(region):
            return CENTRAL
        if is_unnamed(region):
            return replace(region, name=self._names.get(region.id, region.name))
        known = self._by_spelling.get(_spelling(region), region)
        return region if known.id == region.id else known


def as_place(region: Region, place: Region) -> Region:
    """`place`, with the population and beds that `region` has."""
    if region is place:
        return region
    return replace(region, id=place.id, name=place.name, kind=place.kind, parent=place.parent)


def coded_towns(regions: Iterable[Region]) -> list[Region]:
    """The municipalities with both a code and a name. Two codes for one name tell nothing."""
    towns = {region.id: region for region in regions if _is_coded(region) and not is_unnamed(region)}.values()
    counts = Counter(_town_key(town.name, town.parent) for town in towns)
    return [town for town in towns if counts[_town_key(town.name, town.parent)] == 1]


def _is_coded(region: Region) -> bool:
    return region.kind == "municipality" and region.id.isdigit() and not is_central(region)


def _town_key(name: str, state: str | None) -> str:
    return f"{fold(name)}/{state}"


def _spelling(region: Region) -> str:
    """What all spellings of a place's name share; empty for a code. It is read from the id, since settings rename."""
    if region.kind == "municipality":
        return "" if region.id.isdigit() else _town_key(split_state(region.id)[0], region.parent)
    return fold(region.id) if sum(map(str.isalpha, region.id)) > 2 else ""


def _states_by_name(regions: Sequence[Region]) -> dict[str, Region]:
    """Only where every place of no known kind has a state's name: among districts, Santa Catarina is a district."""
    named = {r.id: state_or_brazil(r.id) if _spelling(r) else None for r in regions if r.kind == "other"}
    doubtful = NAMED_AS_CAPITAL | (NAMED_AS_TOWN if any(r.kind == "municipality" for r in regions) else set())
    states = {id: state for id, state in named.items() if state and state.id not in doubtful}
    return states if all(named.values()) else {}
