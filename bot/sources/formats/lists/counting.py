"""From patients to counts by place, day of onset and day of entry: the one path of every line list."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import BRAZIL
from epiboletim.bot.sources.formats.lists.coverage import Coverage, state_of, with_home_state
from epiboletim.bot.sources.formats.lists.patients import Event, Patients, Places
from epiboletim.bot.sources.formats.srag import populated
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.line_lists import COUNTS, KEYS, compact, grouped, moved, totalled
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.sources.tables.year_end import year_cut
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools, Ints
from epiboletim.forecasting.data.details import Detail
from epiboletim.forecasting.data.regions import Region

LONGEST_DELAY = 5 * 365  # an onset further back than this from its entry is mistyped
LEAD_DAYS, EARLY_SHARE = 60, 0.1  # and so are a few from this long before the list's first notification
STRAY_GAP_DAYS, STRAY_SHARE = 92, 0.005


@dataclass(frozen=True)
class _Tally:
    """Rows to be counted, and which of them each column counts."""

    keys: Sequence[Ints]  # place, date and entry
    columns: Mapping[str, Bools]


def counted(sheet: Sheet, patients: Patients) -> Table:
    patients = replace(patients, entry=_entries(sheet, patients))
    usable = _usable(sheet, patients)
    home = with_home_state(Places(patients.home.positions[usable], patients.home.regions))
    notifier = patients.notifier and Places(patients.notifier.positions[usable], patients.notifier.regions)
    kept = Coverage(sheet, home, notifier, patients.notified_at_home).places()
    if not kept:
        raise EpiBoletimError(
            Remark(
                "list_without_onsets",
                "{file}: no row has both a date of onset and a municipality of residence.",
                file=sheet.name,
            )
        )
    # Towns come first, so that their rows need no sorting again when the areas' are put under them.
    regions = sorted({r.id: r for r in (*home.regions, *kept)}.values(), key=lambda region: region.id)
    position, ids = {region.id: n for n, region in enumerate(regions)}, {region.id for region in kept}
    places = np.array([position[region.id] for region in home.regions], dtype=np.int32)[patients.home.positions]
    wanted = usable & np.array([bool({r.id, state_of(r), BRAZIL.id} & ids) for r in regions])[places]
    tallies = list(_tallies(patients, places, wanted, int(patients.entry.max())))
    if sheet.settings.residents or (wanted != usable).any():
        named = [r for r in kept if r.parent not in ids] if sheet.settings.residents else kept[:1]
        tallies.append(_span(patients, usable, [position[region.id] for region in named]))
    credit, disease, dated = patients.credit, patients.disease, patients.deaths_dated
    del patients, home, notifier, places  # hundreds of megabytes, in a national list
    rows = _with_areas(_rows(tallies), regions, kept := sorted(kept, key=lambda region: region.id))
    rows = rows.assign(deaths_dated=np.uint8(1)) if dated else rows
    return Table(rows, tuple(r if r.kind == "municipality" else populated(r) for r in kept), credit, disease, True)


def _entries(sheet: Sheet, patients: Patients) -> Ints:
    """The day of entry; failing that, of notification; failing that the list's last, since it was known by then."""
    entry, notified = patients.entry, patients.notified
    if notified is not None and not entry.all():
        # The system itself dates an entry, but a notification's date is typed, and may lie years ahead.
        last = int(entry.max()) + 7 if np.count_nonzero(entry) > len(entry) / 2 else _extent(notified)[1]
        entry = np.where((entry == 0) & (notified <= last), notified, entry)
    if not entry.any():
        raise EpiBoletimError(
            Remark("list_without_entries", "{file}: no row has a date of entry or of notification.", file=sheet.name)
        )
    return entry if entry.all() else np.where(entry == 0, entry.max(), entry)


def _extent(days: Ints) -> tuple[int, int]:
    """The first and the last day, but for a few that lie far from the rest."""
    counts = np.bincount(days)
    seen = np.flatnonzero(counts[1:]) + 1
    runs = np.split(seen, np.flatnonzero(np.diff(seen) > STRAY_GAP_DAYS) + 1)
    runs = [run for run in runs if counts[run].sum() > STRAY_SHARE * counts[1:].sum()]
    return (int(runs[0][0]), int(runs[-1][-1])) if runs else (0, 0)


def _usable(sheet: Sheet, patients: Patients) -> Bools:
    """One mistyped onset would put months of false zeros before the list."""
    onset, entry = patients.onset, patients.entry
    usable: Bools = (entry - onset <= LONGEST_DELAY) & (onset <= entry.max())
    if patients.notified is not None:
        early = usable & (onset < _extent(patients.notified)[0] - LEAD_DAYS)
        usable &= ~early | (np.count_nonzero(early) > EARLY_SHARE * len(early))
    if not usable.any():
        raise EpiBoletimError(
            Remark("list_without_onsets", "{file}: no row has a possible date of onset.", file=sheet.name)
        )
    located = np.array([region != BRAZIL for region in patients.home.regions])[patients.home.positions]
    if lost := np.count_nonzero(~usable & (located | (onset > 0))):  # the others are blank lines and notes
        sheet.notes.append(
            Remark(
                "onsets_left_out",
                "{file}: {count:,} rows with no possible date of onset are left out.",
                file=sheet.name,
                count=lost,
            )
        )
    return usable


def _tallies(patients: Patients, places: Ints, wanted: Bools, end: int) -> Iterator[_Tally]:
    entry, rows = np.maximum(patients.entry, patients.onset), slice(None) if wanted.all() else wanted
    columns = {"new_cases": patients.counted} | _by_age(patients, slice(None), "cases") | dict(patients.marks)
    yield _Tally([places[rows], patients.onset[rows], entry[rows]], {name: c[rows] for name, c in columns.items()})
    for name, event in patients.events.items():
        event = _possible(event, patients.onset, wanted, end)
        day = patients.onset[event.rows] if event.day is None else event.day
        known = np.where(event.known <= end, event.known, 0).max(axis=1)
        columns = {name: patients.counted[event.rows]}
        if name == "new_deaths":
            columns |= _by_age(patients, event.rows, "deaths")
        yield _Tally([places[event.rows], day, np.maximum.reduce([entry[event.rows], day, known])], columns)


def _possible(event: Event, onset: Ints, wanted: Bools, end: int) -> Event:
    kept = wanted[event.rows]
    if event.day is not None:
        kept &= (np.abs(event.day - onset[event.rows]) < 365) & (event.day <= end)
    return Event(event.rows[kept], event.known[kept], None if event.day is None else event.day[kept])


def _by_age(patients: Patients, rows: Ints | slice, measure: str) -> dict[str, Bools]:
    if (ages := patients.ages) is None:
        return {}
    bands = np.where(patients.counted[rows], ages.positions[rows], -1)
    return {Detail("age", group, measure).column: bands == n for n, group in enumerate(ages.groups)}


def _span(patients: Patients, usable: Bools, places: Sequence[int]) -> _Tally:
    """Rows that count nobody, at the list's two ends: those who are left out still show what time it speaks for."""
    onset, entry = patients.onset[usable], patients.entry[usable]
    first, end = int(onset.min()), int(entry.max())
    last = int(onset.max(where=onset <= year_cut(onset, end), initial=first))
    ends = [(first, max(int(entry[onset == first].min()), first)), (last, max(end, last))]
    return _Tally(list(np.array([(place, *each) for place in places for each in ends], dtype=np.int32).T), {})


def _rows(tallies: list[_Tally]) -> pd.DataFrame:
    """Empties `tallies`, to free them."""
    keys = [np.concatenate([tally.keys[n] for tally in tallies], dtype=np.int32) for n in range(len(KEYS))]
    starts = np.cumsum([0, *(len(tally.keys[0]) for tally in tallies)])
    marks = [tally.columns for tally in tallies]
    tallies.clear()
    columns, positions = grouped(keys)
    del keys
    size = len(columns["place"])
    positions = np.arange(size) if positions is None else positions
    for start, end, own in zip(starts, starts[1:], marks, strict=False):
        for name, marked in own.items():
            columns[name] = compact(np.bincount(positions[start:end][marked], minlength=size))
    order = [*KEYS, *(name for name in COUNTS if name in columns)]
    return pd.DataFrame({name: columns[name] for name in (*order, *columns)}, copy=False)


def _with_areas(rows: pd.DataFrame, regions: Sequence[Region], kept: Sequence[Region]) -> pd.DataFrame:
    """From rows by place of residence, which are positions in `regions`, to rows of the places in `kept`."""
    position = {region.id: n for n, region in enumerate(kept)}
    towns = [position.get(region.id, -1) if region.kind == "municipality" else -1 for region in regions]
    if all(region.kind == "municipality" for region in kept):
        return moved(rows, towns).reset_index(drop=True)
    areas = list(dict.fromkeys(map(state_of, regions)))
    by_state = totalled(moved(rows, [areas.index(state_of(region)) for region in regions]))
    states = moved(by_state, [position.get(area or "", -1) for area in areas])
    country = moved(by_state, [position.get(BRAZIL.id, -1)] * len(areas))
    rows = moved(rows, towns)
    return totalled(pd.concat([rows, totalled(pd.concat([states, country]))], ignore_index=True))
