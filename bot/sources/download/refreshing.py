"""Brings one source up to date. Nothing is kept until it has been read, so a bad download never replaces good data."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from epiboletim.bot.sources.download import yearly
from epiboletim.bot.sources.download.carrying import (
    Overlap,
    after_packed,
    before,
    carried,
    first_day,
    overlap,
    packed,
    size_of,
)
from epiboletim.bot.sources.download.checks import OlderFile, shortfall_of, without_future
from epiboletim.bot.sources.download.fetching import Answer
from epiboletim.bot.sources.download.kept import (
    COUNTS_SUFFIX,
    counts_of,
    is_private,
    load_earlier,
    read_kept,
    record_of,
    source_of,
)
from epiboletim.bot.sources.download.offers import Offer, SourceFiles, digest_of_all, with_digest
from epiboletim.bot.sources.download.opendatasus import listed_files
from epiboletim.bot.sources.download.parsed import parsed_once
from epiboletim.bot.sources.download.shelf import Download, LastYear
from epiboletim.bot.sources.parsing.unpacking import NoData, Part
from epiboletim.bot.sources.tables.late import waits
from epiboletim.bot.sources.tables.line_lists import added_up
from epiboletim.bot.sources.tables.source import SMALL_TABLE_ROWS, Source
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.sources.tables.year_end import first_day_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.diseases import builtin_profiles
from epiboletim.forecasting.data.nowcast import LOOKBACK


@dataclass(frozen=True)
class Feed(SourceFiles):
    horizon: dt.date  # rows after this day cannot be true
    late_expected: bool = False  # by the monitor's profile

    @property
    def _year(self) -> int | None:
        return self.today.year if self.settings.is_yearly else None

    def refresh(self) -> Source:
        last = next(reversed(self.shelf.downloads()), None)
        try:
            return self._refreshed(self._year, last)
        except NoData as absence:
            if not self._year or not yearly.may_be_awaited(self.settings, self.today, last):
                raise
            try:
                source = self._refreshed(self._year - 1, last)
            except NoData:
                raise absence from None
            note = f"{absence} Last year's file is used until that of {self._year} comes."
            return replace(source, table=source.table.noting(note))

    def _refreshed(self, year: int | None, last: Download | None) -> Source:
        first = yearly.first_year(self.settings, self.today)
        is_whole = last and last.year == year and (first is None or (last.since_year or first + 1) <= first)
        with self.opened(year, last.conditions if last and is_whole else {}) as (file, answer):
            if last and not answer.changed:
                try:
                    return self._confirmed(last)
                except EpiBoletimError:  # our copy is damaged, and the server has a good one
                    with self.opened(year, {}) as again:
                        return self._read(*again, year, last)
            return self._read(file, answer, year, last)

    def last_good(self) -> Source | None:
        downloads = self.shelf.downloads()
        return self._source(self._load(downloads[-1]), downloads[-1].seen, save=False) if downloads else None

    def loss(self) -> str | None:
        """After a refresh: how a local file that was taken today falls short of the one before it."""
        *earlier, current = self.shelf.downloads()
        if self.settings.is_address or self.settings.accept_older or not earlier or current.date != self.today:
            return None
        return shortfall_of(current, earlier[-1], True, 0)

    def _confirmed(self, last: Download) -> Source:
        table = self._load(last)
        self.shelf.keep(last.model_copy(update={"seen": self.today, "lookback": self._lookback(table)}), None)
        return self._source(table, self.horizon)

    def _read(self, file: Part, answer: Answer, year: int | None, last: Download | None) -> Source:
        if self.settings.is_address and (files := listed_files(file, self.settings.location)):
            digest = digest_of_all(*files.values())
            if last and last.digest == digest:
                return self._confirmed(last)
            table = with_digest(added_up([self.fetched(address) for address in files.values()]), digest)
            offer = Offer(file, table, Answer(changed=True, conditions={}), year, min(files))
            return self._accepted(offer, last, self._held(last, table))
        table = self.table(file)
        offer, held = Offer(file, table, answer, year, year), self._held(last, table)
        if year == self.today.year and yearly.needs_last_year(offer.table, self.today, last):
            offer = self.with_last_year(offer, last, held)
        source = self._accepted(offer, last, held)
        kept = self.shelf.downloads()[-1]
        if _is_worth_a_copy(kept) and kept.digest == table.credit.digest and not is_private(table):
            self._parsed(kept, lambda: table, save=True)  # for next week
        return source

    def _held(self, last: Download | None, new: Table) -> Table | None:
        """What may be carried on. A file on this machine is the operator's, and is taken as it is."""
        if last is None or not self.settings.is_address:
            return None
        if (held := load_earlier(self.name, last, partial(self._load, last))) or not last.earlier:
            return held
        try:  # a damaged download can be replaced, and must not take the years before it along
            return after_packed(self.shelf.folder / last.earlier, new)
        except EpiBoletimError:
            return None

    def _accepted(self, offer: Offer, last: Download | None, held: Table | None) -> Source:
        met = Overlap()
        if last and held:
            until = last.carried_until.toordinal() if last.carried_until else 0
            met = overlap(held, until, offer.table, offer.first_year, offer.answer.delimited)
        # Only the dates that both should cover are compared.
        table, day = _on_top_of(held, offer, met.given_up), met.given_up
        same = size_of(before(held, day)) if held else 0
        if last and (shortfall := shortfall_of(self._record(table, offer), last, offer.answer.delimited, same)):
            if self.settings.is_address and not self.settings.accept_older:
                raise OlderFile.refusing(self.name, shortfall)
            table = table.noting(f"{self.name}: {shortfall}. It is used as it is.")
        elif met.renewed > day:
            table = _on_top_of(held, offer, day := met.renewed)
        until = day if held and size_of(before(held, day)) else 0
        since, begins = last.since_year if last and held else None, max(day, offer.begins)
        if offer.first_year and (first := yearly.first_year(self.settings, self.today)):
            since = min(since or offer.first_year, offer.first_year)
            if since > first:
                until, begins = until or first_day(table), begins or first_day(table)
                table, since = self.with_years(table, range(since - 1, first - 1, -1))
        reach = {"carried_until": dt.date.fromordinal(until) if until else None, "since_year": since}
        download = self._record(table, offer).model_copy(update=reach)
        self._keep(download, table, offer, begins)
        return self._source(table, self.horizon)

    def _keep(self, download: Download, table: Table, offer: Offer, begins: int) -> None:
        """The rows before `begins` go to a file that downloads share."""
        file, more = offer.file, dict[str, object]()
        if "entered" in table:
            begins = first_day_of(year) if (year := offer.year or offer.first_year) else 0
            begins = begins if begins <= table.last_day else 0
        if "entered" in table or (table.of_patients and not self._is_kept_whole(download)):
            file = counts_of(self.name, table.where(table.days >= begins))
        if len((earlier := before(table, begins)).rows):
            more["earlier"] = self.shelf.keep_earlier(packed(earlier))
        if offer.last_year and (conditions := offer.last_year[1].conditions):
            old = offer.last_year[0]
            name = self.shelf.keep_earlier(packed(old))
            more["last_year"] = LastYear(file=name, digest=old.credit.digest, conditions=conditions)
        self.shelf.keep(download.model_copy(update=more), file)

    def _is_kept_whole(self, download: Download) -> bool:
        """As an earlier version kept an office's list of patients."""
        return any(old.digest == download.digest and COUNTS_SUFFIX not in old.file for old in self.shelf.downloads())

    def _record(self, table: Table, offer: Offer) -> Download:
        table = without_future(self.name, table, self.horizon)[0]
        more = {"conditions": offer.answer.conditions, "year": offer.year, "lookback": self._lookback(table)}
        return record_of(table, self.today).model_copy(update=more)

    def _lookback(self, table: Table) -> int:
        implied = table.disease is not None and builtin_profiles()[table.disease].late_reports.expected
        return LOOKBACK if "entered" not in table and waits(table, self.late_expected or implied) else 0

    def _load(self, download: Download, *, save: bool = False) -> Table:
        read = partial(read_kept, self.name, self.shelf.folder / download.file, self.settings, self.limits)
        table = self._parsed(download, read, save=save) if _is_worth_a_copy(download) else read()
        if download.earlier:
            table = after_packed(self.shelf.folder / download.earlier, table)
        return with_digest(table, download.digest)

    def _parsed(self, download: Download, read: Callable[[], Table], *, save: bool) -> Table:
        settings = self.name + self.settings.model_dump_json() + self.limits.model_dump_json()
        return parsed_once(self.shelf.folder / download.file, settings, read, save=save)

    def _source(self, table: Table, horizon: dt.date, *, save: bool = True) -> Source:
        downloads = self.shelf.downloads()
        source = source_of(self.name, table, downloads, lambda n: self._load(downloads[n], save=save), horizon)
        source = replace(source, incomplete_weeks=self.settings.incomplete_weeks)
        return replace(source, details_only=self.settings.details_only, findings_since=self.today.toordinal())


def _is_worth_a_copy(download: Download) -> bool:
    return download.lookback > 0 and download.size > SMALL_TABLE_ROWS


def _on_top_of(held: Table | None, offer: Offer, day: int) -> Table:
    """With the rows held before `day`."""
    return carried(held, offer.table, day) if held and day else offer.table
