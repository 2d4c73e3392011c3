"""A monitor that is made in the browser: from the fields of its form to its settings."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import count
from typing import Any

from epiboletim.bot.places.names import fold
from epiboletim.bot.uploads.preview import Understood
from epiboletim.config.settings import ADMIN_ROUTE, SERVER_ROUTES

LONGEST_NAME = 80
MOST_RENDERED = 30  # bulletins on every run, unless someone asks for them all


class BadField(ValueError):
    """Its argument is the field's name."""


def usual_fields(understood: Understood) -> dict[str, str]:
    several = 1 < len(understood.usual) <= MOST_RENDERED
    place = "" if several else next(place.id for place in understood.places if place.id in understood.usual)
    return {"local": place, "revisar": "1", "outros": "1" if len(understood.places) <= MOST_RENDERED else ""}


def monitor_table(fields: Mapping[str, str], places: Sequence[str], usual_title: str) -> dict[str, Any]:
    """As in the settings file. `places` are the ids that may be chosen."""
    title, name = (" ".join(fields.get(key, "").split()) for key in ("titulo", "nome"))
    place, population = fields.get("local", ""), fields.get("populacao", "").strip()
    valid = {
        "titulo": len(title) <= LONGEST_NAME and title.isprintable(),
        "nome": not name or (place and len(name) <= LONGEST_NAME and name.isprintable()),
        "local": place in ("", *places),
        "populacao": not population
        or (place and re.fullmatch(r"[1-9]([0-9]{0,2}([. ][0-9]{3}){1,3}|[0-9]{0,9})", population)),
    }
    for key in (key for key, holds in valid.items() if not holds):
        raise BadField(key)
    own = {"name": name, "population": population and int(re.sub(r"\D", "", population))}
    own = {key: value for key, value in own.items() if value}
    return {
        "title": title or usual_title,
        "regions": [place] if place else [],
        "on_request": ["all"] if fields.get("outros") else [],
        "places": {place: own} if own else {},
    }


def changed_table(table: Mapping[str, Any], fields: Mapping[str, str], places: Sequence[str]) -> dict[str, Any]:
    """A field left as it was leaves its setting, which may hold more than the form shows, such as health regions."""
    before, new = fields_of(table), monitor_table(fields, places, table["title"])
    same = [
        key for field, key in (("local", "regions"), ("outros", "on_request")) if fields.get(field, "") == before[field]
    ]
    return {**table, **{key: value for key, value in new.items() if key not in same}}


def fields_of(table: Mapping[str, Any]) -> dict[str, str]:
    place = next(iter(table.get("regions", ())), "")
    own = table.get("places", {}).get(place, {})
    fields = {"titulo": table.get("title", ""), "local": place, "outros": "1" if table.get("on_request") else ""}
    return fields | {"nome": own.get("name", ""), "populacao": str(own.get("population", ""))}


def free_id(disease: str, taken: Collection[str]) -> str:
    """It names a folder of the site, and never changes."""
    base = "-".join(filter(None, (re.sub("[^a-z0-9]", "", fold(word)) for word in re.split(r"[\W_]", disease))))[:40]
    names = (f"{base or 'boletim'}-{n}".removesuffix("-1") for n in count(1))
    return next(name for name in names if name not in (*taken, *SERVER_ROUTES, ADMIN_ROUTE))
