"""/admin/edicoes: reading what awaits review, adding the team's note, and approving or rejecting it."""

import hashlib
import shutil
import sqlite3
import unicodedata
from typing import Any

from flask import Blueprint, Response, abort, request

from epiboletim.bot.store import reviews
from epiboletim.bot.store.announcements import is_announced, open_announcements
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.editions import latest_date
from epiboletim.bot.store.reviews import Review
from epiboletim.bot.store.run_requests import requested_runs
from epiboletim.bot.web.admin.frame import admin_page, current_admin, go, record, refreshing
from epiboletim.bot.web.admin.waiting_mail import waiting_mail
from epiboletim.bot.web.context import site
from epiboletim.reports import paths

routes = Blueprint("editions", __name__)

REVIEW = "/edicoes/<int(max=999999999):review_id>"
NOTE_LETTERS, NOTE_LINES = 500, 5  # it has to fit on page 1
PLACES_SHOWN, PAST_SHOWN = 30, 30
CHOICES = ("salvar", "aprovar", "publicar", "rejeitar")


@routes.get("/edicoes")
def listing() -> Response:
    with connect(site().home) as db:
        pending, past = reviews.reviews_in(db, "pending"), reviews.past_reviews(db, PAST_SHOWN)
    reviewed = any(monitor.review for monitor in site().settings.monitors.values())
    return admin_page("edicoes", pending=pending[::-1], past=past, reviewed=reviewed)


@routes.get(REVIEW)
def reading(review_id: int) -> Response:
    with connect(site().home) as db:
        return _page(db, reviews.find_review(db, review_id) or abort(404))


@routes.post(REVIEW)
def decide(review_id: int) -> Response:
    """One transaction from reading its state to changing it: of two admins, the second finds it decided."""
    choice, typed = request.form.get("acao", ""), request.form.get("nota")
    if choice not in CHOICES:
        abort(400)
    with connect(site().home) as db, transaction(db):
        review = reviews.find_review(db, review_id) or abort(404)
        note = review.note if typed is None or review.kind == "mail" else _as_plain_text(typed)
        if _is_repeated(review, choice, note):
            return go(f"edicoes/{review.id}")
        if obstacle := _obstacle(db, review, choice, note):
            return _page(db, review, 400 if obstacle == "long" else 409, obstacle=obstacle, typed=note)
        about = {"review": review.id, "title": review.title, "date": review.date}
        if note != review.note:
            reviews.write_note(db, review, note)
            record(db, "edicoes.noted", note=note, **about)
        if choice == "salvar":
            return go(f"edicoes/{review.id}", what="saved")
        if choice == "rejeitar":
            reviews.discard(db, review, current_admin())
            record(db, "edicoes.rejected", kind=review.kind, **about)
        else:
            mail = review.kind == "mail" or (choice == "aprovar" and _can_mail(db, review))
            reviews.approve(db, review, current_admin(), mail)
            record(db, "edicoes.approved", kind=review.kind, mail=mail, **about)
    shutil.rmtree(site().home.previews / str(review.id), ignore_errors=True)
    return go(f"edicoes/{review.id}")


def _is_repeated(review: Review, choice: str, note: str) -> bool:
    """The second of a double click, whose answer is the one that the browser shows."""
    taken = "rejeitar" if review.state == "rejected" else "aprovar" if review.mail else "publicar"
    return (review.decided_by, taken, review.note) == (current_admin(), choice, note)


def _obstacle(db: sqlite3.Connection, review: Review, choice: str, note: str) -> str | None:
    if review.state != "pending":
        return "decided"
    if choice == "rejeitar":
        return None
    if len(note) > NOTE_LETTERS or len(note.splitlines()) > NOTE_LINES:
        return "long"
    if note != review.note and request.form.get("vista", _digest(review.note)) != _digest(review.note):
        return "changed"  # a colleague wrote in it after this form was opened
    if choice != "salvar" and review.monitor in requested_runs(db):
        return "running"  # an upload may just have been withdrawn
    return None


def _page(db: sqlite3.Connection, review: Review, status: int = 200, **refused: Any) -> Response:
    wanted = request.args.get("busca", "")[:100].strip()
    text = paths.unaccented(wanted)
    found = [one for one in reviews.draft_places(db, review) if text in paths.unaccented(f"{one.label} {one.region}")]
    queueing = review.state == "released" and review.monitor in {
        one.monitor for one in open_announcements(db, review.date)
    }
    response = admin_page(
        "edicao",
        status,
        review=review,
        places=found[:PLACES_SHOWN],
        found=len(found),
        wanted=wanted,
        can_mail=_can_mail(db, review),
        announced=is_announced(db, review.monitor, review.date),
        data_age=(site().settings.today() - review.last_data_date).days,
        seen=_digest(review.note),
        note_letters=NOTE_LETTERS,
        note_lines=NOTE_LINES,
        paths=paths,
        waiting=waiting_mail(db),
        queueing=queueing,
        **{"obstacle": None, "typed": review.note} | refused,
    )
    return refreshing(response, (review.state == "approved" or queueing) and not refused)


def _can_mail(db: sqlite3.Connection, review: Review) -> bool:
    """Readers hear of a day once, and never of one older than the newest."""
    newest = latest_date(db, review.monitor) or review.date
    return review.date >= newest and not is_announced(db, review.monitor, review.date)


def _as_plain_text(typed: str) -> str:
    """As pasted from a word processor, less its blank lines and the characters that do not print."""
    lines = (" ".join(line.split()) for line in unicodedata.normalize("NFC", typed).splitlines())
    return "\n".join(filter(None, ("".join(filter(str.isprintable, line)).strip() for line in lines)))


def _digest(note: str) -> str:
    return hashlib.sha256(note.encode()).hexdigest()[:16]
