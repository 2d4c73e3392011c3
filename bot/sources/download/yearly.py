"""An address with `{year}`, around the turn of a year: the new file comes late, and the old one goes on changing."""

import datetime as dt

import numpy as np

from epiboletim.bot.sources.download.carrying import TURN_OF_YEAR_DAYS, carried, first_day
from epiboletim.bot.sources.download.shelf import Download
from epiboletim.bot.sources.tables.line_lists import KEYS, added_up
from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.nowcast import AGES

YEAR = "{year}"


def _new_years_day(today: dt.date) -> int:
    return dt.date(today.year, 1, 1).toordinal()


def may_be_awaited(today: dt.date, last: Download | None) -> bool:
    """Whether it is no fault for this year's file to be missing: it is early, and the file has never been seen."""
    seen = last is not None and last.year == today.year
    return not seen and today.toordinal() < _new_years_day(today) + TURN_OF_YEAR_DAYS


def needs_last_year(table: Table, today: dt.date, last: Download | None) -> bool:
    """Whether last year's file may have reports that neither this year's `table` nor the last download has."""
    if "as_of" in table or ("entered" not in table and first_day(table) < _new_years_day(today) - TURN_OF_YEAR_DAYS):
        return False
    return today.toordinal() < _new_years_day(today) + 7 * AGES or (last is not None and last.seen.year < today.year)


def both_years(old: Table, new: Table) -> Table:
    if "entered" not in new:
        return carried(old, new, first_day(new))
    # Each year's list has its own patients, unless the year is only where a window begins or ends.
    shared = len(old.rows[KEYS].merge(new.renumbered(old.regions).rows[KEYS]))
    if shared > min(len(old.rows), len(new.rows)) / 2:
        return max(new, old, key=lambda table: len(table.rows))
    return added_up([new, old])


def lost_end(held: Table, old: Table, new: Table) -> dt.date | None:
    """The last day held of last year, if its file now stops short of it. The new year's rows would hide that."""
    lost = held.days[held.reported & (old.last_day < held.days) & (held.days < first_day(new))]
    return dt.date.fromordinal(int(np.max(lost))) if len(lost) and "entered" not in held else None
