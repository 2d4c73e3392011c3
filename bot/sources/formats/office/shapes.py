"""How a column of counts moves over time, which tells new counts from running totals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from epiboletim.forecasting.arrays import Bools, Floats, Ints

# States' weekly dengue counts of 2010 to 2026 have risen for 27 weeks with no fall, and for 37 with three.
SURE_WEEKS, LONG_WEEKS, WEEKS_PER_FALL = 40, 20, 10
LONG_DAYS = 14
SEASONS_RISE = 14  # weeks. In 2024, sixteen states rose together for 8 of them, and four for all
STEADY_WEEKS = 16  # none of their series has risen for so long by even steps
MANY_PLACES, VERY_MANY_PLACES = 6, 20
RISES = 6
# Counts are too noisy to rise steadily by so small a share. The longer the rise, the larger that share.
FLAT_WEEKS, FLAT_DAY = {0: 0.015, 10: 0.03, 12: 0.06}, 0.05
DEEP = 0.05  # a fall by a larger share is more than a few cases struck off


@dataclass(frozen=True)
class Shape:
    """One figure for each place and date, sorted by both."""

    values: Floats
    places: Ints
    days: Ints
    footed: Sequence[float] = ()  # its figures in the rows of totals

    @classmethod
    def of(cls, rows: pd.DataFrame, name: str, footed: Sequence[float]) -> "Shape":
        keys = [key for key in ("as_of", "place") if key in rows]
        rows = rows[rows[name].notna()].drop_duplicates([*keys, "date"], keep="last").sort_values([*keys, "date"])
        return cls(rows[name].to_numpy(), rows.groupby(keys).ngroup().to_numpy(), rows["date"].to_numpy(), footed)

    @cached_property
    def _moves(self) -> tuple[Floats, Floats]:
        """Each step, and the figure that it starts from. A count that starts again with the year makes no step."""
        within = (np.diff(self.places) == 0) & ~restarts(self.values, self.places, self.days)[1:]
        return np.diff(self.values)[within], self.values[:-1][within]

    @property
    def rises(self) -> Floats:
        return self._moves[0][self._moves[0] > 0]

    @property
    def falls(self) -> Floats:
        return -self._moves[0][self._moves[0] < 0]

    @property
    def deep_falls(self) -> int:
        steps, levels = self._moves
        return int((steps < -DEEP * np.abs(levels)).sum())

    @property
    def lasting_falls(self) -> int:
        """The deep falls that the next figure does not undo, as it would a mistyped one."""
        steps, levels = self._moves
        around = steps + np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]) * (steps < -levels / 2.5))
        return int(((steps < -DEEP * np.abs(levels)) & (around < 0)).sum())

    @property
    def has_peaked(self) -> bool:
        """The last week fell by more than cases are struck off, and by less than a lost digit would make it."""
        if not self.weekly or self.span >= LONG_WEEKS:
            return False
        lasts = np.flatnonzero(np.append(np.diff(self.places) != 0, True) & np.append(False, np.diff(self.places) == 0))
        before, last = self.values[lasts - 1], self.values[lasts]
        return bool(((before >= 20) & (last < 0.85 * before) & (last > 0.4 * before)).mean() >= 0.5)

    @property
    def dips(self) -> bool:
        """Some week has clearly fewer than the one before, though not as few as a lost digit would leave."""
        steps, levels = self._moves
        return bool(((levels >= 20) & (steps < -DEEP * levels) & (steps > -0.6 * levels)).any())

    @property
    def stands_still(self) -> bool:
        """It never falls, and often repeats its last figure."""
        steps, levels = self._moves
        return not len(self.falls) and ((steps == 0) & (levels > 0)).sum() >= max(RISES, len(self.rises))

    @property
    def span(self) -> int:
        """In weeks or in days, as the rows come."""
        return int(np.ptp(self.days)) // (7 if self.weekly else 1) + 1

    @property
    def starts_as_a_total(self) -> bool:
        """One that runs from its first row takes steps about as large as that row."""
        return len(self.values) > 2 and 0.9 < self._start < 10

    @cached_property
    def weekly(self) -> bool:
        gaps = np.diff(self.days)[np.diff(self.places) == 0]
        return len(gaps) > 0 and bool(np.median(gaps) > 5)

    @property
    def swings(self) -> bool:
        """As no running total does, even with a mistyped figure."""
        return self.deep_falls >= max(2, len(self.rises) / 7)

    @property
    def returns_to_zero(self) -> bool:
        """It never keeps a figure, as with a small place's deaths."""
        steps, levels = self._moves
        return bool((levels > 0).any() and (steps == -levels)[levels > 0].all())

    @property
    def goes_up_and_down(self) -> bool:
        return len(self.falls) >= max(len(self.rises) / 3, 1) and self.falls.sum() >= 0.15 * self.rises.sum()

    @property
    def all_but_never_falls(self) -> bool:
        return len(self.falls) <= len(self.rises) / 9

    @property
    def keeps_running(self) -> bool:
        """For longer, more steadily or in more places than new counts ever do."""
        if len(self.rises) < RISES or not self.all_but_never_falls:
            return False
        steps, levels = self._moves
        rising = np.unique(self.places[1:][(np.diff(self.values) > 0) & (np.diff(self.places) == 0)])
        unbroken = 0 if len(self.falls) else self.span
        flat = max(share for weeks, share in FLAT_WEEKS.items() if unbroken >= weeks) if self.weekly else FLAT_DAY
        if np.median(steps[levels > 0] / levels[levels > 0]) < flat or self._runs_everywhere(rising):
            return True
        first, last = self._busiest[0], self._busiest[-1]
        if not self.weekly:  # a day's count falls at the weekend, unless an outbreak is taking off
            return self.span >= LONG_DAYS or (unbroken > 7 and last < 3 * first)
        earlier, later = np.array_split(np.diff(self._busiest), 2)
        if unbroken >= STEADY_WEEKS and self.starts_as_a_total and later.sum() < 2 * earlier.sum():
            return True
        takes_off = self._start < 0.5 and last > 20 * first
        needed = LONG_WEEKS + WEEKS_PER_FALL * len(self.falls) / len(rising)
        return self.span >= SURE_WEEKS or (self.span >= needed and not takes_off)

    def _runs_everywhere(self, rising: Ints) -> bool:
        """An epidemic's first weeks rise in many places at once, so their number alone does not tell."""
        if len(rising) < MANY_PLACES or len(self.rises) < RISES * MANY_PLACES or self.deep_falls:
            return False
        if not self.weekly or self.span > SEASONS_RISE or len(rising) >= VERY_MANY_PLACES:
            return True
        own = [Shape(self.values[at], self.places[at], self.days[at]) for at in (self.places == n for n in rising)]
        return not len(self.falls) and sum(shape.starts_as_a_total for shape in own) > 2 / 3 * len(own)

    @property
    def rises_as_counts_do(self) -> bool:
        """Counts take uneven steps. Those of a running total are counts, and so smoother than itself."""
        values = self._busiest
        if len(values) < RISES:
            return False
        steps = np.diff(values, prepend=0)
        return _roughness(steps) > 1.1 * _roughness(values) and not self.starts_as_a_total

    @cached_property
    def _busiest(self) -> Floats:
        return np.asarray(self.values[self.places == self.places[self.values.argmax()]])

    @property
    def _start(self) -> float:
        """The first steps, as a share of the first figure."""
        values = self._busiest
        return float((np.diff(values[:3]).sum() / 2 + 1) / (abs(values[0]) + 1))

    def by_its_foot(self) -> Literal["new", "total"] | None:
        """A row of totals has either the sum of the column or its last figure."""
        rows = pd.Series(self.values)
        years = (self.days - 4) // 365.2425
        sums, lasts = {rows.sum()}, {rows.groupby(self.places).last().sum()}
        for keys in ([self.places], [self.places, years]):
            sums, lasts = sums | set(rows.groupby(keys).sum()), lasts | set(rows.groupby(keys).last())
        footed, by_date = set(self.footed), set(rows.groupby(self.days).sum())
        if self.places.any() and by_date <= footed:  # sums over the places say nothing
            footed -= by_date
        summed, ended = bool((sums - lasts) & footed), bool((lasts - sums) & footed)
        return None if summed == ended else "new" if summed else "total"


def _roughness(values: Floats) -> float:
    return float(np.abs(np.diff(np.log1p(np.abs(values)))).mean())


def restarts(values: Floats, places: Ints, days: Ints) -> Bools:
    """The rows, of totals sorted by place and date, at which they start again from nothing with a new year."""
    found = np.zeros(len(values), dtype=bool)
    for row in (np.flatnonzero((values[1:] < values[:-1] / 2) & (np.diff(places) == 0)) + 1).tolist():
        # An epidemiological year may begin three days before the calendar's, and its first week end ten days after.
        years = (days[row - 1] - 11) // 365.2425, (days[row] + 3) // 365.2425
        if years[1] > years[0]:
            start, end = np.searchsorted(places, [places[row], places[row] + 1])
            steps = np.diff(values[max(start, row - 20) : row])
            steady = len(steps) >= 3 and (steps < 0).sum() <= (steps > 0).sum() / 9 and steps.sum() >= 0
            small = values[row] <= 5 * steps.max(initial=1)
            found[row] = steady and small and (row + 1 == end or values[row] <= values[row + 1] < values[row - 1])
    return found
