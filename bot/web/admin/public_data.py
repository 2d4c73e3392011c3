"""/admin/dados/publicos: adding the monitors that `init` sets up, which fetch their own data."""

import json
from typing import Any

from flask import Blueprint, Response, request

from epiboletim.bot.places.names import fold
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.run_requests import request_run
from epiboletim.bot.store.settings import read_setting
from epiboletim.bot.system.confined import confined
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.web.admin.frame import admin_page, go
from epiboletim.bot.web.admin.monitors import add_monitor
from epiboletim.bot.web.context import site

routes = Blueprint("public_data", __name__)

READER, READING_SECONDS = "epiboletim.bot.monitor.ready_made:monitors_for", 55


@routes.route("/dados/publicos", methods=["GET", "POST"])
def add() -> Response:
    if request.method != "POST":
        return admin_page("publicos", fields={"revisar": "1"}, chosen=[], wrong=None)
    chosen, place = request.form.getlist("doenca"), request.form.get("local", "").strip()[:100]
    try:
        tables = _tables("" if fold(place) in ("br", "brasil") else place)
        wrong = "local" if not tables else "none" if not chosen else None if tables.keys() >= {*chosen} else "national"
    except EpiBoletimError:
        wrong = "unread"
    if wrong:
        return admin_page("publicos", 400, fields=request.form, chosen=chosen, wrong=wrong)
    with connect(site().home) as db, transaction(db):
        held = [read_setting(db, ("monitors", name)) or {} for name in site().settings.monitors]
        for name in dict.fromkeys(chosen):
            table = tables[name] | {"review": bool(request.form.get("revisar"))}
            if not any(all(own.get(key) == table.get(key) for key in ("sources", "regions")) for own in held):
                request_run(db, add_monitor(db, name, table))
    return go("")


def _tables(place: str) -> dict[str, dict[str, Any]]:
    task, megabytes = (site().home, site().settings), site().settings.uploads.memory_megabytes
    tables: dict[str, dict[str, Any]] = json.loads(confined(READER, task, place.encode(), megabytes, READING_SECONDS))
    return tables
