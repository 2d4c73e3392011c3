"""What is kept of a file that was read, and how it comes back as a release. Downloads and uploads share it."""

import datetime as dt
import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from epiboletim.bot.sources.checking import Trail
from epiboletim.bot.sources.download.carrying import size_of
from epiboletim.bot.sources.download.checks import without_future
from epiboletim.bot.sources.download.shelf import Download
from epiboletim.bot.sources.formats.lists.kept_counts import counts_csv
from epiboletim.bot.sources.formats.office.privacy import holds_patients
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.printing import tidy_table
from epiboletim.bot.sources.reading import OFFICES, read_table
from epiboletim.bot.sources.tables.details import has_details
from epiboletim.bot.sources.tables.line_lists import by_weeks
from epiboletim.bot.sources.tables.source import Release, Source
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings, ReadSettings
from epiboletim.reports.csv import csv_text

COUNTS_SUFFIX = "-counts.csv"  # a file's name says how it is to be read
STANDS_FOR_DAYS = 7  # after it was last seen, a download still stands for what was known


def table_to_keep(file: Part, settings: ReadSettings, limits: FetchSettings, trail: Trail | None = None) -> Table:
    """A line list's by weeks, and any other marked if its file has patients' rows."""
    table = read_table(file, settings, limits, trail)
    if "entered" in table:
        return by_weeks(table)
    is_an_offices = table.credit.name in OFFICES and not table.of_patients
    return replace(table, of_patients=True) if is_an_offices and holds_patients(file, settings, limits) else table


def is_private(table: Table) -> bool:
    """Patients' rows are never written to the data folder: `counts_of` stands for such a file."""
    return "entered" in table or table.of_patients


def counts_of(name: str, table: Table) -> Part:
    if "entered" in table:
        return Part(name, io.BytesIO(counts_csv(table)))
    counts = tidy_table([table], [table] if has_details(table) else [], table.disease)
    counts = counts.drop(columns=[column for column in counts.filter(regex="^total_") if column not in table.rows])
    return Part(name, io.BytesIO(csv_text(counts).encode()))


def record_of(table: Table, today: dt.date) -> Download:
    is_line_list, digest = "entered" in table, table.credit.digest
    return Download(
        date=today,
        seen=today,
        file=f"{today}-{digest[:12]}{COUNTS_SUFFIX if is_private(table) else ''}.gz",
        digest=digest,
        last_date=dt.date.fromordinal(table.last_entry) if is_line_list else table.last_date,
        size=size_of(table),
        without_visitors=is_line_list,
    )


def read_back(file: Part, kept_as: str, settings: ReadSettings, limits: FetchSettings) -> Table:
    """Counts are in our own layout, whatever the encoding and dates of the list that they came from."""
    own = ReadSettings(virus=settings.virus, settled=settings.settled, repeats=settings.repeats)
    return read_table(file, own if COUNTS_SUFFIX in kept_as else settings, limits)


def read_kept(name: str, path: Path, settings: ReadSettings, limits: FetchSettings) -> Table:
    try:
        with path.open("rb") as content:
            return read_back(Part(name, content), path.name, settings, limits)
    except EpiBoletimError as error:
        raise EpiBoletimError(f"The download kept as {path} cannot be read: {error}") from error


def load_earlier(name: str, download: Download, load: Callable[[], Table]) -> Table | None:
    """None if it is damaged, or if today's settings do not fit its layout: the past must not stop the present."""
    try:
        return without_future(name, load(), download.seen)[0]
    except (EpiBoletimError, OSError):
        return None


def source_of(
    name: str, table: Table, downloads: Sequence[Download], load: Callable[[int], Table], horizon: dt.date
) -> Source:
    """`table` is that of the last of `downloads`, and `load` gives any other's by its position."""
    table, findings = without_future(name, table, horizon)
    releases = tuple(
        Release(
            since=download.date.toordinal(),
            until=download.seen.toordinal() + STANDS_FOR_DAYS,
            last_day=download.last_date.toordinal(),
            load=partial(load_earlier, name, download, partial(load, n)),
        )
        for n, download in enumerate(downloads[:-1])
    )
    return Source(table, downloads[-1].date.toordinal(), releases, findings=findings)
