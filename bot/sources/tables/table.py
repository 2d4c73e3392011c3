"""What every reader gives: one row for each place and date."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from epiboletim.bot.sources.parsing.dates import FRIDAY, SATURDAY
from epiboletim.bot.sources.tables.ordering import order_by
from epiboletim.bot.sources.tables.year_end import year_cut
from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.panel import BEDS, COUNTS, SIGNALS, Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.grids import Grid, on_columns

VALUE: dict[Signal, str] = {signal: f"new_{signal}" if signal in COUNTS else signal for signal in SIGNALS}
OF_A_COUNT = ("new", "total", "estimate", "log_sd", "incomplete", "assumed", "withdrawn", "origin")
# All that is said of one signal, and so must come from one source.
COLUMNS_OF: dict[Signal, list[str]] = {
    **{s: [f"{kind}_{s}" for kind in OF_A_COUNT] for s in COUNTS},
    **{s: [s, f"{s}_capacity"] for s in BEDS},
}
FIGURES = [*VALUE.values(), *(f"total_{signal}" for signal in COUNTS), "recovered"]
ESTIMATES = [f"{kind}_{signal}" for signal in COUNTS for kind in ("estimate", "log_sd")]
FAULTS = ["repeated_rows", "conflicting_rows", "swapped_dates"]  # how many of the file's rows, at each row kept
KEYS = ["as_of", "place", "date", "entered"]


class Origin(NamedTuple):
    """One of the files that a tidy table was made of."""

    kind: int  # files of one format share it
    file: int
    by_onset: bool
    settled: bool

    def __str__(self) -> str:
        return f"kind{self.kind} file{self.file}{' onset' * self.by_onset}{' settled' * self.settled}"


@dataclass(frozen=True, eq=False)
class Table:
    """`rows` has `place` (a position in `regions`), `date` (an ordinal) and any of the columns named above.

    With `as_of` it holds several releases. With `entered` its counts are split by the day they became known.
    """

    rows: pd.DataFrame
    regions: tuple[Region, ...]
    credit: Credit
    disease: str | None = None  # the profile that fits, where the format tells
    by_onset: bool = False
    settled: bool = False  # every week is final
    notes: tuple[str, ...] = ()
    entries_until: int = 0  # of a line list: the last entry among rows that have since been left out
    onsets_until: int = 0  # and its `last_onset` before they were
    of_patients: bool = False  # its file has a row for each, and so is not kept
    named_diseases: frozenset[str] = frozenset()  # by TabNet's title or SINAN's rows, whatever profile fits them
    listed_states: frozenset[str] = frozenset()  # a town of theirs that has no row had no case
    is_batch: bool = False  # of a line list: the others beside it have other patients
    newest_first: bool = False  # in its file, which therefore loses its oldest dates if it is cut off
    origins: tuple[Origin, ...] = ()  # what the positions in `origin_<signal>` stand for

    def __contains__(self, column: str) -> bool:
        return column in self.rows

    def __getitem__(self, column: str) -> Floats:
        return self.rows[column].to_numpy() if column in self else np.broadcast_to(np.nan, len(self.rows))

    @property
    def places(self) -> Ints:
        return self.rows["place"].to_numpy()

    @property
    def days(self) -> Ints:
        return self.rows["date"].to_numpy()

    @property
    def keys(self) -> list[str]:
        return [key for key in KEYS if key in self]

    @cached_property
    def reported(self) -> Bools:
        """Rows with a figure, if only an estimate: people fill in the dates of days to come."""
        return self._has_any(*FIGURES, *(f"estimate_{signal}" for signal in COUNTS))

    def present(self, signal: Signal) -> Bools:
        """Rows with a figure for this signal."""
        return self._has_any(VALUE[signal], f"total_{signal}", f"estimate_{signal}")

    def _has_any(self, *columns: str) -> Bools:
        found = np.zeros(len(self.rows), dtype=bool)
        for column in filter(self.__contains__, columns):
            found |= pd.notna(self[column])
        return found

    def only_estimated(self, signal: Signal) -> Bools:
        """Rows for which the publisher gives an estimate in place of a count."""
        return np.asarray(np.isnan(self[VALUE[signal]]) & np.isfinite(self[f"estimate_{signal}"]))

    def last_day_of(self, signal: Signal) -> int:
        return int(self.days[self.present(signal)].max(initial=1))

    @property
    def last_day(self) -> int:
        return int(self.days[self.reported].max(initial=1))

    @property
    def last_date(self) -> dt.date:
        return dt.date.fromordinal(self.last_day)

    @property
    def last_entry(self) -> int:
        """The last day that a line list speaks for. Little is typed in at weekends, so Friday's list holds for them."""
        day = max(self.entries_until, int(np.nanmax(self["entered"], initial=1)))
        return day + {FRIDAY: 2, SATURDAY: 1}.get(day % 7, 0)

    @cached_property
    def last_onset(self) -> int:
        """The last day whose patients a line list can hold: a year's list goes on being entered in the next."""
        if self.onsets_until:
            return self.onsets_until
        cases = self["new_cases"]
        patients = (cases > 0) | ~(self["new_admissions"] > 0)
        return year_cut(self.days[patients], self.last_entry, np.fmax(cases[patients], 1))

    @property
    def signals(self) -> list[Signal]:
        return [s for s in SIGNALS if any(map(self.has_figures, (VALUE[s], f"total_{s}", f"estimate_{s}")))]

    @property
    def weekly(self) -> bool:
        """Whether the latest figures, as they stand in the table, come once a week."""
        recent = self.days[self.reported & (self.days > self.last_day - 28)]
        return len(np.unique(recent % 7)) == 1 and len(np.unique(recent)) > 1

    def has_figures(self, column: str) -> bool:
        return column in self and bool(np.isfinite(self[column]).any())

    def where(self, kept: Bools) -> "Table":
        return self if kept.all() else replace(self, rows=self.rows[kept])

    def assign(self, columns: Mapping[str, Floats | Ints]) -> "Table":
        return replace(self, rows=self.rows.assign(**columns))

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def only(self, ids: Collection[str]) -> "Table":
        is_list = "entered" in self
        table = replace(self, entries_until=self.last_entry, onsets_until=self.last_onset) if is_list else self
        return table.where(np.array([region.id in ids for region in self.regions])[self.places])

    def grid(self, column: str, first: int, last: int) -> Floats:
        """(regions, days), NaN where there is no row."""
        values = np.full((len(self.regions), last - first + 1), np.nan)
        inside = (first <= self.days) & (self.days <= last)
        values[self.places[inside], self.days[inside] - first] = self[column][inside]
        return values

    def compact_grid(self, values: Grid, rows: Bools, first: int, last: int) -> Grid:
        """Like `grid`, of the `values` in these `rows` alone; compact where that pays. A blank mark is False."""
        rows = rows & (first <= self.days) & (self.days <= last)
        days, blank = self.days[rows] - first, False if values.dtype == bool else np.nan
        used = np.bincount(days, minlength=last - first + 1) > 0
        used[-1] = True  # so that there is always a column
        cells = np.full((len(self.regions), used.sum()), blank)
        cells[self.places[rows], (np.cumsum(used, dtype=np.int32) - 1)[days]] = values[rows]
        return on_columns(cast(Grid, cells), np.flatnonzero(used), len(used), blank)

    def renumbered(self, regions: Sequence[Region]) -> "Table":
        """With positions in `regions`; the rows of other places are dropped."""
        position = {region.id: n for n, region in enumerate(regions)}
        if [*position] == [region.id for region in self.regions]:
            return replace(self, regions=tuple(regions))
        places = np.array([position.get(region.id, -1) for region in self.regions], dtype=np.int32)[self.places]
        return replace(self.assign({"place": places}), regions=tuple(regions)).where(places >= 0)

    def held_regions(self) -> list[Region]:
        """Those with a figure."""
        return [self.regions[place] for place in np.flatnonzero(np.bincount(self.places[self.reported]))]


def all_regions(tables: Sequence[Table]) -> list[Region]:
    """Sorted by id. A place takes its name from the first table that has a real one."""
    regions: dict[str, Region] = {}
    for region in (region for table in tables for region in table.regions):
        known = regions.setdefault(region.id, region)
        name = region.name if known.name == f"Município {region.id}" else known.name
        if known is not region:
            regions[region.id] = replace(known, name=name, population=known.population or region.population)
    return sorted(regions.values(), key=lambda region: region.id)


def stack(tables: Sequence[Table]) -> Table:
    """One table, sorted, with one row for each key. Of rows that conflict the last is kept; none are added up."""
    regions = all_regions(tables)
    rows = pd.concat([table.renumbered(regions).rows for table in tables], ignore_index=True)
    keys = [key for key in KEYS if key in rows]
    rows = rows.take(order_by([rows[key].to_numpy() for key in keys])).reset_index(drop=True)
    repeats = np.all([np.diff(rows[key], prepend=-1) == 0 for key in keys], axis=0)
    if repeats.any():
        rows = _collapsed(rows, repeats)
    stacked = replace(tables[0], rows=rows, regions=tuple(regions), by_onset=any(t.by_onset for t in tables))
    settled = all(table.settled for table in tables)
    stacked = replace(stacked, settled=settled, entries_until=max(table.entries_until for table in tables))
    stacked = replace(stacked, of_patients=any(table.of_patients for table in tables))
    stacked = replace(stacked, listed_states=frozenset.intersection(*(table.listed_states for table in tables)))
    stacked = replace(stacked, onsets_until=max(table.onsets_until for table in tables))
    return stacked.noting(*(note for table in tables for note in table.notes))


def _collapsed(rows: pd.DataFrame, repeats: Bools) -> pd.DataFrame:
    groups = rows.groupby(np.cumsum(~repeats))
    kept, figures = groups.last(), [column for column in FIGURES if column in rows]
    # Rows with different columns complete each other, and are no fault.
    extra = groups[figures].count().max(axis=1).clip(lower=1) - 1
    conflict = (groups[figures].min() < groups[figures].max()).any(axis=1)
    for fault, count in (("repeated_rows", extra * ~conflict), ("conflicting_rows", extra * conflict)):
        kept[fault] = count + (groups[fault].sum() if fault in rows else 0)
    return kept.reset_index(drop=True)


def completed(table: Table, with_totals: bool = True) -> Table:
    """With new counts from running totals and totals from new counts. The table is sorted, as `stack` leaves it.

    A week that has only an estimate gets no count, and adds that estimate to the total.
    """
    series = table.places if "as_of" not in table else table["as_of"] * len(table.regions) + table.places
    columns: dict[str, Floats] = {}
    for signal in COUNTS:
        if any(f"{kind}_{signal}" in table for kind in ("new", "total", "estimate")):
            new, total = pd.Series(table[f"new_{signal}"]), pd.Series(table[f"total_{signal}"])
            estimated = table.only_estimated(signal)
            new = new.mask(estimated, pd.Series(table[f"estimate_{signal}"].round()))
            if new.hasnans:
                new = new.fillna(_increases(new, total, series))
            if total.hasnans and with_totals:
                running = new.fillna(0).groupby(series).cumsum()
                opening = (total - running).groupby(series).ffill().fillna(0)
                total = total.fillna((running + opening).where(new.notna()))
            new = new.mask(estimated)
            columns |= {f"new_{signal}": new.to_numpy(), f"total_{signal}": total.to_numpy()}
    return table.assign(columns)


def _increases(new: "pd.Series[float]", total: "pd.Series[float]", series: Floats | Ints) -> "pd.Series[float]":
    """A first total is an opening balance, so it has no increase."""
    between = new.where(total.isna(), 0).fillna(0).groupby(series).cumsum()  # already counted on days without a total
    rest = total - between
    increase = rest - rest.groupby(series).ffill().groupby(series).shift()
    # Where a source has new counts, a blank beside an unchanged total is a day with no report, not a zero.
    return increase.where((increase != 0) | (new.groupby(series).transform("count") == 0))
