"""Who falls ill, of which virus and how badly: a region's details, summed over its season and its last weeks.

The counts are as reported, so the last weeks are incomplete, and only shares are worth reading. What could single out
a person in a small place is left out here, before anything is stored.
"""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.details import Details
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.data.seasons import season_of

WEEK = dt.timedelta(weeks=1)
RECENT_WEEKS = 4
UNSEASONAL_WEEKS = 26
FEWEST = 20  # shares of fewer people are mostly chance
SMALL_PLACE = 100_000  # inhabitants
FEWEST_IN_A_GROUP = 5  # in a small place
OTHER = "other"
_BAND = re.compile(r"(\d+)_(\d+|plus)")


@dataclass(frozen=True)
class Breakdown:
    """A count, split into groups."""

    by: str  # `age` or `virus`
    measure: str  # `cases` or `deaths`
    start: dt.date  # the Saturdays of the first and the last week summed
    end: dt.date
    counts: Mapping[str, int]  # youngest first, or commonest first
    recent: Mapping[str, int] | None = None  # of the last `RECENT_WEEKS`, where they are enough

    @property
    def total(self) -> int:
        return sum(self.counts.values())


@dataclass(frozen=True)
class Severe:
    """Those with some outcome, beside all the cases of the same weeks."""

    count: int | None  # None: from 1 to 4, in a small place
    share: float | None  # of the cases; None also where these are too few


@dataclass(frozen=True)
class Severity:
    start: dt.date
    end: dt.date
    cases: int
    outcomes: Mapping[str, Severe]  # of `admissions`, `severe` and `icu`; `Outlook.severity` has those that plans watch


@dataclass(frozen=True)
class Who:
    breakdowns: tuple[Breakdown, ...]
    severity: Severity | None

    def columns(self, by: str) -> dict[str, dict[str, float]]:
        """Each group's share of the `cases`, of the `recent` ones (viruses take turns) and of the `deaths`."""
        counts: dict[str, Mapping[str, int]] = {}
        for own in (own for own in self.breakdowns if own.by == by):
            if by == "age" and counts and own.counts.keys() != counts["cases"].keys():
                continue  # other bands
            counts[own.measure] = own.counts
            if by == "virus" and own.measure == "cases" and own.recent:
                counts["recent"] = own.recent
        return {title: {g: n / sum(own.values()) for g, n in own.items()} for title, own in counts.items()}


def who_of(
    details: Details, row: int, region: Region, published: Mapping[str, Floats], date: dt.date, first_week: int | None
) -> Who | None:
    """`published` are the region's daily counts, ending on `date`. Seasons begin with the week `first_week`."""
    last = details.last_week
    weeks = (last - season_of(last, first_week).start) // WEEK + 1 if first_week else UNSEASONAL_WEEKS
    told: dict[tuple[str, str], dict[str, Floats]] = {}
    for detail, counts in details.counts.items():
        if np.isfinite(own := counts[row, -weeks:]).any():
            told.setdefault((detail.by, detail.measure), {})[detail.group] = own.astype(float)
    if not told:
        return None
    small = region.population < SMALL_PLACE if region.population else region.kind not in ("country", "state")
    found = (
        _breakdown(by, measure, told[by, measure], last, small)
        for by in ("age", "virus")
        for measure in (("cases",) if small else ("cases", "deaths"))
        if (by, measure) in told
    )
    breakdowns, severity = tuple(filter(None, found)), None
    outcomes = told.get(("severity", "cases"), {})
    if outcomes and "cases" in published:
        length = len(next(iter(outcomes.values())))
        weekly = {signal: _by_week(daily, (date - last).days, length) for signal, daily in published.items()}
        severity = _severity(outcomes, weekly, last, small)
    return Who(breakdowns, severity) if breakdowns or severity else None


def age_span(group: str) -> tuple[int, float]:
    """Whole years, both ends included."""
    first, last = group.split("_")
    return int(first), np.inf if last == "plus" else int(last)


def _breakdown(by: str, measure: str, groups: dict[str, Floats], last: dt.date, small: bool) -> Breakdown | None:
    if by == "age":
        groups = _one_set_of_bands(groups)
    if not groups:
        return None
    given = np.asarray(np.isfinite(list(groups.values())).any(axis=0))
    groups = {group: np.nan_to_num(counts) for group, counts in groups.items()}
    if by == "virus":
        groups = {g: groups[g] for g in sorted(groups, key=lambda g: -groups[g].sum()) if groups[g].any()}
    if small:
        groups = _wider_bands(groups) if by == "age" else _rare_together(groups)
    counts = {group: round(weekly.sum()) for group, weekly in groups.items()}
    if sum(counts.values()) < FEWEST or (by == "age" and len(counts) < 2):
        return None
    start, end = _span(given, last)
    stop = np.flatnonzero(given)[-1] + 1
    recent = {group: round(weekly[:stop][-RECENT_WEEKS:].sum()) for group, weekly in groups.items()}
    telling = sum(recent.values()) >= FEWEST and end - start >= RECENT_WEEKS * WEEK
    exposed = small and any(_few(count) or _few(counts[group] - count) for group, count in recent.items())
    return Breakdown(by, measure, start, end, counts, recent if telling and not exposed else None)


def _one_set_of_bands(groups: dict[str, Floats]) -> dict[str, Floats]:
    """Youngest first. Where the source changed its bands, only the weeks that have the newest ones."""
    groups = {group: groups[group] for group in sorted(filter(_BAND.fullmatch, groups), key=age_span)}
    if _overlap(groups):
        given = np.isfinite(list(groups.values()))
        newest = given[:, np.flatnonzero(given.any(axis=0))[-1]]
        alike = (newest == given.T).all(axis=1)
        groups = {g: np.where(alike, groups[g], np.nan) for g, kept in zip(groups, newest, strict=True) if kept}
    return {} if _overlap(groups) else groups


def _overlap(groups: Mapping[str, Floats]) -> bool:
    return any(age_span(younger)[1] >= age_span(older)[0] for younger, older in pairwise(groups))


def _wider_bands(groups: dict[str, Floats]) -> dict[str, Floats]:
    """Joined, since a band that was only hidden could be had by subtraction."""
    bands = list(groups.items())
    while len(bands) > 1 and (few := [n for n, (_, counts) in enumerate(bands) if _few(counts.sum())]):
        n = min(few[0], len(bands) - 2)
        (younger, one), (older, other) = bands[n : n + 2]
        bands[n : n + 2] = [(f"{younger.split('_')[0]}_{older.split('_')[1]}", one + other)]
    return dict(bands)


def _rare_together(groups: dict[str, Floats]) -> dict[str, Floats]:
    """The groups come commonest first."""
    kept = dict(groups)
    rare: list[Floats] = []
    while kept and (_few(kept[next(reversed(kept))].sum()) or _few(np.sum(rare))):
        rare.append(kept.popitem()[1])
    return kept | {OTHER: np.sum([*rare, *([kept[OTHER]] if OTHER in kept else [])], axis=0)} if rare else kept


def _severity(told: dict[str, Floats], weekly: Mapping[str, Floats], last: dt.date, small: bool) -> Severity | None:
    given = np.isfinite(weekly["cases"]) & np.isfinite(list(told.values())).any(axis=0)
    if not (cases := round(weekly["cases"][given].sum())):
        return None
    if "admissions" in weekly and np.isfinite(weekly["admissions"][given]).all():
        told = told | {"admissions": weekly["admissions"]}
    outcomes = {}
    for name in filter(told.__contains__, ("severe", "admissions", "icu")):
        count = round(np.nansum(told[name][given]))
        share = count / cases if cases >= max(FEWEST, count) else None
        outcomes[name] = Severe(None, None) if small and _few(count) else Severe(count, share)
    return Severity(*_span(given, last), cases, outcomes) if outcomes else None


def _by_week(daily: Floats, days_after: int, weeks: int) -> Floats:
    """The totals of the `weeks` that end `days_after` days before the array does; NaN where a week has no figure."""
    days = np.concatenate([np.full(7 * weeks, np.nan), daily[: max(len(daily) - days_after, 0)]])
    days = days[-7 * weeks :].reshape(weeks, 7)
    return np.where(np.isfinite(days).any(axis=1), np.nansum(days, axis=1), np.nan)


def _span(given: Bools, last: dt.date) -> tuple[dt.date, dt.date]:
    ago = len(given) - 1 - np.flatnonzero(given)
    return last - int(ago[0]) * WEEK, last - int(ago[-1]) * WEEK


def _few(count: float | np.floating) -> bool:
    return bool(0 < count < FEWEST_IN_A_GROUP)
