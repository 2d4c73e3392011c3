"""/admin/dados: the files that each monitor has been sent, withdrawing one, and the monitors made here."""

import sqlite3

from flask import Blueprint, Response, abort, request

from epiboletim.bot.schedule import scheduled_monitors
from epiboletim.bot.sources.uploads.record import by_series
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.editions import forecast_regions, monitor_titles
from epiboletim.bot.store.reviews import discard, draft_places, reviews_in
from epiboletim.bot.store.run_requests import request_run
from epiboletim.bot.store.settings import read_setting, write_setting
from epiboletim.bot.store.uploads import Sent, sent_files, standing_uploads, withdraw_upload
from epiboletim.bot.uploads.monitors import BadField, fields_of, monitor_table
from epiboletim.bot.web.admin.frame import admin_page, current_admin, go, record
from epiboletim.bot.web.context import site

routes = Blueprint("uploads", __name__)


def titles() -> dict[str, str]:
    """Of the monitors that take uploads."""
    fixed, monitors = site().fixed.monitors, site().settings.monitors
    with connect(site().home) as db:
        known = monitor_titles(db, monitors)
    return {name: known[name] for name in monitors if name not in fixed or fixed[name].uploads is not False}


def files_page(status: int = 200, problem: str | None = None) -> Response:
    with connect(site().home) as db:
        sent, own = sent_files(db), {name: read_setting(db, ("monitors", name)) for name in site().settings.monitors}
    history = {name: [one for one in reversed(sent) if one.monitor == name] for name in titles()}
    standing = {name: [one for one in files if not one.withdrawn_at] for name, files in history.items()}
    # Newest first, so the first of each series is the one in use.
    current = {id for files in standing.values() for id in {s.upload.series: s.id for s in reversed(files)}.values()}
    values = {"titles": titles(), "history": history, "current": current, "made_here": list(filter(own.get, own))}
    return admin_page("dados", status, problem=problem, megabytes=site().settings.uploads.max_megabytes, **values)


@routes.get("/dados")
def files() -> Response:
    return files_page()


@routes.get("/dados/retirar/<int:id>")
def ask_to_withdraw(id: int) -> Response:
    sent = _sent(id)
    with connect(site().home) as db:
        uploads = standing_uploads(db, sent.monitor)
    if sent.withdrawn_at:
        return go("dados", what="gone")
    *earlier, last = by_series(uploads)[sent.upload.series]
    back = earlier[-1] if earlier and last == sent.upload else None
    is_all = len(uploads) == 1 and not site().settings.monitors[sent.monitor].sources
    values = {"back": back, "in_use": last == sent.upload, "is_all": is_all}
    return admin_page("retirar", sent=sent, title=titles()[sent.monitor], **values)


@routes.post("/dados/retirar/<int:id>")
def withdraw(id: int) -> Response:
    sent = _sent(id)
    title, sources = titles()[sent.monitor], site().settings.monitors[sent.monitor].sources
    with connect(site().home) as db, transaction(db):
        if not withdraw_upload(db, sent, current_admin()):
            return go("dados", what="gone")
        record(db, "dados.withdrawal", file=sent.upload.name, title=title)
        for review in reviews_in(db, "pending"):  # now, or it could be approved before the run replaces it
            if review.monitor == sent.monitor and review.kind == "draft":
                discard(db, review, admin=None)
        if runs := bool(sources or standing_uploads(db, sent.monitor)):
            request_run(db, sent.monitor)
    return go("dados", what="withdrawn", file=sent.upload.name, runs=runs)


@routes.route("/dados/boletim/<monitor>", methods=["GET", "POST"])
def change_monitor(monitor: str) -> Response:
    path = ("monitors", monitor)
    with connect(site().home) as db:
        table = read_setting(db, path) or abort(404)
        places = {id: id for id in table.get("regions", ())} | _forecast_places(db, monitor)
        fields, wrong = request.form.to_dict() if request.method == "POST" else fields_of(table), None
        try:
            changed = table | monitor_table(fields, list(places), table["title"])
        except BadField as error:
            wrong = error.args[0]
        if request.method != "POST" or wrong:
            values = {"fields": fields, "wrong": wrong, "places": places, "fixed": monitor in site().fixed.monitors}
            return admin_page("boletim", 400 if wrong else 200, title=table["title"], **values)
        with transaction(db):
            write_setting(db, path, changed)
            record(db, "dados.changed", title=changed["title"])
            if monitor in scheduled_monitors(site().settings):
                request_run(db, monitor)
    return go("dados", what="changed")


def _forecast_places(db: sqlite3.Connection, monitor: str) -> dict[str, str]:
    drafts = [review for review in reviews_in(db, "pending") if review.monitor == monitor]
    waiting = {place.region: place.label for review in drafts for place in draft_places(db, review)}
    return {region.id: region.label for region in forecast_regions(db, monitor)} | waiting


def _sent(id: int) -> Sent:
    with connect(site().home) as db:
        found = [sent for sent in sent_files(db) if sent.id == id]
    return found[0] if found and found[0].monitor in titles() else abort(404)
