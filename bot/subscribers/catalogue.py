"""What can be subscribed to: the monitors, and the places that they forecast."""

import re
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from epiboletim.bot.places.names import BRAZIL, STATES, Finder
from epiboletim.bot.store.directory import Directory, load_aliases, load_directory
from epiboletim.bot.store.editions import forecast_regions, stored_monitors
from epiboletim.config.settings import Settings
from epiboletim.forecasting.data.regions import KINDS, Region
from epiboletim.reports.paths import unaccented

LISTED = 60  # more places than these are found by searching
WIDE = ("country", "state")


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unaccented(text)))


@dataclass(frozen=True)
class Catalogue:
    monitors: dict[str, str]  # id -> title
    places: dict[str, Region]
    regions: dict[str, set[str]]  # of each monitor that has run
    directory: Directory

    def caption(self, place: Region) -> str:
        """Its label, and its bulletins too where a reader could take it for another place that has other ones."""
        own = self._monitors_of(place.id)
        namesakes = self._finder.named(place.name) if own else []
        alike = (other.id for other in namesakes if "other" in (place.kind, other.kind))
        if all(self._monitors_of(id) == own for id in alike):
            return place.label
        return f"{place.label} ({', '.join(self.monitors[monitor] for monitor in own)})"

    def _monitors_of(self, place_id: str) -> list[str]:
        return [monitor for monitor, ids in self.regions.items() if place_id in ids]

    def covered_by(self, monitors: Iterable[str]) -> set[str]:
        """The places that one of `monitors` forecasts, or may once it has run. No monitors stands for all."""
        return set().union(*(self.regions.get(id, self.places) for id in monitors)) or set(self.places)

    def offered_in(self, place_id: str) -> list[str]:
        """The monitors that forecast a place, or may once they have run. All of them, where none does."""
        return [id for id in self.monitors if place_id in self.regions.get(id, self.places)] or list(self.monitors)

    @cached_property
    def listed(self) -> list[Region]:
        """The places that the form always shows."""
        every = self.places.values()
        return self.ordered(place.id for place in every if len(every) <= LISTED or place.kind in WIDE)

    @property
    def needs_search(self) -> bool:
        return len(self.listed) < len(self.places)

    def ordered(self, ids: Iterable[str]) -> list[Region]:
        """Widest first, then by name. A place that is no longer forecast goes by its id."""
        places = [self.places.get(id) or Region(id, id) for id in set(map(self.directory.place_id, ids))]
        return sorted(places, key=lambda place: (KINDS.index(place.kind), unaccented(place.label), place.id))

    def search(self, text: str) -> list[Region]:
        """Places with a word starting with each word of `text`, whatever the accents; the exact name first."""
        wanted = _words(text)
        names = {id: f" {_words(f'{place.label} {id}')}" for id, place in self.places.items()}
        found = [id for id, name in names.items() if wanted and all(f" {word}" in name for word in wanted.split())]
        return sorted(self.ordered(found or self.identify(text)), key=lambda place: _words(place.name) != wanted)

    def identify(self, text: str) -> list[str]:
        """In lists of readers and in links, a state's name has always stood for the state, not for a town too."""
        found = self._finder.meanings(self.directory.place_id(text))
        return [place.id for place in [place for place in found if place.kind in WIDE] or found]

    @cached_property
    def _finder(self) -> Finder:
        return Finder(self.places.values())


def load_catalogue(db: sqlite3.Connection, settings: Settings, every_town: bool = False) -> Catalogue:
    """Before the first run nothing is known of the data, so Brazil and the states are offered.

    `every_town`: know the names of towns that are not forecast too, which is too slow for a page.
    """
    stored = stored_monitors(db)
    monitors = {name: monitor.title or stored.get(name, name) for name, monitor in settings.monitors.items()} or stored
    forecast = {monitor: forecast_regions(db, monitor) for monitor in monitors if monitor in stored}
    directory = load_directory(db) if every_town else load_aliases(db)
    held = [(place, directory.place_in(monitor, place.id)) for monitor, own in forecast.items() for place in own]
    places = {meant.id: meant for _, meant in held if meant} | {place.id: place for place, meant in held if not meant}
    regions = {name: {directory.place_id_in(name, place.id) for place in own} for name, own in forecast.items()}
    usual = {place.id: place for place in (BRAZIL, *(state.region for state in STATES))}
    return Catalogue(monitors, places or usual, regions, directory)
