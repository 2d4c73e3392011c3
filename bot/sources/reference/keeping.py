"""Each reference table is fetched seldom and kept with the downloads. One that fails never fails a run."""

import datetime as dt
import gzip
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile
from typing import TypeVar

from epiboletim.bot.places.register import Register, register_of
from epiboletim.bot.sources.download.fetching import Answer, fetch, shown
from epiboletim.bot.sources.download.shelf import Download, Shelf
from epiboletim.bot.sources.parsing.unpacking import DAMAGED, NoData, Part
from epiboletim.bot.sources.reading import copy_of, sha256_of
from epiboletim.bot.sources.reference.beds import RegisteredBeds, read_beds
from epiboletim.bot.sources.reference.places import read_places
from epiboletim.bot.sources.reference.shapes import Shape, read_shapes
from epiboletim.bot.sources.reference.thresholds import read_thresholds
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings
from epiboletim.config.sources import FetchSettings, SourceSettings
from epiboletim.forecasting.data.details import Thresholds
from epiboletim.forecasting.shortage import is_shortage

FOLDER = "_reference"  # beside the monitors' folders in downloads/; no monitor's id begins so
FRESH_DAYS = 30
MOST_ATTEMPTS = 2  # the next run tries again, and bulletins are waiting
SHRUNK = 0.9  # of the places in the last good download

Content = TypeVar("Content", bound=Sized)
Reader = Callable[[Part, FetchSettings], Content]
TABLES: dict[str, tuple[Reader[Sized], str]] = {
    "places": (read_places, "the towns' names, populations and health regions that it gives"),
    "shapes": (read_shapes, "the towns' shapes"),
    "beds": (read_beds, "the registered beds"),
    "thresholds": (read_thresholds, "InfoGripe's levels"),
}


@dataclass(frozen=True)
class Reference:
    """The tables of a data folder. Only `refresh` fetches or writes."""

    home: Home
    settings: Settings
    faults: dict[str, str] = field(default_factory=dict)  # for the operator, by location

    def refresh(self, tables: Sequence[str] = ("places", "shapes", "beds")) -> None:
        """The caller holds the run lock, unless the folder is new."""
        today = self.settings.today()
        for name in tables:
            for copy in self._copies(name):
                try:
                    copy.refresh(TABLES[name][0], today)
                except Exception as error:
                    self._failed(name, copy, error)

    @cached_property
    def register(self) -> Register:
        lists = self._read("places", read_places)
        register = register_of(row for rows in lists for row in rows)
        return replace(register, whole=len(lists) == len(self.settings.reference.places))

    def beds(self) -> Mapping[str, RegisteredBeds]:
        """By region id; none for a place that the table does not reach."""
        return next((beds.by_place(self.register) for beds in self._read("beds", read_beds)), {})

    def shapes(self) -> Mapping[str, Shape]:
        """By town id."""
        return next(iter(self._read("shapes", read_shapes)), {})

    def thresholds(self) -> Mapping[str, Thresholds]:
        """By region id. Where tables differ on a place, the first counts."""
        return {id: own for table in self._read("thresholds", read_thresholds)[::-1] for id, own in table.items()}

    def version(self, name: str) -> str:
        """Changes with a table's content, and costs less than reading it. Empty if none is kept."""
        return "".join(last.digest for copy in self._copies(name) if (last := copy.last()))

    def _copies(self, name: str) -> list["_Copy"]:
        given = getattr(self.settings.reference, name) or ()
        limits = self.settings.fetch
        limits = limits.model_copy(update={"attempts": min(limits.attempts, MOST_ATTEMPTS)})
        locations = [given] if isinstance(given, str) else given
        return [_Copy(self.home, SourceSettings(location=location), limits) for location in locations]

    def _read(self, name: str, read: Reader[Content]) -> list[Content]:
        contents = []
        for copy in self._copies(name):
            if not copy.source.is_address:
                try:
                    with copy_of(copy.path, copy.limits) as file:
                        contents.append(read(file, copy.limits))
                    continue
                except Exception as error:
                    self._failed(name, copy, error)
            try:
                contents.append(copy.kept(read))
            except Exception as error:
                self._failed(name, copy, error)
        return contents

    def _failed(self, name: str, copy: "_Copy", error: Exception) -> None:
        """Whatever went wrong with a table, the bulletins can do without it."""
        if is_shortage(error):
            raise error
        cause = error if isinstance(error, EpiBoletimError) else f"{copy.name}: cannot be read or kept ({error})."
        last = copy.last()
        remedy = f"The copy of {last.date} is used." if last else f"Bulletins go without {TABLES[name][1]}."
        self.faults.setdefault(copy.source.location, f"reference.{name}: {cause} {remedy}")


@dataclass(frozen=True)
class _Copy:
    """One location, and what is kept of it."""

    home: Home
    source: SourceSettings
    limits: FetchSettings

    @property
    def shelf(self) -> Shelf:
        return Shelf.of(self.home, FOLDER, self.source)

    @property
    def path(self) -> Path:
        return self.home.root / Path(self.source.location).expanduser()

    @property
    def name(self) -> str:
        return shown(self.source.location) if self.source.is_address else str(self.path)

    def last(self) -> Download | None:
        """The last good one, unless it has been damaged since."""
        with suppress(EpiBoletimError, IndexError, *DAMAGED):
            last = self.shelf.downloads()[-1]
            with gzip.open(self.shelf.folder / last.file) as content:
                return last if sha256_of(Part(last.file, content)) == last.digest else None  # type: ignore[arg-type]
        return None

    def kept(self, read: Reader[Content]) -> Content:
        if (last := self.last()) is None:
            raise EpiBoletimError(f"{self.name}: not fetched yet; `run` fetches it.")
        with (path := self.shelf.folder / last.file).open("rb") as content:
            return read(Part(str(path), content), self.limits)

    def refresh(self, read: Reader[Sized], today: dt.date) -> None:
        last = self.last()
        if last and self.source.is_address and 0 <= (today - last.seen).days < FRESH_DAYS:
            return
        with self._opened(today.year, last) as (file, answer, year):
            if last and (not answer.changed or sha256_of(file) == last.digest):
                self.shelf.keep(last.model_copy(update={"seen": today, "conditions": answer.conditions}), None)
                return
            size, digest = len(read(file, self.limits)), sha256_of(file)
            # A list of towns that was cut off would make whole health regions of parts.
            if last and self.source.is_address and size < last.size * (SHRUNK if answer.delimited else 1):
                raise EpiBoletimError(
                    f"{file.name}: it has shrunk from {last.size:,} places to {size:,}. "
                    f"If that is meant, delete {self.shelf.folder}."
                )
            if last is None:  # whatever is there is damaged
                shutil.rmtree(self.shelf.folder, ignore_errors=True)
            download = Download(
                date=today,
                seen=today,
                file=f"{today}-{digest[:12]}.gz",
                digest=digest,
                last_date=today,
                size=size,
                conditions=answer.conditions,
                year=year,
            )
            self.shelf.keep(download, file)

    @contextmanager
    def _opened(self, year: int, last: Download | None) -> Iterator[tuple[Part, Answer, int | None]]:
        """A year's file of beds comes weeks into that year."""
        location = self.source.location
        if not self.source.is_address:
            with copy_of(self.path, self.limits) as file:
                yield file, Answer(changed=True, conditions={}), None
            return
        years = (year, year - 1) if "{year}" in location else (None,)
        with TemporaryFile() as content:
            for tried in years:
                address = location.replace("{year}", str(tried))
                try:
                    answer = fetch(
                        address, content, self.limits, last.conditions if last and last.year == tried else {}
                    )
                    break
                except NoData:
                    if tried == years[-1] or (last and last.year == tried):
                        raise
            yield Part(shown(address), content), answer, tried
