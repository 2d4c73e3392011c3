"""Sending a file: its preview, the questions about it, and keeping it."""

import re
import sqlite3
import unicodedata
from collections.abc import Mapping
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from flask import Blueprint, Response, abort, current_app, request
from werkzeug.exceptions import RequestEntityTooLarge

from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.reviews import forget_rejections
from epiboletim.bot.store.run_requests import request_run
from epiboletim.bot.store.uploads import add_upload, standing_uploads
from epiboletim.bot.uploads.drafts import MINUTES, Draft, Drafts
from epiboletim.bot.uploads.monitors import BadField, monitor_table, usual_fields
from epiboletim.bot.uploads.preview import Preview, Task
from epiboletim.bot.web.admin.frame import accepts, admin_page, current_admin, go, record, refreshing
from epiboletim.bot.web.admin.monitors import add_monitor
from epiboletim.bot.web.admin.uploads import files_page, titles
from epiboletim.bot.web.context import site

routes = Blueprint("sending", __name__)
routes.record_once(lambda state: state.app.extensions.update(drafts=Drafts()))

NEW_MONITOR = "+"  # no monitor's id
ANSWER = "r:"  # before the key of a question, in its field's name
FORM_BYTES = 10_000  # around the file
PATIENCE_SECONDS = 15
LONGEST_NAME, LONGEST_ANSWER = 120, 300


def _largest_body() -> int:
    return int(site().settings.uploads.max_megabytes * 1e6) + FORM_BYTES


def _drafts() -> Drafts:
    drafts: Drafts = current_app.extensions["drafts"]
    return drafts


@routes.errorhandler(RequestEntityTooLarge)
def too_large(_: Exception) -> Response:
    return files_page(413, "too_large")


@routes.post("/dados/enviar")
@accepts(_largest_body)
def send() -> Response:
    file, monitor = request.files.get("arquivo"), request.form.get("boletim", NEW_MONITOR)
    if file is None or not file.filename:
        return files_page(400, "no_file")
    if monitor not in (NEW_MONITOR, *titles()):
        return files_page(400, "no_monitor")
    task = Task(site().home, site().settings, None if monitor == NEW_MONITOR else monitor, (), _plain(file.filename))
    return _examined(task, file.read(), {})


@routes.get("/dados/previa/<id>")
def preview(id: str) -> Response:
    if (draft := _drafts().get(id, current_admin())) is None:
        return _closed(id)
    try:
        return _page(draft, draft.outcome.result(PATIENCE_SECONDS)[0], draft.fields)
    except (TimeoutError, CancelledError):
        return refreshing(admin_page("lendo", name=draft.task.name), True)


@routes.post("/dados/previa/<id>")
def decide(id: str) -> Response:
    if (draft := _drafts().get(id, current_admin())) is None:
        return _closed(id)
    if request.form.get("acao") == "descartar":
        _drafts().drop(id)
        return go("dados", what="dropped")
    if not draft.outcome.done():
        abort(409)
    shown, content = draft.outcome.result()
    fields = {key: value for key, value in request.form.items() if not key.startswith(ANSWER)}
    asked = (question.key for question in (*shown.questions, *shown.adjustable))
    answers = {
        key: request.form.get(ANSWER + key, shown.answers.get(key, "")).strip()[:LONGEST_ANSWER] for key in asked
    }
    if answers.get("disease") not in site().settings.profiles:
        answers.pop("disease", None)
    # Only what was shown is kept: other answers, or other data beneath, make another preview.
    if fields.get("acao") == "guardar" and shown.upload and {k: v for k, v in answers.items() if v} == shown.answers:
        try:
            if _keep(draft, shown, content, fields):
                return go("")
        except BadField as error:
            return _page(draft, shown, fields, error.args[0])
    if not _drafts().drop(id):  # by a second click
        return go("")
    fields["repeated"] = "1" if fields.get("acao") == "guardar" else ""
    return _examined(replace(draft.task, answers=answers), draft.content, fields)


def _closed(id: str) -> Response:
    """After a double click, or the browser's back button."""
    return go("") if id in _drafts().kept else go("dados", what="expired", minutes=MINUTES)


def _examined(task: Task, content: bytes, fields: dict[str, str]) -> Response:
    with connect(site().home) as db:
        uploads = standing_uploads(db, task.monitor) if task.monitor else []
    task = replace(task, settings=site().settings, uploads=uploads)
    return go(f"dados/previa/{_drafts().start(current_admin(), task, content, fields).id}")


def _page(draft: Draft, shown: Preview, fields: Mapping[str, str], wrong: str | None = None) -> Response:
    monitor, understood = draft.task.monitor, shown.understood
    if understood and "titulo" not in fields:
        fields = usual_fields(understood) | dict(fields)
    values: dict[str, Any] = {
        "p": shown,
        "u": understood,
        "name": draft.task.name,
        "title": titles()[monitor] if monitor else None,
    }
    diseases = {id: profile.name for id, profile in site().settings.profiles.items()}
    disease, monitors = shown.answers.get("disease"), site().settings.monitors
    values["alike"] = [title for id, title in titles().items() if disease and monitors[id].disease == disease]
    return admin_page("envio", 400 if wrong else 200, fields=fields, wrong=wrong, diseases=diseases, **values)


def _keep(draft: Draft, shown: Preview, content: bytes, fields: Mapping[str, str]) -> bool:
    """The monitor, the upload, the record of it and its run, or none of them. False if the data have changed since."""
    assert shown.upload
    monitor, known = draft.task.monitor, titles()
    with connect(site().home) as db, transaction(db):
        if not _drafts().get(draft.id, draft.admin) or (
            monitor and standing_uploads(db, monitor) != draft.task.uploads
        ):
            return False
        monitor, title = (monitor, known[monitor]) if monitor else _add_monitor(db, shown, fields)
        add_upload(db, site().home, monitor, shown.upload, content, draft.admin)
        record(db, "dados.upload", file=shown.upload.name, title=title, doubted=shown.upload.doubted)
        forget_rejections(db, monitor)
        request_run(db, monitor)
        _drafts().kept.append(draft.id)
        _drafts().drop(draft.id)
    return True


def _add_monitor(db: sqlite3.Connection, shown: Preview, fields: Mapping[str, str]) -> tuple[str, str]:
    assert shown.understood
    settings, disease = site().settings, shown.answers["disease"]
    table = monitor_table(fields, [place.id for place in shown.understood.places], settings.profiles[disease].name)
    table |= {"disease": disease, "review": bool(fields.get("revisar"))}
    return add_monitor(db, disease, table), table["title"]


def _plain(name: str) -> str:
    """A file's name as one short line, with no folder and nothing that turns the text around."""
    name = unicodedata.normalize("NFC", re.split(r"[/\\](?![^<>]*>)", name)[-1])
    return " ".join("".join(filter(str.isprintable, name)).split())[-LONGEST_NAME:] or "arquivo"
