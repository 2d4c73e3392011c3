"""Brings one source up to date. Nothing is kept until it has been read, so a bad download never replaces good data."""

import datetime as dt
import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from epiboletim.bot.sources.download import yearly
from epiboletim.bot.sources.download.carrying import (
    SHRUNK,
    Overlap,
    after_packed,
    before,
    carried,
    first_day,
    overlap,
    packed,
    size_of,
)
from epiboletim.bot.sources.download.fetching import Answer, fetch, shown
from epiboletim.bot.sources.download.opendatasus import listed_files
from epiboletim.bot.sources.download.shelf import Download, Shelf
from epiboletim.bot.sources.formats.lists.kept_counts import counts_csv
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.parsing.unpacking import NoData, Part
from epiboletim.bot.sources.reading import copy_of, read_table
from epiboletim.bot.sources.tables.joining import format_of
from epiboletim.bot.sources.tables.late import waits
from epiboletim.bot.sources.tables.line_lists import added_up
from epiboletim.bot.sources.tables.source import Release, Source
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.diseases import builtin_profiles
from epiboletim.config.sources import FetchSettings, ReadSettings, SourceSettings
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.nowcast import LOOKBACK
from epiboletim.forecasting.shortage import is_shortage

COUNTS_SUFFIX = "-counts.csv"
STANDS_FOR_DAYS = 7  # after it was last seen, a download still stands for what was known


class OlderFile(EpiBoletimError):
    """A download that reads well but holds less than the last good one."""


@dataclass(frozen=True)
class _Offer:
    """What a source gives today."""

    file: Part  # the newest of its files
    table: Table  # of all of them
    answer: Answer
    year: int | None = None  # of `file`, where there is one a year
    first_year: int | None = None
    begins: int = 0  # the first day of `file`, if last year's goes before it


@dataclass(frozen=True)
class Feed:
    settings: SourceSettings
    root: Path  # where relative paths start
    shelf: Shelf
    limits: FetchSettings
    today: dt.date
    horizon: dt.date  # rows after this day cannot be true
    late_expected: bool = False  # by the monitor's profile

    @property
    def name(self) -> str:
        return shown(self.settings.location) if self.settings.is_address else str(self._path)

    @property
    def _path(self) -> Path:
        return self.root / Path(self.settings.location).expanduser()

    @property
    def _year(self) -> int | None:
        return self.today.year if self.settings.is_address and yearly.YEAR in self.settings.location else None

    def refresh(self) -> Source:
        last = next(reversed(self.shelf.downloads()), None)
        try:
            return self._refreshed(self._year, last)
        except NoData as absence:
            if not self._year or not yearly.may_be_awaited(self.today, last):
                raise
            try:
                source = self._refreshed(self._year - 1, last)
            except NoData:
                raise absence from None
            note = f"{absence} Last year's file is used until that of {self._year} comes."
            return replace(source, table=source.table.noting(note))

    def _refreshed(self, year: int | None, last: Download | None) -> Source:
        with self._opened(year, last.conditions if last and last.year == year else {}) as (file, answer):
            if last and not answer.changed:
                try:
                    return self._confirmed(last)
                except EpiBoletimError:  # our copy is damaged, and the server has a good one
                    with self._opened(year, {}) as again:
                        return self._read(*again, year, last)
            return self._read(file, answer, year, last)

    def last_good(self) -> Source | None:
        downloads = self.shelf.downloads()
        return self._source(self._load(downloads[-1]), downloads[-1].seen) if downloads else None

    def loss(self) -> str | None:
        """After a refresh: how a local file that was taken today falls short of the one before it."""
        *earlier, current = self.shelf.downloads()
        if self.settings.is_address or self.settings.accept_older or not earlier or current.date != self.today:
            return None
        return _shortfall(current, earlier[-1], True, 0)

    @contextmanager
    def _opened(self, year: int | None, conditions: dict[str, str]) -> Iterator[tuple[Part, Answer]]:
        if not self.settings.is_address:
            with copy_of(self._path, self.limits) as file:
                yield file, Answer(changed=True, conditions={})
            return
        with TemporaryFile() as content:
            address = self.settings.location.replace(yearly.YEAR, str(year))
            yield Part(self.name, content), fetch(address, content, self.limits, conditions)

    def _confirmed(self, last: Download) -> Source:
        table = self._load(last)
        self.shelf.keep(last.model_copy(update={"seen": self.today, "lookback": self._lookback(table)}), None)
        return self._source(table, self.horizon)

    def _read(self, file: Part, answer: Answer, year: int | None, last: Download | None) -> Source:
        if self.settings.is_address and (files := listed_files(file, self.settings.location)):
            digest = _digest_of(*files.values())
            if last and last.digest == digest:
                return self._confirmed(last)
            table = _with_digest(added_up([self._fetched(address) for address in files.values()]), digest)
            offer = _Offer(file, table, Answer(changed=True, conditions={}), year, min(files))
            return self._accepted(offer, last, self._held(last, table))
        table = read_table(file, self.settings, self.limits)
        offer, held = _Offer(file, table, answer, year, year), self._held(last, table)
        if year == self.today.year and yearly.needs_last_year(offer.table, self.today, last):
            offer = self._with_last_year(offer, held)
        return self._accepted(offer, last, held)

    def _held(self, last: Download | None, new: Table) -> Table | None:
        """What may be carried on. A file on this machine is the operator's, and is taken as it is."""
        if last is None or not self.settings.is_address:
            return None
        if (held := self._load_earlier(last)) or not last.earlier:
            return held
        try:  # a damaged download can be replaced, and must not take the years before it along
            return after_packed(self.shelf.folder / last.earlier, new)
        except EpiBoletimError:
            return None

    def _with_last_year(self, offer: _Offer, held: Table | None) -> _Offer:
        year, new = self.today.year - 1, offer.table
        # That this year's file has not changed will say nothing of the other.
        offer = replace(offer, answer=replace(offer.answer, conditions={}))
        try:
            with self._opened(year, {}) as (file, answer):
                old = read_table(file, self.settings, self.limits)
        except NoData:
            return offer
        except EpiBoletimError as error:
            if is_shortage(error):
                raise
            return replace(offer, table=new.noting(f"{error} That is the file of {year}: what is held of it stands."))
        if format_of(old) != format_of(new):
            return offer
        if held and not self.settings.accept_older and (end := yearly.lost_end(held, old, new)):
            raise self._refusal(f"the file of {year} has shrunk: it ends on {old.last_date}, not {end}")
        table = _with_digest(yearly.both_years(old, new), _digest_of(old.credit.digest, new.credit.digest))
        answer = replace(offer.answer, delimited=answer.delimited and offer.answer.delimited)
        return replace(offer, table=table.noting(*old.notes), answer=answer, first_year=year, begins=first_day(new))

    def _accepted(self, offer: _Offer, last: Download | None, held: Table | None) -> Source:
        met = Overlap()
        if last and held:
            until = last.carried_until.toordinal() if last.carried_until else 0
            met = overlap(held, until, offer.table, offer.first_year, offer.answer.delimited)
        # Only the dates that both should cover are compared.
        file, table = self._on_top_of(held, offer, met.given_up)
        download, day = self._record(table, offer), met.given_up
        same = size_of(before(held, day)) if held else 0
        if last and (shortfall := _shortfall(download, last, offer.answer.delimited, same)):
            if self.settings.is_address and not self.settings.accept_older:
                raise self._refusal(shortfall)
            table = table.noting(f"{self.name}: {shortfall}. It is used as it is.")
        elif met.renewed > day:
            file, table = self._on_top_of(held, offer, day := met.renewed)
            download = self._record(table, offer)
        earlier = None if "entered" in table else before(table, max(day, offer.begins))
        name = self.shelf.keep_earlier(packed(earlier)) if earlier and len(earlier.rows) else None
        until_date = dt.date.fromordinal(day) if held and size_of(before(held, day)) else None
        self.shelf.keep(download.model_copy(update={"carried_until": until_date, "earlier": name}), file)
        return self._source(table, self.horizon)

    def _on_top_of(self, held: Table | None, offer: _Offer, day: int) -> tuple[Part, Table]:
        """The file to keep, and the table with the rows held before `day`."""
        table = carried(held, offer.table, day) if held and day else offer.table
        if "entered" not in table:
            return offer.file, table
        file = Part(self.name, io.BytesIO(counts_csv(table)))  # patients' rows are never written to the data folder
        return file, _with_digest(self._read_kept(file, counts=True), table.credit.digest).noting(*table.notes)

    def _refusal(self, shortfall: str) -> OlderFile:
        return OlderFile(f"{self.name}: {shortfall}. If that is meant, set `accept_older`.", permanent=False)

    def _fetched(self, address: str) -> Table:
        with TemporaryFile() as content:
            fetch(address, content, self.limits, {})
            table = read_table(Part(shown(address), content), self.settings, self.limits)
        if "entered" not in table:
            raise EpiBoletimError(f"{shown(address)}: not a SIVEP-Gripe line list.")
        return table

    def _record(self, table: Table, offer: _Offer) -> Download:
        table = _without_future(self.name, table, self.horizon)[0]
        is_line_list = "entered" in table
        return Download(
            date=self.today,
            seen=self.today,
            file=f"{self.today}-{table.credit.digest[:12]}{COUNTS_SUFFIX if is_line_list else ''}.gz",
            digest=table.credit.digest,
            last_date=dt.date.fromordinal(table.last_entry) if is_line_list else table.last_date,
            size=size_of(table),
            conditions=offer.answer.conditions,
            year=offer.year,
            lookback=self._lookback(table),
        )

    def _lookback(self, table: Table) -> int:
        implied = table.disease is not None and builtin_profiles()[table.disease].late_reports.expected
        return LOOKBACK if "entered" not in table and waits(table, self.late_expected or implied) else 0

    def _read_kept(self, file: Part, counts: bool) -> Table:
        """Counts are in our own layout, whatever the encoding and dates of the list that they came from."""
        own = ReadSettings(virus=self.settings.virus, settled=self.settings.settled)
        return read_table(file, own if counts else self.settings, self.limits)

    def _load(self, download: Download) -> Table:
        path = self.shelf.folder / download.file
        try:
            with path.open("rb") as content:
                table = self._read_kept(Part(self.name, content), COUNTS_SUFFIX in path.name)
        except EpiBoletimError as error:
            raise EpiBoletimError(f"The download kept as {path} cannot be read: {error}") from error
        if download.earlier:
            table = after_packed(self.shelf.folder / download.earlier, table)
        return _with_digest(table, download.digest)

    def _load_earlier(self, download: Download) -> Table | None:
        """None if it is damaged, or if today's settings do not fit its layout: the past must not stop the present."""
        try:
            return _without_future(self.name, self._load(download), download.seen)[0]
        except (EpiBoletimError, OSError):
            return None

    def _source(self, table: Table, horizon: dt.date) -> Source:
        table, findings = _without_future(self.name, table, horizon)
        *earlier, current = self.shelf.downloads()
        releases = tuple(
            Release(
                since=download.date.toordinal(),
                until=download.seen.toordinal() + STANDS_FOR_DAYS,
                last_day=download.last_date.toordinal(),
                load=partial(self._load_earlier, download),
            )
            for download in earlier
        )
        source = Source(table, current.date.toordinal(), releases, self.settings.incomplete_weeks)
        source = replace(source, details_only=self.settings.details_only)
        return replace(source, findings=findings, findings_since=self.today.toordinal())


def _digest_of(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def _with_digest(table: Table, digest: str) -> Table:
    return replace(table, credit=replace(table.credit, digest=digest))


def _shortfall(new: Download, old: Download, delimited: bool, same: int) -> str | None:
    """`same` of each one's size is the same rows, from dates that the new download does not cover."""
    if new.digest == old.digest:
        return None
    if new.last_date < old.last_date:
        return f"the file is older than the last good one: it ends on {new.last_date}, not {old.last_date}"
    # With no stated length, a download cut at the end of a line shows only by its size.
    if new.size - same < (old.size - same) * (SHRUNK if delimited else 1):
        return f"the file has shrunk from {old.size - same:,} rows to {new.size - same:,}"
    return None


def _without_future(name: str, table: Table, today: dt.date) -> tuple[Table, tuple[Finding, ...]]:
    day = today.toordinal()
    future = np.fmax(table.days, table["entered"]) > day
    if not (table.reported & ~future).any():
        raise EpiBoletimError(f"{name}: every row is dated after {today}. Check `date_order` and the machine's clock.")
    present = table.where(~future)
    # A weekly row is dated by its Saturday, so the week under way is early rather than wrong.
    wrong = future & table.reported & ~((table.days == saturday_of(day)) & present.weekly)
    if not wrong.any():
        return present, ()
    finding = Finding("future_dates", amount=float(wrong.sum()), detail=table.credit.name)
    return present.noting(f"{name}: {wrong.sum():,} rows dated after {today} are left out."), (finding,)
