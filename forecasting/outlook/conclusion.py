"""From one region's data and forecast to its outlook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.data.seasons import Season, season_of
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import Fit
from epiboletim.forecasting.forecast.targets import week_horizons
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.beds import Demand, capacity_of, census_beds, estimate_demand
from epiboletim.forecasting.outlook.claims import permitted
from epiboletim.forecasting.outlook.comparison import with_standing
from epiboletim.forecasting.outlook.deaths import project_deaths
from epiboletim.forecasting.outlook.growth import Growth, estimate_growth
from epiboletim.forecasting.outlook.peaks import ended_wave, forecast_peak
from epiboletim.forecasting.outlook.reproduction import estimate_reproduction
from epiboletim.forecasting.outlook.scenarios import run_scenarios
from epiboletim.forecasting.outlook.season import SeasonPaths, describe_season, season_paths
from epiboletim.forecasting.outlook.series import Series, read_series
from epiboletim.forecasting.outlook.situation import describe, lethality
from epiboletim.forecasting.outlook.stabilisation import find_stabilisation
from epiboletim.forecasting.outlook.trajectories import LONGEST_LAG, Trajectories, draw
from epiboletim.forecasting.outlook.values import (
    GROWING,
    Beds,
    Course,
    EndedWave,
    Gap,
    Outlook,
    Peak,
    ProjectedDeaths,
    Reason,
    Reproduction,
    Scenario,
    SeasonOutlook,
    Stabilisation,
)

LEAD_ORDER: tuple[Signal, ...] = ("cases", "admissions", "deaths", "icu", "ward")
ABANDONED = 56  # days behind the other signals
SHORTEST_FORECAST = 14  # days of data under which no forecast is quoted


@dataclass(frozen=True)
class _Evidence:
    """What is known of one signal."""

    series: Series
    growth: Growth | None  # None when the series has an obstacle
    quantiles: Floats | None
    paths: Trajectories | None

    @cached_property
    def peak(self) -> tuple[Peak, Ints] | None:
        return forecast_peak(self.paths, self.growth.noise) if self.paths and self.growth else None

    @property
    def gap(self) -> Gap:
        return Gap(self.series.obstacle or "no_forecast")


def conclude(
    data: CleanPanel,
    row: int,
    quantiles: Mapping[Signal, Floats],
    fits: Mapping[str, Fit],
    disease: Disease,
    scenarios: Sequence[Scenario],
    seasonal: Mapping[Signal, SeasonModel] | None = None,
) -> Outlook:
    """`quantiles` are the ensemble's for this row, (DAYS_AHEAD, levels); `fits` are its members' by model."""
    panel, region, series = data.published, data.regions[row], read_series(data, row)
    known = {signal: _weigh(series[signal], quantiles.get(signal)) for signal in series}
    lead = _lead(known)
    peaks = {signal: evidence.peak[0] if evidence.peak else evidence.gap for signal, evidence in known.items()}
    paths = {signal: evidence.paths for signal, evidence in known.items() if evidence.paths}
    beds: dict[Signal, Beds | Gap] = {}
    source = _bed_source(known)
    for kind in BEDS:
        if census := known.get(kind):
            beds[kind] = census_beds(census.series, census.paths, census.quantiles, capacity_of(region, kind))
        elif source is None:
            beds[kind] = Gap("no_signal")
        elif isinstance(demand := _demand(source, series.get("deaths"), kind, disease, region), Gap):
            beds[kind] = demand
        else:
            beds[kind], paths[kind], peaks[kind] = demand.beds, demand.possible, _peak_of_demand(demand)
    situation = {signal: describe(evidence.series, evidence.growth, panel, row) for signal, evidence in known.items()}
    ended = ended_wave(lead.series) if lead and situation[lead.series.signal].trend not in GROWING else None
    outlook = Outlook(
        data.reference_date,
        lead.series.signal if lead else None,
        situation,
        lethality(panel, row),
        _reproduction(lead, disease),
        peaks,
        _deaths(known.get("deaths"), data, row, fits),
        beds,
        _stabilisation(lead, ended, disease),
        _scenarios(lead, paths, scenarios, disease, region),
        ended,
        _seasons(data, row, known, seasonal or {}, disease),
    )
    quoted = {signal: evidence.quantiles for signal, evidence in known.items() if evidence.quantiles is not None}
    return with_standing(permitted(outlook, data, row, series, quoted), data, row, series, disease)


def carried_to_season(
    data: CleanPanel, row: int, signal: Signal, quantiles: Floats, seasonal: SeasonModel, season: Season
) -> SeasonPaths | Reason:
    """The very paths that `conclude` reads the season from."""
    series = read_series(data, row).get(signal)
    return _season_paths(data, row, _weigh(series, quantiles), seasonal, season) if series else "no_signal"


def _season_paths(
    data: CleanPanel, row: int, evidence: _Evidence, seasonal: SeasonModel | None, season: Season
) -> SeasonPaths | Reason:
    if seasonal is None or not seasonal.seasoned[0]:
        return "no_history"
    return season_paths(data, row, evidence.paths, seasonal, season) if evidence.paths else evidence.gap.reason


def _seasons(
    data: CleanPanel,
    row: int,
    known: Mapping[Signal, _Evidence],
    seasonal: Mapping[Signal, SeasonModel],
    disease: Disease,
) -> dict[Signal, SeasonOutlook]:
    if not (first_week := disease.season_start):
        return {}
    season, counts = season_of(data.reference_date, first_week), (signal for signal in known if signal not in BEDS)
    paths = {signal: _season_paths(data, row, known[signal], seasonal.get(signal), season) for signal in counts}
    return {signal: describe_season(data, row, signal, first_week, own) for signal, own in paths.items()}


def _weigh(series: Series, quantiles: Floats | None) -> _Evidence:
    growth = None if series.obstacle else estimate_growth(series)
    if quantiles is None or series.daily.size < SHORTEST_FORECAST or series.lag > LONGEST_LAG:
        return _Evidence(series, growth, None, None)
    targets = np.array(week_horizons(series.reference_date, weekly=True)) - 1 if series.weekly else slice(None)
    if not np.isfinite(quantiles[targets]).all():
        return _Evidence(series, growth, None, None)
    return _Evidence(series, growth, quantiles, draw(series, quantiles, growth.noise if growth else 0.0))


def _lead(known: Mapping[Signal, _Evidence]) -> _Evidence | None:
    """An outage does not change the lead signal, but one that is no longer published gives way."""
    newest = min((evidence.series.lag for evidence in known.values()), default=0)
    ordered = (known[signal] for signal in LEAD_ORDER if signal in known)
    return next((evidence for evidence in ordered if evidence.series.lag <= newest + ABANDONED), None)


def _peak_of_demand(demand: Demand) -> Peak | Gap:
    obstacle = demand.typical.series.obstacle
    return Gap(obstacle) if obstacle else forecast_peak(demand.typical, 0.0)[0]


def _bed_source(known: Mapping[Signal, _Evidence]) -> _Evidence | None:
    """Admissions are nearer to beds than cases are, unless they have stopped coming."""
    sources = [source for source in (known.get("admissions"), known.get("cases")) if source]
    return min(sources, key=lambda source: source.paths is None or source.series.silent, default=None)


def _demand(source: _Evidence, deaths: Series | None, kind: Signal, disease: Disease, region: Region) -> Demand | Gap:
    if source.paths is None or source.growth is None:
        return source.gap
    return estimate_demand(source.paths, deaths, kind, disease, capacity_of(region, kind)) or Gap("no_signal")


def _reproduction(lead: _Evidence | None, disease: Disease) -> Reproduction | Gap:
    if lead is None or lead.series.signal in BEDS:
        return Gap("no_signal")
    if lead.growth is None:
        return lead.gap
    return estimate_reproduction(lead.series, lead.growth, lead.paths, disease.generation_interval)


def _deaths(deaths: _Evidence | None, data: CleanPanel, row: int, fits: Mapping[str, Fit]) -> ProjectedDeaths | Gap:
    if deaths is None:
        return Gap("no_signal")
    if deaths.paths is None or deaths.quantiles is None:
        return deaths.gap
    return project_deaths(deaths.paths, deaths.quantiles, data.published, row, fits)


def _stabilisation(lead: _Evidence | None, ended: EndedWave | None, disease: Disease) -> Stabilisation | Gap:
    if lead is None or lead.series.signal not in ("cases", "admissions"):
        return Gap("no_signal")
    if lead.growth is None or lead.paths is None or lead.peak is None:
        return lead.gap
    return find_stabilisation(lead.paths, lead.growth, *lead.peak, ended, disease.recovery_days)


def _scenarios(
    lead: _Evidence | None,
    paths: Mapping[Signal, Trajectories],
    scenarios: Sequence[Scenario],
    disease: Disease,
    region: Region,
) -> tuple[Course, ...] | Gap:
    if lead is None:
        return Gap("no_signal")
    if lead.growth is None or lead.paths is None:
        return lead.gap
    return run_scenarios(lead.series.signal, paths, scenarios, disease, region)
