"""What every route needs: the data folder, the settings, and a way to answer with a page."""

from dataclasses import dataclass
from typing import Any

from flask import Response, current_app, request

from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.web.renders import Renders
from epiboletim.config.settings import Settings
from epiboletim.reports.theme.jinja import environment


@dataclass(frozen=True)
class Site:
    home: Home
    settings: Settings
    renders: Renders


def site() -> Site:
    current: Site = current_app.extensions["epiboletim"]
    return current


def page(template: str, status: int = 200, /, **values: Any) -> Response:
    """Links start with `root`, which is relative, so that the site also works under a proxy's path."""
    root = "../" * (request.path.count("/") - 1) or "./"
    html = environment(operator_of(site().settings)).get_template(f"web/{template}.html").render(root=root, **values)
    return Response(html, status, {"Cache-Control": "no-store"}, mimetype="text/html")
