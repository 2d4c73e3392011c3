"""/admin/dados: the files that each monitor has been sent, and withdrawing one."""

from flask import Blueprint, Response, abort

from epiboletim.bot.sources.uploads.record import by_series
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.editions import latest_date, monitor_titles
from epiboletim.bot.store.removal import leave_out_of_mail
from epiboletim.bot.store.reviews import discard, reviews_in
from epiboletim.bot.store.run_requests import request_run
from epiboletim.bot.store.settings import read_setting
from epiboletim.bot.store.uploads import Sent, sent_files, standing_uploads, withdraw_upload
from epiboletim.bot.web.admin.frame import admin_page, current_admin, go, record
from epiboletim.bot.web.admin.monitors import is_removable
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
    values["removable"] = list(filter(is_removable, own))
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
    values = {"back": back, "in_use": last == sent.upload, "is_all": is_all, "removable": is_removable(sent.monitor)}
    return admin_page("retirar", sent=sent, title=titles()[sent.monitor], **values)


@routes.post("/dados/retirar/<int:id>")
def withdraw(id: int) -> Response:
    sent = _sent(id)
    title, sources = titles()[sent.monitor], site().settings.monitors[sent.monitor].sources
    with connect(site().home) as db, transaction(db):
        if not withdraw_upload(db, sent, current_admin()):
            return go("dados", what="gone")
        record(db, "dados.withdrawal", file=sent.upload.name, title=title)
        if runs := bool(sources or standing_uploads(db, sent.monitor)):
            request_run(db, sent.monitor)
        else:
            leave_out_of_mail(db, sent.monitor)
        for review in reviews_in(db, "pending"):  # now, or it could be approved before the run replaces it
            if review.monitor == sent.monitor and review.kind == "draft":
                discard(db, review, admin=None)
            elif review.monitor == sent.monitor and not runs:  # no run will replace the edition whose mail is held
                discard(db, review, current_admin())
        public = latest_date(db, sent.monitor) is not None
    return go("dados", what="withdrawn", file=sent.upload.name, runs=runs, public=public)


def _sent(id: int) -> Sent:
    with connect(site().home) as db:
        found = [sent for sent in sent_files(db) if sent.id == id]
    return found[0] if found and found[0].monitor in titles() else abort(404)
