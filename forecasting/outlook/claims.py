"""The one place that decides what an edition may claim, given the faults in its data.

Missing, late and mistyped reports all look like a fall, and false comfort costs more than a false alarm. So while a
series is in doubt it may be said to grow, but not to fall, to be low, past its peak or stabilised. While an
outage lies in the weeks that are compared, nothing is said of its course at all.
"""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.cleaning.faults import COMPARED_DAYS
from epiboletim.forecasting.data.cleaning.holding import BUSY_WEEK
from epiboletim.forecasting.data.findings import FindingKind
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.forecast.quantiles import MEDIAN
from epiboletim.forecasting.forecast.targets import week_horizons
from epiboletim.forecasting.outlook.growth import estimate_growth
from epiboletim.forecasting.outlook.peaks import ended_wave
from epiboletim.forecasting.outlook.series import SHORTEST, Series
from epiboletim.forecasting.outlook.situation import trend_of
from epiboletim.forecasting.outlook.values import (
    FALLING,
    GROWING,
    LIKELY,
    Doubt,
    Gap,
    Peak,
    Reproduction,
    Situation,
    Stabilisation,
)
from epiboletim.forecasting.outlook.whole import Outlook

SUSPECT_WEEKS = 4  # that an undeclared fault is taken to reach back
ESTIMATED_WEEKS = 3  # the newest incomplete weeks are mostly estimate
STEEP = 0.3  # a week's fall in the logarithm, and how much steeper than before, to be sudden
COLLAPSE = 0.25  # no epidemic falls to this share of a busy week in the next
HINT = 0.4  # chance of growth under which the other weeks still point down
SURGE = 1.5  # a rise in two weeks
CONTRARY = 0.05  # a median this far on the wrong side of the latest week goes against the trend
OVERDUE_DAYS = 4  # without a report: more than a long weekend, though not yet an outage
# A finding -> for how many days after it the series is in doubt, and why. The gravest come first.
IN_DOUBT: dict[FindingKind, tuple[int, Doubt]] = {
    "outage": (COMPARED_DAYS, "outage"),
    "held_back": (1, "held_back"),
    "silent_states": (1, "silent_states"),
    # A backlog is left out of the series, yet it shows that the days before it were under-reported.
    "dump": (7, "backlog"),
    "doubtful_last": (7, "backlog"),
    "negative": (7, "correction"),
    "reverted_spike": (7, "correction"),
}
UNCONFIRMED = Gap("uncertain_trend")


def permitted(
    outlook: Outlook, data: CleanPanel, row: int, series: Mapping[Signal, Series], quantiles: Mapping[Signal, Floats]
) -> Outlook:
    """What is left of an outlook that was drawn as if the data were sound."""
    situation = {
        signal: _against_forecast(_situation(now, series[signal], data, row), series[signal], quantiles)
        for signal, now in outlook.situation.items()
    }
    # Estimated beds are no better known than the counts behind them.
    source: Signal = "admissions" if any(_from_admissions(outlook, kind) for kind in BEDS) else "cases"
    behind = {signal: signal if signal in situation else source for signal in outlook.peaks}
    seasonal = {signal for signal, season in outlook.seasons.items() if season.total}
    peaks = {
        signal: permitted_peak(outlook.peaks[signal], situation[own].doubt, series[own], own in seasonal)
        for signal, own in behind.items()
    }
    outlook = replace(outlook, situation=situation, peaks=peaks)
    if outlook.lead is None:
        return outlook
    lead = situation[outlook.lead]
    unconfirmed_end = lead.doubt in ("outage", "contradicted") or (
        lead.doubt and not ended_wave(_trusted(series[outlook.lead]))
    )
    return replace(
        outlook,
        ended_wave=None if unconfirmed_end else outlook.ended_wave,
        reproduction=_reproduction(outlook.reproduction, lead),
        stabilisation=_stabilisation(outlook, lead),
    )


def _from_admissions(outlook: Outlook, kind: Signal) -> bool:
    beds = outlook.beds[kind]
    return not isinstance(beds, Gap) and beds.basis == "admissions"


def _fault(series: Series, data: CleanPanel, row: int) -> Doubt | None:
    """What is known to be wrong with the last weeks, the gravest first."""
    signal, last = series.signal, data.published.column_of(series.last_date)
    ages = {
        found.kind: (series.last_date - (found.until or found.date or series.last_date)).days
        for found in data.findings  # oldest first
        if found.region == data.regions[row].id and found.signal == signal
    }
    for kind, (days, doubt) in IN_DOUBT.items():
        if ages.get(kind, days) < days:
            return doubt
    late = data.published.late.get(signal)
    if late and (late.assumed[row].any() or late.incomplete[row, last + 1 :].any()):
        return "late_reports"
    if (data.day_status[signal][row, last + 1 :] == DayStatus.GAP).sum() >= OVERDUE_DAYS:
        return "overdue"
    return "sudden_drop" if signal not in BEDS and _drops_suddenly(series) else None


def _drops_suddenly(series: Series) -> bool:
    before, last = series.weeks(2) + 1
    weeks = series.weeks(SUSPECT_WEEKS + 1)
    collapsed = (weeks[1:] < COLLAPSE * weeks[:-1]) & (weeks[:-1] >= BUSY_WEEK)
    return bool(last < 2 or collapsed.any() or _break(series) > max(STEEP, 1.5 * math.sqrt(1 / before + 1 / last)))


def _break(series: Series) -> float:
    """How far the last week's logarithm is under its course. Epidemics turn over weeks; missing reports, at once."""
    *earlier, last = np.diff(np.log1p(series.weeks(SUSPECT_WEEKS)))
    return float((0 if max(earlier) >= 0 else earlier[-1]) - last)


def _weakness(now: Situation, series: Series) -> Doubt | None:
    """Stability must not hide a surge. A fall must not rest on estimates, nor on one week that may be mistyped."""
    if now.trend not in FALLING:
        return "contradicted" if now.trend == "stable" and _has_surged(series) else None
    if now.press_rule == "rising":
        return "contradicted"
    if estimated := min(series.incomplete_weeks, ESTIMATED_WEEKS):
        earlier = series.before(estimated)
        if earlier.daily.size < SHORTEST or estimate_growth(earlier).chance > 1 - LIKELY:
            return "late_reports"
    weeks = range(min(SUSPECT_WEEKS, series.daily.size // 7))
    hinges = _break(series) > STEEP or any(estimate_growth(series, ignored).chance > HINT for ignored in weeks)
    return "one_week" if hinges else None


def _has_surged(series: Series) -> bool:
    before, _, now = series.weeks(3).tolist()
    return bool(now > SURGE * before and now - before > 3 * math.sqrt(now + before))


def _trusted(series: Series) -> Series:
    return series.before(SUSPECT_WEEKS)


def _grows_as_reported(series: Series, data: CleanPanel, row: int) -> bool:
    """If the data are more complete than the usual delay assumes, its correction alone would make them grow."""
    late, last = data.published.late.get(series.signal), data.published.column_of(series.last_date)
    if not late or not late.assumed[row].any():
        return True
    daily = series.daily.copy()
    for week in range(min(series.incomplete_weeks, daily.size // 7)):
        reported = np.nansum(data.published.values[series.signal][row, last - 7 * week - 6 : last - 7 * week + 1])
        daily[daily.size - 7 * week - 7 : daily.size - 7 * week] = max(float(reported), 0) / 7
    cuts = (replace(series, daily=daily, log_sds=()).before(weeks) for weeks in range(ESTIMATED_WEEKS + 1))
    return any(cut.daily.size >= SHORTEST and estimate_growth(cut).chance >= LIKELY for cut in cuts)


def _fell_until(series: Series) -> dt.date | None:
    """The last of the nearly complete weeks, if they fell beyond doubt and the estimates since go on down."""
    earlier = _trusted(series)
    if earlier.obstacle or series.mean[-1] > earlier.mean[-1] / SURGE:
        return None
    return earlier.last_date if trend_of(estimate_growth(earlier).chance) == "strong_fall" else None


def _situation(now: Situation, series: Series, data: CleanPanel, row: int) -> Situation:
    # With an obstacle, nothing was concluded in the first place.
    doubt = None if series.obstacle else _fault(series, data, row) or _weakness(now, series)
    if doubt is None:
        return now
    may_rise = doubt != "outage" and _grows_as_reported(series, data, row)
    if may_rise and now.trend in GROWING:
        return replace(now, doubt=doubt)
    rise = may_rise and now.press_rule == "rising"
    return replace(
        now,
        doubt=doubt,
        trend="uncertain",
        change=now.change if rise else None,
        press_rule=now.press_rule if rise else None,
        week_change=None,
        fell_until=_fell_until(series) if doubt == "late_reports" else None,
        chance_of_growth=None,
        weekly_growth=None,
        doubling_days=None,
        halving_days=None,
    )


def _against_forecast(now: Situation, series: Series, quantiles: Mapping[Signal, Floats]) -> Situation:
    """A pace that the forecast does not carry on is not extended into the future by a doubling or halving time."""
    if series.signal not in quantiles or now.trend not in GROWING + FALLING:
        return now
    latest = series.daily[-1] if series.signal in BEDS else series.weeks(1)[0]
    horizons = week_horizons(series.reference_date, series.weekly)
    for week in (4, 1):
        change = quantiles[series.signal][horizons[week - 1] - 1, MEDIAN] - latest
        if (-change if now.trend in GROWING else change) > max(CONTRARY * latest, 0.5):
            return replace(now, contrary_week=week, doubling_days=None, halving_days=None)
    return now


def permitted_peak(peak: Peak | Gap, doubt: Doubt | None, series: Series, seasonal: bool) -> Peak | Gap:
    """In doubt, a peak has passed only if the weeks before the doubt had already fallen clearly from it."""
    if isinstance(peak, Gap) or doubt is None:
        return peak
    earlier = _trusted(series)
    if seasonal:  # a ripple long after it, or an outage, does not reopen the season's peak
        top = min(max(series.index_of(peak.highest_date), 0), series.mean.size - 1)
        over = SURGE * series.mean[earlier.mean.size - 1 :].max() < series.mean[top]
    elif doubt == "outage":
        return UNCONFIRMED
    else:
        over = bool(earlier.waves) and earlier.waves[-1].over
    fallen = over and peak.highest_date < earlier.last_date
    return peak if peak.passed < 0.5 or fallen else UNCONFIRMED


def _reproduction(found: Reproduction | Gap, lead: Situation) -> Reproduction | Gap:
    return UNCONFIRMED if lead.trend == "uncertain" and found != Gap("no_signal") else found


def _stabilisation(outlook: Outlook, lead: Situation) -> Stabilisation | Gap:
    """It rests on Rt, and is reached only by a fall that was itself stated."""
    found = outlook.stabilisation
    if isinstance(found, Gap):
        return found
    if isinstance(outlook.reproduction, Gap):
        return outlook.reproduction
    in_sight = {found.rt_below_one.state, found.both.state} != {"not_in_sight"}
    unstated = found.both.state == "reached" and lead.trend not in FALLING
    return UNCONFIRMED if unstated or lead.trend == "uncertain" or (lead.doubt and in_sight) else found
