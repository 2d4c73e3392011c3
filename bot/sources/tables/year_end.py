"""A list of one year's patients goes on being entered in the next, whose weeks it must not show as zeros."""

import datetime as dt

import numpy as np
from epiweeks import Week

from epiboletim.forecasting.arrays import Floats, Ints

NEVER = dt.date(2200, 12, 31).toordinal()
STRAY_SHARE, TELLING_DAYS = 0.01, 14  # of the year's last four weeks, mistyped into the next; and how soon that shows


def first_day_of(year: int) -> int:
    """The Sunday that begins the epidemiological year."""
    return int(Week(year, 1).startdate().toordinal())


def year_cut(onsets: Ints, last_entry: int, patients: Floats | None = None) -> int:
    """The last day of the year at which the onsets stop while the entries go on; `NEVER` if there is none."""
    if not len(onsets):
        return NEVER
    first = int(onsets.min())
    counts = np.bincount(onsets - first, patients)
    for year in range(dt.date.fromordinal(first).year, dt.date.fromordinal(last_entry).year):
        end = max(dt.date(year, 12, 31).toordinal(), first_day_of(year + 1) - 1)
        before, after = counts[: end - first + 1][max(end - first - 27, 0) :].sum(), counts[end - first + 1 :].sum()
        if last_entry > end and after <= (STRAY_SHARE * before if last_entry >= end + TELLING_DAYS else 0):
            return end
    return NEVER
