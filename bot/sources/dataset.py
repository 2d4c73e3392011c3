"""A monitor's data: every source, and what was known of them on any date."""

import datetime as dt
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from epiboletim.bot.places.groups import Chooser
from epiboletim.bot.places.register import Register
from epiboletim.bot.sources.printing import tidy_table
from epiboletim.bot.sources.tables.details import has_details, weekly_details, without_details
from epiboletim.bot.sources.tables.faults import revisions, row_faults, stalled_signals
from epiboletim.bot.sources.tables.joining import continued_until, join, stack_alike, with_common_start
from epiboletim.bot.sources.tables.late import (
    Expectation,
    late_findings,
    late_reports,
    weeks_of_line_list,
    with_late_reports,
)
from epiboletim.bot.sources.tables.origins import files_of
from epiboletim.bot.sources.tables.source import Release, Source
from epiboletim.bot.sources.tables.table import VALUE, Table, all_regions
from epiboletim.config.diseases import USUAL_DISEASE, DiseaseProfile, LateSettings, builtin_profiles
from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.panel import COUNTS, Panel
from epiboletim.forecasting.data.regions import Region


@dataclass(frozen=True, eq=False)
class Dataset:
    sources: tuple[Source, ...]  # in order of preference
    broken: tuple[str, ...] = ()  # for the operator: why a source did not give today's data, and what stands in
    profile: DiseaseProfile | None = None  # None: the built-in one that the data imply
    register: Register = field(default_factory=Register)
    added: frozenset[str] = frozenset()  # places that no source lists, known from the register

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """Sorted by id, with the latest population and bed capacities."""
        regions = all_regions([replace(table, regions=tuple(table.held_regions())) for table in self._tables])
        for table in reversed(self._tables):
            regions = _described(table.renumbered(regions))
        return tuple(regions)

    @property
    def last_date(self) -> dt.date:
        """The first date that sees all there is."""
        known = [table.rows.filter(["as_of", "entered"]).to_numpy().max(initial=1) for table in self._tables]
        return dt.date.fromordinal(int(max(*known, *(table.last_day for table in self._tables))))

    @property
    def credits(self) -> tuple[Credit, ...]:
        return tuple(dict.fromkeys(source.table.credit for source in self.sources))

    @property
    def disease(self) -> str | None:
        """The built-in profile that fits these data, where their format tells."""
        return next((table.disease for table in self._tables if table.disease), None)

    @property
    def notes(self) -> tuple[str, ...]:
        """For the operator: what the readers decided, and what went wrong with a download."""
        notes = [note for source in self.sources for note in source.table.notes]
        within, across = (
            sum(np.nansum(t["conflicting_rows"]) for t in ts) for ts in (self._tables, stack_alike(self._tables))
        )
        if across > within:
            notes.append(f"The files conflict on {across - within:,.0f} rows. The one that reaches furthest is used.")
            if any("entered" in table for table in self._tables):
                notes.append("If the lists have different patients, set `repeats` to `sum`.")
        return tuple(dict.fromkeys(notes))

    @property
    def _tables(self) -> list[Table]:
        return [source.table for source in self.sources if not source.details_only]

    @cached_property
    def _late(self) -> LateSettings:
        return (self.profile or builtin_profiles()[self.disease or USUAL_DISEASE]).late_reports

    def of_disease(self, profile: DiseaseProfile) -> "Dataset":
        """The profile says whether late reports are expected, and how late they usually are."""
        return replace(self, profile=profile)

    @cached_property
    def chooser(self) -> Chooser:
        return Chooser(self.regions, self.register, self.register.gazetteer)

    def resolve(self, text: str) -> Region:
        return self.chooser.resolve(text)

    def restricted(self, ids: Iterable[str]) -> "Dataset":
        kept: Collection[str] = frozenset(ids)
        return replace(self, sources=tuple(source.restricted(kept) for source in self.sources))

    def panel(self, date: dt.date) -> Panel | None:
        """What was known on `date`. Places and signals with no figure by then are not in it."""
        seen = [
            (source, releases, releases[0].load() or source.table)
            for source in self.sources
            if (releases := source.releases(date))
        ]
        parts = [
            (source, _ending_with(file, whole, releases), file)
            for source, releases, table in seen
            if not source.details_only
            for whole in [without_details(table)]
            for file in files_of(whole)
        ]
        files = [file for *_, file in parts]
        known = [self._known(*part, files, date) for part in parts]
        weeks = [source.incomplete_weeks for source in self.sources if source.incomplete_weeks is not None]
        expectation, day = Expectation(self._late, max(weeks, default=None)), date.toordinal()
        published = [table for table, _ in known]
        tables = stack_alike(published)
        findings = [finding for _, found in known for finding in found]
        findings += [finding for table in tables for finding in row_faults(table)]
        tables = [weeks_of_line_list(table, day, expectation) if "entered" in table else table for table in tables]
        if not any(table.signals for table in tables):
            return None
        joined = with_common_start(join([table for table in tables if table.reported.any()]), published)
        panel = _panel(joined, date)
        findings += stalled_signals(joined) + late_findings(panel, joined.credit.name)
        kept = (finding for finding in findings if finding.region is None or finding.region in panel.rows)
        details = weekly_details(_detailed([(source, table) for source, _, table in seen]), panel.regions, date)
        return replace(panel, findings=tuple(dict.fromkeys(kept)), details=details)

    def table(self) -> pd.DataFrame:
        """The tidy table as published, sorted by location and date."""
        detailed = _detailed([(source, source.table) for source in self.sources])
        return tidy_table(list(map(without_details, self._tables)), detailed, self.disease)

    def _known(
        self, source: Source, releases: list[Release], table: Table, files: list[Table], date: dt.date
    ) -> tuple[Table, list[Finding]]:
        """`table` is the first of `releases`, and `files` are those of every source."""
        (release, *earlier), day = releases, date.toordinal()
        findings = list(source.findings) if day >= source.findings_since else []
        if "entered" in table:
            return table, findings
        # The day of a download is not the file's: it may have lain there for months.
        made = release.since if "as_of" in source.table else continued_until(table, files)
        table = with_late_reports(table, earlier, made, Expectation(self._late, source.incomplete_weeks))
        table = table.where(table.days <= day)
        if earlier and (previous := earlier[0].load()):
            findings += revisions(table, previous)
        return table, findings


def _detailed(sources: Sequence[tuple[Source, Table]]) -> list[Table]:
    """The tables that have details, in order of preference."""
    counted = [table for source, table in sources if has_details(table) and not source.details_only]
    return [*stack_alike(counted), *(table for source, table in sources if has_details(table) and source.details_only)]


def _ending_with(file: Table, whole: Table, releases: list[Release]) -> list[Release]:
    """One file of a tidy table may end before the table does, and is taken to have done so in each release."""
    if file is whole:
        return releases
    return [replace(release, last_day=release.last_day - whole.last_day + file.last_day) for release in releases]


def _panel(table: Table, date: dt.date) -> Panel:
    table = table.renumbered(table.held_regions())
    span, signals = (int(table.days[table.reported].min()), date.toordinal()), table.signals

    def grid(column: str) -> Floats:
        return table.compact_grid(table[column], ~np.isnan(table[column]), *span)

    return Panel(
        reference_date=date,
        regions=tuple(_described(table)),
        values={signal: grid(VALUE[signal]) for signal in signals},
        totals={signal: grid(f"total_{signal}") for signal in signals if signal in COUNTS},
        recovered=grid("recovered") if table.has_figures("recovered") else None,
        late={s: late_reports(table, s, *span) for s in signals if (table[f"incomplete_{s}"] == 1).any()},
        by_onset=table.by_onset,
    )


def _described(table: Table) -> list[Region]:
    """The table's regions, each with the last population and capacities that its rows give."""
    regions = list(table.regions)
    for column in filter(table.__contains__, ("population", "ward_capacity", "icu_capacity")):
        given = table[column] > 0
        for place, value in (
            pd.Series(table[column][given]).groupby(table.places[given]).last().reset_index().to_numpy()
        ):
            regions[int(place)] = replace(regions[int(place)], **{column: round(value)})
    return regions
