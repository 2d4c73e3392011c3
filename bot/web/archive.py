"""The archive, at the paths that it has on disk. Nothing outside its folder can be reached."""

import datetime as dt
import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from flask import Blueprint, Response, abort, request, send_file
from werkzeug.exceptions import InternalServerError, ServiceUnavailable

from epiboletim.bot.archive.diseases import PlacePages
from epiboletim.bot.archive.thinning import is_drawn, is_thinned
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.directory import load_aliases
from epiboletim.bot.store.editions import edition_dates, forecast_regions
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.web.context import page, site
from epiboletim.bot.web.renders import Edition
from epiboletim.reports import paths

routes = Blueprint("archive", __name__)

# Stated here because the system's table differs between machines. Nothing else in the folder is served.
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".csv": "text/csv",
    ".txt": "text/plain",
    ".xml": "application/atom+xml",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".ico": "image/x-icon",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}


@routes.get("/")
@routes.get("/<path:path>")
def file(path: str = "") -> Response:
    names = path.removesuffix("/").split("/") if path else []
    if any(not name or name.startswith(".") or "\\" in name or "\0" in name for name in names):
        abort(404)
    if (name := paths.wanted_place(path)) and (content := _place_page(name)):
        return _html(content)
    if wanted := paths.wanted_edition(path):
        with connect(site().home) as db:
            edition = _stored_edition(db, wanted)
            folder = None if edition and wanted.date else _other_folder(db, wanted)
        if folder:
            up = "../" * (path.count("/") - 1)
            return Response(status=302, headers={"Location": up + quote("/".join([folder, *path.split("/")[2:]]))})
        if edition:
            _render_if_missing(edition, names[2:])
    found = _inside_archive(names)
    if found and found.is_dir() and path and not path.endswith("/"):
        return Response(status=301, headers={"Location": f"./{quote(names[-1])}/"})
    if not path or path.endswith("/"):
        found = _inside_archive([*names, paths.INDEX])
    if found is None or found.suffix not in TYPES or not found.is_file():
        return abort(404) if path else page("empty")
    return _answer(found)


def _inside_archive(names: list[str]) -> Path | None:
    """A visitor's text becomes a Path only if it exists: early Python 3.12 never frees the names in a Path."""
    archive = site().home.archive.resolve()
    try:
        found = Path(os.path.realpath(os.sep.join([str(archive), *names]), strict=True))  # noqa: PTH118
    except OSError:
        return None
    return found if found.is_relative_to(archive) else None


def _answer(target: Path) -> Response:
    if target.suffix != ".html":
        return send_file(target, TYPES[target.suffix])
    return _html(target.read_bytes())


def _place_page(name: str) -> bytes | None:
    """Made on each request, so that every place has one and none needs a file."""
    with connect(site().home) as db:
        pages = PlacePages(db, site().home, operator_of(site().settings))
        place = pages.place_in(name)
        return next(iter(pages.page(place).values()), None) if place else None


def _html(content: bytes) -> Response:
    response = Response(paths.as_served(content), mimetype="text/html")
    response.cache_control.no_cache = True
    response.add_etag()
    response.make_conditional(request)
    return response


def _other_folder(db: sqlite3.Connection, wanted: paths.Wanted) -> str | None:
    """Where the monitor publishes a place that was asked for by another of its ids."""
    directory = load_aliases(db)
    region = next((id for id in directory.aliases if paths.region_folder(id) == wanted.folder), wanted.folder)
    own = directory.own_id(wanted.monitor, region)
    return paths.region_folder(own) if own != region else None


def _render_if_missing(edition: Edition, asked: list[str]) -> None:
    """A region that was forecast but not rendered ahead gets its pages now, and so does a thinned edition."""
    home, renders = site().home, site().renders
    # An edition's folder appears a moment before its region's pages do.
    folder = home.archive / paths.edition_path(*edition)
    if not folder.is_dir() or not (folder.parent / paths.INDEX).is_file() or renders.is_under_way(edition):
        renders.wait_for(edition)
    elif asked[:1] == [folder.name] and is_drawn("".join(asked[1:])) and is_thinned(folder):
        with suppress(InternalServerError, ServiceUnavailable):  # the short page leads to the PDF
            renders.wait_for(edition)


def _stored_edition(db: sqlite3.Connection, wanted: paths.Wanted) -> Edition | None:
    region = wanted.folder
    if "~" in region:  # a slug: any other folder is named by the id itself
        ids = (place.id for place in forecast_regions(db, wanted.monitor))
        region = next((id for id in ids if paths.region_folder(id) == wanted.folder), "")
    date = _pick(edition_dates(db, wanted.monitor, region), wanted)
    return (wanted.monitor, region, date) if date else None


def _pick(dates: list[dt.date], wanted: paths.Wanted) -> dt.date | None:
    if wanted.date is None:
        return max(dates, default=None)
    if wanted.which == "before":
        return max((date for date in dates if date < wanted.date), default=None)
    if wanted.which == "after":
        return min((date for date in dates if date > wanted.date), default=None)
    return wanted.date if wanted.date in dates else None
