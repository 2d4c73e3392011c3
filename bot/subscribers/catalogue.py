"""What can be subscribed to: the monitors, and the places that they forecast."""

import re
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from epiboletim.bot.places.names import STATES
from epiboletim.bot.store.directory import Directory, load_aliases
from epiboletim.bot.store.editions import StoredPlace, forecast_regions, stored_monitors
from epiboletim.config.settings import Settings
from epiboletim.reports.paths import unaccented

LISTED = 60  # more places than these are found by searching
KIND_ORDER = {"country": 0, "state": 1}


def label(place: StoredPlace) -> str:
    """Many municipalities share a name with another, or with a state."""
    return f"{place.name}/{place.parent}" if place.kind == "municipality" and place.parent else place.name


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unaccented(text)))


@dataclass(frozen=True)
class Catalogue:
    monitors: dict[str, str]  # id -> title
    places: dict[str, StoredPlace]
    regions: dict[str, set[str]]  # of each monitor that has run
    directory: Directory

    def caption(self, place: StoredPlace) -> str:
        """Its label, and its bulletins too where a reader could take it for another place that has other ones."""
        own = self._monitors_of(place.id)
        namesakes = self._by_name.get(_words(place.name), []) if own else []
        alike = (id for id in namesakes if "other" in (place.kind, self.places[id].kind))
        if all(self._monitors_of(id) == own for id in alike):
            return label(place)
        return f"{label(place)} ({', '.join(self.monitors[monitor] for monitor in own)})"

    def _monitors_of(self, place_id: str) -> list[str]:
        return [monitor for monitor, ids in self.regions.items() if place_id in ids]

    def covered_by(self, monitors: Iterable[str]) -> set[str]:
        """The places that one of `monitors` forecasts, or may once it has run. No monitors stands for all."""
        return set().union(*(self.regions.get(id, self.places) for id in monitors)) or set(self.places)

    @cached_property
    def listed(self) -> list[StoredPlace]:
        """The places that the form always shows."""
        every = self.places.values()
        return self.ordered(place.id for place in every if len(every) <= LISTED or place.kind in KIND_ORDER)

    @property
    def needs_search(self) -> bool:
        return len(self.listed) < len(self.places)

    def ordered(self, ids: Iterable[str]) -> list[StoredPlace]:
        """Brazil, the states, then the rest by name. A place that is no longer forecast goes by its id."""
        places = [
            self.places.get(id) or StoredPlace(id, id, "other", None) for id in set(map(self.directory.place_id, ids))
        ]
        return sorted(places, key=lambda place: (KIND_ORDER.get(place.kind, 2), unaccented(label(place)), place.id))

    def search(self, text: str) -> list[StoredPlace]:
        """Places with a word starting with each word of `text`, whatever the accents; the exact name first."""
        wanted = _words(text)
        names = {id: f" {_words(f'{label(place)} {id}')}" for id, place in self.places.items()}
        found = [id for id, name in names.items() if wanted and all(f" {word}" in name for word in wanted.split())]
        return sorted(self.ordered(found or self.identify(text)), key=lambda place: _words(place.name) != wanted)

    def identify(self, text: str) -> list[str]:
        """The ids that `text` can mean: itself, in any case, a seven-digit IBGE code, a name, or `Varginha/MG`."""
        text = self.directory.place_id(text)
        code = text[:6] if re.fullmatch(r"\d{7}", text) else text.upper()
        if exact := next((id for id in (text, code) if id in self.places), None):
            return [exact]
        named = self._by_name.get(_words(text), [])
        return [id for id in named if self.places[id].kind in KIND_ORDER] or named

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        ids: dict[str, list[str]] = {}
        for place in self.places.values():
            for name in {_words(place.name), _words(label(place))}:
                ids.setdefault(name, []).append(place.id)
        return ids


def load_catalogue(db: sqlite3.Connection, settings: Settings) -> Catalogue:
    """Before the first run nothing is known of the data, so Brazil and the states are offered."""
    stored = stored_monitors(db)
    monitors = {name: monitor.title or stored.get(name, name) for name, monitor in settings.monitors.items()} or stored
    forecast = {monitor: forecast_regions(db, monitor) for monitor in monitors if monitor in stored}
    directory = load_aliases(db)
    held = [(place, directory.place_in(monitor, place.id)) for monitor, own in forecast.items() for place in own]
    places = {meant.id: StoredPlace(meant.id, meant.name, meant.kind, meant.parent) for _, meant in held if meant}
    places |= {place.id: place for place, meant in held if not meant}
    states = {state.id: StoredPlace(state.id, state.name, "state", "BR") for state in STATES}
    regions = {name: {directory.place_id_in(name, place.id) for place in own} for name, own in forecast.items()}
    return Catalogue(
        monitors, places or {"BR": StoredPlace("BR", "Brasil", "country", None), **states}, regions, directory
    )
