"""What a download that reads well may still have wrong with it."""

import datetime as dt

import numpy as np

from epiboletim.bot.sources.download.carrying import (
    SHRUNK,
)
from epiboletim.bot.sources.download.shelf import Download
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.data.findings import Finding


class OlderFile(EpiBoletimError):
    """A download that reads well but holds less than the last good one."""

    @classmethod
    def refusing(cls, name: str, shortfall: str) -> "OlderFile":
        return cls(f"{name}: {shortfall}. If that is meant, set `accept_older`.", permanent=False)


def shortfall_of(new: Download, old: Download, delimited: bool, same: int) -> str | None:
    """`same` of each one's size is the same rows, from dates that the new download does not cover."""
    if new.digest == old.digest:
        return None
    if new.last_date < old.last_date:
        return f"the file is older than the last good one: it ends on {new.last_date}, not {old.last_date}"
    if new.without_visitors != old.without_visitors:
        return None
    # With no stated length, a download cut at the end of a line shows only by its size.
    if new.size - same < (old.size - same) * (SHRUNK if delimited else 1):
        return f"the file has shrunk from {old.size - same:,} rows to {new.size - same:,}"
    return None


def without_future(name: str, table: Table, today: dt.date) -> tuple[Table, tuple[Finding, ...]]:
    day = today.toordinal()
    future = np.fmax(table.days, table["entered"]) > day
    if not (table.reported & ~future).any():
        raise EpiBoletimError(
            Remark(
                "all_future",
                "{file}: every row is dated after {today}. Check `date_order` and the machine's clock.",
                file=name,
                today=today,
            )
        )
    present = table.where(~future)
    # A weekly row is dated by its Saturday, so the week under way is early rather than wrong.
    wrong = future & table.reported & ~((table.days == saturday_of(day)) & present.weekly)
    if not wrong.any():
        return present, ()
    finding = Finding("future_dates", amount=float(wrong.sum()), detail=table.credit.name)
    return present.noting(
        Remark(
            "future_rows",
            "{file}: {count:,} rows dated after {today} are left out.",
            file=name,
            count=wrong.sum(),
            today=today,
        )
    ), (finding,)
