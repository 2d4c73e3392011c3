"""What a source gives today: its file, its pages, or a file for each year."""

import datetime as dt
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryFile

from epiboletim.bot.sources.download import yearly
from epiboletim.bot.sources.download.carrying import (
    TURN_OF_YEAR_DAYS,
    first_day,
    unpacked,
)
from epiboletim.bot.sources.download.checks import OlderFile
from epiboletim.bot.sources.download.fetching import Answer, shown
from epiboletim.bot.sources.download.kept import table_to_keep
from epiboletim.bot.sources.download.mosqlimate import fetch_pages
from epiboletim.bot.sources.download.sharing import Fetch
from epiboletim.bot.sources.download.shelf import Download, Shelf
from epiboletim.bot.sources.parsing.unpacking import NoData, Part
from epiboletim.bot.sources.reading import copy_of
from epiboletim.bot.sources.tables.joining import format_of
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.sources.tables.year_end import first_day_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings, SourceSettings
from epiboletim.forecasting.shortage import is_shortage


@dataclass(frozen=True)
class Offer:
    """What a source gives today."""

    file: Part  # the newest of its files
    table: Table  # of all of them
    answer: Answer
    year: int | None = None  # of `file`, where there is one a year
    first_year: int | None = None
    begins: int = 0  # the first day of `file`, if last year's goes before it
    last_year: tuple[Table, Answer] | None = None


@dataclass(frozen=True)
class SourceFiles:
    settings: SourceSettings
    root: Path  # where relative paths start
    shelf: Shelf
    limits: FetchSettings
    today: dt.date
    fetch: Fetch

    @property
    def name(self) -> str:
        return shown(self.settings.location) if self.settings.is_address else str(self._path)

    @property
    def _path(self) -> Path:
        return self.root / Path(self.settings.location).expanduser()

    @contextmanager
    def opened(self, year: int | None, conditions: dict[str, str]) -> Iterator[tuple[Part, Answer]]:
        if not self.settings.is_address:
            with copy_of(self._path, self.limits) as file:
                yield file, Answer(changed=True, conditions={})
            return
        with TemporaryFile() as content:
            address = self.settings.address_of(year)
            if self.settings.is_mosqlimate:
                answer = fetch_pages(address, content, self.limits, year, self.today)
            else:
                answer = self.fetch(address, content, self.limits, conditions)
            yield Part(shown(address), content), answer

    def table(self, file: Part) -> Table:
        return table_to_keep(file, self.settings, self.limits)

    def fetched(self, address: str) -> Table:
        with TemporaryFile() as content:
            self.fetch(address, content, self.limits, {})
            table = self.table(Part(shown(address), content))
        if "entered" not in table:
            raise EpiBoletimError(f"{shown(address)}: not a SIVEP-Gripe line list.")
        return table

    def with_last_year(self, offer: Offer, last: Download | None, held: Table | None) -> Offer:
        year, new = self.today.year - 1, offer.table
        # That this year's file has not changed will say nothing of the other.
        offer = replace(offer, answer=replace(offer.answer, conditions={}))
        try:
            old, answer = self._last_years(last, new)
        except NoData:
            return offer
        except EpiBoletimError as error:
            if is_shortage(error):
                raise
            return replace(offer, table=new.noting(f"{error} That is the file of {year}: what is held of it stands."))
        if format_of(old) != format_of(new):
            return offer
        if held and not self.settings.accept_older and (end := yearly.lost_end(held, old, new)):
            raise OlderFile.refusing(self.name, f"the file of {year} has shrunk: it ends on {old.last_date}, not {end}")
        table = with_digest(yearly.both_years(old, new), digest_of_all(old.credit.digest, new.credit.digest))
        offer = replace(offer, first_year=year, begins=first_day(new), last_year=(old, answer))
        answer = replace(offer.answer, delimited=answer.delimited and offer.answer.delimited)
        return replace(offer, table=table.noting(*old.notes), answer=answer)

    def _last_years(self, last: Download | None, like: Table) -> tuple[Table, Answer]:
        kept, conditions = None, {}
        if last and last.last_year and last.year == self.today.year:
            with suppress(EpiBoletimError):
                kept = with_digest(unpacked(self.shelf.folder / last.last_year.file, like), last.last_year.digest)
                conditions = last.last_year.conditions
        with self.opened(self.today.year - 1, conditions) as (file, answer):
            return kept if kept and not answer.changed else self.table(file), answer

    def with_years(self, table: Table, years: range) -> tuple[Table, int]:
        """With these years' files, going back, and the last year reached. A failure leaves the rest for next time."""
        for year in years:
            if first_day(table) < first_day_of(year) + TURN_OF_YEAR_DAYS and "entered" not in table:
                continue  # a later file reaches that far back
            try:
                with self.opened(year, {}) as (file, _):
                    old = self.table(file)
                if format_of(old) != format_of(table):
                    raise NoData(f"{file.name}: it is of another format.")
            except EpiBoletimError as error:
                if is_shortage(error):
                    raise
                is_absent = isinstance(error, NoData)
                remedy = "" if is_absent else " It will be asked for again."
                note = f"{error} That is the file of {year}, so the data begin in {year + 1}.{remedy}"
                return table.noting(note), years[-1] if is_absent else year + 1
            table = with_digest(yearly.both_years(old, table), table.credit.digest).noting(*old.notes)
        return table, years[-1]


def digest_of_all(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def with_digest(table: Table, digest: str) -> Table:
    return replace(table, credit=replace(table.credit, digest=digest))
