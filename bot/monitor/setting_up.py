"""The settings file for one town, for one state, or with no monitor."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from epiboletim.bot.places.identity import CAPITALS, NAMED_AS_CAPITAL
from epiboletim.bot.places.names import Finder, find_state, is_unnamed, municipality, named_place, split_state
from epiboletim.bot.places.register import Register, geocode
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.loading import default_file
from epiboletim.forecasting.data.regions import Region

MONITORS = re.compile(r"^# A monitor is one disease.*?(?=^# A source is an address)", re.M | re.S)  # in default.toml
NOT_IN_SINAN = "ES"  # it has had a system of its own since 2020


@dataclass(frozen=True)
class _Town:
    id: str
    label: str
    geocode: str | None
    health_region: str | None


def find_place(text: str, register: Callable[[], Register]) -> Region:
    """A state, or a town. The register is not needed for a state, and a town's id is its name if that lacks it."""
    text = " ".join(text.split())
    if state := find_state(text):
        if state.id in NAMED_AS_CAPITAL and len(text) > 2:
            raise EpiBoletimError(f"--place {text!r} is ambiguous: write {state.id}, or {state.capital}/{state.id}.")
        return state.region
    coded, (name, uf) = municipality(text), split_state(text)
    if not coded and not re.fullmatch(r"(?!(?i:br|brasil)$)[^\W\d_]([^\W\d_]|[ '’.-]){1,60}", name):
        raise EpiBoletimError(f"--place {text!r} is no state or town: write it as MG, Varginha/MG or 3170701.")
    if coded and re.fullmatch(r"\d{7}", text) and geocode(coded.id) != text:
        raise EpiBoletimError(f"--place {text} is no IBGE code: its last digit does not fit the others.")
    listed = register()
    towns = Finder([*CAPITALS, *listed.towns.values()])
    state_id = coded.parent if coded else uf
    if (state_id in listed.members if state_id else listed.towns) or (towns.meanings(text) and state_id):
        try:
            return towns.resolve(text)
        except EpiBoletimError as error:
            raise EpiBoletimError(f"--place: {str(error).partition(' The data hold')[0]}") from error
    if not state_id:
        raise EpiBoletimError(f"--place {text!r} needs its state, as in Varginha/MG, or the town's IBGE code.")
    return coded or named_place(text)


def settings_for(place: Region) -> bytes:
    state, town = place.state or place.id, _town(place) if place.kind == "municipality" else None
    capital = next(_town(capital) for capital in CAPITALS if capital.parent == state)
    jinja = Environment(trim_blocks=True, undefined=StrictUndefined)
    jinja.filters["quoted"] = lambda text: json.dumps(text, ensure_ascii=False)
    monitors = jinja.from_string((files("epiboletim.config") / "place.toml.j2").read_text(encoding="utf-8")).render(
        label=place.label, state=state, town=town, infodengue=town or (capital if state == NOT_IN_SINAN else None)
    )
    text = MONITORS.sub(lambda _: monitors, default_file().decode())
    own = json.dumps(place.id, ensure_ascii=False)
    return re.sub(
        r'places\.SE\]\n# name = "Sergipe"', lambda _: f'places.{own}]\n# name = "{place.name}"', text
    ).encode()


def settings_without_monitors() -> bytes:
    return MONITORS.sub(
        "# Admins add monitors in /admin, and the database keeps them.\n\n", default_file().decode()
    ).encode()


def _town(town: Region) -> _Town:
    label = town.id if is_unnamed(town) else town.label
    return _Town(town.id, label, geocode(town.id) if town.id.isdigit() else None, town.health_region)
