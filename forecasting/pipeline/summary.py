"""A region's day in a few figures, for maps, tables, feeds and alerts."""

import datetime as dt
from dataclasses import dataclass

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.standing import GREEN, AlertReason, PublishedLevel
from epiboletim.forecasting.outlook.values import Alert, Beds, Level, ProjectedDeaths, Reproduction, Trend
from epiboletim.forecasting.pipeline.result import RegionResult

# Not knowing ranks with stability: above a fall, below growth.
TREND_RANK: dict[Trend, int] = {
    "few_cases": 0,
    "strong_fall": 1,
    "fall": 2,
    "insufficient_data": 3,
    "no_report": 3,
    "uncertain": 3,
    "stable": 3,
    "growth": 4,
    "strong_growth": 5,
}
LEVEL_RANK: dict[Level, int] = {"unknown": 0, "low": 0, "moderate": 1, "high": 2, "very_high": 3}
ALERT_RANK: dict[Alert | None, int] = {None: 0, "none": 0, "intermediate": 1, "critical": 2}


@dataclass(frozen=True)
class Summary:
    region: Region
    reference_date: dt.date
    last_date: dt.date | None  # of data
    lead: Signal | None  # the signal that the level, the trend and the next four fields are of
    level: Level
    trend: Trend
    mean: float | None = None  # 7-day mean
    week_per_100k: float | None = None
    change: float | None = None  # against 14 days before
    chance_of_growth: float | None = None
    bed_alert: Alert | None = None  # the worse of ward and ICU, measured occupancy only
    ward_occupancy: float | None = None  # measured
    icu_occupancy: float | None = None
    overflow_chance: float | None = None  # the higher of ward and ICU, where there is a census
    total_cases: float | None = None
    total_deaths: float | None = None
    week_cases: float | None = None
    week_deaths: float | None = None
    rt: Range | None = None
    deaths_in_28_days: Range | None = None
    weekly: bool = False  # the source publishes weeks, not days
    estimated: bool = False  # `mean` and the lead signal's week include an estimate of reports still to come
    alert: int | None = None  # GREEN to RED; None with no data, or in a result stored before there were alerts
    alert_reason: AlertReason | None = None  # the one that accounts for it
    provisional: bool = False  # the figures behind the alert are in doubt, so it may be too low
    epidemic_ratio: float | None = None  # the last week over the epidemic level, which compares diseases
    season_total: float | None = None  # so far, as reported
    season_per_100k: float | None = None
    last_season_total: float | None = None  # to the same week
    published_level: PublishedLevel | None = None


def summarise(result: RegionResult) -> Summary:
    outlook = result.outlook
    lead = outlook.situation[outlook.lead] if outlook.lead else None
    cases, deaths = outlook.situation.get("cases"), outlook.situation.get("deaths")
    census = {kind: beds for kind, beds in outlook.beds.items() if isinstance(beds, Beds) and beds.basis == "census"}
    alerts = [beds.alert for beds in census.values() if beds.alert]
    overflows = [beds.overflow_chance for beds in census.values() if beds.overflow_chance is not None]
    alert, season = outlook.alert, outlook.seasons.get(outlook.lead) if outlook.lead else None
    size = None if lead is None else lead.mean if lead.week is None else lead.week
    return Summary(
        region=result.region,
        reference_date=result.reference_date,
        last_date=outlook.last_date,
        lead=outlook.lead,
        level=outlook.level,
        trend=outlook.trend,
        mean=lead.mean if lead else None,
        week_per_100k=lead.week_per_100k if lead else None,
        change=lead.change if lead else None,
        chance_of_growth=lead.chance_of_growth if lead else None,
        bed_alert=max(alerts, key=ALERT_RANK.__getitem__) if alerts else None,
        ward_occupancy=census["ward"].occupancy if "ward" in census else None,
        icu_occupancy=census["icu"].occupancy if "icu" in census else None,
        overflow_chance=max(overflows, default=None),
        total_cases=cases.total if cases else None,
        total_deaths=deaths.total if deaths else None,
        week_cases=cases.week if cases else None,
        week_deaths=deaths.week if deaths else None,
        rt=outlook.reproduction.rt if isinstance(outlook.reproduction, Reproduction) else None,
        deaths_in_28_days=outlook.deaths.ahead[-1].new if isinstance(outlook.deaths, ProjectedDeaths) else None,
        weekly=result.weekly,
        estimated=lead.estimated if lead else False,
        alert=alert.level if alert else None,
        alert_reason=alert.reasons[0] if alert else None,
        provisional=alert.provisional if alert else False,
        epidemic_ratio=round(size / outlook.epidemic.count, 3) if outlook.epidemic and size is not None else None,
        season_total=season.so_far if season else None,
        season_per_100k=outlook.to_date.per_100k if outlook.to_date else None,
        last_season_total=season.so_far_last_season if season else None,
        published_level=outlook.published_level,
    )


def gravity(summary: Summary) -> tuple[int, int, float, int, str]:
    """Key that puts the worst of one disease's places first: the alert, the bed alert, the rate, then the trend."""
    return (*_ranks(summary), -(summary.week_per_100k or 0.0), -TREND_RANK[summary.trend], summary.region.id)


def disease_gravity(summary: Summary) -> tuple[int, int, float, int, str]:
    """The same for one place's diseases. Their rates do not compare, so each is set against its epidemic level."""
    return (*_ranks(summary), -(summary.epidemic_ratio or 0.0), -TREND_RANK[summary.trend], summary.region.id)


def _ranks(summary: Summary) -> tuple[int, int]:
    """A result from before there were alerts is ranked by what it has."""
    beds = ALERT_RANK[summary.bed_alert]
    return -(summary.alert or GREEN + max(LEVEL_RANK[summary.level], 2 * beds - 1)), -beds


def alert_change(before: Summary, after: Summary) -> int:
    """By how many levels the alert rose, or fell if negative. 0 if either has none."""
    return after.alert - before.alert if before.alert and after.alert else 0


def worsened(before: Summary, after: Summary) -> bool:
    """Whether the alert or the bed alert went up. Lost data are no worsening.

    Where a result is from before there were alerts: whether the level went up, or growth began or became surer.
    """
    if ALERT_RANK[after.bed_alert] > ALERT_RANK[before.bed_alert]:
        return True
    if before.alert and after.alert_reason:
        return alert_change(before, after) > 0 and after.alert_reason.code != "missing_reports"
    higher = before.level != "unknown" and LEVEL_RANK[after.level] > LEVEL_RANK[before.level]
    return higher or quickened(before, after)


def quickened(before: Summary, after: Summary) -> bool:
    """Whether growth began or became surer."""
    return TREND_RANK[after.trend] > max(TREND_RANK[before.trend], TREND_RANK["stable"])
