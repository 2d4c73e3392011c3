"""The Flask application: its routes, its error pages, and the headers on every answer."""

import logging

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException, ServiceUnavailable
from werkzeug.middleware.proxy_fix import ProxyFix

from epiboletim.bot.health import check_health
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import check_operator
from epiboletim.bot.system.settings import LiveSettings
from epiboletim.bot.web import archive, preferences, signup
from epiboletim.bot.web.admin import add_admin
from epiboletim.bot.web.context import Site, page, site
from epiboletim.bot.web.renders import Renders
from epiboletim.config.settings import Settings

log = logging.getLogger(__name__)

LARGEST_REQUEST = 256_000
SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
        " font-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",  # a page's address may hold a token
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
}


def create_app(home: Home, settings: Settings, renders: Renders) -> Flask:
    """`settings` are the fixed ones: those made in the browser are read as they change."""
    live = LiveSettings(home, settings)
    check_operator(live.now())
    app = Flask(__name__, static_folder=None)
    app.extensions["epiboletim"] = lambda: Site(home, live.now(), settings, renders)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST
    app.url_map.merge_slashes = False  # it would redirect to the Host header
    app.wsgi_app = ProxyFix(app.wsgi_app, x_for=settings.web.proxies, x_proto=0)  # type: ignore[method-assign]
    app.add_url_rule("/healthz", view_func=healthz)
    for routes in (signup.routes, preferences.routes, archive.routes):
        app.register_blueprint(routes)
    if settings.operator.admins:
        add_admin(app, home, settings)
    app.register_error_handler(HTTPException, _error_page)
    app.register_error_handler(EpiBoletimError, _unavailable)
    app.after_request(_secured)
    return app


def healthz() -> Response:
    home, settings = site().home, site().settings
    try:
        with connect(home) as db:
            report = check_health(db, home, settings, utc_now()).public()
    except EpiBoletimError as error:
        log.error("%s", error)
        report = {"status": "failing", "problems": [{"code": "database", "monitor": None}], "monitors": {}}
    response = jsonify(report)
    response.status_code = 200 if report["status"] == "ok" else 503
    response.headers["Cache-Control"] = "no-store"
    return response


def _error_page(error: HTTPException) -> Response:
    retry_after = getattr(error, "retry_after", None)
    response = page("error", error.code or 500, code=error.code, reload_in=request.method == "GET" and retry_after)
    response.headers.extend(header for header in error.get_headers() if header[0] != "Content-Type")
    return response


def _unavailable(error: EpiBoletimError) -> Response:
    log.error("%s", error)
    return _error_page(ServiceUnavailable())


def _secured(response: Response) -> Response:
    response.headers.update(SECURITY_HEADERS)
    if str(site().settings.base_url).startswith("https:"):
        response.headers["Strict-Transport-Security"] = "max-age=15552000"
    return response
