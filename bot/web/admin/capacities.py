"""/admin/ajustes/leitos: the beds that each place of a monitor has for its disease."""

import re
import sqlite3
from collections.abc import Mapping
from contextlib import suppress

from flask import Blueprint, Response, abort, request

from epiboletim.bot.places.groups import Chooser
from epiboletim.bot.places.register import Register
from epiboletim.bot.schedule import fed_monitors
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.directory import load_directory
from epiboletim.bot.store.editions import forecast_regions, monitor_titles
from epiboletim.bot.store.reviews import draft_places, reviews_in
from epiboletim.bot.store.settings import read_setting, write_setting
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.web.admin.frame import admin_page, go, record
from epiboletim.bot.web.context import site
from epiboletim.forecasting.data.regions import KINDS
from epiboletim.reports.paths import unaccented

routes = Blueprint("capacities", __name__)

FIELDS = ("ward_capacity", "icu_capacity")
WHOLE = re.compile(r"[1-9][0-9]{0,5}|[1-9][0-9]{0,2}[. ][0-9]{3}")  # 1200 or 1.200, and never 1.2 or 12,5
Beds = dict[str, dict[str, int]]  # by place and field


@routes.get("/ajustes/leitos/<monitor>")
def form(monitor: str) -> Response:
    with connect(site().home) as db:
        chosen = request.args.get("local", "")
        return _page(db, monitor, {"local": chosen} | _stored(db, monitor).get(chosen, {}))


@routes.post("/ajustes/leitos/<monitor>")
def save(monitor: str) -> Response:
    place, typed = request.form.get("local", ""), {field: request.form.get(field, "").strip() for field in FIELDS}
    with connect(site().home) as db, transaction(db):
        stored, labels, removing = _stored(db, monitor), _labels(db, monitor), "remover" in request.form
        errors = [field for field, text in typed.items() if text and not WHOLE.fullmatch(text)]
        errors += [] if place in labels or place in stored else ["local"]
        errors += [] if removing or any(typed.values()) else ["empty"]
        if errors:
            return _page(db, monitor, request.form, errors)
        beds = {} if removing else {field: int(re.sub(r"\D", "", text)) for field, text in typed.items() if text}
        kept = {id: figures for id, figures in (stored | {place: beds}).items() if figures}
        write_setting(db, ("monitors", monitor, "places"), kept or None)
        title = monitor_titles(db, site().settings.monitors)[monitor]
        record(db, "ajustes.beds", title=title, place=labels.get(place, place), beds=beds)
    return go(f"ajustes/leitos/{monitor}", what="saved")


def _page(
    db: sqlite3.Connection, monitor: str, values: Mapping[str, object], errors: list[str] | None = None
) -> Response:
    return admin_page(
        "leitos",
        400 if errors else 200,
        monitor=monitor,
        stored=_stored(db, monitor),
        fixed=_fixed(db, monitor),
        labels=_labels(db, monitor),
        title=monitor_titles(db, site().settings.monitors)[monitor],
        can_run=monitor in fed_monitors(site().settings),
        values=values,
        errors=errors or [],
    )


def _stored(db: sqlite3.Connection, monitor: str) -> Beds:
    if monitor not in site().settings.monitors:
        abort(404)
    return read_setting(db, ("monitors", monitor, "places")) or {}


def _labels(db: sqlite3.Connection, monitor: str) -> dict[str, str]:
    """The monitor's places by id, those of a first edition that awaits review too."""
    regions = sorted(forecast_regions(db, monitor), key=lambda one: (KINDS.index(one.kind), unaccented(one.label)))
    drafts = (review for review in reviews_in(db, "pending") if review.monitor == monitor)
    waiting = sorted((place for one in drafts for place in draft_places(db, one)), key=lambda p: unaccented(p.label))
    return {region.id: region.label for region in regions} | {place.region: place.label for place in waiting}


def _fixed(db: sqlite3.Connection, monitor: str) -> Beds:
    """What the file and the environment set, by id wherever the name that they use can be told here."""
    own, beds = site().fixed.monitors.get(monitor), Beds()
    if own is None or not own.places:
        return beds
    chooser = Chooser(forecast_regions(db, monitor), Register(), load_directory(db).gazetteer)
    labelled = {unaccented(label): id for id, label in _labels(db, monitor).items()}  # of a first draft too
    for text, place in own.places.items():
        ids = [labelled.get(unaccented(text), text)]
        with suppress(EpiBoletimError):
            ids = list(chooser.meant(text))
        for id in ids:
            beds[id] = beds.get(id, {}) | place.model_dump(include=set(FIELDS), exclude_none=True)
    return {id: figures for id, figures in beds.items() if figures}
