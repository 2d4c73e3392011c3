"""What every route needs: the data folder, the settings, who is asking, and a way to answer with a page."""

import ipaddress
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from flask import Response, current_app, g, request

from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.web.renders import Renders
from epiboletim.config.settings import Settings
from epiboletim.reports.theme.jinja import environment

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Site:
    home: Home
    settings: Settings
    fixed: Settings  # of the file and the environment alone
    renders: Renders


def site() -> Site:
    """With the settings as they were when this request first asked."""
    if "site" not in g:
        g.site = current_app.extensions["epiboletim"]()
    current: Site = g.site
    return current


def relative_root() -> str:
    """Links start with it, so that the site also works under a proxy's path."""
    return "../" * (request.path.count("/") - 1) or "./"


def page(template: str, status: int = 200, /, **values: Any) -> Response:
    return rendered(f"web/{template}.html", status, values)


def rendered(template: str, status: int, values: Mapping[str, Any]) -> Response:
    html = environment(operator_of(site().settings)).get_template(template).render(values, root=relative_root())
    return Response(html, status, {"Cache-Control": "no-store"}, mimetype="text/html")


def client() -> str:
    """Who is asking, as the last trusted proxy saw it. One IPv6 customer holds a whole /64."""
    if "X-Forwarded-For" in request.headers and not site().settings.web.proxies:
        _warn_of_proxy()
    try:
        address = ipaddress.ip_address(request.remote_addr or "")
    except ValueError:
        return (request.remote_addr or "").rsplit(":", 1)[0]  # some proxies add the port
    if isinstance(address, ipaddress.IPv6Address):
        return str(address.ipv4_mapped or ipaddress.ip_network((address, 64), strict=False))
    return str(address)


@cache
def _warn_of_proxy() -> None:
    log.warning("Requests carry X-Forwarded-For, but web.proxies is 0: behind a proxy, all readers share one limit.")
