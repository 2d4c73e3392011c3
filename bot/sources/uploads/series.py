"""A monitor's uploads as sources. Next week's file is a release of one, and another year's is a source beside it."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from epiboletim.bot.sources.download.carrying import before, carried, first_day, size_of
from epiboletim.bot.sources.download.kept import read_kept, source_of
from epiboletim.bot.sources.download.offers import with_digest
from epiboletim.bot.sources.tables.joining import format_of
from epiboletim.bot.sources.tables.source import Source
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.sources.uploads.record import Upload, by_series
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import FetchSettings

SAME_PLACES = 0.75  # of those held: a town drops out of a table when its only case is discarded
SAME_PATIENTS = 0.6  # of those held: a list with fewer for the same weeks is an extract, or next year's


def uploaded_sources(
    folder: Path,
    uploads: Sequence[Upload],
    limits: FetchSettings,
    horizon: dt.date,
    tables: Mapping[str, Table] | None = None,
) -> dict[int, Source]:
    """By series, in order of preference. `tables`, by the name of their file, need not be in the folder."""
    found = {}
    for number, own in by_series(uploads).items():
        series = _Series(folder, own, limits, tables or {})
        source = source_of(own[-1].name, series.release(len(own) - 1), own, series.release, horizon)
        found[number] = replace(source, findings_since=own[-1].date.toordinal())
    return found


@dataclass(frozen=True)
class _Series:
    folder: Path
    uploads: Sequence[Upload]
    limits: FetchSettings
    tables: Mapping[str, Table]
    _carried: dict[int, Table] = field(default_factory=dict)

    def release(self, position: int) -> Table:
        """Earlier dates are carried on here and not when a file is kept, so that a withdrawn one leaves no trace."""
        chain = [position]
        while chain[-1] not in self._carried and (earlier := self._goes_on_from(chain[-1])) is not None:
            chain.append(earlier)
        first = chain.pop()
        table = self._carried.get(first) or self._read(self.uploads[first])
        for n in reversed(chain):
            until = self.uploads[n].carried_until or dt.date.min
            table = self._carried[n] = carried(table, self._read(self.uploads[n]), until.toordinal())
        return table

    def _goes_on_from(self, position: int) -> int | None:
        until = self.uploads[position].carried_until or dt.date.min
        return next(
            (n for n in reversed(range(position)) if (self.uploads[n].carried_until or dt.date.min) < until), None
        )

    def _read(self, upload: Upload) -> Table:
        try:
            path = self.folder / upload.file
            table = self.tables.get(upload.file) or read_kept(upload.name, path, upload.reading, self.limits)
        except (EpiBoletimError, OSError) as error:
            sentence = "The upload {name!r} of {date} cannot be read. Restore it, or withdraw it. {cause}"
            raise EpiBoletimError(
                Remark("lost_upload", sentence, name=upload.name, date=upload.date, cause=error)
            ) from error
        return with_digest(table, upload.digest)


def continues(held: Table, new: Table) -> bool:
    """Whether `new` is a later release of `held`, so that nothing is lost by its taking that one's place."""
    if format_of(held) != format_of(new) or not set(held.signals) <= set(new.signals):
        return False
    was, now = ({region.id for region in table.held_regions()} for table in (held, new))
    if len(was & now) < SAME_PLACES * len(was) and not (held.listed_states and held.listed_states <= new.listed_states):
        return False
    if "entered" in new:
        again = size_of(before(new, held.last_day + 1)) >= SAME_PATIENTS * size_of(held)
        return again and new.last_entry >= held.last_entry and not new.is_batch
    return first_day(new) <= held.last_day <= new.last_day


def carried_until(held: Table, new: Table) -> dt.date | None:
    """The day before which the rows held stand, if the next release begins later than they do."""
    if "entered" in new or "as_of" in new or format_of(held) != format_of(new):
        return None
    day = first_day(new)
    return dt.date.fromordinal(day) if size_of(before(held, day)) > size_of(before(new, day)) else None
