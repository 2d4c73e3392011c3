"""The office's own pages, under /admin. They exist only where `operator.admins` names someone."""

from urllib.parse import urlsplit

from flask import Flask

from epiboletim.bot.store.database import connect
from epiboletim.bot.store.state import fingerprint
from epiboletim.bot.system.home import Home
from epiboletim.bot.web.admin import (
    capacities,
    editions,
    entering,
    monitors,
    office,
    overview,
    previews,
    public_data,
    readers,
    sending,
    uploads,
    waiting_mail,
)
from epiboletim.bot.web.admin.bodies import InMemoryRequest
from epiboletim.bot.web.admin.guard import PREFIX, guard
from epiboletim.config.settings import Settings

PAGES = (
    entering.routes,
    overview.routes,
    uploads.routes,
    sending.routes,
    monitors.routes,
    public_data.routes,
    editions.routes,
    previews.routes,
    office.routes,
    capacities.routes,
    readers.routes,
    waiting_mail.routes,
)


def add_admin(app: Flask, home: Home, settings: Settings) -> None:
    with connect(home) as db:
        app.secret_key = fingerprint(db, "admin cookie")
    address = urlsplit(settings.base_url or "")
    app.config.update(
        SESSION_COOKIE_NAME="epiboletim",
        SESSION_COOKIE_PATH=address.path + PREFIX,
        SESSION_COOKIE_SAMESITE="Lax",  # or a link in an alert would open with no session
        SESSION_COOKIE_SECURE=address.scheme == "https",
        WTF_CSRF_TIME_LIMIT=None,  # a form lasts as long as its session
    )
    app.request_class = InMemoryRequest
    app.before_request(guard)
    for routes in PAGES:
        app.register_blueprint(routes, url_prefix=PREFIX)
