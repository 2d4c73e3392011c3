"""Old editions give up their page and its pictures, which can be drawn again from the stored results."""

import datetime as dt
import json
import sqlite3
from collections.abc import Mapping
from pathlib import Path

from epiboletim.bot.archive.folders import writing_archive
from epiboletim.bot.store.editions import edition_dates, forecast_regions, stored_monitors
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import environment

MARK = ".thinned"  # made before anything is removed, and removed after all is back, so that a kill does no harm


def is_thinned(folder: Path) -> bool:
    return (folder / MARK).exists()


def is_drawn(name: str) -> bool:
    """Whether a file of an edition is its page or one of its pictures."""
    return name in ("", paths.INDEX, paths.PREVIEW) or name.endswith(".svg")


def thin_archive(db: sqlite3.Connection, home: Home, operator: Operator, before: dt.date) -> None:
    """Spares each region's newest edition, which the site shows, and any whose results are not stored."""
    for monitor in stored_monitors(db):
        for region in forecast_regions(db, monitor):
            folders = sorted((home.archive / paths.region_path(monitor, region.id, "")).glob("????-??-??"))[:-1]
            whole = [folder for folder in folders if folder.name < str(before) and (folder / paths.PREVIEW).exists()]
            stored = set(map(str, edition_dates(db, monitor, region.id))) if whole else set()
            for folder in whole:
                if folder.name in stored:
                    with writing_archive(home):
                        _thin(folder, operator)


def put_back(folder: Path, pages: Mapping[str, bytes]) -> None:
    """Call inside `writing_archive`. The downloads stay as they were published."""
    for name, content in pages.items():
        write_atomically(folder / name, content)
    (folder / MARK).unlink(missing_ok=True)


def _thin(folder: Path, operator: Operator) -> None:
    try:
        figures = json.loads((folder / paths.FIGURES).read_bytes())
    except (OSError, ValueError):
        return  # its page may be all that is left of it
    date = dt.date.fromisoformat(folder.name)
    # Without `serve` nothing draws the page again, so a short one keeps the address alive.
    page = environment(operator).get_template("site/thinned.html").render(figures=figures, date=date, paths=paths)
    write_atomically(folder / MARK, b"")
    write_atomically(folder / paths.INDEX, page.encode())
    for picture in [*folder.glob("*.svg"), folder / paths.PREVIEW]:
        picture.unlink(missing_ok=True)
