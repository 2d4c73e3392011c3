"""Keeps page 1's answers, and checks each once the data can tell."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.data.seasons import Season
from epiboletim.forecasting.outlook.answer_values import BedAnswer, CountAhead, PeakAnswer, StabilisationAnswer
from epiboletim.forecasting.outlook.peaks import wave_peak_after
from epiboletim.forecasting.outlook.relief import WEEKS_BEYOND, back_under, stable_from
from epiboletim.forecasting.outlook.season import WEEK, final_counts, settled_counts
from epiboletim.forecasting.outlook.season_ledger import EVERY, PATIENCE
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.stabilisation import compartments
from epiboletim.forecasting.outlook.statements import AnswerScore, AnswerStatement, Ledger, LedgerTotals
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, Stabilisation
from epiboletim.forecasting.outlook.whole import Outlook

MOST_SETTLED = 3  # of each question
STANDING = ("passed", "reached", "never_above")  # said again unchanged, these would only pad the score
DAY = dt.timedelta(days=1)


def review_answers(
    ledger: Ledger, outlook: Outlook, data: CleanPanel, row: int, series: Mapping[Signal, Series], after_the_fact: bool
) -> Ledger:
    today, pending, settled, totals = outlook.reference_date, [], list(ledger.answers_settled), ledger.totals
    for said in ledger.answers_pending:
        if outcome := settle_answer(said, data, row, series[said.signal]) if said.signal in series else None:
            settled.append(outcome)
            score = {said.question: AnswerScore(1, int(bool(outcome.held)))}
            later = said.after_the_fact
            totals += LedgerTotals(answers_after_the_fact=score) if later else LedgerTotals(answers_on_the_day=score)
        elif (today - (said.last if said.seasonal else said.made_on)).days <= PATIENCE:
            pending.append(said)
    before = {_topic(old): old for old in sorted((*settled, *pending), key=lambda old: old.made_on)}
    pending += [new for new in answers_given(outlook, after_the_fact) if _is_news(new, before.get(_topic(new)))]
    kept = (
        one
        for index, one in enumerate(settled)
        if sum(later.question == one.question for later in settled[index:]) <= MOST_SETTLED
    )
    return replace(ledger, totals=totals, answers_pending=tuple(pending), answers_settled=tuple(kept))


def answers_given(outlook: Outlook, after_the_fact: bool) -> Iterator[AnswerStatement]:
    """Those that later data can check, which estimated beds are not."""
    today, answers = outlook.reference_date, outlook.answers
    if answers is None:
        return
    statement = partial(AnswerStatement, made_on=today, after_the_fact=after_the_fact)
    for signal in ("cases", "deaths"):
        if isinstance(ahead := answers.ahead[signal], CountAhead):
            yield statement(signal, signal, first=ahead.first, last=ahead.last, amount=ahead.count)
    for kind, beds in answers.beds.items():
        if isinstance(beds, BedAnswer) and beds.measured and beds.until:
            own = statement("beds", kind, first=today + DAY, last=beds.until, state=beds.state, amount=beds.highest)
            yield replace(own, level=beds.capacity)
    if isinstance(peak := answers.peak, PeakAnswer):
        said = statement("peak", peak.signal, first=today, last=today, state=peak.state, dates=peak.dates)
        season = None if peak.basis == "wave" else outlook.seasons.get(peak.signal)
        yield replace(said, first=season.start, last=season.end, seasonal=True) if season else said
    if isinstance(end := answers.stabilisation, StabilisationAnswer):
        said = statement("stabilisation", end.signal, first=today, last=today, state=end.state, dates=end.dates)
        if end.basis == "level":
            season = outlook.seasons[end.signal]
            yield replace(said, first=season.start, last=season.end, seasonal=True, level=end.level)
        elif end.dates and isinstance(wave := outlook.stabilisation, Stabilisation):  # its chances are in `ledger`
            yield replace(said, first=wave.wave_start, recovery_days=wave.recovery_days)


def settle_answer(said: AnswerStatement, data: CleanPanel, row: int, series: Series) -> AnswerStatement | None:
    """The statement with what happened, or None if the data cannot tell yet."""
    if series.last_date < said.last or series.index_of(said.made_on) < 0:
        return None
    if said.question == "beds":
        return _settle_beds(said, data, row)
    if said.amount:
        weeks = settled_counts(data, row, said.signal, said.first + 6 * DAY, DAYS_AHEAD // 7)
        return _with_amount(said, float(weeks.sum())) if np.isfinite(weeks).sum() == DAYS_AHEAD // 7 else None
    return _settle_season(said, data, row) if said.seasonal else _settle_wave(said, series)


def _topic(said: AnswerStatement) -> tuple[str, Signal, bool]:
    return said.question, said.signal, said.after_the_fact


def _is_news(new: AnswerStatement, old: AnswerStatement | None) -> bool:
    if old is None:
        return True
    same = (new.state, new.dates) == (old.state, old.dates) and (not new.seasonal or new.first == old.first)
    return (new.made_on - old.made_on).days >= EVERY and not (same and new.state in STANDING)


def _with_amount(said: AnswerStatement, observed: float) -> AnswerStatement:
    """Counts are whole, and so is the range as it is printed."""
    assert said.amount
    return replace(said, observed=observed, held=round(said.amount.low95) <= observed <= round(said.amount.high95))


def _with_date(said: AnswerStatement, actual: dt.date | None) -> AnswerStatement:
    held = bool(actual and said.dates and said.dates.earliest <= actual <= said.dates.latest)
    return replace(said, actual=actual, held=held)


def _settle_beds(said: AnswerStatement, data: CleanPanel, row: int) -> AnswerStatement | None:
    panel = data.published
    census = panel.values[said.signal][row, max(panel.column_of(said.first), 0) : panel.column_of(said.last) + 1]
    if not np.isfinite(census).any():
        return None
    found = _with_amount(said, float(np.nanmax(census)))
    if said.level and said.state in ("enough", "short"):
        return replace(found, held=bool(np.nanmax(census) > said.level) == (said.state == "short"))
    return found


def _settle_season(said: AnswerStatement, data: CleanPanel, row: int) -> AnswerStatement | None:
    season = Season(said.first, said.last)
    if (counts := final_counts(data, row, said.signal, season)) is None:
        return None
    if said.level is None:
        return replace(_with_date(said, season.start + int(counts.argmax()) * WEEK), observed=float(counts.max()))
    weeks = np.nan_to_num(settled_counts(data, row, said.signal, season.start, season.weeks + WEEKS_BEYOND))
    back = float(back_under(weeks[None], season.weeks, said.level)[0])
    if np.isinf(back):
        return replace(said, held=said.state == "not_in_sight") if weeks.size == season.weeks + WEEKS_BEYOND else None
    actual = season.start + int(back) * WEEK if back else None
    if said.dates:
        return _with_date(said, actual)
    stayed_under = actual is None or actual - WEEK <= said.made_on
    return replace(said, actual=actual, held=stayed_under and said.state != "not_in_sight")


def _settle_wave(said: AnswerStatement, series: Series) -> AnswerStatement | None:
    if (top := wave_peak_after(series, said.made_on)) is None:
        return None
    if said.question == "peak":
        return replace(
            _with_date(said, series.date_of(top)), observed=round(series.week_factor * series.mean[top].item())
        )
    start, day = max(series.index_of(said.first), 0), series.index_of(said.made_on) + 1
    active, recovered = compartments(series.daily, np.zeros((1, 0)), start, said.recovery_days, day)
    falling = series.mean < np.append(np.zeros(14), series.mean[:-14])
    column = stable_from(active, np.where(falling[day:], recovered, 0), np.array([top - day]))[0]
    return _with_date(said, series.date_of(day + column)) if np.isfinite(column) else None
