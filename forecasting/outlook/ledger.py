"""Keeps what was said about peaks and crossovers, and checks it once the data can tell."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.outlook.answer_ledger import review_answers
from epiboletim.forecasting.outlook.growth import estimate_growth
from epiboletim.forecasting.outlook.peaks import highest, wave_peak_after
from epiboletim.forecasting.outlook.season_ledger import review_seasons
from epiboletim.forecasting.outlook.series import Series, read_series
from epiboletim.forecasting.outlook.stabilisation import RESURGENT_SHARE, below_one_from, compartments, crossover_from
from epiboletim.forecasting.outlook.statements import Ledger, LedgerTotals, Score, Statement, Subject
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, Milestone, Peak, Stabilisation
from epiboletim.forecasting.outlook.whole import Outlook

EVERY = 14  # days between statements on one subject: daily ones would count the same call many times
PATIENCE = 365  # days after which a statement that the data never settled is dropped
MOST_PENDING = 60
MOST_SETTLED = 8


def review(ledger: Ledger | None, outlook: Outlook, data: CleanPanel, row: int, after_the_fact: bool) -> Ledger:
    """Today's ledger from that of the previous stored day."""
    ledger = ledger or Ledger()
    today = outlook.reference_date
    series = read_series(data, row) if ledger.pending or ledger.answers_pending else {}
    pending, settled, totals = [], list(ledger.settled), ledger.totals
    for statement in ledger.pending:
        if outcome := settle(statement, series[statement.signal]) if statement.signal in series else None:
            settled.append(outcome)
            totals += _totals(outcome)
        elif (today - statement.made_on).days <= PATIENCE:
            pending.append(statement)
    recent = {_topic(old) for old in ledger.pending if (today - old.made_on).days < EVERY}
    pending += [new for new in _statements(outlook, after_the_fact) if _topic(new) not in recent]
    ledger = replace(
        ledger, pending=tuple(pending[-MOST_PENDING:]), settled=tuple(settled[-MOST_SETTLED:]), totals=totals
    )
    ledger = review_answers(ledger, outlook, data, row, series, after_the_fact)
    return review_seasons(ledger, outlook, data, row, after_the_fact)


def settle(statement: Statement, series: Series) -> Statement | None:
    """The statement with what happened, or None if the series cannot tell yet."""
    if series.index_of(statement.made_on) < 0:
        return None
    return _settle_peak(statement, series) if statement.subject == "peak" else _settle_milestone(statement, series)


def _topic(statement: Statement) -> tuple[Subject, str, bool]:
    return statement.subject, statement.signal, statement.after_the_fact


def _statements(outlook: Outlook, after_the_fact: bool) -> Iterator[Statement]:
    """Peaks of estimated beds are left out: nothing could check them. A season's is checked with the season."""
    today = outlook.reference_date
    for signal, peak in outlook.peaks.items():
        seasonal = signal in outlook.seasons and outlook.seasons[signal].total
        if isinstance(peak, Peak) and signal in outlook.situation and not seasonal:
            yield Statement("peak", signal, today, after_the_fact, peak.wave_start, peak.passed, peak.dates)
    if isinstance(found := outlook.stabilisation, Stabilisation):
        milestones: dict[Subject, Milestone] = {"crossover": found.crossover, "stabilisation": found.both}
        for subject, milestone in milestones.items():
            # A crossover that has come cannot be missed, and would only pad the score.
            if subject != "crossover" or milestone.state != "reached":
                yield Statement(
                    subject,
                    found.signal,
                    today,
                    after_the_fact,
                    found.wave_start,
                    milestone.chance,
                    milestone.dates,
                    recovery_days=found.recovery_days,
                    ended=outlook.ended_wave is not None,
                )


def _settle_peak(statement: Statement, series: Series) -> Statement | None:
    if (top := wave_peak_after(series, statement.made_on)) is None:
        return None
    actual = series.date_of(top)
    return replace(statement, happened=actual <= statement.made_on, actual=actual)


def _settle_milestone(statement: Statement, series: Series) -> Statement | None:
    due = statement.made_on + dt.timedelta(days=DAYS_AHEAD)
    if series.last_date < due:
        return None
    then = replace(series, daily=series.daily[: series.index_of(due) + 1], last_date=due, log_sds=())
    start = max(then.index_of(statement.wave_start), 0)
    active, recovered = compartments(then.daily, np.zeros((1, 0)), start, statement.recovery_days)
    column = crossover_from(active, recovered, active.size)[0]
    if statement.subject == "stabilisation":
        slopes = estimate_growth(then).slopes
        top = highest(then, start)
        after_peak = top - then.daily.size + 1
        ended = statement.ended and then.mean[-1] <= RESURGENT_SHARE * then.mean[top]
        fell = after_peak if ended else below_one_from(slopes[None], slopes.size)[0]
        column = max(column, fell, after_peak)
    happened = bool(np.isfinite(column))
    return replace(statement, happened=happened, actual=then.date_of(then.daily.size + column) if happened else None)


def _totals(statement: Statement) -> LedgerTotals:
    happened = bool(statement.happened)
    score = Score(
        1, int(happened), (statement.chance - happened) ** 2, int(statement.held is not None), int(bool(statement.held))
    )
    scores = {statement.subject: score}
    return LedgerTotals(after_the_fact=scores) if statement.after_the_fact else LedgerTotals(on_the_day=scores)
