"""One id for each place, over all monitors.

A monitor that has published a place under another id goes on using that one, since its history, its track record and
its addresses hang on it. Nothing stored is rewritten: ids are translated where readers and monitors meet.
"""

import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from epiboletim.bot.places.identity import Gazetteer, coded_towns
from epiboletim.bot.places.names import BRASILIA, CENTRAL
from epiboletim.bot.store.announcements import EditionKey
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.subscribers import Choice
from epiboletim.forecasting.data.regions import Region


@dataclass(frozen=True)
class Directory:
    gazetteer: Gazetteer = field(default_factory=Gazetteer)
    aliases: Mapping[str, Region] = field(default_factory=dict)  # a stored id -> the place that it is another id of
    # monitor -> a place's id -> the region that the monitor files it under
    filed: Mapping[str, Mapping[str, Region]] = field(default_factory=dict)

    def place_id(self, region_id: str) -> str:
        """The id that readers know a region by."""
        return self.aliases[region_id].id if region_id in self.aliases else region_id

    def place_in(self, monitor: str, region_id: str) -> Region | None:
        """The place that a monitor's id is another id of. Brasília's code is not the same place in every monitor."""
        central = self.filed.get(monitor, {}).get(CENTRAL.id)
        return CENTRAL if central and central.id == region_id else self.aliases.get(region_id)

    def place_id_in(self, monitor: str, region_id: str) -> str:
        return place.id if (place := self.place_in(monitor, region_id)) else region_id

    def filing(self, monitor: str, places: Iterable[Region]) -> Mapping[str, Region]:
        """`filed` for a monitor whose data hold `places`, with Brasília's code given to one place alone."""
        filed, ids = dict(self.filed.get(monitor, {})), {place.id for place in places}
        if CENTRAL.id in ids:
            filed.setdefault(CENTRAL.id, CENTRAL if BRASILIA.id in ids else replace(CENTRAL, id=BRASILIA.id))
        if BRASILIA.id in ids and filed.get(CENTRAL.id, CENTRAL).id == BRASILIA.id:
            filed.setdefault(BRASILIA.id, replace(BRASILIA, id=f"{BRASILIA.name}/{BRASILIA.parent}"))
        return filed

    def own_id(self, monitor: str, region_id: str) -> str:
        """The id under which a monitor stores and publishes a place, given any of the place's ids."""
        own = self.filed.get(monitor, {}).get(self.place_id(region_id))
        return own.id if own else region_id

    def own_ids(self, monitor: str, region_ids: Iterable[str]) -> set[str]:
        return {self.own_id(monitor, region_id) for region_id in region_ids}

    def unified(self, choice: Choice) -> Choice:
        return Choice.of(((monitor, self.place_id(region)) for monitor, region in choice.followed), choice.frequency)

    def is_followed(self, choice: Choice, edition: EditionKey) -> bool:
        """By a choice that is unified."""
        return choice.follows(edition.monitor, self.place_id_in(edition.monitor, edition.region))


def add_towns(db: sqlite3.Connection, regions: Iterable[Region]) -> None:
    rows = [(town.id, town.name, town.parent) for town in coded_towns(regions)]
    with transaction(db):
        db.executemany("INSERT OR IGNORE INTO towns VALUES (?, ?, ?)", rows)


def load_directory(db: sqlite3.Connection) -> Directory:
    stored = _stored_regions(db)
    met = db.execute("SELECT id, name, state FROM towns ORDER BY rowid")
    towns = [Region(id, name, "municipality", state) for id, name, state in met]
    every = [region for regions in stored.values() for region in regions]
    gazetteer = Gazetteer([*towns, *coded_towns(every)]).including(every)
    aliases: dict[str, Region] = {}
    filed: dict[str, dict[str, Region]] = {monitor: {} for monitor in stored}
    for monitor, regions in stored.items():
        for region, place in zip(regions, gazetteer.identify(regions), strict=True):
            filed[monitor].setdefault(place.id, region)
            if place.id != region.id:
                aliases[region.id] = place
    # Readers who hold Brasília's code go on getting the central health region only while no monitor has the city.
    if any(BRASILIA.id in places for places in filed.values()):
        aliases.pop(BRASILIA.id, None)
    return Directory(gazetteer, aliases, filed)


def load_aliases(db: sqlite3.Connection) -> Directory:
    """Enough to translate stored ids. It reads no list of towns where every id is a code, as in most instances."""
    named = db.execute(
        "SELECT 1 FROM regions WHERE length(id) > 2 AND id GLOB '*[^0-9]*' AND kind != 'health_region'"
        " OR id = ? AND name != ? LIMIT 1",
        (BRASILIA.id, BRASILIA.name),
    ).fetchone()
    return load_directory(db) if named else Directory()


def _stored_regions(db: sqlite3.Connection) -> dict[str, list[Region]]:
    """By monitor. Where one holds a place twice, the id with the newest result comes first, or else the code."""
    rows = db.execute(
        "SELECT monitor, id, name, kind, parent FROM regions ORDER BY monitor,"
        " (SELECT max(date) FROM results WHERE results.monitor = regions.monitor AND region = regions.id) DESC, id"
    )
    stored: dict[str, list[Region]] = {}
    for monitor, *region in rows:
        stored.setdefault(monitor, []).append(Region(*region))
    return stored
