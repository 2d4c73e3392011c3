"""Faults of a file, as findings for the bulletin. Those of a series are found when it is cleaned."""

import datetime as dt
from typing import cast

import numpy as np
import pandas as pd

from epiboletim.bot.sources.tables.table import FAULTS, VALUE, Table, completed
from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.findings import Finding, FindingKind
from epiboletim.forecasting.data.panel import COUNTS

STALLED_DAYS = 14


def row_faults(table: Table) -> list[Finding]:
    """Repeated, conflicting and misdated rows, counted for each place."""
    return [
        finding
        for fault in FAULTS
        if fault in table
        for finding in _by_place(cast(FindingKind, fault), table, table[fault])
    ]


def revisions(table: Table, previous: Table) -> list[Finding]:
    """The net change to the counts that the previous release had published."""
    now, before = completed(table, with_totals=False), completed(previous.renumbered(table.regions), with_totals=False)
    columns = [VALUE[signal] for signal in COUNTS if VALUE[signal] in now and VALUE[signal] in before]
    earlier = now.rows[["place", "date"]].merge(before.rows[["place", "date", *columns]], how="left")
    return [
        finding
        for column in columns
        for finding in _by_place("revised", now, now[column] - earlier[column].to_numpy(), column.removeprefix("new_"))
    ]


def stalled_signals(table: Table) -> list[Finding]:
    """Signals that stopped while others go on, as when one of several sources is no longer updated."""
    given = {signal: np.isfinite(table[VALUE[signal]]) | table.only_estimated(signal) for signal in table.signals}
    lasts = {signal: int(table.days[rows].max(initial=0)) for signal, rows in given.items()}
    return [
        Finding("stale", signal=signal, date=dt.date.fromordinal(last))
        for signal, last in lasts.items()
        if 0 < last < table.last_day - STALLED_DAYS
    ]


def _by_place(kind: FindingKind, table: Table, amounts: Floats, signal: str | None = None) -> list[Finding]:
    found = np.nan_to_num(amounts) != 0
    rows = pd.DataFrame({"date": table.days[found], "amount": amounts[found]}).groupby(table.places[found])
    summary = rows.agg(first=("date", "min"), last=("date", "max"), amount=("amount", "sum"))
    day, name = dt.date.fromordinal, table.credit.name
    return [
        Finding(kind, table.regions[place].id, signal, day(first), day(last), float(amount), detail=name)
        for place, first, last, amount in summary.itertuples()
    ]
