"""Drawing up every region's result on the workers, packed for storage."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.day import Day
from epiboletim.bot.daily.tasks import RegionInput, concluded
from epiboletim.bot.store.results import StoredResult
from epiboletim.forecasting.evaluation.verification import Scorer
from epiboletim.forecasting.parallel import chunks
from epiboletim.forecasting.pipeline.analysis import Analysis, region_forecast
from epiboletim.forecasting.pipeline.issue import IssuedForecasts
from epiboletim.forecasting.pipeline.members import chunk_size
from epiboletim.forecasting.pipeline.seasons import seasons_of

log = logging.getLogger(__name__)

CHUNK_REGIONS, FEWEST_REGIONS = 200, 7


def conclude_regions(
    context: Context,
    day: Day,
    issued: IssuedForecasts,
    scorer: Scorer,
    revisions: Mapping[int, int],
    previous: Mapping[int, StoredResult | None],
    after_the_fact: bool,
) -> list[StoredResult]:
    """Results for the rows in `revisions`, whose order `scorer` shares. One that cannot be drawn up is left out."""
    data, plan = day.data, day.monitor.plan
    analysis = Analysis(data, plan, day.monitor.scenarios, after_the_fact, day.monitor.stocks)
    seasonal = seasons_of(issued, plan.disease)
    rows = list(revisions)

    def task(part: Sequence[int]) -> tuple[Analysis, list[RegionInput]]:
        own = data.select(picked := [rows[index] for index in part])
        stocks = {id: analysis.stocks[id] for id in own.published.rows if id in analysis.stocks}
        regions = [
            RegionInput(region_forecast(issued, row, plan, seasonal), scorer.verification(index), previous[row])
            for index, row in zip(part, picked, strict=True)
        ]
        return replace(analysis, data=own, stocks=stocks), regions

    size = min(CHUNK_REGIONS, chunk_size(data), max(len(rows) // 4, FEWEST_REGIONS))
    parts = context.workers.map(concluded, map(task, chunks(range(len(rows)), size)))
    tracked, results = context.tracked(f"{day.date} outlooks", chain.from_iterable(parts), len(rows)), []
    for index, ((packed, summary, error), row) in enumerate(zip(tracked, rows, strict=True)):
        region, through = data.regions[row].id, scorer.scored_through(index)
        if error:
            log.warning("the outlook of %s failed: %s", region, error)
        if packed:
            results.append(StoredResult(region, revisions[row], day.input_fingerprint(row), through, packed, summary))
    return results
