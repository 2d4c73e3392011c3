"""Dates already held stand when a publisher stops offering them: a past year's, or the oldest weeks of a window."""

import datetime as dt
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.tables.joining import format_of
from epiboletim.bot.sources.tables.line_lists import added_up, patients
from epiboletim.bot.sources.tables.table import FAULTS, Table, all_regions, stack
from epiboletim.bot.sources.tables.year_end import first_day_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.nowcast import AGES
from epiboletim.forecasting.data.panel import COUNTS
from epiboletim.forecasting.data.regions import Region

SHRUNK = 0.95  # publishers withdraw a few rows; they do not withdraw this many
TURN_OF_YEAR_DAYS = 28
STRAY_GAP_DAYS = 92  # rows this long before the rest are mistyped, and do not say where a file begins


@dataclass(frozen=True)
class Overlap:
    """How a download meets the table that is held."""

    renewed: int = 0  # before this day the held rows stand; 0 if none does
    given_up: int = 0  # before this day the publisher has dropped them on purpose; from it on, their loss is a fault


def size_of(table: Table) -> int:
    return patients(table) if "entered" in table else int(table.reported.sum())


def before(table: Table, day: int) -> Table:
    return table.where(table.days < day)


def first_day(table: Table) -> int:
    days = np.unique(table.days[table.reported])
    first = int(max(reversed(np.split(days, np.flatnonzero(np.diff(days) > STRAY_GAP_DAYS) + 1)), key=len)[0])
    return saturday_of(first + 6) - 6 if "entered" in table else first  # a line list is kept by whole weeks


def overlap(held: Table, carried_until: int, new: Table, first_year: int | None, delimited: bool) -> Overlap:
    """`held` was itself carried before `carried_until`. `first_year` is that of the oldest yearly file fetched."""
    if format_of(held) != format_of(new) or "as_of" in new or held.origins != new.origins:
        return Overlap()
    by_year = first_year is not None and "entered" in new
    start = first_day_of(first_year) if first_year and by_year else first_day(new)
    began = carried_until or first_day(held)
    if size_of(before(held, start)) <= size_of(before(new, start)):
        return Overlap()
    if not by_year:
        if start <= began and not carried_until:  # only a stray row has gone
            return Overlap()
        return Overlap(start, start if _is_meant(held, new, began, start, first_year, delimited) else began)
    # January's first weeks have patients from the year before's file too, so they stand as well once they are final.
    start += TURN_OF_YEAR_DAYS if held.last_entry > start + TURN_OF_YEAR_DAYS + 7 * AGES else 0
    return Overlap(start, start)


def _is_meant(held: Table, new: Table, began: int, start: int, first_year: int | None, delimited: bool) -> bool:
    """Whether a file now begins later by design. One that has its newest rows first does so when it is cut off, too."""
    year = dt.date.fromordinal(start + 7).year
    if start - began <= max(new.last_day - held.last_day, 0) + 7 * delimited:
        return True
    if first_year and year >= first_year > dt.date.fromordinal(began + 7).year:
        return True
    if delimited and start - dt.date(year, 1, 1).toordinal() < 10:
        return True
    if new.newest_first or "entered" in new:
        return False
    was, now = (t.where((start <= t.days) & (t.days <= held.last_day)).rows for t in (held, new))
    counts = was.filter(regex="^(new|total)_").columns.intersection(now.columns)
    return len(was) > 0 and bool(now[counts].sum().sum() >= was[counts].sum().sum() * SHRUNK)


def carried(earlier: Table, table: Table, day: int) -> Table:
    """`earlier` before `day`, and `table` from then on."""
    earlier, table = before(earlier, day), table.where(table.days >= day)
    if "entered" in table:
        return added_up([table, earlier])
    if len(earlier.regions) == len(table.regions) == 1:  # `place` may have changed since
        earlier = replace(earlier, regions=table.regions)
    earlier = replace(earlier, rows=earlier.rows.drop(columns=FAULTS, errors="ignore"))
    joined = stack([_running_on(earlier, table), earlier])
    return replace(joined, by_onset=table.by_onset, settled=table.settled, notes=table.notes)


def _running_on(earlier: Table, table: Table) -> Table:
    """Totals that start again with each year's file go on from where the year before ended."""
    regions = all_regions([table, earlier])
    earlier, table = earlier.renumbered(regions), table.renumbered(regions)
    for column in (f"total_{signal}" for signal in COUNTS if f"total_{signal}" in table):
        ended = pd.Series(earlier[column]).groupby(earlier.places).last().dropna()
        began = pd.Series(table[column]).groupby(table.places).first().dropna()
        both = ended.index.intersection(began.index)
        if began[both].sum() < ended[both].sum() / 2:
            table = table.assign({column: table[column] + ended.reindex(table.places, fill_value=0).to_numpy()})
    return table


def packed(table: Table) -> bytes:
    """The rows and their places, as Parquet. The rest is told by the file that they go before."""
    table = table.renumbered(table.held_regions()) if "entered" in table else table  # a new town changes no old year
    rows = table.rows.reset_index(drop=True)
    rows.attrs = {"regions": [asdict(region) for region in table.regions]}
    return rows.to_parquet()


def unpacked(path: Path, like: Table) -> Table:
    try:
        rows = pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise EpiBoletimError(f"The earlier rows kept as {path} cannot be read. Restore them.") from error
    regions, rows.attrs = tuple(Region(**region) for region in rows.attrs["regions"]), {}
    return replace(like, rows=rows, regions=regions, notes=())


def after_packed(path: Path, table: Table) -> Table:
    earlier = unpacked(path, table)
    return carried(earlier, table, int(earlier.days.max()) + 1)
