"""From a stored result to an edition in the archive."""

import datetime as dt
import sqlite3
from dataclasses import replace
from pathlib import Path

from epiboletim.bot.archive.folders import install, revision_in, superseded_in, writing_archive
from epiboletim.bot.archive.index import is_listed, update_archive
from epiboletim.bot.archive.rendering import Rendered, RenderTask, StoredBulletin, render
from epiboletim.bot.archive.thinning import is_thinned, put_back
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.editions import edition_dates, last_stored
from epiboletim.bot.store.outlines import sheets_of
from epiboletim.bot.store.results import StoredResult, publication_of, result_before, stored_result
from epiboletim.bot.store.summaries import health_region_of, summaries_inside
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.config.settings import Settings
from epiboletim.reports.bulletin import Bulletin, Operator
from epiboletim.reports.edition.render import render_edition
from epiboletim.reports.paths import edition_path
from epiboletim.reports.sheets import layers_of


def gather(db: sqlite3.Connection, monitor: str, date: dt.date, result: StoredResult) -> StoredBulletin:
    previous = result_before(db, monitor, result.region, date)
    area = health_region_of(db, monitor, result.region) or result.region
    places = summaries_inside(db, monitor, date, area)
    states = (stored_result(db, monitor, place.region.id, date) for place in places if place.region.kind == "state")
    layers = layers_of(places, sheets_of(db, monitor, area))
    return StoredBulletin(publication_of(db, monitor, date, result), result, previous, [*filter(None, states)], layers)


def load_bulletin(db: sqlite3.Connection, monitor: str, region: str, date: dt.date) -> Bulletin | None:
    result = stored_result(db, monitor, region, date)
    return gather(db, monitor, date, result).bulletin() if result else None


def folder_of(home: Home, monitor: str, region: str, date: dt.date) -> Path:
    return home.archive / edition_path(monitor, region, date)


def task_for(home: Home, operator: Operator, stored: StoredBulletin) -> RenderTask:
    folder = folder_of(home, stored.publication.monitor, stored.result.region, stored.publication.date)
    return RenderTask(stored, operator, folder, revision_in(folder) >= stored.result.revision, superseded_in(folder))


def put_in_archive(home: Home, task: RenderTask, rendered: Rendered) -> bool:
    """False if it was already there, or another process was quicker."""
    if not rendered.files:
        return False
    with writing_archive(home):
        if revision_in(task.folder) >= task.stored.result.revision:
            return False
        install(home, task.folder, rendered.files)
    return True


def ensure_edition(home: Home, settings: Settings, monitor: str, region: str, date: dt.date) -> Path | None:
    """The edition's folder, rendered now if need be from that day's stored results. None if there are none."""
    with connect(home) as db:
        result = stored_result(db, monitor, region, date)
        if result is None:
            return None
        folder = folder_of(home, monitor, region, date)
        published = revision_in(folder) >= result.revision and is_listed(home, monitor, region, date)
        if published and not is_thinned(folder):
            return folder
        task = task_for(home, operator_of(settings), gather(db, monitor, date, result))
        stored = tuple(edition_dates(db, monitor, region))
    if published:
        _draw_again(home, task)
        return folder
    rendered = render(task)
    put_in_archive(home, task, rendered)
    with writing_archive(home):
        update_archive(home, task.operator, task.stored.publication, [replace(rendered.entry, stored=stored)], None)
    return folder


def rehearse(home: Home) -> None:
    """Renders an edition and drops it: much of the libraries, and the fonts, load only on first use.

    The office's own logo and templates are left unread, since they may change before a real one is asked for.
    """
    with connect(home) as db:
        bulletin = load_bulletin(db, *edition) if (edition := last_stored(db)) else None
    if bulletin:
        render_edition(bulletin, Operator())


def _draw_again(home: Home, task: RenderTask) -> None:
    bulletin = replace(task.stored.bulletin(), superseded=task.superseded[:-1])  # the last is this revision itself
    pages = render_edition(bulletin, task.operator, downloads=False)
    with writing_archive(home):
        if is_thinned(task.folder):  # or a correction has taken its place meanwhile
            put_back(task.folder, pages)
