"""A draft's editions, for admins to read. They lie at the archive's own paths under a prefix, so their links work."""

import hashlib
import re
from urllib.parse import quote

from flask import Blueprint, Response, abort, send_file

from epiboletim.bot.store.database import connect
from epiboletim.bot.store.reviews import Review, draft_places, find_review
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.web.admin.editions import REVIEW
from epiboletim.bot.web.admin.frame import admin_page, go
from epiboletim.bot.web.archive import TYPES
from epiboletim.bot.web.context import relative_root, site
from epiboletim.reports import paths

routes = Blueprint("previews", __name__)

BODY = re.compile(rb"<body[^>]*>")


@routes.get(f"{REVIEW}/previa/<path:path>")
def file(review_id: int, path: str) -> Response:
    names = path.split("/")
    if any(name.startswith(".") for name in names) or not all(names[:-1]):
        abort(404)
    with connect(site().home) as db:
        review = find_review(db, review_id) or abort(404)
        ours = len(names) == 4 and (names[0], names[2]) == (review.monitor, str(review.date))
        places = draft_places(db, review, names[1]) if ours else []
    if review.state != "pending":
        return go(f"edicoes/{review.id}")
    if not places:  # a link out of the draft, into the public site
        return Response(status=302, headers={"Location": relative_root() + quote(path)})
    dress = repr((places[0].region, review.note, operator_of(site().settings)))
    folder = site().home.previews / str(review.id) / hashlib.sha256(dress.encode()).hexdigest()[:24]
    if not folder.is_dir():
        site().renders.wait_for((review.id, places[0].region, folder), "preview")
    if not folder.is_dir():  # it was decided meanwhile
        return go(f"edicoes/{review.id}")
    target = next((one for one in folder.iterdir() if one.name == (names[3] or paths.INDEX)), None) or abort(404)
    if target.suffix == ".html":
        response = Response(_marked(target.read_bytes(), review), mimetype="text/html")
    else:
        response = send_file(target, TYPES[target.suffix])
    response.headers["Cache-Control"] = "no-store"
    return response


def _marked(page: bytes, review: Review) -> bytes:
    banner = admin_page("previa", review=review).data
    return BODY.sub(lambda body: body[0] + banner, paths.as_served(page), count=1)
