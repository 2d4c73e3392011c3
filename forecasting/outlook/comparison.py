"""Sets a region's outlook against its own past: the alert, the control diagram, the records and the season so far."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Floats, reported_weeks
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.outlook.activity import published_level
from epiboletim.forecasting.outlook.alerting import Graded, raise_alert
from epiboletim.forecasting.outlook.channel import channel_of, corrected_weeks
from epiboletim.forecasting.outlook.grading import grade
from epiboletim.forecasting.outlook.past import WEEK, Past, past_of, records_of, same_weeks, season_year
from epiboletim.forecasting.outlook.series import UNSURE_WEEKS, Series
from epiboletim.forecasting.outlook.severity import severity_of
from epiboletim.forecasting.outlook.situation import per_100k
from epiboletim.forecasting.outlook.standing import RED, EpidemicLevel, SeasonToDate
from epiboletim.forecasting.outlook.values import SeasonOutlook, Situation
from epiboletim.forecasting.outlook.whole import Outlook
from epiboletim.forecasting.outlook.yardstick import fewest_of, yardstick_of


def with_standing(
    outlook: Outlook, data: CleanPanel, row: int, series: Mapping[Signal, Series], disease: Disease
) -> Outlook:
    """`outlook` must already hold its doubts."""
    if (lead := outlook.lead) is None:
        return outlook
    population = data.regions[row].population
    pasts = {signal: past_of(data, row, series[signal], disease) for signal in outlook.situation}
    graded = {s: _graded(data, row, series[s], pasts[s], now, disease) for s, now in outlook.situation.items()}
    channel = channel_of(pasts[lead], series[lead], disease)
    records = records_of(pasts[lead], disease.season_start, graded[lead].grades.weeks[-1])
    published = published_level(data, row, series[lead], disease)
    season, weeks = outlook.seasons.get("cases"), {signal: past.weeks for signal, past in pasts.items()}
    return replace(
        outlook,
        situation={signal: replace(own.now, level=own.word) for signal, own in graded.items()},
        alert=raise_alert(lead, graded, outlook.beds, channel, records, published, population, disease.alert),
        epidemic=_epidemic(graded[lead], population),
        channel=channel,
        records=records,
        to_date=_to_date(outlook.seasons.get(lead), pasts[lead], series[lead], population, disease),
        severity=severity_of(data, row, weeks, season, disease.channel) if season else None,
        published_level=published,
    )


def _graded(data: CleanPanel, row: int, series: Series, past: Past, now: Situation, disease: Disease) -> Graded:
    signal = series.signal
    reported: Floats = np.empty(0)
    if signal not in BEDS and any(series.log_sds):
        ends = data.published.column_of(series.last_date) - 7 * np.arange(UNSURE_WEEKS)[::-1]
        reported = reported_weeks(data.published.values[signal][row], ends)
    yardstick = yardstick_of(past, data.regions[row].population, disease)
    late = data.published.late.get(signal)
    assumed = bool(late and series.incomplete_weeks and late.assumed[row].any())
    return Graded(series, now, grade(series, reported, yardstick), yardstick, fewest_of(signal, disease), assumed)


def _epidemic(own: Graded, population: int | None) -> EpidemicLevel | None:
    if not own.yardstick:
        return None
    count, sizes, last = own.yardstick.epidemic, own.grades.sizes, own.series.last_date
    found = EpidemicLevel(count, per_100k(count, population), own.yardstick.basis)
    if RED not in sizes:
        return found
    back = sizes[::-1].index(RED)
    if own.size < RED:
        return replace(found, ended=last - back * WEEK)  # the last red week was already under the level
    weeks = replace(own.grades, sizes=sizes[: len(sizes) - back]).red_weeks
    return replace(found, since=last - (back + weeks - 1) * WEEK)


def _to_date(
    season: SeasonOutlook | None, past: Past, series: Series, population: int | None, disease: Disease
) -> SeasonToDate | None:
    if not season or not past.season or not disease.season_start:
        return None
    start = past.weeks.index_of(season.start)
    reported, to_come = past.weeks.counts[max(start, 0) :], 0.0
    if series.incomplete_weeks:
        to_come = float(np.nansum(corrected_weeks(past, series, reported)) - np.nansum(reported))
    last_season = past.weeks.at(same_weeks(past.season, 1) + start)
    return SeasonToDate(
        season_year(past.season, disease.season_start),
        round(season.so_far + to_come),
        per_100k(season.so_far, population),
        per_100k(season.so_far_last_season, population),
        last_season if np.isfinite(last_season).any() else None,
    )
