"""A monitor's regions: the ids that it files them under, and which of them a name in the settings stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from epiboletim.bot.places.groups import Chooser
from epiboletim.bot.places.identity import Gazetteer, as_place
from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.sources.tables.table import Table, stack
from epiboletim.bot.store.directory import Directory
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.regions import Region

MOST_IN_THEIR_PLACE = 28  # editions that may stand in for regions that cannot be found without a reference table


class Selection:
    """Answers in the monitor's own ids, which are those of `dataset`."""

    def __init__(self, given: Dataset, directory: Directory, monitor: str) -> None:
        self._register = given.register
        gazetteer = directory.gazetteer.including(given.regions)
        filing = _Filing(gazetteer, directory.filing(monitor, gazetteer.identify(given.regions)))
        self.dataset = replace(given, sources=tuple(source.changed(filing.table) for source in given.sources))
        self.passed_over: list[str] = []  # for the operator
        self._given = [region for region in given.regions if region.id not in given.added]
        self._ids: dict[str, str] = {}  # as a source gives it, or as readers know it -> the monitor's own
        places: dict[str, Region] = {}
        held = {region.id for region in given.regions}
        for regions in (source.table.regions for source in given.sources):
            for region, place, own in filing.entries(regions):
                if region.id in held:
                    self._ids |= {region.id: own.id, place.id: own.id}
                    places.setdefault(place.id, place)
        named = {region.id: region for region in self.dataset.regions}
        self._chooser = Chooser(
            [replace(place, name=named[self._ids[id]].name) for id, place in sorted(places.items())],
            self._register,
            gazetteer,
        )

    def usual(self) -> set[str]:
        """Brazil and the states, or every place if the data have no state."""
        any_state = any(region.kind == "state" for region in self._given)
        usual = {self._ids[r.id] for r in self._given if not any_state or r.kind == "state" or r.id == "BR"}
        if self.passed_over and len(usual) > MOST_IN_THEIR_PLACE:
            raise EpiBoletimError(" ".join(self.passed_over), permanent=False)
        return usual

    def named(self, names: Sequence[str], key: str) -> set[str]:
        """`key` is the setting or option that the names came from, for the error message."""
        ids: set[str] = set()
        for name in names:
            try:
                ids |= {self._ids[id] for id in ([name] if name in self._ids else self._chooser.meant(name))}
            except EpiBoletimError as error:
                if self._register.whole or key.startswith("--"):
                    raise EpiBoletimError(f"{key}: {error}") from error
                self.passed_over.append(f"{key}: {name!r} is left out until `reference.places` can be read.")
        return ids


@dataclass(frozen=True)
class _Filing:
    """Puts the rows of each place under one id: the one that the monitor has published, or else the instance's."""

    gazetteer: Gazetteer
    filed: Mapping[str, Region]

    def entries(self, regions: Sequence[Region]) -> list[tuple[Region, Region, Region]]:
        """Each region as given, as readers know it, and as the monitor files it."""
        entries = []
        for region, place in zip(regions, self.gazetteer.identify(regions), strict=True):
            stored = self.filed.get(place.id) or self.filed.get(region.id) or place
            own = place if stored.id == place.id else as_place(place, replace(stored, name=place.name))
            entries.append((region, place, own))
        return entries

    def table(self, table: Table) -> Table:
        regions = tuple(own for *_, own in self.entries(table.regions))
        same_ids = all(own.id == region.id for own, region in zip(regions, table.regions, strict=True))
        return replace(table, regions=regions) if same_ids else stack([replace(table, regions=regions)])
