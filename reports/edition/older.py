"""For an earlier release: the answers of a result that it stored, and the reasons that its templates know."""

import datetime as dt
from dataclasses import replace

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.outlook.answer_values import Answers, BedAnswer, CountAhead, PeakAnswer, StabilisationAnswer
from epiboletim.forecasting.outlook.values import LIKELY, Beds, DateRange, Gap
from epiboletim.forecasting.outlook.whole import Outlook


def with_released_reasons(outlook: Outlook) -> Outlook:
    """An office's copy of phrases.html has no words for a reason that came later."""
    known, later = Gap("no_forecast"), Gap("not_for_towns")
    scenarios, stabilisation = outlook.scenarios, outlook.stabilisation
    return replace(
        outlook,
        scenarios=known if isinstance(scenarios, Gap) and scenarios == later else scenarios,
        stabilisation=known if isinstance(stabilisation, Gap) and stabilisation == later else stabilisation,
    )


def answers_in(outlook: Outlook) -> Answers:
    beds = {kind: own if isinstance(own, Gap) else _beds(own) for kind, own in outlook.beds.items()}
    return Answers(_peak(outlook), {"cases": _cases(outlook), "deaths": _deaths(outlook)}, beds, _settling(outlook))


def _peak(outlook: Outlook) -> PeakAnswer | Gap:
    if (lead := outlook.lead) is None:
        return Gap("no_signal")
    peak = outlook.peaks[lead]
    if wave := outlook.ended_wave:
        return _passed(lead, wave.peak_date, wave.peak_mean)
    if isinstance(peak, Gap):
        return peak
    if peak.outcome() == "passed":
        return _passed(lead, peak.highest_date, peak.highest_mean)
    if peak.dates is None:
        return Gap("no_forecast")
    return PeakAnswer(lead, "wave", "ahead" if peak.passed <= 1 - LIKELY else "open", peak.dates, peak.passed)


def _passed(signal: Signal, date: dt.date, mean: float) -> PeakAnswer:
    highest = mean if signal in ("ward", "icu") else 7 * mean
    return PeakAnswer(signal, "wave", "passed", DateRange(date, date, date), highest_date=date, highest=highest)


def _cases(outlook: Outlook) -> CountAhead | Gap:
    if isinstance(outlook.scenarios, Gap) or "cases" not in outlook.scenarios[0].totals:
        return Gap("no_forecast")
    today = outlook.reference_date
    return CountAhead(today + dt.timedelta(1), today + dt.timedelta(28), outlook.scenarios[0].totals["cases"])


def _deaths(outlook: Outlook) -> CountAhead | Gap:
    if isinstance(outlook.deaths, Gap):
        return outlook.deaths
    last = outlook.deaths.ahead[-1]
    return CountAhead(last.date - dt.timedelta(last.days - 1), last.date, last.new)


def _beds(beds: Beds) -> BedAnswer:
    chance, top = beds.overflow_chance, max(beds.ahead, key=lambda week: week.demand.median, default=None)
    return BedAnswer(
        "unknown" if chance is None else "short" if chance >= 0.5 else "tight" if chance >= 0.1 else "enough",
        beds.basis == "census",
        beds.now,
        highest=top.demand if top else None,
        until=beds.ahead[-1].date if top else None,
        capacity=beds.capacity,
        share_now=beds.estimated_occupancy,
        share_highest=top.occupancy if top else None,
        chance=chance,
    )


def _settling(outlook: Outlook) -> StabilisationAnswer | Gap:
    if isinstance(outlook.stabilisation, Gap):
        return outlook.stabilisation
    signal, both = outlook.stabilisation.signal, outlook.stabilisation.both
    if both.state == "reached":
        return StabilisationAnswer(signal, "wave", "reached", both.chance, since=both.date)
    if both.dates:
        return StabilisationAnswer(signal, "wave", "expected", both.chance, both.dates)
    if both.chance >= 0.5:
        return Gap("no_forecast")
    end = outlook.reference_date + dt.timedelta(28)
    return StabilisationAnswer(signal, "wave", "not_in_sight", 1 - both.chance, since=end)
