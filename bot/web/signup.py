"""Subscribing: the form, and the confirmation of the address. A GET never changes anything."""

from contextlib import suppress
from dataclasses import replace

from flask import Blueprint, Response, request
from werkzeug.exceptions import TooManyRequests

from epiboletim.bot.mail.links import sign, verify
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.subscribers import find_subscriber
from epiboletim.bot.subscribers import consent
from epiboletim.bot.subscribers.addresses import clean_address
from epiboletim.bot.subscribers.catalogue import load_catalogue
from epiboletim.bot.web.choosing import chooser, described, read_draft
from epiboletim.bot.web.context import client, page, site

routes = Blueprint("signup", __name__)


@routes.get("/assinar")
def form() -> Response:
    with connect(site().home) as db:
        catalogue = load_catalogue(db, site().settings)
    draft = read_draft(request.args, catalogue)
    return page("signup", email="", **chooser(catalogue, replace(draft, errors=frozenset())))


@routes.post("/assinar")
def submit() -> Response:
    settings, typed = site().settings, request.form.get("email", "")
    with connect(site().home) as db:
        catalogue = load_catalogue(db, settings)
        draft, email = read_draft(request.form, catalogue), None
        with suppress(ValueError):
            email = clean_address(typed)
        if email is None and draft.search is None:
            draft = replace(draft, errors=draft.errors | {"email"})
        if email is None or draft.errors or draft.search is not None:
            return page("signup", 400 if draft.errors else 200, email=typed[:320], **chooser(catalogue, draft))
        if not consent.request_signup(db, settings.web, email, draft.choice, client()):
            raise TooManyRequests(retry_after=3600)
    return page("requested", hours=settings.web.confirm_hours)


@routes.route("/confirmar/<token>", methods=["GET", "POST"])
def confirm(token: str) -> Response:
    settings = site().settings
    with connect(site().home) as db:
        if (nonce := verify(db, "confirmar", token)) is None:
            return page("bad_link", 400)
        if (signup := consent.live_signup(db, settings.web, nonce)) is None:
            return page("expired", 410)
        catalogue = load_catalogue(db, settings)
        if request.method == "POST":
            consent.confirm(db, nonce)
        elif not signup.confirmed:
            return page("confirm", email=signup.email, summary=described(catalogue, consent.choice_after(db, signup)))
        reader = find_subscriber(db, signup.key)
        if reader is None or reader.status != "active":
            return page("expired", 410)
        summary, preferences = described(catalogue, reader.choice), sign(db, "preferencias", reader.key)
        published = any(reader.choice.follows(id, place) for id, own in catalogue.regions.items() for place in own)
        return page("confirmed", email=reader.email, summary=summary, preferences=preferences, published=published)
