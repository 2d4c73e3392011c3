"""Sums of a line list's counts. A year of dengue is millions of rows, so counts are the smallest integers that fit."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiboletim.bot.places.names import BRAZIL
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.tables.details import detail_of
from epiboletim.bot.sources.tables.table import Table, all_regions
from epiboletim.bot.sources.tables.year_end import first_day_of
from epiboletim.forecasting.arrays import Ints

KEYS = ["place", "date", "entered"]
COUNTS = ["new_cases", "new_deaths", "new_admissions"]
TELLING_WEEKS, TELLING_CASES = 13, 1000  # with no row in so many weeks, a state with so many cases is missing


def compact(counts: NDArray[Any]) -> Ints:
    return counts.astype(np.min_scalar_type(int(counts.max(initial=0))), copy=False)


def grouped(keys: Sequence[Ints]) -> tuple[dict[str, Ints], Ints | None]:
    """The distinct places, dates and entries, sorted, and each row's position in them: None if it is its own."""
    code = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys if len(code) else ():
        code *= int(np.ptp(key)) + 1
        code += key - key.min()
    if (code[1:] > code[:-1]).all():
        return {name: key.astype(np.int32, copy=False) for name, key in zip(KEYS, keys, strict=True)}, None
    order = code.argsort().astype(np.int32)
    code.sort()
    first = np.concatenate([[True], code[1:] != code[:-1]])
    del code
    positions = np.empty(len(order), dtype=np.int32)
    positions[order] = np.cumsum(first, dtype=np.int32) - 1
    order = order[first]
    return {name: key[order].astype(np.int32, copy=False) for name, key in zip(KEYS, keys, strict=True)}, positions


def totalled(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each place, date and day of entry, in that order, with every count and detail added up."""
    columns, positions = grouped([rows[key].to_numpy() for key in KEYS])
    size = len(columns["place"])
    for name in rows.columns:
        if name in COUNTS or detail_of(name):
            counts = rows[name].fillna(0).to_numpy()
            if positions is not None:
                some = np.flatnonzero(counts != 0)
                counts = np.bincount(positions[some], counts[some], size)
            columns[name] = compact(counts)
    if "deaths_dated" in rows:
        columns["deaths_dated"] = np.ones(size, dtype=np.uint8)
    return pd.DataFrame(columns, copy=False)


def moved(rows: pd.DataFrame, places: Sequence[int]) -> pd.DataFrame:
    """Each place's rows under the position that `places` gives it, or left out for -1. They are not added up yet."""
    positions = np.array(places, dtype=np.int32)[rows["place"]]
    rows = rows.assign(place=positions)
    return rows if (positions >= 0).all() else rows[positions >= 0]


def by_weeks(table: Table) -> Table:
    """Onset blurred to its week's Sunday, which is all that forecasts need."""
    return replace(table, rows=totalled(table.assign({"date": saturday_of(table.days) - 6}).rows))


def patients(table: Table) -> int:
    """A measure of a list's size: its cases, deaths and admissions."""
    return int(table.rows.filter(COUNTS).sum().sum())


def without_missing_years(weekly: Table, listed: Table) -> Table:
    """A state that some years' national files lack had no report then, rather than no case. So had its towns."""
    if not len(weekly.rows) or not any(region.kind == "state" for region in weekly.regions):
        return weekly
    first, last = (dt.date.fromordinal(int(day)).year for day in (weekly.days.min(), weekly.days.max()))
    starts = [first_day_of(year) for year in range(first, last + 1)]
    years = np.searchsorted(starts, weekly.days, side="right")
    long = np.bincount(years[weekly.places == weekly.places[0]], minlength=len(starts) + 1) >= TELLING_WEEKS
    of_states = listed.where(np.array([region.kind == "state" for region in listed.regions])[listed.places])
    missing = np.zeros(len(years), dtype=bool)
    for place in np.unique(of_states.places):
        own, state = of_states.where(of_states.places == place), listed.regions[place].id
        rows = np.bincount(np.searchsorted(starts, own.days, side="right"), minlength=len(long))
        if np.nansum(own["new_cases"]) >= TELLING_CASES and (absent := long & (rows == 0)).any():
            inside = np.array([state in (region.id, region.parent) for region in weekly.regions])
            missing |= inside[weekly.places] & absent[years]
    return weekly.where(~missing)


def digest_of_counts(table: Table) -> str:
    digest = hashlib.sha256(repr((table.regions, list(table.rows.columns))).encode())
    for name in table.rows.columns:
        digest.update(np.ascontiguousarray(table[name]).data)
    return digest.hexdigest()


def added_up(tables: Sequence[Table]) -> Table:
    """Lists of different patients, such as each year's, as one.

    A year's first file is too short to show that it covers the states, so it is taken to cover those of the others.
    """
    regions = all_regions(tables)
    position, parts = {region.id: n for n, region in enumerate(regions)}, []
    for table in tables:
        own, rows = {region.id for region in table.regions}, table.renumbered(regions).rows
        parts.append(rows)
        for areas in ([region.parent for region in regions], [BRAZIL.id] * len(regions)):
            sums = [
                -1 if area in own or r.kind != "municipality" else position.get(area or "", -1)
                for r, area in zip(regions, areas, strict=True)
            ]
            parts.append(moved(rows, sums))
    names = list(dict.fromkeys(name for part in parts for name in part.columns))
    rows = pd.concat([part.reindex(columns=names, fill_value=np.uint8(0)) for part in parts], ignore_index=True)
    table = replace(tables[0], rows=totalled(rows), regions=tuple(regions))
    ends = {end: max(getattr(each, end) for each in tables) for end in ("entries_until", "onsets_until")}
    return replace(table, **ends).noting(*(note for each in tables for note in each.notes))
