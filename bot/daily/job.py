"""The daily job. `run_day` is the whole of it: `run`, `replay` and `demo` all go through it."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, partial

from epiboletim.bot.daily.alerting import raise_alerts
from epiboletim.bot.daily.conclusions import conclude_regions
from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.day import freshest, open_day, rows_to_store, to_correct, unchanged_since
from epiboletim.bot.daily.fetcher import Fetcher
from epiboletim.bot.daily.forecasts import computed_day, forecast_day, score_due
from epiboletim.bot.daily.logbook import Logbook, Outcome
from epiboletim.bot.daily.publishing import Published, publish
from epiboletim.bot.daily.reviewing import release_approved, standing_draft, store_day
from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.mail.dispatch import queue_bulletins
from epiboletim.bot.monitor.choices import Choices, chosen_monitors
from epiboletim.bot.monitor.loaded import LoadedMonitor
from epiboletim.bot.store.batches import newest_batch, unfinished_batches
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.results import result_before
from epiboletim.bot.store.run_requests import requested_runs
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings

log = logging.getLogger(__name__)

Fetch = Callable[[], LoadedMonitor]


@dataclass(frozen=True)
class RunOptions:
    today: dt.date  # editions of earlier dates are marked as made after the fact
    date: dt.date | None = None  # None: today, and only if the data have changed
    routine: bool = False  # a failure counts against the service's health, as a slip on the command line does not
    correct: bool = False  # issue a new revision where a stored day's inputs have changed
    announce: bool = False  # queue mail for the subscribers and the operator
    send: bool = False


def run_day(
    session: AbstractContextManager[Context], monitors: Mapping[str, Fetch], options: RunOptions
) -> Iterator[Outcome]:
    """Fetch, keep, read, clean, fit, combine, score, conclude, render, publish, queue and send."""
    date, latest = options.date or options.today, options.date is None
    with session as context:
        db, home, settings = context.db, context.home, context.settings
        for name, fetch_and_read in monitors.items():
            with Logbook(db, name, date, options.routine, latest) as book:  # a failure costs only this monitor
                for batch in unfinished_batches(db, name):
                    log.warning("%s: finishing the interrupted run of %s", name, batch.publication.date)
                    book.recovered(batch.publication.date, publish(context, batch, batch.prerendered))

                known = open_day(fetch_and_read(), date)
                day = freshest(db, known) if latest else known
                amended = to_correct(db, day) if latest and name in requested_runs(db) else None
                day = amended or day
                review = standing_draft(db, day, latest, options.correct)
                release_approved(context, name)  # what follows builds on all that is public
                same_as = unchanged_since(db, day) if latest else None
                revisions = {} if same_as or review else rows_to_store(db, day, options.correct)
                results = []
                if revisions:
                    book.start()
                    late, news = day.date < options.today, options.announce and day is known
                    if amended and (first := newest_batch(db, name, day.date)):
                        late = first.publication.after_the_fact
                    previous = {row: result_before(db, name, day.data.regions[row].id, day.date) for row in revisions}
                    issued, hindcasts = forecast_day(context, day)
                    scorer = score_due(db, day, previous, hindcasts)
                    results = conclude_regions(context, day, issued, scorer, revisions, previous, late)
                    computed = computed_day(day, issued, hindcasts, results, late, news)
                    review = store_day(context, day, computed, latest, options.announce)
                    del issued, hindcasts, scorer, computed  # rendering needs their memory

                published = Published(0, 0, [])
                if review is None or review.kind == "mail":
                    stored = newest_batch(db, name, day.date)
                    assert stored is not None, "a day with nothing left to store has been stored"
                    published = publish(context, stored, day.monitor.prerendered)
                book.finish(day, known, revisions, results, published, same_as, review)
            yield book.outcome

        if options.announce:
            raise_alerts(db, home, settings, utc_now(), monitors)
            queue_bulletins(home, settings, date)
    if options.send:  # a slow relay must not keep the next run waiting
        send_pending(home, settings)


def replay_days(context: Context, monitors: Mapping[str, Fetch], dates: Sequence[dt.date]) -> Iterator[Outcome]:
    for name, fetch_and_read in monitors.items():
        once = {name: cache(fetch_and_read)}
        for date in dates:
            # Even a replay of today is made after the fact.
            (outcome,) = run_day(nullcontext(context), once, RunOptions(dt.date.max, date))
            yield outcome
            if outcome.aborted:
                break


def fetchers(home: Home, settings: Settings, choices: Choices, date: dt.date) -> dict[str, Fetch]:
    monitors = chosen_monitors(home, settings, choices)
    fetcher = Fetcher(home, settings, choices, date)
    return {name: partial(fetcher.load, name, monitor) for name, monitor in monitors.items()}
