"""The part of a form that chooses places, monitors and frequency. It needs no JavaScript, whatever the places."""

from dataclasses import dataclass, field
from typing import Any

from werkzeug.datastructures import MultiDict

from epiboletim.bot.store.subscribers import Choice, Frequency
from epiboletim.bot.subscribers.catalogue import Catalogue

MOST_REGIONS = 60  # each subscribed region is rendered every day
MOST_FOUND = 30
FREQUENCY_VALUES: dict[str, Frequency] = {"sempre": "every", "semanal": "weekly", "piora": "worsening"}


@dataclass(frozen=True)
class Draft:
    """A choice as a form holds it, which may not be valid yet."""

    choice: Choice
    errors: frozenset[str] = field(default_factory=frozenset)
    search: str | None = None  # not None: the reader asked to search, not to send


def read_draft(form: MultiDict[str, str], catalogue: Catalogue, held: frozenset[str] = frozenset()) -> Draft:
    """`held` are regions that the reader already follows, which stay valid even if they are no longer forecast."""
    meanings = [[text] if text in held else catalogue.identify(text) for text in _values(form, "regiao")]
    regions = frozenset(ids[0] for ids in meanings if len(ids) == 1)
    monitors = frozenset(_values(form, "monitor"))
    frequency = FREQUENCY_VALUES.get(form.get("frequencia") or "sempre")
    faults = {
        "no_region": not meanings,
        "unknown_region": any(len(ids) != 1 for ids in meanings),
        "too_many_regions": len(regions) > max(MOST_REGIONS, len(held)),
        "monitor": not monitors <= catalogue.monitors.keys() or ("monitores" in form and not monitors),
        "frequency": frequency is None,
    }
    everything = monitors >= catalogue.monitors.keys()
    choice = Choice(regions, frozenset() if everything else monitors, frequency or "every")
    if not any(faults.values()):
        faults["not_covered"] = not regions - held <= catalogue.covered_by(choice.monitors)
    query = form.get("busca", "").strip()[:100]
    # Enter in the search box presses no named button.
    if "buscar" in form or (query and "enviar" not in form):
        return Draft(choice, search=query)
    return Draft(choice, frozenset(name for name, faulty in faults.items() if faulty))


def chooser(catalogue: Catalogue, draft: Draft) -> dict[str, Any]:
    """What templates/web/chooser.html shows."""
    shown = draft.choice.regions | {place.id for place in catalogue.listed}
    matches = catalogue.search(draft.search) if draft.search else []
    return {
        "choice": draft.choice,
        "errors": draft.errors,
        "search": draft.search,
        "monitors": catalogue.monitors,
        "searchable": catalogue.needs_search,
        "listed": catalogue.listed,
        "picked": catalogue.ordered(draft.choice.regions - {place.id for place in catalogue.listed}),
        "found": [place for place in matches[:MOST_FOUND] if place.id not in shown],
        "matches": len(matches),
        "most_found": MOST_FOUND,
        "most_regions": MOST_REGIONS,
        "frequency_values": FREQUENCY_VALUES,
        "label": catalogue.caption,
    }


def described(catalogue: Catalogue, choice: Choice) -> dict[str, Any]:
    """A choice in the reader's words."""
    monitors = [catalogue.monitors.get(id, id) for id in sorted(choice.monitors)]
    return {
        "places": [catalogue.caption(place) for place in catalogue.ordered(choice.regions)],
        "monitors": monitors or list(catalogue.monitors.values()),
        "frequency": choice.frequency,
    }


def _values(form: MultiDict[str, str], name: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, form.getlist(name)))))
