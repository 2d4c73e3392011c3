"""A region's pages: its latest edition, its calendars, its feed, and the steps from one edition to the next."""

import calendar
import datetime as dt
import uuid
from collections.abc import Sequence
from dataclasses import dataclass

from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.site.rendering import Files, render
from epiboletim.reports.site.values import EditionSpan, Listing

FEED_ENTRIES = 14
CALENDARS = 3  # months drawn on a region's page
_ID_NAMESPACE = uuid.UUID("6f0c1b7e-52d4-4a0e-9b53-0e6c2f1d8a47")  # feed readers remember the ids made from it


@dataclass(frozen=True)
class Month:
    first: dt.date
    listings: Sequence[Listing]  # oldest first

    @property
    def weeks(self) -> list[list[dt.date]]:
        """Sunday to Saturday, as epidemiological weeks run."""
        return calendar.Calendar(calendar.SUNDAY).monthdatescalendar(self.first.year, self.first.month)

    @property
    def by_date(self) -> dict[dt.date, Listing]:
        return {listing.date: listing for listing in self.listings}


def front_pages(
    operator: Operator,
    publication: Publication,
    shelf: EditionSpan,
    recent: Sequence[Listing],
    months: Sequence[Month],
    place_id: str,
) -> Files:
    """`recent` and `months` run from the newest."""
    latest = recent[0]
    folder = _folder(publication, latest)
    shared = {"latest": latest, "simulated": latest.simulated, "place_id": place_id}
    ids = [_feed_id(f"{folder}{listing.date}") for listing in recent]
    feed = {"entries": list(zip(ids, recent, strict=True)), "feed_id": _feed_id(folder)}
    return {
        **render(operator, "feed.xml", folder + paths.FEED, publication, **feed, **shared),
        **render(operator, "forward.html", folder + paths.LATEST, publication, listing=latest),
        **render(operator, "region.html", folder + paths.INDEX, publication, shelf=shelf, months=months, **shared),
    }


def month_page(operator: Operator, publication: Publication, shelf: EditionSpan, month: Month) -> Files:
    return render(
        operator,
        "month.html",
        _folder(publication, month.listings[0]) + paths.month_page(month.first),
        publication,
        month=month,
        earlier=max((first for first in shelf.months if first < month.first), default=None),
        later=min((first for first in shelf.months if first > month.first), default=None),
        simulated=any(listing.simulated for listing in month.listings),
    )


def steps_between(operator: Operator, publication: Publication, older: Listing | None, newer: Listing | None) -> Files:
    """The "next" page of one edition and the "previous" page of the one after it. None is the archive's end."""
    files: Files = {}
    for here, name, there in ((older, paths.next_page, newer), (newer, paths.previous_page, older)):
        if here is None:
            continue
        path = _folder(publication, here) + name(here.date)
        if there is None:
            values = {"listing": here, "newest": here is older, "simulated": here.simulated}
            files |= render(operator, "end.html", path, publication, **values)
        else:
            files |= render(operator, "forward.html", path, publication, listing=there)
    return files


def _folder(publication: Publication, listing: Listing) -> str:
    return paths.region_path(publication.monitor, listing.summary.region.id, "")


def _feed_id(path: str) -> str:
    """Not an address, so that it survives a move to another host."""
    return uuid.uuid5(_ID_NAMESPACE, path).urn
