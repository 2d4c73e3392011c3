"""/admin/ajustes: the office's name, contact and logo, which monitors are reviewed or paused, and who did what."""

import base64
import sqlite3

from flask import Blueprint, Response, abort, request

from epiboletim.bot.store.admins import latest_deeds
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.editions import monitor_titles
from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.settings import read_setting, write_setting
from epiboletim.bot.store.state import write_state
from epiboletim.bot.system.logo import LogoError, logo_png
from epiboletim.bot.system.settings import STORED_LOGO
from epiboletim.bot.web.admin.frame import accepts, admin_page, go, record
from epiboletim.bot.web.context import site

routes = Blueprint("office", __name__)

LONGEST = {"name": 100, "contact": 150}
LOGO_MEGABYTES = 5
RECENT_DEEDS, DEEDS_A_PAGE = 8, 100


@routes.get("/ajustes")
def form() -> Response:
    return _page()


@routes.post("/ajustes")
def save() -> Response:
    open_keys = [key for key in LONGEST if key in request.form and key not in _fixed_keys()]
    typed = {key: "".join(filter(str.isprintable, " ".join(request.form[key].split()))) for key in open_keys}
    if long := [key for key, text in typed.items() if len(text) > LONGEST[key]]:
        return _page(long[0], typed)
    with connect(site().home) as db, transaction(db):
        for key, text in typed.items():
            if text != (read_setting(db, ("operator", key)) or ""):
                _restyle(db, ("operator", key), text or None)
                record(db, "ajustes.named", key=key, text=text)
    return go("ajustes", what="saved")


@routes.post("/ajustes/logotipo")
@accepts(LOGO_MEGABYTES * 1_000_000)
def save_logo() -> Response:
    if "logo" in _fixed_keys():
        abort(409)
    value, upload = None, request.files.get("logo")
    if "remover" not in request.form:
        try:
            value = base64.b64encode(logo_png(upload.read() if upload else b"")).decode()
        except LogoError as error:
            return _page(error.reason)
    with connect(site().home) as db, transaction(db):
        _restyle(db, STORED_LOGO, value)
        record(db, "ajustes.logo", removed=value is None)
    return go("ajustes", what="saved")


@routes.post("/ajustes/revisao/<monitor>")
def set_review(monitor: str) -> Response:
    return _switch(monitor, "review", request.form.get("revisar") == "1")


@routes.post("/ajustes/pausa/<monitor>")
def set_pause(monitor: str) -> Response:
    return _switch(monitor, "paused", request.form.get("pausar") == "1")


def _switch(monitor: str, key: str, wanted: bool) -> Response:
    if monitor not in site().settings.monitors:
        abort(404)
    if monitor in _fixing(key):
        abort(409)
    with connect(site().home) as db, transaction(db):
        write_setting(db, ("monitors", monitor, key), wanted)
        record(db, f"ajustes.{key}", title=monitor_titles(db, site().settings.monitors)[monitor], on=wanted)
    return go("ajustes", what=key, on=wanted)


@routes.get("/ajustes/registro")
def deeds() -> Response:
    before = request.args.get("antes", type=int)
    with connect(site().home) as db:
        found = latest_deeds(db, DEEDS_A_PAGE + 1, before if before and 0 < before < 2**63 else None)
    return admin_page("registro", deeds=found[:DEEDS_A_PAGE], more=len(found) > DEEDS_A_PAGE)


def _page(error: str | None = None, typed: dict[str, str] | None = None) -> Response:
    settings = site().settings
    with connect(site().home) as db:
        titles, recent = monitor_titles(db, settings.monitors), latest_deeds(db, RECENT_DEEDS)
    return admin_page(
        "ajustes",
        400 if error else 200,
        error=error,
        values={key: getattr(settings.operator, key) for key in LONGEST} | (typed or {}),
        longest=LONGEST,
        megabytes=LOGO_MEGABYTES,
        fixed=_fixed_keys(),
        fixed_reviews=_fixing("review"),
        fixed_pauses=_fixing("paused"),
        monitors=settings.monitors,
        titles=titles,
        admins=settings.operator.admins,
        deeds=recent,
    )


def _fixed_keys() -> set[str]:
    return site().fixed.operator.model_fields_set


def _fixing(key: str) -> set[str]:
    """The monitors for which the file or the environment sets it."""
    return {name for name, monitor in site().fixed.monitors.items() if key in monitor.model_fields_set}


def _restyle(db: sqlite3.Connection, path: tuple[str, ...], value: str | None) -> None:
    """`serve` then writes the site's pages again."""
    write_setting(db, path, value)
    write_state(db, "restyled", stamp(utc_now()))
