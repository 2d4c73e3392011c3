"""The monitors that are made in the browser: adding, changing and removing one."""

import shutil
import sqlite3
from typing import Any

from filelock import FileLock, Timeout
from flask import Blueprint, Response, abort, request

from epiboletim.bot.archive.folders import writing_archive
from epiboletim.bot.archive.index import remove_from_archive
from epiboletim.bot.schedule import fed_monitors
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.editions import forecast_regions, monitor_titles, stored_monitors
from epiboletim.bot.store.removal import count_editions, forget_monitor
from epiboletim.bot.store.reviews import draft_places, reviews_in
from epiboletim.bot.store.run_requests import request_run, requested_runs
from epiboletim.bot.store.settings import read_setting, write_setting
from epiboletim.bot.store.uploads import sent_files, standing_uploads
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.uploads.monitors import BadField, changed_table, fields_of, free_id
from epiboletim.bot.web.admin.frame import admin_page, go, record
from epiboletim.bot.web.context import site

routes = Blueprint("monitors", __name__)


def is_removable(monitor: str) -> bool:
    """One that the file or the environment names would be back at once."""
    return monitor in site().settings.monitors and monitor not in site().fixed.monitors


def add_monitor(db: sqlite3.Connection, name: str, table: dict[str, Any]) -> str:
    """Call in a transaction. Returns its id, which is `name` if that is free."""
    taken = {*site().settings.monitors, *stored_monitors(db), *(sent.monitor for sent in sent_files(db))}
    monitor = free_id(name, taken)
    write_setting(db, ("monitors", monitor), table)
    record(db, "dados.monitor", title=table["title"])
    return monitor


@routes.route("/dados/boletim/<monitor>", methods=["GET", "POST"])
def change_monitor(monitor: str) -> Response:
    path = ("monitors", monitor)
    with connect(site().home) as db:
        table = read_setting(db, path) or abort(404)
        places = {id: id for id in table.get("regions", ())} | _forecast_places(db, monitor)
        fields, wrong = request.form.to_dict() if request.method == "POST" else fields_of(table), None
        try:
            changed = changed_table(table, fields, list(places))
        except BadField as error:
            wrong = error.args[0]
        if request.method != "POST" or wrong:
            values = {"fields": fields, "wrong": wrong, "places": places, "fixed": monitor in site().fixed.monitors}
            return admin_page("boletim", 400 if wrong else 200, id=monitor, title=table["title"], **values)
        with transaction(db):
            write_setting(db, path, changed)
            record(db, "dados.changed", title=changed["title"])
            if monitor in fed_monitors(site().settings):
                request_run(db, monitor)
    return go("dados", what="changed")


def _forecast_places(db: sqlite3.Connection, monitor: str) -> dict[str, str]:
    drafts = [review for review in reviews_in(db, "pending") if review.monitor == monitor]
    waiting = {place.region: place.label for review in drafts for place in draft_places(db, review)}
    return {region.id: region.label for region in forecast_regions(db, monitor)} | waiting


@routes.route("/dados/boletim/<monitor>/excluir", methods=["GET", "POST"])
def remove(monitor: str) -> Response:
    if not is_removable(monitor):  # or gone already, by a second click
        return go("dados")
    with connect(site().home) as db:
        title, obstacle = monitor_titles(db, site().settings.monitors)[monitor], None
        if request.method == "POST":
            if "confirmo" in request.form and _removed(db, monitor, title):
                return go("dados", what="removed", title=title)
            obstacle = "running" if "confirmo" in request.form else "unconfirmed"
        values = {"editions": count_editions(db, monitor), "files": len(standing_uploads(db, monitor))}
    return admin_page("excluir", 409 if obstacle else 200, title=title, obstacle=obstacle, **values)


def _removed(db: sqlite3.Connection, monitor: str, title: str) -> bool:
    """False while a run could bring it back. The site goes first, so that after a kill it can be removed again."""
    home = site().home
    try:
        with FileLock(home.run_lock, timeout=0), writing_archive(home):
            if monitor in requested_runs(db):
                return False
            remove_from_archive(home, operator_of(site().settings), monitor)
            with transaction(db):
                forget_monitor(db, monitor)
                record(db, "dados.removed", title=title)
            shutil.rmtree(home.uploads / monitor, ignore_errors=True)
    except Timeout:
        return False
    return True
