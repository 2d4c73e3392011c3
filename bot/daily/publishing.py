"""Rendering a stored day and bringing the archive up to date. Safe to repeat, so it also finishes a killed run."""

import logging
from dataclasses import dataclass

from epiboletim.bot.archive.editions import folder_of, gather, put_in_archive, task_for
from epiboletim.bot.archive.folders import writing_archive
from epiboletim.bot.archive.index import list_edition, update_archive
from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.tasks import rendered_or_error, summed
from epiboletim.bot.mail.items import correct_mail_items
from epiboletim.bot.store.announcements import announce_edition
from epiboletim.bot.store.batches import Batch, finish_batch, unfinished_batches
from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.directory import load_aliases
from epiboletim.bot.store.results import StoredResult, results_on
from epiboletim.bot.store.reviews import is_mail_held
from epiboletim.bot.store.subscribers import subscribed_regions
from epiboletim.forecasting.data.regions import KINDS
from epiboletim.forecasting.evaluation.tally import Tally
from epiboletim.forecasting.outlook.statements import LedgerTotals
from epiboletim.forecasting.parallel import chunks
from epiboletim.forecasting.pipeline.summary import Summary
from epiboletim.reports.site.values import Entry, Scoreboard

log = logging.getLogger(__name__)

CHUNK_REGIONS = 400


@dataclass(frozen=True)
class Published:
    written: int
    unchanged: int
    failed: list[str]


def publish(context: Context, batch: Batch, prerendered: frozenset[str]) -> Published:
    home, db, publication = context.home, context.db, batch.publication
    monitor, date = publication.monitor, publication.date
    results = {result.region: result for result in results_on(db, monitor, date)}
    aliases = load_aliases(db)
    wanted = prerendered | aliases.own_ids(monitor, subscribed_regions(db, monitor))
    tasks = [
        task_for(home, context.operator, gather(db, monitor, date, result))
        for region, result in results.items()
        if region in wanted or folder_of(home, monitor, region, date).is_dir()
    ]
    tasks.sort(key=lambda task: -len(task.stored.children))  # the long ones first, so that workers end together

    entries, written, failed = {}, 0, []
    answers = context.tracked(f"{date} bulletins", context.workers.map(rendered_or_error, tasks), len(tasks))
    for rendered, task in zip(answers, tasks, strict=True):
        region = task.stored.result.region
        if isinstance(rendered, str):
            log.warning("the bulletin of %s failed: %s", region, rendered)
            failed.append(region)
        else:
            written += put_in_archive(home, task, rendered)
            with writing_archive(home):  # now, while the workers render the others
                list_edition(home, context.operator, publication, rendered.entry, aliases.place_id_in(monitor, region))
            entries[region] = rendered.entry

    if not entries:
        return Published(0, 0, failed)  # left unfinished, so that the next run tries again

    summaries, scoreboard = _survey(context, results)
    with writing_archive(home):
        everyone = [entries.get(summary.region.id) or Entry(summary) for summary in summaries]
        update_archive(home, context.operator, publication, everyone, scoreboard, listed=entries)
    if batch in unfinished_batches(db, monitor) and not is_mail_held(db, monitor, date):
        correct_mail_items(db, home, context.settings, monitor, date)
    with transaction(db):
        finish_batch(db, batch)
        if batch.announce:
            announce_edition(db, monitor, date)
    return Published(written, len(entries) - written, failed)


def _survey(context: Context, results: dict[str, StoredResult]) -> tuple[list[Summary], Scoreboard]:
    summaries: list[Summary] = []
    tally, totals = Tally(), LedgerTotals()
    for part, part_tally, part_totals in context.workers.map(summed, chunks(list(results.values()), CHUNK_REGIONS)):
        summaries += part
        tally, totals = tally + part_tally, totals + part_totals
    regions = [summary.region for summary in summaries]
    widest = min(regions, key=lambda region: (KINDS.index(region.kind), -(region.population or 0)))
    return summaries, Scoreboard(tally, totals, results[widest.id].opened())
