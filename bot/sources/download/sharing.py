"""A file that several monitors read is downloaded once."""

import gzip
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO

from epiboletim.bot.sources.download.fetching import Answer, fetch
from epiboletim.bot.sources.download.shelf import INDEX, Shelf
from epiboletim.bot.sources.parsing.unpacking import DAMAGED, Part
from epiboletim.bot.sources.reading import sha256_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Monitor
from epiboletim.config.sources import FetchSettings, SourceSettings

Fetch = Callable[[str, IO[bytes], FetchSettings, Mapping[str, str]], Answer]


class SharedDownloads:
    """For one run. The files wait in temporary ones with no name, since a line list must not be left on disk."""

    def __init__(self, home: Home, monitors: Mapping[str, Monitor]) -> None:
        """`monitors` are all those in the settings: one that ran earlier may already have today's file."""
        sources = [(name, one) for name, monitor in monitors.items() for s in monitor.sources for one in _chain(s)]
        readers = Counter(source.location for _, source in sources)
        self._shelves: dict[str, list[Shelf]] = {}
        for name, source in sources:
            if readers[source.location] > 1:
                self._shelves.setdefault(source.location, []).append(Shelf.of(home, name, source))
        self._files: dict[str, tuple[IO[bytes], Answer]] = {}
        self._unchanged: dict[str, list[Mapping[str, str]]] = {}
        self._failures: dict[str, EpiBoletimError] = {}
        self._open = ExitStack()
        weakref.finalize(self, self._open.close)

    def fetcher(self, source: SourceSettings) -> Fetch:
        return partial(self._fetch, source.location) if source.location in self._shelves else fetch

    def _fetch(
        self, location: str, address: str, into: IO[bytes], settings: FetchSettings, conditions: Mapping[str, str]
    ) -> Answer:
        if address in self._failures:
            raise self._failures[address]
        if address not in self._files and conditions not in self._unchanged.get(address, []):
            try:
                self._download(location, address, settings, conditions)
            except EpiBoletimError as error:
                self._failures[address] = error
                raise
        if conditions in self._unchanged.get(address, []):
            return Answer(changed=False, conditions=dict(conditions))
        file, answer = self._files[address]
        file.seek(0)
        into.seek(0)
        into.truncate()
        copyfileobj(file, into)
        return answer

    def _download(self, location: str, address: str, settings: FetchSettings, conditions: Mapping[str, str]) -> None:
        """If another monitor keeps a newer copy, the server is asked about that one."""
        file, kept = self._scratch(), self._scratch()
        asked = (self._newest(location, kept, conditions) if address == location else None) or conditions
        answer = fetch(address, file, settings, asked)
        if answer.changed:
            self._files[address] = file, answer
            return
        self._unchanged.setdefault(address, []).append(asked)
        if asked != conditions:
            self._files[address] = kept, replace(answer, changed=True)

    def _scratch(self) -> IO[bytes]:
        return self._open.enter_context(TemporaryFile())

    def _newest(self, location: str, into: IO[bytes], own: Mapping[str, str]) -> Mapping[str, str] | None:
        """Unpacks the copy seen last, if it is what the server sent and not `own`, and returns its conditions."""
        with suppress(EpiBoletimError, OSError, *DAMAGED):
            copies = [(last, shelf) for shelf in self._shelves[location] for last in shelf.downloads()[-1:]]
            copies.sort(key=lambda copy: (copy[0].seen, (copy[1].folder / INDEX).stat().st_mtime))
            for last, shelf in copies[-1:]:
                if last.conditions and last.conditions != own:
                    with gzip.open(shelf.folder / last.file) as packed:
                        copyfileobj(packed, into)
                    return last.conditions if sha256_of(Part(last.file, into)) == last.digest else None
        return None


def _chain(source: SourceSettings | None) -> Iterator[SourceSettings]:
    while source:
        yield source
        source = source.fallback
