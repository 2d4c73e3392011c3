"""The places down or across a TabNet table, and the wholes that they add up to."""

import re
from collections.abc import Collection

from epiboletim.bot.places.names import BRAZIL, find_state, fold, health_region, municipality, named_place, split_state
from epiboletim.bot.places.spelling import titled
from epiboletim.bot.sources.formats.tabnet.crosstab import UNKNOWN, Axis
from epiboletim.bot.sources.formats.tabnet.titles import HEALTH_REGION, Titles
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.data.regions import Region

PARTIAL = re.compile("capital|metrop|ride|infec")  # variables that leave some of the cases out
OWN_SYSTEM = "ES"  # since 2020 the country's tables have only a few of its cases


def sums_of(axis: Axis, titles: Titles) -> dict[Region, list[int]]:
    """Each place, and the positions on the axis that add up to it."""
    sheet, whole = (
        titles.sheet,
        named_place(titles.sheet.settings.place) if titles.sheet.settings.place else titles.place,
    )
    home = _state_of(titles.place or titles.area or whole)
    variables, found = axis.variable.split("/"), dict[Region, list[int]]()
    states, ids = list[str | None](), set[str]()
    strangers = 0
    for n, label in enumerate(axis.labels):
        parent = axis.parents[n]
        around = home if parent is None else states[parent] or home
        variable = fold(variables[min(axis.depth(n), len(variables) - 1)])
        region, state = _place(label, variable, around)
        states.append(state)
        if region and region.id in ids:
            raise EpiBoletimError(
                Remark(
                    "listed_twice", "{file}: {label!r} is listed twice. Export it again.", file=sheet.name, label=label
                )
            )
        if region and not (_is_inside(region, state, home, titles.place) and _is_served(region, titles, variable)):
            strangers += 1
        elif region:
            found[region] = [n]
            ids.add(region.id)
    if strangers:
        note = "{file}: places of whose cases it holds only a part have no series ({count:,} in all)."
        sheet.notes.append(Remark("partial_places", note, file=sheet.name, count=strangers))
    if whole is None or PARTIAL.search(fold(variables[0])):
        return found
    wholes = {whole: axis.outermost}
    for n in axis.outermost if whole == BRAZIL else ():
        if known := find_state(states[n] or ""):
            wholes.setdefault(known.region, []).append(n)
    if whole.kind == "municipality":
        if whole.id in ids and "resid" in fold(variables[0]):  # the other rows are its visitors
            return found
        return {region: rows for region, rows in found.items() if region.id != whole.id} | wholes
    return found | {region: rows for region, rows in wholes.items() if region.id not in ids}


def listed_states(axis: Axis, titles: Titles, regions: Collection[Region]) -> frozenset[str]:
    """Those of which the table lists, by its code, every town that had a case."""
    variable, whole = fold(axis.variable.split("/")[-1]), titles.place
    if not variable.startswith("mun") or PARTIAL.search(variable) or whole is None or titles.sheet.settings.place:
        return frozenset()
    doubtful = {region.parent for region in regions if region.kind == "municipality" and not region.id.isdigit()}
    doubtful |= {OWN_SYSTEM} if whole == BRAZIL else set()
    return frozenset(region.id for region in regions if region.kind == "state" and region.id not in doubtful)


def _is_served(region: Region, titles: Titles, variable: str) -> bool:
    """The cases that a few towns notified are not those of the towns where their visitors live."""
    chosen = [value for name, value in titles.places.items() if name.startswith("mun") and "notif" in name]
    if not chosen or "notif" in variable or region.kind != "municipality":
        return True
    return region.id in chosen[0] or fold(region.name) in (fold(name) for name in chosen[0].split(","))


def _state_of(region: Region | None) -> str | None:
    return None if region is None else region.id if region.kind == "state" else region.state


def _is_inside(region: Region, state: str | None, home: str | None, whole: Region | None) -> bool:
    """A state's table has only those residents of other states who were notified in it, and so has a town's."""
    if whole and whole.kind == "municipality":
        return region.kind == "other" or region.id == whole.id
    if whole and whole.kind == "health_region" and region.kind == "state":
        return False
    return home is None or state in (None, home)


def _place(label: str, variable: str, around: str | None) -> tuple[Region | None, str | None]:
    """The place, or None if it is unknown, and its state."""
    code, name = found.groups() if (found := re.fullmatch(r"(\d{2,7})(?:\W+(.*))?", label)) else ("", label)
    state = find_state(code[:2]) if len(code) > 3 or re.match("uf|unidadedafed|estado", variable) else None
    if UNKNOWN.search(fold(label)) or re.fullmatch(r"\d\d0{3,5}", code):
        return None, state.id if state else split_state(label)[1]
    if re.match("uf|unidadedafed|estado", variable) and (state := state or find_state(name)):
        return state.region, state.id
    if re.match("mun|capital", variable):
        unnamed = municipality(code)
        if unnamed and state and unnamed.id == state.capital_code:
            return unnamed, unnamed.state
        if town := municipality(code, titled(name or "")):
            return town, town.state
        if around and not code:
            return named_place(f"{titled(name)}/{around}"), around
    if HEALTH_REGION.match(variable) and (region := health_region(code, name or "")):
        return region, region.state
    inside = state.id if state and len(code) < 6 else None
    return Region(label, name or label, parent=inside), inside
