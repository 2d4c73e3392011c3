"""A dataset's places as the register knows them, and the health regions and states that its towns add up to."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import STATES, is_central
from epiboletim.bot.places.register import Register, population_of
from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.sources.tables.joining import format_of, stack_alike
from epiboletim.bot.sources.tables.source import Release, Source
from epiboletim.bot.sources.tables.sums import sums
from epiboletim.bot.sources.tables.table import ESTIMATES, FIGURES, Table, stack
from epiboletim.forecasting.arrays import zeroed
from epiboletim.forecasting.data.regions import Region

TALLY_ONES = 20  # a table with this many counts of 1 and none of 0 leaves its zeros out


def described(dataset: Dataset, register: Register) -> Dataset:
    """With the towns' codes, names and populations in every release of every source."""
    sources = tuple(source.changed(partial(_described, register)) for source in dataset.sources if register.towns)
    return replace(dataset, sources=sources or dataset.sources, register=register)


def placed(dataset: Dataset, register: Register) -> Dataset:
    """`described`, and with the places that the towns add up to. Those are forecast only if asked for."""
    dataset = described(dataset, register)
    if not register.towns:
        return dataset
    sources, given = dataset.sources, {region.id for region in dataset.regions}
    # A state's own count has the cases of unknown towns too, so no sum may come before it.
    areas = {*register.health_regions, *(state.id for state in STATES if state.id not in given)}
    summed = [source.changed(partial(_with_areas, register, areas)) for source in sources]
    areas -= {region.id for source in summed for region in source.table.regions}
    across = (together.changed(partial(_areas, register, areas)) for together in _alike(sources))
    whole = replace(dataset, sources=(*summed, *(source for source in across if len(source.table.rows))))
    return replace(whole, added=frozenset(region.id for region in whole.regions) - given)


def _described(register: Register, table: Table) -> Table:
    regions = tuple(map(register.described, table.regions))
    same_ids = all(new.id == old.id for new, old in zip(regions, table.regions, strict=True))
    return replace(table, regions=regions) if same_ids else stack([replace(table, regions=regions)])


def _with_areas(register: Register, wanted: Collection[str], table: Table) -> Table:
    if "entered" in table:
        table = _with_every_town(register, table.only({region.id for region in table.regions}))  # `only` fixes its ends
    areas = _areas(register, wanted, table)
    return stack([table, areas]) if len(areas.rows) else table


def _with_every_town(register: Register, table: Table) -> Table:
    """In a list of a whole state a town has had no case until its first, if any: it gets a zero from the start."""
    entered = table["entered"]
    earliest = pd.Series(entered).groupby(table.places).idxmin().to_numpy()
    first = {table.regions[table.places[row]].id: row for row in earliest}
    zeros = []
    for state in sorted(_whole_states(table)):
        start = first[state]
        ids = [id for id in register.members.get(state, ()) if id not in first or entered[first[id]] > entered[start]]
        rows = table.rows.iloc[[start] * len(ids)].assign(place=np.arange(len(ids), dtype=np.int32))
        rows[rows.columns.difference([*table.keys, "deaths_dated"])] *= 0
        zeros += [replace(table, rows=rows, regions=tuple(register.towns[id] for id in ids))] if ids else []
    return stack([table, *zeros]) if zeros else table


def _areas(register: Register, wanted: Collection[str], table: Table) -> Table:
    """Those of `wanted` that the table lacks and whose towns it covers."""
    nothing = replace(table, rows=table.rows[:0], regions=())
    if not any(region.id in register.towns for region in table.regions):
        return nothing
    if "as_of" in table:
        releases = Source(table).releases(dt.date.max)
        loaded = ((release.since, _areas(register, wanted, release.load() or nothing)) for release in releases)
        return stack([nothing, *(own.assign({"as_of": np.full(len(own.rows), day)}) for day, own in loaded)])
    held = {region.id for region in table.held_regions() if not is_central(region)}
    whole, gapless, parts = _whole_states(table), "entered" in table or _is_tally(table), [nothing]
    for level in (register.health_regions.values(), [state.region for state in STATES]):
        lacking = [area for area in level if area.id in wanted and area.id not in held]
        covered = dict(pair for area in lacking for pair in _covered(register, area, held, area.parent in whole))
        if zeros := {town: area for town, area in covered.items() if gapless or area.parent in whole}:
            parts.append(_with_zeros(sums(table, zeros, "zero"), table))
        if others := {town: area for town, area in covered.items() if town not in zeros}:
            parts.append(sums(table, others, "unknown"))
    added = stack(parts)
    return added.where(added.reported).renumbered(added.held_regions())


def _covered(register: Register, area: Region, held: set[str], in_whole_state: bool) -> Iterator[tuple[str, Region]]:
    """Its towns, or none. A state needs as many as it is known to have: the register may be an extract."""
    towns = register.members.get(area.id, [])
    if area.kind == "state":
        towns = [town for town in towns if town in held]
        if len(towns) < next(state.municipalities for state in STATES if state.id == area.id):
            return
        area = replace(area, population=population_of(register.towns[town] for town in towns))
    if in_whole_state or held.issuperset(towns):
        yield from ((town, area) for town in towns)


def _whole_states(table: Table) -> set[str]:
    """Those in which no town has more than the table shows: a list's, TabNet's, or where its towns add up to it."""
    held = table.held_regions()
    # A name that the register does not know may be any of the absent towns.
    doubtful = {region.parent for region in held if region.kind == "municipality" and not region.id.isdigit()}
    states = {region.id: region for region in held if region.kind == "state" and region.id not in doubtful}
    if "entered" in table or table.listed_states >= states.keys():
        return set(states)
    towns = {r.id: states[r.parent] for r in table.regions if r.kind == "municipality" and r.parent in states}
    if not towns or not _may_add_up(table, towns):
        return set()
    added = sums(table, towns, "zero")
    figures = [column for column in FIGURES if added.has_figures(column)]
    own, parts = (t.rows.set_index(["place", "date"])[figures] for t in (table.renumbered(added.regions), added))
    differ = own.sub(parts.fillna(0).reindex(own.index.union(parts.index), fill_value=0)).ne(0).any(axis=1)
    return {added.regions[place].id for place in np.flatnonzero(~differ.groupby("place").any().to_numpy())}


def _may_add_up(table: Table, state_of: Mapping[str, Region]) -> bool:
    """Whether some state equals its towns over all dates together, which is far quicker to see than date by date."""
    position = {region.id: n for n, region in enumerate(table.regions)}
    towns = np.array([position[town] for town in state_of])
    states = np.array([position[state.id] for state in state_of.values()])
    equal = np.bincount(states, minlength=len(position)) > 0
    for column in filter(table.__contains__, FIGURES):
        totals = np.bincount(table.places, zeroed(table[column]), len(position))
        if totals[towns].any():  # a figure that only the states have is not compared
            equal &= np.isclose(totals, np.bincount(states, totals[towns], len(position)))
    return bool(equal.any())


def _is_tally(table: Table) -> bool:
    """Counts of patients by town and week have no row where there was nobody."""
    figures = table.rows.filter([*FIGURES, *ESTIMATES]).dropna(axis=1, how="all")
    counts = figures.filter(regex="^new_")
    plain = len(counts.columns) == len(figures.columns) and bool(counts.notna().all(axis=None))
    totals = counts.sum(axis=1)
    return plain and bool((totals > 0).all()) and int((totals == 1).sum()) >= TALLY_ONES


def _with_zeros(areas: Table, table: Table) -> Table:
    """On the dates for which the table has some place of their state, and none of their towns."""
    if "entered" in table:
        return areas
    states = np.array([region.state or region.id for region in table.regions])
    codes, names = pd.factorize(states)
    dates = pd.DataFrame({"state": codes[table.places], "date": table.days})[table.reported].drop_duplicates()
    own = pd.Index(names).get_indexer(pd.Index([area.state or area.id for area in areas.regions]))
    every = (
        pd.DataFrame({"place": np.arange(len(own), dtype=np.int32), "state": own}).merge(dates).drop(columns="state")
    )
    rows = every.merge(areas.rows, how="left", indicator=True)
    counts = [column for column in rows.filter(regex="^new_").columns if table.has_figures(column)]
    rows.loc[rows.pop("_merge") == "left_only", counts] = 0
    return replace(areas, rows=rows)


def _alike(sources: Sequence[Source]) -> Iterator[Source]:
    """Sources of one format as one, where each has other towns: InfoDengue gives a file for each."""
    groups: dict[tuple[str, ...], list[Source]] = {}
    for source in sources:
        if (
            "entered" not in source.table
            and not source.details_only
            and any(region.kind == "municipality" for region in source.table.regions)
        ):
            groups.setdefault(format_of(source.table), []).append(source)
    for group in (group for group in groups.values() if len(group) > 1):
        since = max(source.since for source in group)
        days = {day for source in group for day in (source.since, *(kept.since for kept in source.kept))}
        kept = filter(None, (_release_of(group, day) for day in sorted(days - {since})))
        (table,) = stack_alike([source.table for source in group])
        yield Source(table, since, tuple(kept), group[0].incomplete_weeks)


def _release_of(sources: Sequence[Source], day: int) -> Release | None:
    """What had been downloaded of all of them by `day`."""
    seen = []
    for source in sources:
        current = Release(source.since, dt.date.max.toordinal(), source.table.last_day, partial(replace, source.table))
        if not (known := [release for release in (*source.kept, current) if release.since <= day]):
            return None
        seen.append(known[-1])

    def load() -> Table | None:
        tables = [table for release in seen if (table := release.load())]
        return stack_alike(tables)[0] if len(tables) == len(seen) else None

    return Release(day, min(one.until for one in seen), min(one.last_day for one in seen), load)
