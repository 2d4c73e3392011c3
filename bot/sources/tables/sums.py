"""A place as the sum of its parts: the one step that adds up countries, states and health regions."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from epiboletim.bot.sources.tables.details import detail_counts
from epiboletim.bot.sources.tables.line_lists import totalled
from epiboletim.bot.sources.tables.table import FIGURES, Table, stack
from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.panel import COUNTS
from epiboletim.forecasting.data.regions import Region

# What a part with no figure on a date counts for. "carried": nothing new, and its total holds until its next row.
Absent = Literal["zero", "carried", "unknown"]
STANDING = ("population", "ward_capacity", "icu_capacity")  # each holds until it is given again
MARKS = "^(origin_|deaths_dated|deaths_summed)"


def with_sums(table: Table, parent_of: Mapping[str, Region], *, carried: bool) -> Table:
    """For a reader: adds each parent as the sum of its parts, which are keyed by id."""
    parents = sums(stack([table]), parent_of, "carried" if carried else "zero")
    rows = parents.rows.assign(place=parents.places + len(table.regions), row=0)
    if "population" in rows:  # not every municipality has rows, but every state does
        is_country = np.array([region.kind == "country" for region in parents.regions], dtype=bool)
        rows["population"] = rows["population"].where(is_country[parents.places])
    return replace(
        table, rows=pd.concat([table.rows, rows], ignore_index=True), regions=table.regions + parents.regions
    )


def sums(table: Table, parent_of: Mapping[str, Region], absent: Absent) -> Table:
    """The parents alone. `table` is one release, sorted as `stack` leaves it."""
    sizes = Counter(parent_of.values())
    position = {parent: n for n, parent in enumerate(sizes)}
    owners = np.array([position[parent_of[r.id]] if r.id in parent_of else -1 for r in table.regions], dtype=np.int32)
    inside = owners[table.places] >= 0
    parts, places = table.rows[inside], owners[table.places][inside]
    if "entered" in table:
        return replace(table, rows=totalled(parts.assign(place=places)), regions=tuple(sizes))
    adder = _Adder(parts, places, np.array(list(sizes.values())), absent)
    columns = {str(column): adder.figure(parts[column]) for column in parts.filter([*FIGURES, *detail_counts(table)])}
    columns |= {str(column): adder.standing(parts[column]) for column in parts.filter(STANDING)}
    columns |= {str(column): adder.by_date(parts[column]).max() for column in parts.filter(regex=MARKS)}
    for signal in COUNTS:
        if f"estimate_{signal}" in table:
            columns |= _estimates(adder, table.where(inside), signal)
    return replace(table, rows=pd.DataFrame(columns).reset_index(), regions=tuple(sizes))


class _Adder:
    """Each result is indexed by the parent's place and the date."""

    def __init__(self, parts: pd.DataFrame, places: Ints, sizes: Ints, absent: Absent) -> None:
        self._parts, self._sizes, self._absent = parts["place"], sizes, absent
        self._keys = [pd.Series(places, index=parts.index, name="place"), parts["date"]]

    @cached_property
    def _size(self) -> Ints:
        return self._sizes[self.by_date(self._parts).size().index.get_level_values("place")]

    def by_date(self, values: "pd.Series[float]") -> "SeriesGroupBy[float, Any]":
        return values.groupby(self._keys)

    def figure(self, values: "pd.Series[float]") -> "pd.Series[float]":
        if self._absent == "carried" and not str(values.name).startswith("new_"):
            return self._carried(values)
        grouped = self.by_date(values.astype(float))
        return grouped.sum().where(grouped.count() >= (self._size if self._absent == "unknown" else 1))

    def standing(self, values: "pd.Series[float]") -> "pd.Series[float]":
        return self._carried(values).where(self._carried(values * 0 + 1) == self._size)

    def _carried(self, values: "pd.Series[float]") -> "pd.Series[float]":
        before = values.groupby(self._parts).ffill().groupby(self._parts).shift().fillna(0)
        steps = self.by_date(values - before)
        return steps.sum().groupby("place").cumsum().where(steps.count().groupby("place").cumsum() > 0)


def _estimates(adder: _Adder, parts: Table, signal: str) -> "dict[str, pd.Series[float]]":
    """A part with no estimate gives its count. The parts' errors are taken to move together, which can only widen."""
    rows = parts.rows.reindex(columns=[f"{kind}_{signal}" for kind in ("new", "estimate", "log_sd")])
    count, estimate, log_sd = (rows[column] for column in rows)
    best = estimate.fillna(count)
    total = adder.figure(best).where(adder.by_date(estimate).count() > 0)
    doubt = adder.by_date((best + 1) * log_sd).sum() / adder.by_date(best + 1).sum()
    unstated = adder.by_date(estimate).count() > adder.by_date(log_sd).count()
    return {f"estimate_{signal}": total, f"log_sd_{signal}": doubt.where(total.notna() & ~unstated)}
