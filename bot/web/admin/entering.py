"""Entering by a mailed link, and leaving. Opening a link uses nothing up, since mail scanners open them too."""

from flask import Blueprint, Response, g, request, session

from epiboletim.bot.mail.entering import CLIENT_WINDOW, request_entry
from epiboletim.bot.store.admins import LIFETIME, holder_of, issue_pass, revoke_pass, revoke_passes_of
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.editions import stored_monitors
from epiboletim.bot.web.admin.frame import admin_page, current_admin, go, record
from epiboletim.bot.web.context import client, site

routes = Blueprint("entering", __name__)

MINUTES = LIFETIME["link"].seconds // 60


@routes.get("/entrar")
def form() -> Response:
    return go("") if g.admin else _step("form")


@routes.post("/entrar")
def ask() -> Response:
    with connect(site().home) as db:
        if request_entry(db, site().settings, request.form.get("email", ""), client()):
            return _step("asked")
    response = _step("too_many", 429)
    response.retry_after = CLIENT_WINDOW.seconds
    return response


@routes.route("/entrar/<token>", methods=["GET", "POST"])
def use_link(token: str) -> Response:
    admins = site().fixed.operator.admins
    with connect(site().home) as db:
        if (admin := holder_of(db, "link", token, admins)) and request.method != "POST":
            return _step("button", address=admin)
        if admin:
            with transaction(db):
                if holder_of(db, "link", token, admins):  # again, now that no other request can use it
                    revoke_pass(db, token)
                    revoke_pass(db, session.get("pass", ""))
                    session.clear()
                    session["pass"], g.admin = issue_pass(db, "session", admin), admin
                    record(db, "entrar.entered")
                    return go("" if site().settings.monitors or stored_monitors(db) else "dados")
    return _step("spent", 410)


@routes.post("/sair")
def leave() -> Response:
    everywhere = "todos" in request.form
    with connect(site().home) as db, transaction(db):
        revoke_pass(db, session["pass"])
        if everywhere:
            revoke_passes_of(db, current_admin())
        record(db, "entrar.left", everywhere=everywhere)
    session.clear()
    return go("entrar", what="left")


def _step(step: str, status: int = 200, address: str = "") -> Response:
    has_relay = site().settings.smtp_url is not None
    return admin_page("entrar", status, step=step, address=address, minutes=MINUTES, has_relay=has_relay)
