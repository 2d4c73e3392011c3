"""The part of a form that chooses places, monitors and frequency. It needs no JavaScript, whatever the places."""

from dataclasses import dataclass, field
from typing import Any

from werkzeug.datastructures import MultiDict

from epiboletim.bot.store.subscribers import EVERY_MONITOR, Choice, Frequency, Pair
from epiboletim.bot.subscribers.catalogue import Catalogue

MOST_REGIONS = 60  # each subscribed region is rendered every day
MOST_FOUND = 30
FREQUENCY_VALUES: dict[str, Frequency] = {
    "sempre": "every",
    "semanal": "weekly",
    "alerta": "alert",
    "piora": "worsening",
}
NOTHING = Choice(frozenset())


@dataclass(frozen=True)
class Draft:
    """A choice as a form holds it, which may not be valid yet."""

    choice: Choice
    errors: frozenset[str] = field(default_factory=frozenset)
    search: str | None = None  # not None: the reader asked to search or to choose place by place, not to send
    by_place: bool = False  # show each place with its own monitors, even if they are the same for all


def read_draft(form: MultiDict[str, str], catalogue: Catalogue, held: Choice = NOTHING) -> Draft:
    """`regiao` goes with every `monitor`, and `par` is monitor:region. What is `held` stays valid, forecast or not."""
    given = [text.partition(":")[::2] for text in _values(form, "par")]
    places = _values(form, "regiao")
    meanings = {
        text: [text] if text in held.regions else catalogue.identify(text)
        for text in (*places, *(place for _, place in given))
    }
    ids = {text: found[0] for text, found in meanings.items() if len(found) == 1}
    monitors, frequency = frozenset(_values(form, "monitor")), FREQUENCY_VALUES.get(form.get("frequencia") or "sempre")
    common = frozenset() if monitors >= catalogue.monitors.keys() else monitors
    plain = Choice(frozenset(ids[text] for text in places if text in ids), common, frequency or "every")
    own = _widened({(monitor, ids[text]) for monitor, text in given if text in ids}, catalogue, held)
    choice = Choice.of(own | plain.followed, plain.frequency) if own else plain
    known = catalogue.monitors.keys() | {monitor for monitor, _ in held.followed}
    faults = {
        "no_region": not meanings,
        "unknown_region": len(ids) < len(meanings),
        "too_many_regions": len(choice.regions) > max(MOST_REGIONS, len(held.regions)),
        "monitor": not {*monitors, *(id for id, _ in given)} <= known or ("monitores" in form and not monitors),
        "frequency": frequency is None,
    }
    if not any(faults.values()):
        uncovered = any(place not in catalogue.covered_by([id] if id else []) for id, place in own - held.followed)
        faults["not_covered"] = uncovered or not plain.regions - held.regions <= catalogue.covered_by(common)
    query, by_place = form.get("busca", "").strip()[:100], bool(given) or "detalhar" in form
    if "detalhar" in form and not choice.regions:
        return Draft(choice, frozenset({"no_region"}), query)
    # Enter in the search box presses no named button.
    if "buscar" in form or "detalhar" in form or (query and "enviar" not in form):
        return Draft(choice, search=query, by_place=by_place)
    return Draft(choice, frozenset(name for name, faulty in faults.items() if faulty), by_place=by_place)


def _widened(pairs: set[Pair], catalogue: Catalogue, held: Choice) -> set[Pair]:
    """Ticking every monitor follows those added later too. Who did so keeps it, where a place has only some."""
    widened = set(pairs)
    for place in {place for _, place in pairs}:
        every = catalogue.offered_in(place) if (EVERY_MONITOR, place) in held.followed else catalogue.monitors
        if all((monitor, place) in pairs for monitor in every):
            widened = {pair for pair in widened if pair[1] != place} | {(EVERY_MONITOR, place)}
    return widened


def chooser(catalogue: Catalogue, draft: Draft) -> dict[str, Any]:
    """What templates/web/chooser.html shows."""
    choice, listed = draft.choice, {place.id for place in catalogue.listed}
    detailed = choice.regions if draft.by_place or choice.pairs else frozenset()
    matches = catalogue.search(draft.search) if draft.search else []
    return {
        "choice": choice,
        "errors": draft.errors,
        "search": draft.search,
        "monitors": catalogue.monitors,
        "searchable": catalogue.needs_search,
        "by_place": [(place, _offers(catalogue, choice, place.id)) for place in catalogue.ordered(detailed)],
        "listed": [place for place in catalogue.listed if place.id not in detailed],
        "picked": catalogue.ordered(choice.regions - listed - detailed),
        "found": [place for place in matches[:MOST_FOUND] if place.id not in choice.regions | listed],
        "matches": len(matches),
        "most_found": MOST_FOUND,
        "most_regions": MOST_REGIONS,
        "frequencies": FREQUENCY_VALUES,
        # For the copies of the template that operators made before there were words for "alert".
        "frequency_values": {value: name for value, name in FREQUENCY_VALUES.items() if name != "alert"},
        "label": catalogue.caption,
    }


def _offers(catalogue: Catalogue, choice: Choice, place: str) -> dict[str, str]:
    """The monitors to tick in a place, by id: those that it has, and any that the reader chose for it."""
    chosen = [monitor for monitor, region in sorted(choice.pairs) if monitor and region == place]
    return {id: catalogue.monitors.get(id, id) for id in (*catalogue.offered_in(place), *chosen)}


def described(catalogue: Catalogue, choice: Choice) -> dict[str, Any]:
    """A choice in the reader's words."""
    choice = catalogue.directory.unified(choice)
    places, monitors = catalogue.ordered(choice.regions), sorted(choice.monitors) or catalogue.monitors

    def titles(place: str) -> list[str]:
        return [title for id, title in _offers(catalogue, choice, place).items() if choice.follows(id, place)]

    return {
        "places": [catalogue.caption(place) for place in places],
        "monitors": [] if choice.pairs else [catalogue.monitors.get(id, id) for id in monitors],
        "by_place": [(place.label, titles(place.id)) for place in places if choice.pairs],
        "frequency": choice.frequency,
    }


def _values(form: MultiDict[str, str], name: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, form.getlist(name)))))
