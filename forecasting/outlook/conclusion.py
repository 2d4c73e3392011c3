"""From one region's data and forecast to its outlook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.data.seasons import Season, season_of
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import Fit
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.answer_values import BedStock
from epiboletim.forecasting.outlook.answers import answers_of
from epiboletim.forecasting.outlook.beds import Demand, capacity_of, census_beds, estimate_demand
from epiboletim.forecasting.outlook.claims import permitted
from epiboletim.forecasting.outlook.comparison import with_standing
from epiboletim.forecasting.outlook.deaths import project_deaths
from epiboletim.forecasting.outlook.evidence import Evidence, weigh
from epiboletim.forecasting.outlook.peaks import ended_wave, forecast_peak
from epiboletim.forecasting.outlook.reproduction import estimate_reproduction
from epiboletim.forecasting.outlook.scenarios import run_scenarios
from epiboletim.forecasting.outlook.season import SeasonPaths, describe_season
from epiboletim.forecasting.outlook.season_peak import peak_of_weeks
from epiboletim.forecasting.outlook.series import read_series
from epiboletim.forecasting.outlook.situation import describe, lethality
from epiboletim.forecasting.outlook.stabilisation import find_stabilisation
from epiboletim.forecasting.outlook.trajectories import Trajectories
from epiboletim.forecasting.outlook.values import (
    GROWING,
    Beds,
    Course,
    EndedWave,
    Gap,
    Milestone,
    Peak,
    ProjectedDeaths,
    Reason,
    Reproduction,
    Scenario,
    SeasonOutlook,
    Stabilisation,
)
from epiboletim.forecasting.outlook.whole import Outlook

LEAD_ORDER: tuple[Signal, ...] = ("cases", "admissions", "deaths", "icu", "ward")
ABANDONED = 56  # days behind the other signals
SKIPPED = Gap("not_for_towns")


def conclude(
    data: CleanPanel,
    row: int,
    quantiles: Mapping[Signal, Floats],
    fits: Mapping[str, Fit],
    disease: Disease,
    scenarios: Sequence[Scenario],
    seasonal: Mapping[Signal, SeasonModel] | None = None,
    stocks: Mapping[Signal, BedStock] | None = None,
) -> Outlook:
    """`quantiles` are the ensemble's for this row, (DAYS_AHEAD, levels); `fits` are its members' by model."""
    panel, region, series = data.published, data.regions[row], read_series(data, row)
    season = season_of(data.reference_date, disease.season_start) if disease.season_start else None
    known = {
        signal: weigh(data, row, own, quantiles.get(signal), (seasonal or {}).get(signal), season)
        for signal, own in series.items()
    }
    lead, peaks = _lead(known), {signal: evidence.peak for signal, evidence in known.items()}
    paths = {signal: evidence.paths for signal, evidence in known.items() if evidence.paths}
    beds: dict[Signal, Beds | Gap] = {}
    demands, source = {}, _bed_source(known)
    for kind in BEDS:
        if census := known.get(kind):
            beds[kind] = census_beds(census.series, census.paths, census.quantiles, capacity_of(region, kind))
        elif source is None:
            beds[kind] = Gap("no_signal")
        elif isinstance(demand := _demand(source, known, kind, disease, region), Gap):
            beds[kind] = demand
        else:
            demands[kind], beds[kind], paths[kind] = demand, demand.beds, demand.possible
            peaks[kind] = _peak_of_demand(demand, season)
    brief = region.kind == "municipality" and lead is not None and isinstance(lead.season, SeasonPaths)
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
        SKIPPED if brief else _stabilisation(lead, ended, disease),
        SKIPPED if brief else _scenarios(lead, paths, scenarios, disease, region),
        ended,
        _seasons(data, row, known, disease),
    )
    quoted = {signal: evidence.quantiles for signal, evidence in known.items() if evidence.quantiles is not None}
    outlook = permitted(outlook, data, row, series, quoted)
    outlook = replace(outlook, answers=answers_of(outlook, data, row, known, demands, stocks or {}, disease))
    return with_standing(outlook, data, row, series, disease)


def carried_to_season(
    data: CleanPanel, row: int, signal: Signal, quantiles: Floats, seasonal: SeasonModel, season: Season
) -> SeasonPaths | Reason:
    """The very paths that `conclude` reads the season from."""
    series = read_series(data, row).get(signal)
    return weigh(data, row, series, quantiles, seasonal, season).season if series else "no_signal"


def _seasons(
    data: CleanPanel, row: int, known: Mapping[Signal, Evidence], disease: Disease
) -> dict[Signal, SeasonOutlook]:
    return {
        signal: describe_season(data, row, signal, disease.season_start, own.season, own.paths, own.quantiles)
        for signal, own in known.items()
        if disease.season_start and signal not in BEDS
    }


def _lead(known: Mapping[Signal, Evidence]) -> Evidence | None:
    """An outage does not change the lead signal, but one that is no longer published gives way."""
    newest = min((evidence.series.lag for evidence in known.values()), default=0)
    ordered = (known[signal] for signal in LEAD_ORDER if signal in known)
    return next((evidence for evidence in ordered if evidence.series.lag <= newest + ABANDONED), None)


def _peak_of_demand(demand: Demand, season: Season | None) -> Peak | Gap:
    series = demand.typical.series
    if series.obstacle:
        return Gap(series.obstacle)
    if season and demand.season is not None:
        return peak_of_weeks(demand.season, season, series.reference_date, 1)
    return forecast_peak(demand.typical, 0.0).peak


def _bed_source(known: Mapping[Signal, Evidence]) -> Evidence | None:
    """Admissions are nearer to beds than cases are, unless they have stopped coming."""
    sources = [source for source in (known.get("admissions"), known.get("cases")) if source]
    return min(sources, key=lambda source: source.paths is None or source.series.silent, default=None)


def _demand(
    source: Evidence, known: Mapping[Signal, Evidence], kind: Signal, disease: Disease, region: Region
) -> Demand | Gap:
    """Few admissions among many cases are an answer, and not a lack of one."""
    telling = source.growth or (source.series.obstacle == "few_cases" and "cases" in known and known["cases"].growth)
    if source.paths is None or not telling:
        return source.gap
    deaths, season = known["deaths"].series if "deaths" in known else None, source.season
    own = season if isinstance(season, SeasonPaths) else None
    return estimate_demand(source.paths, own, deaths, kind, disease, capacity_of(region, kind)) or Gap("no_signal")


def _reproduction(lead: Evidence | None, disease: Disease) -> Reproduction | Gap:
    if lead is None or lead.series.signal in BEDS:
        return Gap("no_signal")
    if lead.growth is None:
        return lead.gap
    return estimate_reproduction(lead.series, lead.growth, lead.paths, disease.generation_interval)


def _deaths(deaths: Evidence | None, data: CleanPanel, row: int, fits: Mapping[str, Fit]) -> ProjectedDeaths | Gap:
    if deaths is None:
        return Gap("no_signal")
    if deaths.paths is None or deaths.quantiles is None:
        return deaths.gap
    return project_deaths(deaths.paths, deaths.quantiles, data.published, row, fits)


def _stabilisation(lead: Evidence | None, ended: EndedWave | None, disease: Disease) -> Stabilisation | Gap:
    if lead is None or lead.series.signal not in ("cases", "admissions"):
        return Gap("no_signal")
    if lead.growth is None or lead.paths is None or lead.wave is None:
        return lead.gap
    found = find_stabilisation(lead.paths, lead.growth, lead.wave.peak, lead.wave.columns, ended, disease.recovery_days)
    if (peak := lead.season_peak) and peak.passed < 0.5:  # a lull before the season's peak is no stabilisation
        return replace(found, both=Milestone("not_in_sight", found.both.chance))
    return found


def _scenarios(
    lead: Evidence | None,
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
