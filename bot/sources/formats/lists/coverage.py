"""The places whose every case a list holds. An office's list has patients from all over, and is not their count."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from epiboletim.bot.places.names import BRAZIL, STATES, State, fold, label, named_place, state_or_brazil
from epiboletim.bot.sources.formats.lists.patients import Places
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.unpacking import NoData
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.regions import Region

HOME_SHARE = 0.8  # a list with this share of its patients from one state is that state's, or one of its towns'
# Of the towns with a patient, the share that notifies its own in a state's list: all may, or those with a hospital.
NOTIFYING_SHARE = {True: 0.75, False: 0.25}
MANY_STATES, MOST_STATES = 10, 20  # no office's list has this many states' own notifications
TELLING_PATIENTS, TELLING_LIST = 20, 20_000
OWN_SHARE, VISITING_TOWNS = 1 / 3, 10  # what shows a town's list, where it does not say who notified


def state_of(region: Region) -> str | None:
    return region.id if region.kind == "state" else region.parent


def with_home_state(home: Places) -> Places:
    """In one state's list, a patient from nowhere is from that state."""
    residents = _by_state(home, np.bincount(home.positions, minlength=len(home.regions)))
    located = residents.total() - residents[None]
    state = next((state.region for state in STATES if residents[state.id] > HOME_SHARE * located), BRAZIL)
    return Places(home.positions, [state if region == BRAZIL else region for region in home.regions])


def _by_state(home: Places, counts: Ints) -> Counter[str | None]:
    sums = Counter[str | None]()
    for region, count in zip(home.regions, counts.tolist(), strict=True):
        sums[state_of(region)] += count
    return sums


@dataclass(frozen=True)
class Coverage:
    sheet: Sheet
    home: Places
    notifier: Places | None
    notified_at_home: bool

    def places(self) -> list[Region]:
        """The towns and the whole areas. Notes say who is left out."""
        named = self.sheet.settings.residents
        whole, towns = self._named() if named else self._inferred()
        inside = {area.id for area in whole if area != BRAZIL}
        kept = {region.id: region for region in (*towns, *(t for t in self._towns if t.parent in inside), *whole)}
        if not named:
            self._note_left_out(kept)
        return list(kept.values())

    @cached_property
    def _residents(self) -> Ints:
        return np.bincount(self.home.positions, minlength=len(self.home.regions))

    @cached_property
    def _state_residents(self) -> Counter[str | None]:
        return _by_state(self.home, self._residents)

    @cached_property
    def _towns(self) -> list[Region]:
        return list(filter(_is_town, compress(self.home.regions, self._residents)))

    @cached_property
    def _notifying(self) -> list[Region] | None:
        """The towns that notify their own residents, which they do in no other town's list. None: it does not show."""
        regions = self.home.regions
        if self.notifier is not None:
            own = self._notified_in([region.id for region in regions], [region.id for region in self.notifier.regions])
            if towns := list(filter(_is_town, compress(regions, own))):
                return towns
        largest = int(self._residents.argmax())
        is_a_towns = self._residents[largest] > OWN_SHARE * self._residents.sum() and len(self._towns) > VISITING_TOWNS
        return [regions[largest]] if self.notified_at_home and is_a_towns and _is_town(regions[largest]) else None

    def _notified_in(self, homes: list[str | None], notifiers: list[str | None]) -> Ints:
        """For each place of residence, the patients whose notifier has the same one of these names."""
        assert self.notifier is not None
        number = {name: n for n, name in enumerate(homes)}
        own, other = (np.array([number.get(name, -1) for name in names], np.int32) for names in (homes, notifiers))
        same = own[self.home.positions] == other[self.notifier.positions]
        return np.bincount(self.home.positions[same], minlength=len(homes))

    @cached_property
    def _notifying_states(self) -> Counter[str | None]:
        return Counter(town.parent for town in (self._towns if self._notifying is None else self._notifying))

    @cached_property
    def _is_wide(self) -> bool:
        """Whether it is the country's list, or a part of it that takes whole states."""
        towns = self._notifying_states
        if self._notifying is not None:
            return len(towns) >= MANY_STATES and towns.total() >= 3 * len(towns)
        return len(towns) == len(STATES) and towns.total() >= sum(state.municipalities for state in STATES) / 5

    @cached_property
    def _missing_states(self) -> list[State]:
        """A state with a system of its own, as Espírito Santo for dengue, shows only by its travellers."""
        if not self._is_wide or self.notifier is None:
            return []
        states = [list(map(state_of, places.regions)) for places in (self.home, self.notifier)]
        own, residents = _by_state(self.home, self._notified_in(*states)), self._state_residents
        return [
            state
            for state in STATES
            if (residents[state.id] >= TELLING_PATIENTS and own[state.id] < residents[state.id] / 2)
            or (not own[state.id] and residents.total() >= TELLING_LIST)
        ]

    def _covers(self, state: State) -> bool:
        if self._is_wide:
            return state not in self._missing_states
        if state.municipalities == 1:  # a single visitor would stand for all of the Federal District
            located = self._state_residents.total() - self._state_residents[None]
            return self._state_residents[state.id] > HOME_SHARE * located
        towns = sum(town.parent == state.id for town in self._towns)
        notifying = self._notifying_states[state.id] >= NOTIFYING_SHARE[self.notified_at_home] * towns
        return notifying and towns >= state.municipalities / 2

    def _inferred(self) -> tuple[list[Region], list[Region]]:
        given, notifying = self.sheet.settings.whole_states, self._notifying
        covered = [state for state in STATES if self._covers(state) and self._state_residents[state.id]]
        listed = self._state_residents if notifying is None else self._notifying_states
        states = covered if given is None else [state for state in STATES if given and listed[state.id]]
        states = [state for state in states if state not in self._missing_states]
        national = len(states) >= (MOST_STATES if self._is_wide else len(STATES))
        inside, missing = ({state.id for state in each} for each in (covered, self._missing_states))
        towns = self._towns if notifying is None else [*notifying, *(t for t in self._towns if t.parent in inside)]
        return [state.region for state in states] + [BRAZIL] * national, [t for t in towns if t.parent not in missing]

    def _named(self) -> tuple[list[Region], list[Region]]:
        places = list(map(self._meant, self.sheet.settings.residents))
        if BRAZIL in places:
            present = [s for s in STATES if self._state_residents[s.id] and s not in self._missing_states]
            places += [state.region for state in present]
        return [place for place in places if not _is_town(place)], list(filter(_is_town, places))

    def _meant(self, text: str) -> Region:
        place = state_or_brazil(text) or named_place(text)
        same = (town for town in self._towns if place.id == town.id or fold(place.label) == fold(town.label))
        town = next(same, None) if _is_town(place) else None
        if not town and (place.kind == "other" or (_is_town(place) and not place.id.isdigit())):
            raise self._refusal(
                text, Remark("not_in_list", "is no town of this list. Give a state's letters or a town's IBGE code")
            )
        state = next((state for state in STATES if state.id == state_of(place)), None)
        if state in self._missing_states:
            raise self._refusal(
                text,
                Remark(
                    "state_not_in_list",
                    "cannot be counted: the list lacks what is notified in {state}",
                    state=state_of(place),
                ),
            )
        has_patients = town if _is_town(place) else self._state_residents[place.id]
        if state and not has_patients and not self._covers(state):
            raise NoData(*self._refusal(text, Remark("no_resident", "has no resident in this list")).args)
        return town or place

    def _refusal(self, text: str, problem: str) -> EpiBoletimError:
        return EpiBoletimError(
            Remark("cell", "{file}: `residents`: {text!r} {problem}.", file=self.sheet.name, text=text, problem=problem)
        )

    def _note_left_out(self, kept: dict[str, Region]) -> None:
        name, notes, fates = self.sheet.name, self.sheet.notes, Counter[str]()
        if missing := ", ".join(state.id for state in self._missing_states):
            notes.append(
                Remark(
                    "list_lacks_states",
                    "{file}: it lacks what is notified in {states}, which is left out, and short in Brazil.",
                    file=name,
                    states=missing,
                )
            )
        for region, count in zip(self.home.regions, self._residents.tolist(), strict=True):
            if not _is_town(region):
                fates[_fate_without_town(region, kept)] += count
            elif region.id not in kept and BRAZIL.id not in kept:
                fates[""] += count
        if visitors := fates.pop("", 0):
            own = [region for region in kept.values() if region.parent not in kept or not _is_town(region)]
            listed = (
                ", ".join(map(label, own)) if len(own) <= 3 else Remark("places", "{count:,} places", count=len(own))
            )
            notes.append(
                Remark(
                    "visitors",
                    "{file}: it is read as the list of {places}. {count:,} patients who live elsewhere are left out, "
                    "since they are not their towns' totals. If it holds every case of other places, set `residents`.",
                    file=name,
                    places=listed,
                    count=visitors,
                )
            )
        notes.extend(
            Remark(
                "townless", "{file}: {count:,} patients with no readable town {fate}.", file=name, count=n, fate=fate
            )
            for fate, n in fates.items()
            if n
        )


def _fate_without_town(area: Region, kept: dict[str, Region]) -> str:
    if area.kind == "state" and area.id in kept:
        return Remark("in_state_only", "count in their state only")
    if BRAZIL.id in kept:
        return Remark("in_brazil_only", "count in Brazil only")
    return Remark("state_not_covered", "are left out, since the list does not cover their state (`whole_states`)")


def _is_town(region: Region) -> bool:
    return region.kind == "municipality"
