"""Keeping the site around the editions up to date.

What the pages need from earlier days is kept in hidden JSON files beside them, one for each region and month, so a day
reads and writes the same few files however old the archive is. Those files are written after the pages made from them:
an update that is killed is simply done again.
"""

import datetime as dt
import shutil
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from epiboletim.bot.archive.diseases import PlacePages
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.outlines import sheets_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.site.home import listing_of, maps, monitor_page, picture_of, root_pages
from epiboletim.reports.site.places import places_page, search_index, town_pages
from epiboletim.reports.site.ranking import Sheets, drawn_maps, ranking_pages, widest_layers
from epiboletim.reports.site.region import CALENDARS, FEED_ENTRIES, Month, front_pages, month_page, steps_between
from epiboletim.reports.site.rendering import Files
from epiboletim.reports.site.scoreboard import scoreboard_pages
from epiboletim.reports.site.values import EditionSpan, Entry, LatestDay, ListedPlace, Listing, Scoreboard

PICTURE, PLACES, SHELF = ".picture.json", ".places.json", ".shelf.json"
STORED_DAYS = 31 * CALENDARS
T = TypeVar("T")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def update_archive(
    home: Home,
    operator: Operator,
    publication: Publication,
    entries: Sequence[Entry],
    scoreboard: Scoreboard | None,
    listed: Container[str] = (),
) -> None:
    """Call it holding `home.archive_lock`, once the folders of the `rendered` entries are in place.

    Days may come in any order, or again. `listed` names the regions that have been through `list_edition`.
    """
    with connect(home) as db:
        places = _update_place_pages(home, PlacePages(db, home, operator), publication, entries)
        for entry in entries:
            if entry.rendered and (region := entry.summary.region.id) not in listed:
                list_edition(home, operator, publication, entry, places[region])
        sheets = partial(sheets_of, db, publication.monitor)
        picture = _update_monitor(home, operator, publication, entries, scoreboard, places, sheets)
    _write(home, root_pages(operator, [picture, *_other_pictures(home, picture.monitor)]))


def remove_from_archive(home: Home, operator: Operator, monitor: str) -> None:
    """Its folder, and what the shared pages say of it. Call it inside `writing_archive`."""
    if (home.archive / monitor).is_dir():
        home.staged_edition.mkdir(parents=True)  # the next writer clears it, should we be killed
        (home.archive / monitor).rename(home.staged_edition / "removed")
        shutil.rmtree(home.staged_edition)
    with connect(home) as db:
        pages = PlacePages(db, home, operator)
        for path in sorted(home.archive.glob("*.html")):
            if name := paths.wanted_place(path.name):
                path.unlink()
                _write(home, pages.page(place) if (place := pages.place_in(name)) else {})
    if pictures := _other_pictures(home, monitor):
        _write(home, root_pages(operator, pictures))
    else:
        for name in (paths.INDEX, paths.GLOSSARY, paths.DICTIONARY):
            (home.archive / name).unlink(missing_ok=True)


def _other_pictures(home: Home, monitor: str) -> list[LatestDay]:
    others = [path for path in sorted(home.archive.glob(f"*/{PICTURE}")) if path.parent.name != monitor]
    return [*filter(None, (_recall(path, LatestDay) for path in others))]


def is_listed(home: Home, monitor: str, region_id: str, date: dt.date) -> bool:
    """False for an edition whose folder was published by a process that died before `update_archive`."""
    folder = home.archive / paths.region_path(monitor, region_id, "")
    return date in _read_month(folder, date.replace(day=1)).by_date


def _update_place_pages(
    home: Home, pages: PlacePages, publication: Publication, entries: Sequence[Entry]
) -> dict[str, str]:
    """Only for places that some monitor has pages of: `serve` answers for the others. Gives each region's place."""
    written = {path.name for path in home.archive.glob("*.html")}
    folders = {path.name for path in home.archive.glob(f"{publication.monitor}/*")}
    picture = _recall(home.archive / publication.monitor / PICTURE, LatestDay)
    news, places = picture is None or publication.date >= picture.date, {}
    for entry in entries:
        region = entry.summary.region.id
        places[region] = place = pages.directory.place_id_in(publication.monitor, region)
        has_pages = entry.rendered or paths.region_folder(region) in folders
        due = news if paths.place_page(place) in written else has_pages
        if due:
            _write(home, pages.page(place, (publication, entry.summary)))
    return places


def list_edition(home: Home, operator: Operator, publication: Publication, entry: Entry, place_id: str) -> None:
    """The part of `update_archive` that lies in one region's folder."""
    folder = home.archive / paths.region_path(publication.monitor, entry.summary.region.id, "")
    listing, first = listing_of(publication, entry), publication.date.replace(day=1)
    listings = _read_month(folder, first).by_date | {listing.date: listing}
    current = Month(first, [listings[date] for date in sorted(listings)])

    @cache
    def month(start: dt.date) -> Month:
        return current if start == first else _read_month(folder, start)

    shelf = _read_shelf(folder)
    shelf = EditionSpan(
        tuple(sorted({*shelf.months, first})), tuple(sorted(entry.stored))[-STORED_DAYS:] or shelf.stored
    )
    older, newer = _neighbours(listing.date, shelf, month)
    recent = list(islice(_newest_first(map(month, reversed(shelf.months))), FEED_ENTRIES))
    drawn = sorted({*shelf.months, *(date.replace(day=1) for date in shelf.stored)}, reverse=True)[:CALENDARS]

    _write(home, steps_between(operator, publication, older, listing))
    _write(home, steps_between(operator, publication, listing, newer))
    for start in sorted({near.date.replace(day=1) for near in (older, listing, newer) if near}):
        _write(home, month_page(operator, publication, shelf, month(start)))
    if recent[0] is listing:
        for name, stable_name in paths.LATEST_FILES.items():
            write_atomically(folder / stable_name, (folder / str(listing.date) / name).read_bytes())
    _write(home, front_pages(operator, publication, shelf, recent, [month(start) for start in drawn], place_id))
    _remember(folder / SHELF, EditionSpan, shelf)
    _remember(_month_file(folder, first), list[Listing], list(current.listings))


def _neighbours(
    date: dt.date, shelf: EditionSpan, month: Callable[[dt.date], Month]
) -> tuple[Listing | None, Listing | None]:
    first = date.replace(day=1)
    backwards = _newest_first(month(start) for start in reversed(shelf.months) if start <= first)
    forwards = (listing for start in shelf.months if start >= first for listing in month(start).listings)
    return (
        next((listing for listing in backwards if listing.date < date), None),
        next((listing for listing in forwards if listing.date > date), None),
    )


def _newest_first(months: Iterable[Month]) -> Iterable[Listing]:
    return (listing for month in months for listing in reversed(month.listings))


def _update_monitor(
    home: Home,
    operator: Operator,
    publication: Publication,
    entries: Sequence[Entry],
    scoreboard: Scoreboard | None,
    places: Mapping[str, str],
    sheets: Sheets,
) -> LatestDay:
    def published(region_id: str) -> bool:
        return (home.archive / paths.edition_path(publication.monitor, region_id, publication.date)).is_dir()

    file = home.archive / publication.monitor / PICTURE
    picture = _recall(file, LatestDay)
    if picture is None or (scoreboard is not None and publication.date >= picture.date):
        drawn, figures = drawn_maps(operator, publication.monitor, widest_layers(entries, sheets))
        picture = picture_of(publication, entries, published, figures)
        _write(home, drawn | ranking_pages(operator, publication, entries, sheets))
        _write(home, maps(operator, picture) | scoreboard_pages(operator, publication, scoreboard))
    _update_places(home, operator, picture, entries, places)
    _write(home, monitor_page(operator, picture))
    _remember(file, LatestDay, picture)
    return picture


def _update_places(
    home: Home, operator: Operator, picture: LatestDay, entries: Sequence[Entry], ids: Mapping[str, str]
) -> None:
    """The long lists are written again only when a place, or the frame of the pages, has changed."""
    file = home.archive / picture.monitor / PLACES
    before = {place.id: place for place in _recall(file, list[ListedPlace]) or ()}
    after = dict(before)
    for entry in entries:
        region, known = entry.summary.region, before.get(entry.summary.region.id)
        place = ListedPlace(region.id, region.name, region.kind, region.parent, entry.rendered, ids[region.id])
        after[region.id] = replace(place, has_page=True) if known and known.has_page else place
    places = [after[region_id] for region_id in sorted(after)]
    front = places_page(operator, picture, places)
    same_frame = all(_holds(home.archive / path, content) for path, content in front.items())
    if after != before or not same_frame:
        ranked = {path.name for path in file.parent.glob("*.html")}
        changed = {*before.values()} ^ {*places}
        states = {place.parent if place.kind == "municipality" else place.id for place in changed}
        listed = [place for place in places if not same_frame or {place.id, place.parent} & states]
        _write(home, town_pages(operator, picture, listed, ranked) | search_index(picture, places) | front)
        _remember(file, list[ListedPlace], places)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _write(home: Home, files: Files) -> None:
    for path, content in files.items():
        write_atomically(home.archive / path, content)


def _read_shelf(folder: Path) -> EditionSpan:
    if shelf := _recall(folder / SHELF, EditionSpan):
        return shelf
    return EditionSpan(tuple(dt.date.fromisoformat(f"{path.stem[1:]}-01") for path in folder.glob(".????-??.json")))


def _month_file(folder: Path, first: dt.date) -> Path:
    return folder / f".{first:%Y-%m}.json"


def _read_month(folder: Path, first: dt.date) -> Month:
    return Month(first, _recall(_month_file(folder, first), list[Listing]) or [])


def _recall(path: Path, kind: type[T]) -> T | None:
    try:
        value: T = _adapter(kind).validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError as error:
        raise EpiBoletimError(f"{path} is damaged: restore it from a backup, or delete it to go on without") from error
    return value


def _remember(path: Path, kind: type[T], value: T) -> None:
    write_atomically(path, _adapter(kind).dump_json(value))
