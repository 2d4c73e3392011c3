"""A source with a file a year: the past years' are fetched once, the new one comes late, and the last one changes."""

import datetime as dt

import numpy as np

from epiboletim.bot.sources.download.carrying import TURN_OF_YEAR_DAYS, carried, first_day
from epiboletim.bot.sources.download.shelf import Download
from epiboletim.bot.sources.tables.line_lists import KEYS, added_up
from epiboletim.bot.sources.tables.table import Table
from epiboletim.config.sources import SourceSettings
from epiboletim.forecasting.data.nowcast import AGES

MOSQLIMATE_YEARS = 2  # unless `years` says more: in January one year is no history


def _new_years_day(today: dt.date) -> int:
    return dt.date(today.year, 1, 1).toordinal()


def first_year(settings: SourceSettings, today: dt.date) -> int | None:
    """Of the files to begin with, if the source is to have past years'."""
    years = settings.years or (MOSQLIMATE_YEARS if settings.is_mosqlimate else None)
    return today.year - years + 1 if years and settings.is_yearly else None


def may_be_awaited(settings: SourceSettings, today: dt.date, last: Download | None) -> bool:
    """Whether it is no fault for this year's file to be missing: it has never been seen, and it may yet come."""
    seen = last is not None and last.year == today.year
    is_early = today.toordinal() < _new_years_day(today) + TURN_OF_YEAR_DAYS
    return not seen and (is_early or settings.years is not None or "{yy}" in settings.location)


def needs_last_year(table: Table, today: dt.date, last: Download | None) -> bool:
    """Whether last year's file may have reports that neither this year's `table` nor the last download has."""
    if "as_of" in table or ("entered" not in table and first_day(table) < _new_years_day(today) - TURN_OF_YEAR_DAYS):
        return False
    return today.toordinal() < _new_years_day(today) + 7 * AGES or (last is not None and last.seen.year < today.year)


def both_years(old: Table, new: Table) -> Table:
    if "entered" not in new:
        return carried(old, new, first_day(new))
    # Each year's list has its own patients, unless the year is only where a window begins or ends.
    both = old.where(old.days >= new.days.min()), new.where(new.days <= old.days.max()).renumbered(old.regions)
    shared = len(both[0].rows[KEYS].merge(both[1].rows[KEYS]))
    if shared > min(len(old.rows), len(new.rows)) / 2:
        return max(new, old, key=lambda table: len(table.rows))
    return added_up([new, old])


def lost_end(held: Table, old: Table, new: Table) -> dt.date | None:
    """The last day held of last year, if its file now stops short of it. The new year's rows would hide that."""
    lost = held.days[held.reported & (old.last_day < held.days) & (held.days < first_day(new))]
    return dt.date.fromordinal(int(np.max(lost))) if len(lost) and "entered" not in held else None
