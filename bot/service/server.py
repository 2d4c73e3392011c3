"""`serve`: the site, the scheduler and the mail queue in one process, until SIGTERM."""

import logging
import signal
import socket
import sqlite3
import threading
import time
from typing import Any

from waitress.server import create_server

from epiboletim.bot.schedule import next_slot, schedule_of, scheduled_monitors
from epiboletim.bot.service.bodies import guard_bodies
from epiboletim.bot.service.mail_chores import start_chores
from epiboletim.bot.service.mail_loop import keep_sending
from epiboletim.bot.service.scheduler import Scheduler
from epiboletim.bot.store.admins import prune_passes
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.editions import count_regions
from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.state import signing_secret, write_state
from epiboletim.bot.system.children import run_child
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.locks import holding
from epiboletim.bot.system.settings import LiveSettings, missing_for_mail
from epiboletim.bot.web.app import LARGEST_REQUEST, create_app
from epiboletim.bot.web.renders import WAITING_REQUESTS, Renders
from epiboletim.config.settings import Settings

log = logging.getLogger(__name__)

FREE_THREADS = 8  # never taken by requests that wait for a render
CHECK_SECONDS = 300
LOOK_SECONDS = 60
LAST_MESSAGE_SECONDS = 8  # for the message in hand; Docker kills ten seconds after its SIGTERM


def serve(home: Home, settings: Settings, host: str, port: int) -> None:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    if missing := missing_for_mail(settings):
        raise EpiBoletimError(missing)
    busy = f"another `epiboletim serve`, or a restore, is using {home.root}"
    # While one connection stays open the write-ahead log does too, so reading needs no free disk space.
    with holding(home.serve_lock, busy, patience=1), _listening(host, port) as listener, connect(home) as db:
        _check_settings(home, settings, stop)
        renders = Renders(home, settings.web.renders, stop)
        site = _web_server(create_app(home, settings, renders), listener)
        prune_passes(db, settings.operator.admins)
        _announce(db, home, LiveSettings(home, settings).now(), listener)
        threading.Thread(target=site.run, daemon=True).start()
        mail_loop = threading.Thread(target=keep_sending, args=(home, settings, stop), daemon=True)
        mail_loop.start()
        start_chores(home, settings, stop)
        scheduler = Scheduler(home, settings, stop)
        clock = scheduler.start()
        wanted, next_look = False, 0.0
        while not stop.wait(1):  # a signal that lands on another thread is handled only when this one wakes
            scheduler.wake_if_asked(clock)
            if time.monotonic() >= next_look:
                wanted, next_look = _has_places_to_render(db, home), time.monotonic() + LOOK_SECONDS
            if wanted:
                renders.keep_one_ready()
        log.info("Stopping")
        mail_loop.join(LAST_MESSAGE_SECONDS)
        clock.shutdown()
        renders.close()
        site.task_dispatcher.shutdown(cancel_pending=False, timeout=1)
    log.info("Stopped")


def _has_places_to_render(db: sqlite3.Connection, home: Home) -> bool:
    """Whether a place is forecast but has no pages yet. Otherwise a waiting child is not worth its memory."""
    try:
        counts = count_regions(db)
        return any(len(list((home.archive / name).glob("*/"))) < count for name, count in counts.items())
    except (OSError, sqlite3.Error):
        return False


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise EpiBoletimError(f"cannot listen on {host} port {port}: {cause}; see --host and --port") from error


def _check_settings(home: Home, settings: Settings, stop: threading.Event) -> None:
    """A misspelt model should stop the start, not the evening's run. Only a child can know the models' names."""
    if any(monitor.models or monitor.places for monitor in settings.monitors.values()):
        ending = run_child("epiboletim", ["run", "--check", f"--home={home.root}"], CHECK_SECONDS, stop)
        if ending.code:
            raise EpiBoletimError(ending.output.removeprefix("Error: "))


def _web_server(app: Any, listener: socket.socket) -> Any:
    server = create_server(
        app,
        sockets=[listener],
        threads=WAITING_REQUESTS + FREE_THREADS,
        connection_limit=500,
        channel_timeout=30,
        asyncore_use_poll=True,
        max_request_body_size=LARGEST_REQUEST,  # `guard_bodies` makes the exceptions
        clear_untrusted_proxy_headers=False,  # the application decides, from `web.proxies`
        ident="EpiBoletim",
    )
    guard_bodies(server, app)
    return server


def _announce(db: sqlite3.Connection, home: Home, settings: Settings, listener: socket.socket) -> None:
    host, port = listener.getsockname()[:2]
    name = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    signing_secret(db)
    write_state(db, "site_address", f"http://{name}:{port}")
    write_state(db, "serving_since", stamp(utc_now()))
    log.info("Serving %s at http://%s:%d/", home.root, name, port)
    for monitor in scheduled_monitors(settings):
        slot = next_slot(schedule_of(settings, monitor), settings.zone, utc_now()).astimezone(settings.zone)
        log.info("%s: next scheduled run at %s (%s)", monitor, f"{slot:%Y-%m-%d %H:%M}", settings.timezone)
    if settings.operator.admins and not scheduled_monitors(settings):
        log.info(
            "No monitor has data yet: send the first file at %s/admin/", settings.base_url or f"http://{name}:{port}"
        )
    elif not scheduled_monitors(settings):
        cause = "No monitor has a source" if home.settings.exists() else f"No settings file ({home.settings})"
        log.warning("%s: serving what the folder holds, and fetching nothing. See `epiboletim init`.", cause)
    if settings.relay is None:
        log.warning("smtp_url is not set: no e-mail is sent. Messages are written to %s as .eml files.", home.outbox)
    if settings.relay and str(settings.base_url).startswith("http:"):
        log.warning("base_url is not https: mail providers will not offer one-click unsubscribing.")
