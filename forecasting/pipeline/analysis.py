"""From a day's forecasts to each region's result."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Floats, trailing_mean
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.nowcast import METHOD
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.evaluation.tally import Verification
from epiboletim.forecasting.evaluation.verification import carried_forward
from epiboletim.forecasting.forecast.quantiles import MEDIAN, Fit, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.answer_values import BedStock
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.ledger import review
from epiboletim.forecasting.outlook.values import Scenario
from epiboletim.forecasting.pipeline.issue import IssuedForecasts
from epiboletim.forecasting.pipeline.members import Plan
from epiboletim.forecasting.pipeline.result import Carried, History, Member, RegionResult
from epiboletim.forecasting.pipeline.who import Who, who_of

HISTORY_DAYS = 371
WEEKLY_HISTORY_DAYS = 742


@dataclass(frozen=True)
class RegionForecast:
    """One region's share of the day's forecasts."""

    quantiles: Mapping[Signal, Floats]
    members: tuple[Member, ...]
    seasonal: Mapping[Signal, SeasonModel]


def region_forecast(
    issued: IssuedForecasts, row: int, plan: Plan, seasonal: Mapping[Signal, SeasonModel]
) -> RegionForecast:
    members, combination, region = issued.members, issued.combination, issued.data.regions[row].id

    def given(forecast: Forecast) -> dict[Signal, Floats]:
        return {signal: values[row] for signal, values in forecast.quantiles.items() if values[row, 0, 0] >= 0}

    def member(model: str) -> Member:
        medians = {signal: values[:, MEDIAN].copy() for signal, values in given(issued.by_week[model]).items()}
        shares = combination.weights.get(model, {})
        weights = {signal: round(float(shares[signal][row]), 4) for signal in medians if signal in shares}
        fit = members[model].fits.get(region, Fit("ok" if medians else "insufficient_data"))
        return Member(model, fit, medians, weights)

    own = {signal: model.of(row) for signal, model in seasonal.items()}
    return RegionForecast(given(combination.forecast.at(NEXT_DAYS)), tuple(map(member, plan.models_of(region))), own)


@dataclass(frozen=True)
class Analysis:
    """What the regions of one panel have in common while their results are drawn up."""

    data: CleanPanel
    plan: Plan
    scenarios: Sequence[Scenario]
    after_the_fact: bool
    stocks: Mapping[str, Mapping[Signal, BedStock]] = field(default_factory=dict)  # by region id

    def result(
        self, row: int, forecast: RegionForecast, due: Verification, previous: RegionResult | Carried | None
    ) -> RegionResult:
        data = self.data
        fits = {member.model: member.fit for member in forecast.members}
        disease = self.plan.disease.as_dated(data.published.by_onset)
        stocks = self.stocks.get(data.regions[row].id)
        outlook = conclude(data, row, forecast.quantiles, fits, disease, self.scenarios, forecast.seasonal, stocks)
        history = {
            signal: _history(data, signal, row)
            for signal, values in data.published.values.items()
            if np.isfinite(values[row]).any()
        }
        return RegionResult(
            region=data.regions[row],
            reference_date=data.reference_date,
            weekly=data.weekly,
            by_onset=data.published.by_onset,
            history=history,
            quantiles=forecast.quantiles,
            members=forecast.members,
            outlook=outlook,
            verification=carried_forward(previous.verification if previous else Verification(), due),
            ledger=review(previous.ledger if previous else None, outlook, data, row, self.after_the_fact),
            findings=self._findings(row),
            nowcast_method=METHOD,
            who=self._who(row, history),
        )

    def _who(self, row: int, history: Mapping[Signal, History]) -> Who | None:
        data, details = self.data, self.data.published.details
        if details is None:
            return None
        counts: dict[str, Floats] = {signal: own.published for signal, own in history.items()}
        return who_of(details, row, data.regions[row], counts, data.reference_date, self.plan.disease.season_start)

    def _findings(self, row: int) -> tuple[Finding, ...]:
        places = sorted([*self._finding_places[None], *self._finding_places[self.data.regions[row].id]])
        return tuple(self.data.findings[place] for place in places)

    @cached_property
    def _finding_places(self) -> dict[str | None, list[int]]:
        places = defaultdict(list)
        for place, finding in enumerate(self.data.findings):
            places[finding.region].append(place)
        return places


def _history(data: CleanPanel, signal: Signal, row: int) -> History:
    panel, daily = data.published, data.daily[signal][row]
    recent = slice(-(WEEKLY_HISTORY_DAYS if data.weekly else HISTORY_DAYS), None)
    smoothed = daily if signal in BEDS else np.where(np.isnan(daily), np.nan, trailing_mean(daily, 7))
    waiting = np.flatnonzero(panel.late[signal].incomplete[row] if signal in panel.late else [])
    first = int(np.argmax(np.isfinite(panel.values[signal][row])))
    whole = signal in panel.totals and panel.totals[signal][row, first] == panel.values[signal][row, first]
    return History(
        published=panel.values[signal][row, recent],
        smoothed=smoothed[recent],
        incomplete_from=panel.date_of(waiting[0]) if len(waiting) else None,
        counted_since=panel.date_of(first) if whole else None,
    )
