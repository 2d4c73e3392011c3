"""/admin/: how each monitor stands, and running one now."""

import datetime as dt
from dataclasses import dataclass

from flask import Blueprint, Response, abort

from epiboletim.bot.health import MonitorHealth, check_health
from epiboletim.bot.schedule import fed_monitors
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.editions import monitor_titles
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.reviews import Review, forget_rejections, last_draft, reviews_in
from epiboletim.bot.store.run_requests import RunRequest, request_run, requested_runs
from epiboletim.bot.store.runs import Problem, newest_data_date
from epiboletim.bot.web.admin.frame import admin_page, go, record, refreshing
from epiboletim.bot.web.admin.monitors import is_removable
from epiboletim.bot.web.admin.waiting_mail import waiting_mail
from epiboletim.bot.web.context import site
from epiboletim.config.settings import Monitor

routes = Blueprint("overview", __name__)

IN_WAITING = ("paused", "late_mail")  # the page tells of these beside their buttons


@dataclass(frozen=True)
class Card:
    health: MonitorHealth
    title: str
    settings: Monitor
    removable: bool
    newest_data: dt.date | None
    problems: list[Problem]
    draft: Review | None  # the last one
    can_run: bool
    asked: bool
    publishing: bool

    @property
    def running(self) -> bool:
        return self.health.run is not None and self.health.run.status == "running"


@routes.get("/")
def state() -> Response:
    home, settings = site().home, site().settings
    with connect(home) as db:
        asked = requested_runs(db)  # first: a run that ends meanwhile must not be taken for one that has not begun
        publishing = {review.monitor for review in reviews_in(db, "approved")}
        health, titles = check_health(db, home, settings, utc_now()), monitor_titles(db, settings.monitors)
        cards = [
            Card(
                entry,
                titles.get(entry.monitor, entry.monitor),
                settings.monitors.get(entry.monitor, Monitor()),
                is_removable(entry.monitor),
                newest_data_date(db, entry.monitor),
                [problem for problem in health.problems if problem.monitor == entry.monitor],
                last_draft(db, entry.monitor, None),
                can_run=entry.monitor in fed_monitors(settings),
                asked=_is_queued(entry, asked.get(entry.monitor)),
                publishing=entry.monitor in publishing,
            )
            for entry in health.monitors
        ]
        waiting = waiting_mail(db)
    cards.sort(key=lambda card: not (card.asked or card.running))
    busy = bool(asked) or any(card.running or card.publishing for card in cards)
    general = [problem for problem in health.problems if problem.monitor is None and problem.code not in IN_WAITING]
    return refreshing(admin_page("estado", cards=cards, general=general, waiting=waiting, busy=busy), busy)


def _is_queued(entry: MonitorHealth, request: RunRequest | None) -> bool:
    """A request stays until all the monitors of its run have had their turn."""
    return request is not None and not (entry.run and entry.run.started_at >= request.requested_at)


@routes.post("/rodar/<monitor>")
def run_now(monitor: str) -> Response:
    if monitor not in fed_monitors(site().settings):
        abort(404)
    with connect(site().home) as db, transaction(db):
        forget_rejections(db, monitor)
        request_run(db, monitor)
        record(db, "estado.run", title=monitor_titles(db, site().settings.monitors)[monitor])
    return go("")
