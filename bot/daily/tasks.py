"""The parts of a run that its workers do. They import no source, setting or mail, and so start sooner."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epiboletim.bot.archive.rendering import Rendered, RenderTask, render
from epiboletim.bot.store.codec import decode, encode
from epiboletim.bot.store.results import StoredResult
from epiboletim.forecasting.evaluation.tally import Tally, Verification
from epiboletim.forecasting.outlook.statements import LedgerTotals
from epiboletim.forecasting.pipeline.analysis import Analysis, RegionForecast
from epiboletim.forecasting.pipeline.result import Carried
from epiboletim.forecasting.pipeline.summary import Summary, summarise
from epiboletim.forecasting.shortage import is_shortage

_Answer = tuple[bytes | None, bytes | None, str]  # a result and its summary, packed, and what went wrong


@dataclass(frozen=True)
class RegionInput:
    forecast: RegionForecast
    due: Verification
    previous: StoredResult | None


def concluded(task: tuple[Analysis, Sequence[RegionInput]]) -> list[_Answer]:
    analysis, regions = task
    analysis = replace(analysis, data=analysis.data.unpacked())
    return [_one(analysis, row, region) for row, region in enumerate(regions)]


def _one(analysis: Analysis, row: int, region: RegionInput) -> _Answer:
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


def rendered_or_error(task: RenderTask) -> Rendered | str:
    """One region's failure must not hold the others back."""
    try:
        return render(task)
    except Exception as error:
        if is_shortage(error):
            raise
        return f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class _Tallied:
    tally: Tally


@dataclass(frozen=True)
class _Totalled:
    totals: LedgerTotals


@dataclass(frozen=True)
class _Scores:
    """The fields of a stored result that the scoreboard adds up. The others are not opened."""

    verification: _Tallied
    ledger: _Totalled


def summed(stored: Sequence[StoredResult]) -> tuple[list[Summary], Tally, LedgerTotals]:
    results = [decode(_Scores, result.packed) for result in stored]
    return (
        [decode(Summary, result.summary) if result.summary else summarise(result.opened()) for result in stored],
        sum((result.verification.tally for result in results), Tally()),
        sum((result.ledger.totals for result in results), LedgerTotals()),
    )
