"""Today's picture, on the home page and on each monitor's, and the pages that all monitors share."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from epiboletim.forecasting.data.regions import KINDS
from epiboletim.forecasting.pipeline.summary import Summary, disease_gravity, gravity
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.charts.maps import has_map, tile_map
from epiboletim.reports.charts.svg import svg_of
from epiboletim.reports.sheets import layers_of
from epiboletim.reports.site.rendering import Files, render
from epiboletim.reports.site.values import CURRENT_DAYS, Entry, LatestDay, Listing, MapFigure

OTHERS_SHOWN = 30  # beside the states, of those that the operator chose
WORST_SHOWN = 10  # of each kind, where there is no table of states
MAPS: dict[Literal["level", "trend"], str] = {"level": "mapa-nivel.svg", "trend": "mapa-tendencia.svg"}
_FOR_HOME: dict[str, Any] = {"maps": MAPS, "has_map": has_map, "layers_of": layers_of}


def listing_of(publication: Publication, entry: Entry) -> Listing:
    return Listing(
        entry.summary,
        entry.title_line or entry.summary.region.name,
        tuple(entry.headlines),
        publication.revision,
        publication.after_the_fact,
        publication.simulated,
    )


def picture_of(
    publication: Publication, entries: Sequence[Entry], published: Callable[[str], bool], figures: tuple[MapFigure, ...]
) -> LatestDay:
    """`published` tells whether a region's edition of the day is in the archive, whenever it was rendered."""
    rendered = [entry for entry in entries if entry.rendered]
    lead = min(rendered, key=lambda e: (KINDS.index(e.summary.region.kind), gravity(e.summary)), default=None)
    layers = layers_of((entry.summary for entry in entries), {})
    positions = {place.region.id: n for layer in layers for n, place in enumerate(layer.places, 1)}
    states, others = _tables(entries, lead, positions)
    return LatestDay(
        monitor=publication.monitor,
        title=publication.title,
        date=publication.date,
        wording=publication.wording,
        credits=publication.credits,
        after_the_fact=publication.after_the_fact,
        simulated=publication.simulated,
        lead=listing_of(publication, lead) if lead else None,
        states=tuple(states),
        others=tuple(others),
        published=tuple(summary.region.id for summary in (*states, *others) if published(summary.region.id)),
        places=len(entries),
        seasonal=publication.disease.season_start is not None,
        figures=figures,
        counts={layer.kind: len(layer.places) for layer in layers},
        positions={summary.region.id: positions[summary.region.id] for summary in (*states, *others)},
    )


def _tables(
    entries: Sequence[Entry], lead: Entry | None, positions: Mapping[str, int]
) -> tuple[list[Summary], list[Summary]]:
    """Worst first. Beside the states, thousands of towns would crowd out the few that the operator chose to render."""
    states = [entry for entry in entries if entry.summary.region.kind == "state"]
    others = [entry for entry in entries if entry.summary.region.kind not in ("country", "state")]
    chosen = [entry for entry in others if entry.rendered or entry.summary.region.kind == "other"]
    chosen = sorted(chosen, key=lambda entry: (not entry.rendered, gravity(entry.summary)))[:OTHERS_SHOWN]
    ids, most = {entry.summary.region.id for entry in chosen}, 0 if len(states) > 1 else WORST_SHOWN
    others = [e for e in others if e.summary.region.id in ids or positions[e.summary.region.id] <= most]

    def table(rows: list[Entry]) -> list[Summary]:
        return [] if rows == [lead] else sorted((entry.summary for entry in rows), key=gravity)

    return table(states), table(others)


def maps(operator: Operator, picture: LatestDay) -> Files:
    if not has_map(picture.states):
        return {}
    return {
        f"{picture.monitor}/{name}": svg_of(tile_map(picture.states, scale, operator)) for scale, name in MAPS.items()
    }


def monitor_page(operator: Operator, picture: LatestDay) -> Files:
    path = f"{picture.monitor}/{paths.INDEX}"
    return render(operator, "home.html", path, picture, pictures=[picture], **_FOR_HOME)


def root_pages(operator: Operator, pictures: Sequence[LatestDay]) -> Files:
    """With a single monitor the home page is that monitor's; with several, a short picture of each, gravest first."""
    only = pictures[0] if len(pictures) == 1 else None
    real = [picture for picture in pictures if not picture.simulated] or pictures
    since = max(picture.date for picture in real) - dt.timedelta(CURRENT_DAYS)

    def order(picture: LatestDay) -> tuple[object, ...]:
        grave = disease_gravity(picture.lead.summary) if picture.lead else (0,)
        return picture.simulated, max(since - picture.date, dt.timedelta()), grave, picture.monitor

    shared = {
        "pictures": sorted(pictures, key=order),
        "since": since,
        "simulated": all(picture.simulated for picture in pictures),
    }
    return {
        **render(operator, "search.js", paths.SEARCH_SCRIPT),
        **render(operator, "glossary.html", paths.GLOSSARY, only, **shared),
        **render(operator, "dictionary.html", paths.DICTIONARY, only, **shared),
        **render(operator, "home.html", paths.INDEX, only, **_FOR_HOME, **shared),
    }
