"""Page 1's answers, from an outlook that has been through `claims` and from the paths behind it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

from epiboletim.forecasting.data.panel import BEDS, COUNTS, CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.outlook.answer_values import (
    Answers,
    BedAnswer,
    BedStock,
    CountAhead,
    PeakAnswer,
    StabilisationAnswer,
)
from epiboletim.forecasting.outlook.bed_supply import bed_answer
from epiboletim.forecasting.outlook.beds import Demand
from epiboletim.forecasting.outlook.claims import SUSPECT_WEEKS, UNCONFIRMED, permitted_peak
from epiboletim.forecasting.outlook.evidence import Evidence
from epiboletim.forecasting.outlook.past import past_of
from epiboletim.forecasting.outlook.relief import after_the_peak, under_the_level, wave_stabilises
from epiboletim.forecasting.outlook.season import WEEK, SeasonPaths
from epiboletim.forecasting.outlook.season_peak import season_answer, usual_answer, wave_answer
from epiboletim.forecasting.outlook.trajectories import range_of
from epiboletim.forecasting.outlook.values import Gap, Peak
from epiboletim.forecasting.outlook.whole import Outlook
from epiboletim.forecasting.outlook.yardstick import epidemic_level


def answers_of(
    outlook: Outlook,
    data: CleanPanel,
    row: int,
    known: Mapping[Signal, Evidence],
    demands: Mapping[Signal, Demand],
    stocks: Mapping[Signal, BedStock],
    disease: Disease,
) -> Answers:
    ahead = {signal: _ahead(known.get(signal)) for signal in COUNTS if signal in known or signal != "admissions"}
    beds = {kind: _beds(outlook, kind, known.get(kind), demands.get(kind), stocks.get(kind)) for kind in BEDS}
    if outlook.lead is None:
        return Answers(Gap("no_signal"), ahead, beds, Gap("no_signal"))
    lead = known[outlook.lead]
    peak = _peak(outlook, data, row, lead, disease)
    return Answers(peak, ahead, beds, after_the_peak(_stabilisation(outlook, data, row, lead, disease), peak))


def _ahead(evidence: Evidence | None) -> CountAhead | Gap:
    if evidence is None or (paths := evidence.paths) is None:
        return evidence.gap if evidence else Gap("no_signal")
    ends = paths.week_ends
    count = range_of(7 * paths.mean[:, ends].sum(axis=1), 2)
    return CountAhead(paths.date_of(ends[0]) - dt.timedelta(days=6), paths.date_of(ends[-1]), count)


def _beds(
    outlook: Outlook, kind: Signal, census: Evidence | None, demand: Demand | None, stock: BedStock | None
) -> BedAnswer | Gap:
    if isinstance(beds := outlook.beds[kind], Gap):
        return beds
    paths = demand.possible if demand else census.paths if census else None
    answer = bed_answer(beds, paths, demand.season_highest if demand else None, stock)
    behind = outlook.situation[demand.source if demand else kind]
    missing = behind.doubt == "outage" or behind.trend == "no_report"
    return replace(answer, state="unknown") if missing and answer.state == "enough" else answer


def _peak(outlook: Outlook, data: CleanPanel, row: int, lead: Evidence, disease: Disease) -> PeakAnswer | Gap:
    series, today = lead.series, outlook.reference_date
    if lead.season_peak:
        doubt = "outage" if series.silent else outlook.situation[series.signal].doubt
        sure = isinstance(permitted_peak(lead.season_peak, doubt, series, seasonal=True), Peak)
        return season_answer(series.signal, lead.season_peak, outlook.seasons[series.signal], today, sure)
    stated, first_week = outlook.peaks[series.signal], disease.season_start
    if isinstance(stated, Peak):
        assert lead.paths and lead.wave
        return wave_answer(lead.paths, lead.wave)
    return (usual_answer(past_of(data, row, series, disease), first_week, today) if first_week else None) or stated


def _stabilisation(
    outlook: Outlook, data: CleanPanel, row: int, lead: Evidence, disease: Disease
) -> StabilisationAnswer | Gap:
    series, found = lead.series, outlook.stabilisation
    if not isinstance(lead.season, SeasonPaths):
        if isinstance(found, Gap):
            return found
        assert lead.paths and lead.wave
        return wave_stabilises(lead.paths, lead.wave, found)
    doubt = outlook.situation[series.signal].doubt
    if series.silent or (level := epidemic_level(data, row, series, disease)) is None:
        return Gap("no_report" if series.silent else "no_history")
    answer = under_the_level(series.signal, lead.season, level, outlook.reference_date)
    just_under = answer.state == "reached" and answer.since and answer.since > series.last_date - SUSPECT_WEEKS * WEEK
    return UNCONFIRMED if doubt == "outage" or (doubt and just_under) else answer
