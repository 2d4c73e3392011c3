"""Today's picture, on the home page and on each monitor's, and the pages that all monitors share."""

from collections.abc import Callable, Sequence
from typing import Literal

from epiboletim.forecasting.data.regions import KINDS
from epiboletim.forecasting.pipeline.summary import Summary, gravity
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.charts.maps import has_map, tile_map
from epiboletim.reports.site.rendering import Files, render
from epiboletim.reports.site.values import Entry, LatestDay, Listing

OTHERS_SHOWN = 30  # beside the states
MAPS: dict[Literal["level", "trend"], str] = {"level": "mapa-nivel.svg", "trend": "mapa-tendencia.svg"}


def listing_of(publication: Publication, entry: Entry) -> Listing:
    return Listing(
        entry.summary,
        entry.title_line or entry.summary.region.name,
        tuple(entry.headlines),
        publication.revision,
        publication.after_the_fact,
        publication.simulated,
    )


def picture_of(publication: Publication, entries: Sequence[Entry], published: Callable[[str], bool]) -> LatestDay:
    """`published` tells whether a region's edition of the day is in the archive, whenever it was rendered."""
    rendered = [entry for entry in entries if entry.rendered]
    lead = min(rendered, key=lambda e: (KINDS.index(e.summary.region.kind), gravity(e.summary)), default=None)
    states, others = _tables(entries, lead)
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
    )


def _tables(entries: Sequence[Entry], lead: Entry | None) -> tuple[list[Summary], list[Summary]]:
    """Worst first. Beside the states, thousands of towns would crowd out the few that the operator chose to render."""
    states = [entry for entry in entries if entry.summary.region.kind == "state"]
    others = [entry for entry in entries if entry.summary.region.kind not in ("country", "state")]
    if len(states) > 1:
        others = [entry for entry in others if entry.rendered or entry.summary.region.kind == "other"]
    others = sorted(others, key=lambda entry: (not entry.rendered, gravity(entry.summary)))[:OTHERS_SHOWN]

    def table(rows: list[Entry]) -> list[Summary]:
        return [] if rows == [lead] else sorted((entry.summary for entry in rows), key=gravity)

    return table(states), table(others)


def maps(operator: Operator, picture: LatestDay) -> Files:
    if not has_map(picture.states):
        return {}
    return {
        f"{picture.monitor}/{name}": tile_map(picture.states, scale, operator).svg() for scale, name in MAPS.items()
    }


def monitor_page(operator: Operator, picture: LatestDay) -> Files:
    path = f"{picture.monitor}/{paths.INDEX}"
    return render(operator, "home.html", path, picture, pictures=[picture], maps=MAPS, has_map=has_map)


def root_pages(operator: Operator, pictures: Sequence[LatestDay]) -> Files:
    """With a single monitor the home page is that monitor's; with several, a short picture of each, newest first."""
    only = pictures[0] if len(pictures) == 1 else None
    shared = {
        "pictures": sorted(
            pictures, key=lambda picture: (picture.simulated, -picture.date.toordinal(), picture.monitor)
        ),
        "simulated": all(picture.simulated for picture in pictures),
    }
    return {
        **render(operator, "search.js", paths.SEARCH_SCRIPT),
        **render(operator, "glossary.html", paths.GLOSSARY, only, **shared),
        **render(operator, "dictionary.html", paths.DICTIONARY, only, **shared),
        **render(operator, "home.html", paths.INDEX, only, maps=MAPS, has_map=has_map, **shared),
    }
