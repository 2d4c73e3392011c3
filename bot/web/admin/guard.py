"""What stands before every address under /admin, known or not: first the session, then the form's token."""

from flask import Response, current_app, g, request, session
from flask_wtf.csrf import validate_csrf
from wtforms import ValidationError

from epiboletim.bot.store.admins import holder_of
from epiboletim.bot.store.database import connect
from epiboletim.bot.web.admin.frame import TOKEN_FIELD, admin_page, go
from epiboletim.bot.web.context import site
from epiboletim.config.settings import ADMIN_ROUTE

PREFIX = f"/{ADMIN_ROUTE}"
OPEN = frozenset({"entering.form", "entering.ask", "entering.use_link"})  # the only views that need no session


def is_admin_path(path: str) -> bool:
    return f"{path}/".startswith(f"{PREFIX}/")


def session_holder() -> str | None:
    if "pass" not in session:
        return None
    with connect(site().home) as db:
        return holder_of(db, "session", session["pass"], site().fixed.operator.admins)


def view_limit() -> int | None:
    """The body that this request's view takes, where `accepts` has set it."""
    size = getattr(current_app.view_functions.get(request.endpoint or ""), "largest_body", None)
    return int(size()) if callable(size) else size


def guard() -> Response | None:
    if not is_admin_path(request.path):
        return None
    g.admin = session_holder()
    if g.admin is None and request.endpoint not in OPEN:
        return go("entrar")
    if request.path == PREFIX:
        return go("")  # Flask's own redirect would go by the Host header
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return None
    request.max_content_length = view_limit()
    try:
        validate_csrf(request.form.get(TOKEN_FIELD))
    except ValidationError:
        return admin_page("stale_form", 400)
    return None
