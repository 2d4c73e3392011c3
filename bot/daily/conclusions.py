"""Drawing up every region's result on the workers, packed for storage."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.day import Day
from epiboletim.bot.store.codec import decode, encode
from epiboletim.bot.store.results import StoredResult
from epiboletim.forecasting.evaluation.tally import Verification
from epiboletim.forecasting.evaluation.verification import Scorer
from epiboletim.forecasting.parallel import chunks
from epiboletim.forecasting.pipeline.analysis import Analysis, RegionForecast, region_forecast
from epiboletim.forecasting.pipeline.issue import IssuedForecasts
from epiboletim.forecasting.pipeline.members import chunk_size
from epiboletim.forecasting.pipeline.result import Carried
from epiboletim.forecasting.pipeline.seasons import fit_seasons
from epiboletim.forecasting.pipeline.summary import summarise
from epiboletim.forecasting.shortage import is_shortage

log = logging.getLogger(__name__)

CHUNK_REGIONS, FEWEST_REGIONS = 200, 7
_Answer = tuple[bytes | None, bytes | None, str]  # a result and its summary, packed, and what went wrong


@dataclass(frozen=True)
class _Region:
    forecast: RegionForecast
    due: Verification
    previous: StoredResult | None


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
    seasonal = fit_seasons(data, plan.disease)
    rows = list(revisions)

    def task(part: Sequence[int]) -> tuple[Analysis, list[_Region]]:
        own = data.select(picked := [rows[index] for index in part])
        stocks = {id: analysis.stocks[id] for id in own.published.rows if id in analysis.stocks}
        regions = [
            _Region(region_forecast(issued, row, plan, seasonal), scorer.verification(index), previous[row])
            for index, row in zip(part, picked, strict=True)
        ]
        return replace(analysis, data=own, stocks=stocks), regions

    size = min(CHUNK_REGIONS, chunk_size(data), max(len(rows) // 4, FEWEST_REGIONS))
    parts = context.workers.map(_conclude, map(task, chunks(range(len(rows)), size)))
    tracked, results = context.tracked(f"{day.date} outlooks", chain.from_iterable(parts), len(rows)), []
    for index, ((packed, summary, error), row) in enumerate(zip(tracked, rows, strict=True)):
        region, through = data.regions[row].id, scorer.scored_through(index)
        if error:
            log.warning("the outlook of %s failed: %s", region, error)
        if packed:
            results.append(StoredResult(region, revisions[row], day.input_fingerprint(row), through, packed, summary))
    return results


def _conclude(task: tuple[Analysis, Sequence[_Region]]) -> list[_Answer]:
    analysis, regions = task
    analysis = replace(analysis, data=analysis.data.unpacked())
    return [_one(analysis, row, region) for row, region in enumerate(regions)]


def _one(analysis: Analysis, row: int, region: _Region) -> _Answer:
    """If the outlook fails with the forecast, the bulletin still gives the counts and says that it has no forecast."""
    failure = ""
    for forecast in (region.forecast, replace(region.forecast, quantiles={})):
        try:
            previous = decode(Carried, region.previous.packed) if region.previous else None
            result = analysis.result(row, forecast, region.due, previous)
            return encode(result), encode(summarise(result)), failure
        except Exception as error:
            if is_shortage(error):
                raise
            failure = f"{type(error).__name__}: {error}"
    return None, None, failure
