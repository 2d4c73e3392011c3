"""From files and settings to a dataset."""

import datetime as dt
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from io import BytesIO
from itertools import cycle
from pathlib import Path

import pandas as pd

from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.sources.download.checks import OlderFile
from epiboletim.bot.sources.download.fetching import fetch
from epiboletim.bot.sources.download.refreshing import Feed
from epiboletim.bot.sources.download.sharing import SharedDownloads
from epiboletim.bot.sources.download.shelf import Shelf
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.reading import copy_of, read_table
from epiboletim.bot.sources.tables.joining import check_one_disease, kept_apart, with_absent_towns
from epiboletim.bot.sources.tables.source import Source
from epiboletim.bot.sources.uploads.record import Upload
from epiboletim.bot.sources.uploads.series import uploaded_sources
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import FetchSettings, ReadSettings, SourceSettings
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.shortage import is_shortage

DEAD_AFTER_DAYS = 14  # a file that ends this long ago is compared with its fallback


def read_files(
    files: Iterable[Path | pd.DataFrame], *settings: ReadSettings, limits: FetchSettings | None = None
) -> Dataset:
    """Keeps nothing. `settings` are one for all, or one for each."""
    limits, sources = limits or FetchSettings(), []
    for given, own in zip(files, cycle(settings or [ReadSettings()]), strict=False):
        with _as_file(given, limits) as file:
            table = read_table(file, own, limits)
        if table.last_date > dt.datetime.now(dt.UTC).date() + dt.timedelta(weeks=1):
            table = table.noting(
                f"{file.name}: it runs to {table.last_date}, which is in the future. Is a date mistyped?"
            )
        sources.append(Source(table, incomplete_weeks=own.incomplete_weeks))
    return dataset_of(sources)


def _as_file(given: Path | pd.DataFrame, limits: FetchSettings) -> AbstractContextManager[Part]:
    if not isinstance(given, pd.DataFrame):
        return copy_of(Path(given), limits)
    return nullcontext(Part("the table", BytesIO(given.to_csv(index=any(given.index.names)).encode())))


def load_sources(
    home: Home,
    monitor_id: str,
    sources: Sequence[SourceSettings],
    fetch_settings: FetchSettings,
    today: dt.date,
    reference_date: dt.date,
    *,
    late_expected: bool = False,
    shared: SharedDownloads | None = None,
    uploads: Sequence[Upload] = (),
) -> Dataset:
    """Fetches or copies each source, checks it and keeps it. Uploads come first. The caller holds the run lock."""
    loader = _Loader(home, monitor_id, fetch_settings, today, reference_date, late_expected, shared)
    sent = uploaded_sources(home.uploads / monitor_id, uploads, fetch_settings, max(today, reference_date))
    found = [*sent.values(), *filter(None, map(loader.best_if_any, sources))]
    dataset = dataset_of([source.as_on(reference_date) for source in found])
    return replace(dataset, broken=tuple(f"{fault} {remedy}" for fault, remedy in loader.broken.items()))


def held_sources(
    home: Home, monitor_id: str, sources: Sequence[SourceSettings], limits: FetchSettings, today: dt.date
) -> list[Source]:
    """As last kept, where they have been and still read. Nothing is fetched or written."""
    found = []
    for source in sources:
        with suppress(EpiBoletimError, OSError):
            shelf = Shelf.of(home, monitor_id, source)
            found.append(Feed(source, home.root, shelf, limits, today, fetch, today).last_good())
    return list(filter(None, found))


def dataset_of(sources: Sequence[Source]) -> Dataset:
    if not any(source.table.signals and not source.details_only for source in sources):
        raise EpiBoletimError(Remark("no_figures", "No row has a figure for cases, deaths or beds."))
    check_one_disease([source.table for source in sources])
    if len(listing := [source.table for source in sources if source.table.listed_states]) > 1:
        sources = [source.changed(partial(with_absent_towns, listing)) for source in sources]
    return Dataset(tuple(kept_apart(sources)))


@dataclass(frozen=True)
class _Loader:
    home: Home
    monitor_id: str
    limits: FetchSettings
    today: dt.date
    reference_date: dt.date
    late_expected: bool
    shared: SharedDownloads | None
    broken: dict[str, str] = field(default_factory=dict)  # each fault, and what stands in

    def best_if_any(self, settings: SourceSettings) -> Source | None:
        """A bulletin can do without ages, viruses or an alert level."""
        try:
            return self.best(settings)
        except EpiBoletimError as error:
            if not settings.details_only or is_shortage(error):
                raise
            self.broken[str(error)] = "The bulletin goes out without its details."
            return None

    def best(self, settings: SourceSettings) -> Source:
        """The source itself, unless it fails or is dead and its fallback has newer data."""
        shelf = Shelf.of(self.home, self.monitor_id, settings)
        horizon = max(self.today, self.reference_date)
        download = self.shared.fetcher(settings) if self.shared else fetch
        feed = Feed(settings, self.home.root, shelf, self.limits, self.today, download, horizon, self.late_expected)
        source: Source | None
        try:
            source = feed.refresh()
        except EpiBoletimError as error:
            if is_shortage(error):
                raise
            # A file on this machine is the operator's to mend, so yesterday's copy does not stand in for it.
            source = self._last_good(feed, error) if settings.is_address else None
            return self._or_fallback(feed, source, error)
        if loss := feed.loss():
            self.broken[f"{feed.name}: {loss}."] = "It is used as it is."
        if settings.fallback is None or (self.reference_date - source.table.last_date).days <= DEAD_AFTER_DAYS:
            return source
        return self._or_fallback(feed, source, EpiBoletimError(f"{feed.name}: ends on {source.table.last_date}."))

    def _last_good(self, feed: Feed, error: EpiBoletimError) -> Source | None:
        source = feed.last_good()
        if source is None:
            return None
        date = dt.date.fromordinal(source.since)
        finding = Finding("older_file" if isinstance(error, OlderFile) else "fetch_failed", date=date)
        return self._standing_in(source, finding, error, f"The download of {date} is used.")

    def _or_fallback(self, feed: Feed, source: Source | None, problem: EpiBoletimError) -> Source:
        try:
            other = self.best(feed.settings.fallback) if feed.settings.fallback else None
        except EpiBoletimError as error:
            if source is None:
                message = f"{problem} Its fallback failed too: {error}"
                raise EpiBoletimError(message, permanent=problem.permanent and error.permanent) from error
            return replace(source, table=source.table.noting(f"The fallback failed: {error}"))
        if other and (source is None or other.table.last_day > source.table.last_day):
            return self._standing_in(other, Finding("fallback_used"), problem, "Its fallback is used.")
        if source is None:
            raise problem
        return source

    def _standing_in(self, source: Source, finding: Finding, fault: EpiBoletimError, remedy: str) -> Source:
        self.broken[str(fault)] = remedy
        return source.reporting(finding, f"{fault} {remedy}")
