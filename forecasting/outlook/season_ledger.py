"""Keeps what was said about each season, and checks it once the season's last week has settled."""

from dataclasses import replace

import numpy as np

from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.data.seasons import Season
from epiboletim.forecasting.forecast.targets import SEASON_KINDS
from epiboletim.forecasting.outlook.season import final_counts
from epiboletim.forecasting.outlook.statements import Ledger, LedgerTotals, RangeScore, SeasonStatement
from epiboletim.forecasting.outlook.whole import Outlook

EVERY = 28  # days between statements
LAST_WEEK = 36  # of a season; later statements only repeat what has happened, and would pad the score
PATIENCE = 365  # days after a season's end, when one that the data never settled is dropped


def review_seasons(ledger: Ledger, outlook: Outlook, data: CleanPanel, row: int, after_the_fact: bool) -> Ledger:
    today, pending, settled, totals = outlook.reference_date, [], [], ledger.totals
    for statement in ledger.seasons_pending:
        if outcome := _settled(statement, data, row):
            settled.append(outcome)
            totals += _totals(outcome)
        elif (today - statement.said.end).days <= PATIENCE:
            pending.append(statement)
    recent = {(old.signal, old.after_the_fact) for old in pending if (today - old.made_on).days < EVERY}
    pending += [
        SeasonStatement(signal, today, after_the_fact, replace(said, curve=None))
        for signal, said in outlook.seasons.items()
        if said.total and (signal, after_the_fact) not in recent and (today - said.start).days < 7 * LAST_WEEK
    ]
    settled = [*ledger.seasons_settled, *settled]
    latest = tuple(one for one in settled if one.said.end == settled[-1].said.end)
    return replace(ledger, totals=totals, seasons_pending=tuple(pending), seasons_settled=latest)


def _settled(statement: SeasonStatement, data: CleanPanel, row: int) -> SeasonStatement | None:
    season = Season(statement.said.start, statement.said.end)
    if statement.signal not in data.daily or (counts := final_counts(data, row, statement.signal, season)) is None:
        return None
    return replace(
        statement, peak_days=7.0 * int(counts.argmax()), peak_size=float(counts.max()), total=float(counts.sum())
    )


def _totals(statement: SeasonStatement) -> LedgerTotals:
    said, scores = statement.said, {}
    pairs = (
        (said.peak_days, statement.peak_days),
        (said.peak_size, statement.peak_size),
        (said.total, statement.total),
    )
    for kind, (predicted, observed) in zip(SEASON_KINDS, pairs, strict=True):
        assert predicted is not None and observed is not None
        error = (
            (predicted.median - observed) / 7
            if kind == "peak_date"
            else np.log1p(predicted.median) - np.log1p(observed)
        )
        held = (predicted.low50 <= observed <= predicted.high50, predicted.low95 <= observed <= predicted.high95)
        scores[f"{statement.signal}_{kind}"] = RangeScore(1, int(held[0]), int(held[1]), abs(float(error)))
    return (
        LedgerTotals(seasons_after_the_fact=scores)
        if statement.after_the_fact
        else LedgerTotals(seasons_on_the_day=scores)
    )
