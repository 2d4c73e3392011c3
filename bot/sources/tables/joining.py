"""Several sources as one table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiboletim.bot.places.identity import Gazetteer, as_place
from epiboletim.bot.places.names import BRASILIA, CENTRAL, is_central
from epiboletim.bot.sources.tables.line_lists import added_up
from epiboletim.bot.sources.tables.source import Source
from epiboletim.bot.sources.tables.table import COLUMNS_OF, FAULTS, Table, all_regions, completed, stack
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark


def stack_alike(tables: Sequence[Table]) -> list[Table]:
    """Files of one format are parts of one table. Where they disagree, the one that reaches furthest is right."""
    groups: dict[tuple[str, ...], list[Table]] = {}
    for table in tables:
        groups.setdefault(format_of(table), []).append(table)
    return [
        as_one(sorted(group, key=lambda table: table.last_day, reverse=True)[::-1]) if len(group) > 1 else group[0]
        for group in groups.values()
    ]


def as_one(tables: Sequence[Table]) -> Table:
    """Two lists may as well be two exports of the same patients, so they are added up only if they are said not to."""
    return added_up(tables) if all(table.is_batch for table in tables) else stack(tables)


def continued_until(table: Table, others: Sequence[Table]) -> int | None:
    """The last day of the later files that carry this one on, as next year's does; None if there is none."""
    alike = [other for other in others if other.last_day > table.last_day and format_of(other) == format_of(table)]
    ends = [
        other.last_day
        for other in alike
        if set(other.signals) >= set(table.signals)
        and {region.id for region in other.held_regions()} & {region.id for region in table.held_regions()}
    ]
    return max(ends, default=None)


def format_of(table: Table) -> tuple[str, ...]:
    """One year's TabNet table carries on another's, whichever cases its note says that it counts."""
    is_titled = table.named_diseases and "entered" not in table
    return table.credit.name, "" if is_titled else table.credit.note, *table.keys


def check_one_disease(tables: Sequence[Table]) -> None:
    named = [table.named_diseases for table in tables if table.named_diseases]
    if named and not frozenset.intersection(*named):
        raise EpiBoletimError(
            Remark(
                "mixed_diseases",
                "The tables are of different diseases: {named}. Give each disease a monitor of its own, or choose"
                " one table with `sheet`.",
                named=" and ".join(sorted(frozenset.union(*named))),
            )
        )


def with_absent_towns(tables: Sequence[Table], table: Table) -> Table:
    """With zeros for the towns that only the other `tables` have, where `table` lists every town that had a case."""
    if not table.listed_states:
        return table
    own = {region.id: n for n, region in enumerate(table.regions)}
    towns = [r for r in all_regions(tables) if r.kind == "municipality" and r.id.isdigit() and r.id not in own]
    zeros = []
    for state in sorted(table.listed_states):
        if absent := tuple(town for town in towns if town.parent == state):
            weeks = table.rows[table.places == own[state]].filter(regex="^(date$|new_)")
            rows = weeks.iloc[np.tile(np.arange(len(weeks)), len(absent))]
            places = np.arange(len(absent), dtype=np.int32).repeat(len(weeks))
            rows = rows.assign(place=places, **dict.fromkeys(map(str, weeks.columns.drop("date")), 0.0))
            zeros.append(replace(table, rows=rows, regions=absent))
    return stack([table, *zeros]) if zeros else table


def with_common_start(table: Table, parts: Sequence[Table]) -> Table:
    """Drops deaths from before the cases begin, where totals are only sums of rows: they could not be compared."""
    if len(parts) == 1 or not table.has_figures("new_cases") or any(part.has_figures("total_deaths") for part in parts):
        return table
    first = np.full(len(table.regions), np.iinfo(np.int32).max)
    given = np.isfinite(table["new_cases"])
    np.minimum.at(first, table.places[given], table.days[given])
    early = (table.days < first[table.places]) & (first[table.places] <= table.days.max())
    if not np.isfinite(table["new_deaths"][early]).any():
        return table
    deaths = np.where(early, np.nan, table["new_deaths"])
    return completed(table.assign({"new_deaths": deaths, "total_deaths": np.full(len(deaths), np.nan)}))


def join(tables: Sequence[Table]) -> Table:
    """Each place's signal comes from the first table that has it; later ones only add days before and after."""
    if len(tables) == 1:
        return completed(tables[0])
    regions = all_regions(tables)
    tables = [completed(table.renumbered(regions), with_totals=False) for table in tables]
    for signal, columns in COLUMNS_OF.items():
        first, last = np.full(len(regions), np.iinfo(np.int32).max), np.zeros(len(regions), dtype=int)
        for n, table in enumerate(tables):
            covered = (first[table.places] <= table.days) & (table.days <= last[table.places])
            tables[n] = table.assign({c: np.where(covered, np.nan, table[c]) for c in columns if c in table})
            given = table.present(signal)
            np.minimum.at(first, table.places[given], table.days[given])
            np.maximum.at(last, table.places[given], table.days[given])
    joined = stack(tables[::-1])  # the last row wins, so the first table's population does
    return completed(replace(joined, rows=joined.rows.drop(columns=FAULTS, errors="ignore")))


def kept_apart(sources: Sequence[Source]) -> Sequence[Source]:
    """Beside Brasília, the central health region gives up its code, or the two would be joined."""
    regions = [region for source in sources for region in source.table.regions]
    if not any(map(is_central, regions)) or all(r.id != BRASILIA.id for r in Gazetteer().identify(regions)):
        return sources

    def renamed(table: Table) -> Table:
        own = tuple(as_place(region, CENTRAL) if is_central(region) else region for region in table.regions)
        return table if own == table.regions else stack([replace(table, regions=own)])

    return [source.changed(renamed) for source in sources]
