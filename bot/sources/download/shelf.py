"""Every good download, kept with its date: `downloads/<monitor>/<source>/` holds the files and `index.json`."""

import datetime as dt
import gzip
import hashlib
import io
import re
from dataclasses import dataclass
from pathlib import Path
from shutil import copyfileobj

from pydantic import BaseModel, TypeAdapter, ValidationError

from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import SourceSettings

INDEX = "index.json"
PARSED = ".parsed"  # after a download's name: its table, which can always be read from it again


class LastYear(BaseModel, frozen=True):
    """Last year's file while it may still change, so that it is fetched only when it has."""

    file: str  # its rows
    digest: str
    conditions: dict[str, str]


class Download(BaseModel, frozen=True):
    date: dt.date  # when it was first fetched
    seen: dt.date  # when the source last offered it
    file: str
    digest: str  # SHA-256 of what the source sent
    last_date: dt.date  # of the figures inside
    size: int  # rows, or a line list's patients
    conditions: dict[str, str] = {}  # the headers that ask whether it has changed
    lookback: int = 0  # how many earlier weeks' releases its late reports are learnt from
    year: int | None = None  # what `{year}` stood for in the file's address
    carried_until: dt.date | None = None  # the rows before this day are from earlier downloads
    earlier: str | None = None  # a second file, with the rows that go before those of `file`
    since_year: int | None = None  # no yearly file from this year on is still to be fetched for the first time
    last_year: LastYear | None = None
    without_visitors: bool = False  # `size` leaves out the patients of places that a line list does not cover

    @property
    def files(self) -> set[str]:
        return set(filter(None, (self.file, self.earlier, self.last_year.file if self.last_year else None)))


_INDEX = TypeAdapter(list[Download])


@dataclass(frozen=True)
class Shelf:
    """One source's downloads, oldest first."""

    folder: Path

    @classmethod
    def of(cls, home: Home, monitor_id: str, source: SourceSettings) -> "Shelf":
        # A line list is kept as counts, so the settings that choose what is counted are part of what it is.
        later = {"residents"} if source.residents else set()  # unset, it leaves the names of older folders as they are
        identity = source.model_dump_json(include={"location", "virus", "whole_states", "signals", "sheet", *later})
        name = re.sub(r"[^A-Za-z0-9_]+", "-", Path(source.location.partition("?")[0].rpartition("@")[2]).stem)
        return cls(home.downloads / monitor_id / f"{name[:40]}-{hashlib.sha256(identity.encode()).hexdigest()[:10]}")

    def downloads(self) -> list[Download]:
        """Those whose file is still there."""
        try:
            listed = _INDEX.validate_json((self.folder / INDEX).read_bytes())
        except FileNotFoundError:
            return []
        except ValidationError as error:
            raise EpiBoletimError(
                f"{self.folder / INDEX} is damaged. Restore it, or delete it to start anew."
            ) from error
        return [download for download in listed if (self.folder / download.file).exists()]

    def keep_earlier(self, rows: bytes) -> str:
        """Returns the file's name. Downloads that go on from the same rows share it."""
        name = f"earlier-{hashlib.sha256(rows).hexdigest()[:12]}.parquet"
        self.folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self.folder / name, rows)
        return name

    def keep(self, download: Download, content: Part | None) -> None:
        """The file goes first, so that the index never names one that is not whole. No content: it is unchanged."""
        downloads = self.downloads()
        download = download.model_copy(
            update={"file": next((old.file for old in downloads if old.digest == download.digest), download.file)}
        )
        if content:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self.folder / download.file, gzipped(content))
        if downloads and downloads[-1].digest == download.digest:
            download = download.model_copy(update={"date": downloads.pop().date})
        self._list([*downloads, download])

    def prune(self, older_than: dt.date) -> None:
        downloads = self.downloads()
        needed = [*downloads[-1:], *_teaching(downloads)]
        kept = [download for download in downloads if download.seen >= older_than or download in needed]
        self._list(kept)
        files = {download.file for download in downloads} | {path.name for path in self.folder.glob("earlier-*")}
        for file in files.difference(*(download.files for download in kept)):
            (self.folder / file).unlink()

    def _list(self, downloads: list[Download]) -> None:
        write_atomically(self.folder / INDEX, _INDEX.dump_json(downloads, indent=1))
        teaching = {download.file + PARSED for download in _teaching(downloads)}
        for path in self.folder.glob(f"*{PARSED}*"):  # with those that a killed run left unfinished
            if path.name not in teaching:
                path.unlink()


def _teaching(downloads: list[Download]) -> list[Download]:
    """What late reports are learnt from: the newest release for each last date of the latest weeks."""
    if not downloads or not downloads[-1].lookback:
        return []
    ending = {download.last_date.toordinal(): download for download in downloads}
    weeks = sorted({day // 7 for day in ending})[-downloads[-1].lookback - 1 :]
    return [download for day, download in ending.items() if day // 7 in weeks]


def gzipped(content: Part) -> bytes:
    """Always gzip, so that `gunzip` gives back exactly what the source sent."""
    packed = io.BytesIO()
    content.content.seek(0)
    with gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=1, mtime=0) as stream:
        copyfileobj(content.content, stream)
    return packed.getvalue()


def prune_downloads(home: Home, older_than: dt.date) -> None:
    """Deletes the downloads that were replaced before a date, but not the last good one or what a nowcast needs."""
    for index in home.downloads.glob(f"*/*/{INDEX}"):
        Shelf(index.parent).prune(older_than)
