"""A reader's own pages: changing, leaving, seeing and erasing. Their links never expire; a GET changes nothing."""

import json
import sqlite3
from dataclasses import replace

from flask import Blueprint, Response, request

from epiboletim.bot.mail.links import sign, verify
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.queue import messages_to
from epiboletim.bot.store.subscribers import Subscriber, consents_of, deactivate, find_subscriber, subscribe
from epiboletim.bot.subscribers import consent
from epiboletim.bot.subscribers.catalogue import Catalogue, load_catalogue
from epiboletim.bot.web.choosing import Draft, chooser, described, read_draft
from epiboletim.bot.web.context import page, site

routes = Blueprint("preferences", __name__)


@routes.route("/cancelar/<token>", methods=["GET", "POST"])
def unsubscribe(token: str) -> Response:
    """Any POST unsubscribes, with no cookie and no redirect: that is how providers do it in one click (RFC 8058).

    Providers see this token, so the page shows no personal data and leads to none.
    """
    with connect(site().home) as db:
        if (key := verify(db, "cancelar", token)) is None:
            return page("bad_link", 400)
        if request.method == "POST":
            with transaction(db):
                deactivate(db, key, "unsubscribed")
        reader = find_subscriber(db, key)
    return page("unsubscribe" if reader and reader.status == "active" else "unsubscribed")


@routes.route("/preferencias/<token>", methods=["GET", "POST"])
def preferences(token: str) -> Response:
    with connect(site().home) as db:
        if (key := verify(db, "preferencias", token)) is None:
            return page("bad_link", 400)
        if request.method == "POST" and "apagar" in request.form:
            consent.erase(db, site().home, key)
            return page("erased")
        if (reader := find_subscriber(db, key)) is None:
            return page("erased", 410)
        if request.method != "POST" and request.args.get("formato") == "json":
            return _download(db, reader)
        catalogue = load_catalogue(db, site().settings)
        reader = replace(reader, choice=catalogue.directory.unified(reader.choice))
        if request.method == "POST":
            return _change(db, catalogue, reader, token)
        return _overview(db, catalogue, reader, token, Draft(reader.choice))


def _change(db: sqlite3.Connection, catalogue: Catalogue, reader: Subscriber, token: str) -> Response:
    draft = read_draft(request.form, catalogue, reader.choice)
    if draft.errors or draft.search is not None:
        return _overview(db, catalogue, reader, token, draft)
    if (reader.status, reader.choice) != ("active", draft.choice):
        with transaction(db):
            subscribe(db, reader.email, draft.choice, "changed")
    return _overview(db, catalogue, find_subscriber(db, reader.key) or reader, token, draft, saved=True)


def _overview(
    db: sqlite3.Connection, catalogue: Catalogue, reader: Subscriber, token: str, draft: Draft, saved: bool = False
) -> Response:
    zone = site().settings.zone
    return page(
        "preferences",
        400 if draft.errors else 200,
        reader=reader,
        saved=saved,
        token=token,
        unsubscribe=sign(db, "cancelar", reader.key),
        history=[(c.at.astimezone(zone), c.event, described(catalogue, c.choice)) for c in consents_of(db, reader.key)],
        sent=sum(message.status == "sent" for message in messages_to(db, reader.key)),
        **chooser(catalogue, draft),
    )


def _download(db: sqlite3.Connection, reader: Subscriber) -> Response:
    content = json.dumps(consent.personal_data(db, reader), ensure_ascii=False, indent=2)
    headers = {"Content-Disposition": 'attachment; filename="meus-dados.json"', "Cache-Control": "no-store"}
    return Response(content, headers=headers, mimetype="application/json")
