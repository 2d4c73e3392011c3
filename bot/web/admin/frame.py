"""What every page of the office uses: its layout, going on to another page, and the record of who did what."""

import datetime as dt
import sqlite3
from collections.abc import Callable
from typing import Any, TypeVar

from flask import Response, g, request, session
from flask_wtf.csrf import generate_csrf
from markupsafe import Markup

from epiboletim.bot.store.admins import add_deed
from epiboletim.bot.web.context import relative_root, rendered, site
from epiboletim.config.settings import ADMIN_ROUTE

TOKEN_FIELD = "csrf_token"
REFRESH_SECONDS, STILL = 2, "parar"
View = TypeVar("View", bound=Callable[..., Any])


def current_admin() -> str:
    return str(g.admin)


def admin_page(template: str, status: int = 200, /, **values: Any) -> Response:
    zone = site().settings.zone

    def when(instant: dt.datetime) -> str:
        return f"{instant.astimezone(zone):%d/%m/%Y às %H:%M}"

    frame = {
        "admin": f"{relative_root()}{ADMIN_ROUTE}/",
        "section": [*request.path.split("/"), ""][2],
        "who": g.get("admin"),
        "token": Markup('<input type="hidden" name="{}" value="{}">').format(TOKEN_FIELD, generate_csrf()),
        "done": session.pop("done", {}),
        "when": when,
        "still": STILL in request.args,
    }
    return rendered(f"admin/{template}.html", status, frame | values)


def refreshing(response: Response, busy: bool) -> Response:
    """The browser asks again for as long as work is under way, with no script, unless the admin has stopped it."""
    if busy and STILL not in request.args:
        response.headers["Refresh"] = str(REFRESH_SECONDS)
    return response


def go(path: str, /, **done: Any) -> Response:
    """On to a page under /admin/, which gets `done` once, to say what happened."""
    if done:
        session["done"] = done
    headers = {"Location": f"{relative_root()}{ADMIN_ROUTE}/{path}", "Cache-Control": "no-store"}
    return Response(status=302 if request.method in ("GET", "HEAD") else 303, headers=headers)


def record(db: sqlite3.Connection, action: str, /, **details: Any) -> None:
    """`action` is "page.macro": its sentence is that macro of templates/admin/deeds/page.html, given `details`."""
    add_deed(db, current_admin(), action, details)


def accepts(size: int | Callable[[], int]) -> Callable[[View], View]:
    """Lets a view take a body of `size` bytes, from an admin alone."""

    def marked(view: View) -> View:
        vars(view)["largest_body"] = size
        return view

    return marked
