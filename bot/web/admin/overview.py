"""/admin/: how each monitor stands."""

from flask import Blueprint, Response

from epiboletim.bot.web.admin.frame import admin_page
from epiboletim.bot.web.context import site

routes = Blueprint("overview", __name__)


@routes.get("/")
def state() -> Response:
    return admin_page("estado", monitors=site().settings.monitors)
