"""/admin/assinantes: who subscribes, lists in and out, erasure, and the mail queue.

An address travels only in the body of a POST: in a link it would stay in browsers' and proxies' logs.
"""

import datetime as dt
import sqlite3
from collections import Counter
from typing import Any

from flask import Blueprint, Response, request

from epiboletim.bot.mail.reasons import reason_of
from epiboletim.bot.store import queue
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.state import read_state
from epiboletim.bot.subscribers import consent, roster
from epiboletim.bot.subscribers.catalogue import Catalogue, load_catalogue
from epiboletim.bot.system.confined import confined
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import as_data
from epiboletim.bot.web.admin.frame import accepts, admin_page, go, record
from epiboletim.bot.web.admin.waiting_mail import waiting_mail
from epiboletim.bot.web.choosing import described
from epiboletim.bot.web.context import site

routes = Blueprint("readers", __name__)

READERS_A_PAGE, MOST_FAILURES = 20, 30
RECENT = dt.timedelta(days=7)
LIST_MEGABYTES = 10
READING_SECONDS = 55  # proxies give up after a minute
READER = "epiboletim.bot.subscribers.importing:read_upload"


@routes.route("/assinantes", methods=["GET", "POST"])
def overview() -> Response:
    return _page()


@routes.post("/assinantes/importar")
@accepts(LIST_MEGABYTES * 1_000_000)
def import_list() -> Response:
    upload, place = request.files.get("arquivo"), request.form.get("padrao", "").strip()
    if not upload:
        return _page(400, "no_file")
    if "consentiram" not in request.form:
        return _page(400, "no_consent")
    task = (site().home, site().settings, upload.filename, [place] if place else [])
    try:
        output = confined(READER, task, upload.read(), site().settings.uploads.memory_megabytes, READING_SECONDS)
        reading = roster.READING.validate_json(output)
    except EpiBoletimError as error:
        reading = roster.Reading(refusal=as_data(error.args[0]))
    if reading.refusal or (reading.faults and "pular" not in request.form):
        return _page(400, "unread", reading)
    with connect(site().home) as db, transaction(db):
        counts = roster.import_entries(db, reading.entries)
        record(db, "assinantes.imported", counts=counts)
    return _page(200, None, reading, counts)


@routes.post("/assinantes/exportar")
def export() -> Response:
    with connect(site().home) as db:
        rows = roster.roster(db)
        record(db, "assinantes.exported", count=len(rows))
    text = roster.for_excel(rows) if request.form.get("formato") == "excel" else roster.as_csv(rows)
    name = f"assinantes-{site().settings.today()}.csv"
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(text, headers=headers, mimetype="text/csv")


@routes.post("/assinantes/apagar")
def erase() -> Response:
    with connect(site().home) as db:
        if known := consent.erase_address(db, site().home, request.form.get("email", "")):
            record(db, "assinantes.erased")
    return go("assinantes", what="erased" if known else "unknown")


def _page(
    status: int = 200,
    error: str | None = None,
    reading: roster.Reading | None = None,
    imported: Counter[roster.Outcome] | None = None,
) -> Response:
    with connect(site().home) as db:
        catalogue = load_catalogue(db, site().settings)
        values = _readers(db, catalogue) | _mail(db)
    return admin_page(
        "assinantes", status, error=error, reading=reading, imported=imported, megabytes=LIST_MEGABYTES, **values
    )


def _readers(db: sqlite3.Connection, catalogue: Catalogue) -> dict[str, Any]:
    readers = roster.readers_of(db)
    search, place = request.form.get("busca", "").strip()[:320], request.values.get("local", "")
    found = [one for one in roster.matching(readers, catalogue, search) if not place or place in one.choice.regions]
    pages = max(-(-len(found) // READERS_A_PAGE), 1)
    number = min(max(request.values.get("pagina", 1, type=int), 1), pages)
    shown = found[(number - 1) * READERS_A_PAGE :][:READERS_A_PAGE]
    return {
        "statuses": Counter(reader.status for reader in readers),
        "by_place": roster.counts_by_place(readers, catalogue),
        "monitors": catalogue.monitors,
        "search": search,
        "default_place": request.form.get("padrao", ""),
        "place": catalogue.ordered([place])[0] if place else None,
        "found": len(found),
        "shown": [(reader, described(catalogue, reader.choice)) for reader in shown],
        "number": number,
        "pages": pages,
    }


def _mail(db: sqlite3.Connection) -> dict[str, Any]:
    """Never a message's content, which may hold an admin's link."""
    settings, since = site().settings, utc_now() - RECENT
    return {
        "messages": Counter(queue.count_messages(db, since)),
        "waiting": waiting_mail(db),
        "failures": queue.troubled(db, since, MOST_FAILURES),
        "most_failures": MOST_FAILURES,
        "reason_of": reason_of,
        "relay_fault": read_state(db, "relay_fault"),
        "bounces_fault": settings.mail.bounces and read_state(db, "bounces_fault"),
        "reads_bounces": bool(settings.mail.bounces),
        "has_relay": settings.relay is not None,
    }
