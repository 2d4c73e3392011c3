"""The daily job: every monitor's day, one run at a time, then the mail."""

import datetime as dt
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock, Timeout
from rich.progress import Progress

from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.day import Day, forecast_day, open_day, rows_to_store
from epiboletim.bot.daily.logbook import Logbook, Outcome, Status
from epiboletim.bot.daily.publishing import Published, publish
from epiboletim.bot.monitor.loaded import LoadedMonitor, check_models, watch
from epiboletim.bot.monitor.selection import Selection
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.store.batches import newest_batch, unfinished_batches
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.directory import add_towns, load_directory
from epiboletim.bot.store.runs import mark_interrupted
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.memory import shortage_message
from epiboletim.bot.system.operator import operator_of
from epiboletim.bot.system.workers import open_workers
from epiboletim.config.settings import DEFAULT_MONITOR, Monitor, Settings
from epiboletim.config.sources import SourceSettings
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.shortage import is_shortage
from epiboletim.reports.theme.jinja import environment

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """The command line's choices."""

    monitors: Sequence[str] = ()
    data: Sequence[Path] = ()
    regions: Sequence[str] = ()
    on_request: Sequence[str] = ()
    disease: str | None = None
    by_onset: bool = False
    settled: bool = False


@dataclass(frozen=True)
class RunOptions:
    today: dt.date
    announce: bool = False  # tell the subscribers
    correct: bool = False  # issue a new revision where a stored day's inputs have changed


def check_settings(settings: Settings) -> None:
    check_models(settings)
    try:
        environment(operator_of(settings))
    except ValueError as error:
        raise EpiBoletimError(f"operator: {error}") from error


def chosen_monitors(home: Home, settings: Settings, request: Request) -> dict[str, Monitor]:
    configured = settings.monitors
    if not configured and not request.data:
        raise EpiBoletimError(
            f"no monitor is set up in {home.settings}: start with `epiboletim init`, or name a file with --data"
        )
    known = configured or {DEFAULT_MONITOR: Monitor()}
    for name in request.monitors:
        if name not in known:
            raise EpiBoletimError(f"--monitor: {name!r} is not a monitor; allowed: {', '.join(known)}")
    if request.disease is not None and request.disease not in settings.profiles:
        raise EpiBoletimError(f"--disease: {request.disease!r} is unknown; allowed: {', '.join(settings.profiles)}")
    names = list(dict.fromkeys(request.monitors or known))
    if request.data and len(names) > 1:
        raise EpiBoletimError(f"say with --monitor which one the files are for: {', '.join(names)}")
    return {name: _adjusted(name, known[name], request) for name in names}


def _adjusted(name: str, monitor: Monitor, request: Request) -> Monitor:
    place = request.regions[0] if len(request.regions) == 1 else None  # names a file that has no place column
    sources = (
        tuple(SourceSettings(location=str(path.absolute()), place=place) for path in request.data) or monitor.sources
    )
    if not sources:
        raise EpiBoletimError(f"monitors.{name}.sources is empty: name an address or a path there, or use --data")
    sources = tuple(source.declared(by_onset=request.by_onset, settled=request.settled) for source in sources)
    on_request = (*monitor.on_request, *request.on_request)
    return monitor.model_copy(
        update={"sources": sources, "on_request": on_request, "disease": request.disease or monitor.disease}
    )


@contextmanager
def sole_run(home: Home, settings: Settings, progress: Progress, wait: float) -> Iterator[Context]:
    home.root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.run_lock)
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("another run is using %s: waiting up to %.0f s for it", home.root, wait)
            lock.acquire(timeout=wait)
    except Timeout as error:
        raise EpiBoletimError(f"another run is still using {home.root}", permanent=False) from error
    try:
        with connect(home) as db, open_workers(settings) as workers:
            mark_interrupted(db)
            yield Context(home, db, workers, operator_of(settings), progress)
    finally:
        lock.release()


def fetch(
    home: Home, settings: Settings, name: str, monitor: Monitor, request: Request, date: dt.date
) -> LoadedMonitor:
    late = monitor.disease is not None and settings.profiles[monitor.disease].late_reports.expected
    dataset = load_sources(home, name, monitor.sources, settings.fetch, settings.today(), date, late_expected=late)
    for note in dataset.notes:
        log.warning("%s", note)
    implied = dataset.disease
    # Files given by hand may be of another kind than the configured source, and must not borrow its wording.
    if request.data and not request.disease and implied and monitor.disease not in (None, implied, *settings.diseases):
        log.warning(
            "these files are %s data, not %s: that profile is used (--disease overrides)", implied, monitor.disease
        )
        monitor = monitor.model_copy(update={"disease": implied, "title": None})
    with connect(home) as db:
        add_towns(db, dataset.regions)
        selection = Selection(dataset, load_directory(db), name)
    return watch(name, monitor, settings, selection, request.regions)


def run_monitor(
    context: Context,
    settings: Settings,
    name: str,
    monitor: Monitor,
    request: Request,
    date: dt.date | None,
    manner: RunOptions,
) -> Outcome:
    """With no `date`: today, and only if the data have changed."""
    book = Logbook(context.db, name, date or manner.today)
    # A slip on the command line says nothing about the service's health.
    routine = book.date == manner.today and not request.data and not request.regions
    try:
        if routine and date is None:
            with suppress(sqlite3.OperationalError):  # on a full disk, the download's error names the cause better
                book.start()
        book.recovered = finish_interrupted(context, name)
        watched = fetch(context.home, settings, name, monitor, request, book.date)
        return run_day(context, watched, date, manner, book) if date else run_latest(context, watched, manner, book)
    except Exception as error:
        if not (isinstance(error, EpiBoletimError | OSError) or is_shortage(error)):
            raise
        if routine:
            book.start()
        return book.fail(shortage_message() if is_shortage(error) else str(error))


def replay_monitor(
    context: Context, settings: Settings, name: str, monitor: Monitor, request: Request, dates: Sequence[dt.date]
) -> Iterator[Outcome]:
    recovered = finish_interrupted(context, name)
    # Even a replay of today is made after the fact.
    manner = RunOptions(today=dt.date.max)
    watched = fetch(context.home, settings, name, monitor, request, dates[-1])
    for date in dates:
        own = [outcome for outcome in recovered if outcome.date == date]
        yield run_day(context, watched, date, manner, Logbook(context.db, name, date, own))


def finish_interrupted(context: Context, monitor: str) -> list[Outcome]:
    outcomes = []
    for batch in unfinished_batches(context.db, monitor):
        log.warning("%s: finishing the interrupted run of %s", monitor, batch.publication.date)
        published = publish(context, batch, batch.ahead)
        status, message = _verdict(True, ", ".join(_counted(published)), published.failed)
        outcomes.append(Outcome(monitor, batch.publication.date, status, message))
    return outcomes


def run_latest(context: Context, watched: LoadedMonitor, manner: RunOptions, book: Logbook) -> Outcome:
    today = day = open_day(watched, manner.today)
    if today.stale:
        log.warning("%s: the data are out of date: they end on %s", watched.id, today.last_data_date)
    if (today.date - today.last_data_date).days > HORIZON:
        # Too old to forecast today from: a bulletin of their own day, which is history and no one's news.
        day, manner = open_day(watched, today.last_data_date), replace(manner, announce=False)
    newest = newest_batch(context.db, watched.id, day.date)
    book.start()
    if newest and newest.publication.date < day.date and newest.data_digest == day.digest:
        failed = publish(context, newest, watched.ahead).failed
        message = f"nothing new since the edition of {newest.publication.date}"
        outcome = Outcome(watched.id, day.date, *_verdict(False, message, failed))
    else:
        outcome = _published(context, day, rows_to_store(context, day, manner.correct), manner)
    return book.finish(outcome, day, today)


def run_day(
    context: Context, watched: LoadedMonitor, date: dt.date, manner: RunOptions, book: Logbook | None = None
) -> Outcome:
    day, book = open_day(watched, date), book or Logbook(context.db, watched.id, date)
    if rows := rows_to_store(context, day, manner.correct):
        book.start()
    return book.finish(_published(context, day, rows, manner), day)


def _published(context: Context, day: Day, rows: dict[int, int], manner: RunOptions) -> Outcome:
    failed = forecast_day(context, day, rows, day.date < manner.today, manner.announce) if rows else []
    batch = newest_batch(context.db, day.watch.id, day.date)
    assert batch is not None, "a day with nothing left to store has been stored"
    published = publish(context, batch, day.watch.ahead)
    corrected = sum(revision > 1 for revision in rows.values())
    notes = _counted(published)
    notes += [f"{corrected} corrected because the data or the settings changed"] if corrected else []
    notes += [f"{len(rows)} regions forecast"] if len(rows) > published.written else []
    changed = bool(rows or published.written)
    return Outcome(day.watch.id, day.date, *_verdict(changed, ", ".join(notes), failed + published.failed))


def _counted(published: Published) -> list[str]:
    written = f"{published.written} edition{'' if published.written == 1 else 's'} written"
    return [written, f"{published.unchanged} already published"] if published.unchanged else [written]


def _verdict(changed: bool, message: str, failed: list[str]) -> tuple[Status, str]:
    if failed:
        return "failed", f"{message}; no bulletin for {', '.join(failed[:30])}"
    return "published" if changed else "no_news", message
