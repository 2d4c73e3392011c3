"""From what was known on a date to that date's forecasts: clean, fit, combine, remember. Every command comes here."""

import datetime as dt
import logging
import operator
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import CleanPanel, Panel
from epiboletim.forecasting.ensemble import RECORD_WEEKS, combine
from epiboletim.forecasting.forecast.past import PastForecast, as_stored, joined, only, record_dates, remember
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, Combination, Forecast
from epiboletim.forecasting.forecast.targets import HORIZON, Target, week_horizons, weeks_back
from epiboletim.forecasting.parallel import IN_PROCESS, Workers
from epiboletim.forecasting.pipeline.members import Fitting, Plan, fit_members, run_job
from epiboletim.forecasting.pipeline.past_weeks import PastWeeks, looking_back, past_weeks

log = logging.getLogger(__name__)

MANY_REGIONS = 150  # from here on the workers share one date, or memory would hold several large ones

Known = Callable[[dt.date], Panel | CleanPanel | None]
"""What was known on a date, or None if nothing was. Nothing else reaches a model, so none can see the future."""
_Fitted = tuple[CleanPanel, dict[str, Forecast]]


@dataclass(frozen=True)
class IssuedForecasts:
    data: CleanPanel
    members: Mapping[str, Forecast]
    record: Sequence[PastForecast]  # the earlier weeks that the members are weighed on
    back: int = 0  # as in `Plan`
    workers: Workers = IN_PROCESS  # for what is worked out from these forecasts, while `issue` has not ended

    @cached_property
    def combination(self) -> Combination:
        return combine(self.data, self.members, self.record)

    @cached_property
    def by_week(self) -> dict[str, Forecast]:
        """The members at the four targets that are scored."""
        weeks = tuple(map(Target, week_horizons(self.data.reference_date, self.data.weekly)))
        return {model: forecast.at(weeks) for model, forecast in self.members.items()}

    def of(self, model: str) -> Forecast:
        return looking_back(model, self.ahead(model), self._past_weeks)

    def ahead(self, model: str) -> Forecast:
        return self.combination.forecast if model == ENSEMBLE else self.members.get(model, Forecast((), {}))

    def remembered(self, models: Iterable[str], after_the_fact: bool = True) -> PastForecast:
        return remember(self.data, {model: self.ahead(model) for model in models}, after_the_fact)

    def nowcast(self, models: Iterable[str], weeks: int, after_the_fact: bool = True) -> PastForecast | None:
        """What is scored of the last `weeks` weeks: those that had not settled. None if all had."""
        targets = weeks_back(self.data.reference_date, weeks)[::-1]
        if not (pending := [past for past in past_weeks(self.data, targets) if past.unsettled.any()]):
            return None
        given = {model: looking_back(model, self.ahead(model), pending).at(targets).quantiles for model in models}
        quantiles = {
            model: {
                p.signal: np.where(p.unsettled[..., None], own[p.signal], np.nan) for p in pending if p.signal in own
            }
            for model, own in given.items()
        }
        regions, horizons = tuple(self.data.published.rows), tuple(target.horizon for target in targets)
        return PastForecast(self.data.reference_date, regions, horizons, quantiles, after_the_fact)

    @cached_property
    def _past_weeks(self) -> list[PastWeeks]:
        return past_weeks(self.data, weeks_back(self.data.reference_date, self.back))


def issue(
    known: Known,
    dates: Iterable[dt.date],
    plan: Plan,
    workers: Workers = IN_PROCESS,
    stored: Iterable[PastForecast] = (),
    for_record: Collection[dt.date] = (),
) -> Iterator[IssuedForecasts]:
    """In order of date, leaving out those on which nothing was known. `stored` and the earlier dates are the record.

    Dates in `for_record` get only what is remembered of them, which is much less work.
    """
    past = {forecast.reference_date: forecast for forecast in stored}
    for data, members in _fitted(known, sorted(set(dates)), _Plans(plan, frozenset(for_record)), workers):
        date = data.reference_date
        for model, forecast in members.items():
            for error in forecast.errors:
                log.warning("model %s on %s: %s", model, date, error)
        past = {day: kept for day, kept in past.items() if (date - day).days < 7 * (RECORD_WEEKS + 1)}
        record = [past[day] for day in record_dates(date, RECORD_WEEKS, past) if day in past]
        new = as_stored(remember(data, members))
        past[date] = joined([past[date], only(new, {*new.regions} - {*past[date].regions})]) if date in past else new
        yield IssuedForecasts(data, members, record, plan.back, workers)
        del data, members  # the next date needs their memory


def with_record(dates: Iterable[dt.date]) -> set[dt.date]:
    """The dates to issue so that each of `dates` has its whole record."""
    return {day for date in dates for day in (*record_dates(date, RECORD_WEEKS, ()), date)}


@dataclass(frozen=True)
class _Plans:
    whole: Plan
    for_record: frozenset[dt.date]

    def of(self, data: CleanPanel) -> Plan:
        if data.reference_date not in self.for_record:
            return self.whole
        # With the first and the last day too: past weeks are bridged to the one, and a curve must hold to the other.
        horizons = {1, *week_horizons(data.reference_date, data.weekly), HORIZON}
        return replace(self.whole, targets=tuple(map(Target, sorted(horizons))), described=False)


def _fitted(known: Known, dates: Sequence[dt.date], plan: _Plans, workers: Workers) -> Iterator[_Fitted]:
    """Small panels go to a worker each. The workers share a large one, and the last, which may be the only one.

    All are one stream of tasks, so the next panel is read and cleaned while the workers fit this one.
    """
    begun: deque[Fitting | None] = deque()

    def tasks(date: dt.date) -> Iterator[Callable[[], Any]]:
        if (panel := known(date)) is None:
            return
        if len(panel.regions) < MANY_REGIONS and date < dates[-1]:
            begun.append(None)
            yield partial(_fit, panel, plan)
            return
        panel = _cleaned(panel)
        if date in plan.for_record:
            panel = replace(panel, published=replace(panel.published, totals={}))
        begun.append(fitting := Fitting(panel, plan.of(panel)))
        yield from (partial(run_job, job) for job in fitting.jobs())

    def gathered(first: Any) -> _Fitted:
        fitting = begun.popleft()
        return (fitting.data, fitting.members(chain([first], answers))) if fitting else first

    answers = workers.map(operator.call, chain.from_iterable(map(tasks, dates)))
    return map(gathered, answers)


def _fit(panel: Panel | CleanPanel, plan: _Plans) -> _Fitted:
    data = _cleaned(panel)
    return data, fit_members(data, plan.of(data))


def _cleaned(panel: Panel | CleanPanel) -> CleanPanel:
    return panel if isinstance(panel, CleanPanel) else clean(panel)
