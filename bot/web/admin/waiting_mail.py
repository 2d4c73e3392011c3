"""Bulletins that are queued but held back, and letting them go."""

import sqlite3
from typing import Any

from flask import Blueprint, Response, request

from epiboletim.bot.mail.gathering import release_all
from epiboletim.bot.store import queue
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.editions import monitor_titles
from epiboletim.bot.store.pausing import is_paused, resume_sending
from epiboletim.bot.web.admin.frame import go, record
from epiboletim.bot.web.context import site

routes = Blueprint("waiting_mail", __name__)


def waiting_mail(db: sqlite3.Connection) -> dict[str, Any]:
    """For the macro of that name in admin/parts.html."""
    gathering, titles = queue.gathering(db), monitor_titles(db, site().settings.monitors)
    return {
        "gathering": len(gathering),
        "late": len(queue.carried_over(db)),
        "awaited": [titles.get(id, id) for id in sorted({id for one in gathering for id in one.content["awaits"]})],
        "until": max((message.due_at for message in gathering), default=None),
        "paused": is_paused(db),
    }


@routes.post("/assinantes/enviar")
def send_now() -> Response:
    with connect(site().home) as db:
        if count := release_all(db):
            record(db, "assinantes.released", count=count)
    return go("assinantes", what="released", count=count)


@routes.post("/assinantes/retomar")
def resume() -> Response:
    send_held = request.form.get("retidos") == "enviar"
    with connect(site().home) as db:
        if is_paused(db):  # a second click must not drop what has been queued since
            record(db, "assinantes.resumed", send_held=send_held, dropped=resume_sending(db, send_held))
    return go("", what="resumed")
