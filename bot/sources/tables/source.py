"""One source's releases, and which of them a date sees."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from epiboletim.bot.sources.tables.table import Table
from epiboletim.forecasting.data.findings import Finding

SMALL_TABLE_ROWS = 300_000  # earlier releases up to this size stay in memory once read


@dataclass(frozen=True, eq=False)
class Release:
    since: int  # the first and last days on which it stands for what was known
    until: int
    last_day: int  # of its figures
    load: Callable[[], Table | None]  # None: it can no longer be read


@dataclass(frozen=True, eq=False)
class Source:
    table: Table  # the current file
    since: int = 0  # the day it was downloaded
    kept: tuple[Release, ...] = ()  # earlier downloads, oldest first
    incomplete_weeks: int | None = None
    findings: tuple[Finding, ...] = ()  # of the download; they hold from `findings_since`
    findings_since: int = 0
    ids: frozenset[str] | None = None  # None: every place
    details_only: bool = False  # its counts are not forecast
    _loaded: dict[Release, Table] = field(default_factory=dict, init=False)

    def restricted(self, ids: Collection[str]) -> "Source":
        return replace(self, table=self.table.only(ids), ids=frozenset(ids))

    def changed(self, change: Callable[[Table], Table]) -> "Source":
        """With the same change to every release."""

        def loaded(load: Callable[[], Table | None]) -> Table | None:
            return None if (table := load()) is None else change(table)

        kept = tuple(replace(release, load=partial(loaded, release.load)) for release in self.kept)
        return replace(self, table=change(self.table), kept=kept)

    def reporting(self, finding: Finding, note: str) -> "Source":
        """With a fault of today's download. It matters to any date that the data do not reach."""
        findings = (*self.findings, replace(finding, detail=self.table.credit.name))
        since = min(self.findings_since, self.table.last_day + 1)
        return replace(self, table=self.table.noting(note), findings=findings, findings_since=since)

    def as_on(self, date: dt.date) -> "Source":
        """Without the downloads that came after the one which `date` sees."""
        if "as_of" in self.table or date.toordinal() >= self.since:
            return self
        seen = self.releases(date)[0]
        if seen.since == self.since or (table := seen.load()) is None:
            return self
        note = f"{table.credit.name}: {date} is run on the download kept on {dt.date.fromordinal(seen.since)}."
        kept = tuple(release for release in self.kept if release.since <= seen.since)[:-1]
        return Source(table.noting(note), seen.since, kept, self.incomplete_weeks, details_only=self.details_only)

    def releases(self, date: dt.date) -> list[Release]:
        """The release that `date` sees, then those before it, newest first."""
        day = date.toordinal()
        if "as_of" in self.table:
            lasts = pd.Series(self.table.days[self.table.reported]).groupby(self.table["as_of"][self.table.reported])
            dated = [(int(as_of), int(last)) for as_of, last in lasts.max().reset_index().to_numpy() if as_of <= day]
            return [Release(as_of, day, last, partial(self._as_of, as_of)) for as_of, last in reversed(dated)]
        earlier = [replace(r, load=partial(self._load, r)) for r in reversed(self.kept) if r.since <= day]
        current = Release(self.since, day, self.table.last_day, lambda: self.table)
        if day >= self.since:
            return [current, *earlier]
        # Where no download stands for the date, today's file cut at that date is the best there is.
        return earlier if earlier and day <= earlier[0].until and earlier[0].load() else [current]

    def _load(self, release: Release) -> Table | None:
        if (table := self._loaded.get(release) or release.load()) is None:
            return None
        table = table if self.ids is None else table.only(self.ids)
        if len(table.rows) <= SMALL_TABLE_ROWS:
            self._loaded[release] = table
        return table

    def _as_of(self, day: int) -> Table:
        """Each place as in its newest release up to `day`."""
        known = self.table.rows.iloc[: np.searchsorted(self.table["as_of"], day, side="right")]
        places, releases = known["place"].to_numpy(), known["as_of"].to_numpy()
        newest = np.zeros(len(self.table.regions), dtype=releases.dtype)
        np.maximum.at(newest, places, releases)
        rows = known[releases == newest[places]].drop(columns="as_of")
        return replace(self.table, rows=rows.sort_values("place", kind="stable"))
