"""The past days that a member learns from, and the latest day of each region, which it forecasts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, zeroed
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import SIGNALS, CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.evaluation.outcomes import observed_target
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import Targets, short_range
from epiboletim.forecasting.grids import by_rows
from epiboletim.forecasting.models.levels import LEADS, to_log
from epiboletim.forecasting.models.pooled.features.reading import Reader
from epiboletim.forecasting.models.pooled.features.trend import Trend

HALF_LIFE = 300  # days
MOST_EXAMPLES = (6_000, 20_000)  # for a few dozen regions, for thousands
QUIET_SAMPLING = 0.1  # weeks of next to nothing are plentiful and teach little
CROWD = 30  # regions of one size, within a factor of about three
STALE_DAYS = 14  # another signal that ended longer ago than this is ignored

More = ParamSpec("More")
Found = TypeVar("Found")


@dataclass(frozen=True)
class Examples:
    """Points (row, column): first `past` training points, then one for each region."""

    own: Trend
    others: Mapping[Signal, Trend]
    rows: Ints
    columns: Ints
    weights: Floats  # (past,) roughly how many independent weeks each training point is worth
    outcomes: Floats  # (past, WEEKS) change in `log` up to the published figure; NaN where not yet known
    found: dict[tuple[Any, ...], Any] = field(default_factory=dict)  # by the `shared` functions

    @property
    def past(self) -> int:
        return len(self.weights)

    def at(self, values: Floats, lag: int = 0, of: Trend | None = None) -> Floats:
        """`values` at each point, `lag` days before it; 0 where unknown. `of` is their signal, if not our own."""
        columns = self.columns if of is None else np.minimum(self.columns, of.last[self.rows])
        known = (self.columns - columns <= STALE_DAYS) & (columns >= lag)
        columns = self.own.reader.position(columns - lag)
        found = values[columns] if values.ndim == 1 else values[self.rows, columns]
        return np.where(known & np.isfinite(found), found, 0).astype(np.float32)

    def on_days(self, calendar: Floats, lag: int = 0) -> Floats:
        """Like `at`, of a value for every day."""
        found = calendar[np.maximum(self.columns - lag, 0)]
        return np.where((self.columns >= lag) & np.isfinite(found), found, 0).astype(np.float32)

    def log_change(self, factors: Floats) -> Floats:
        """The change in `log` if the level is multiplied by `factors` (points, WEEKS): none, for a series at zero."""
        level = np.maximum(self.at(self.own.level), self.at(self.own.month_level))[:, None]
        return to_log(level * factors) - to_log(level)

    def emphasis(self, size: float) -> Floats:
        """`weights`, shifted towards steady series and, by the power `size`, towards large ones."""
        own = self.own
        shift = (np.exp(size * self.at(own.log)) / (self.at(own.noise) + 0.2))[: self.past]
        return np.asarray(self.weights * shift * self.weights.sum() / max(self.weights @ shift, 1e-9))


def shared(function: Callable[Concatenate[Examples, More], Found]) -> Callable[Concatenate[Examples, More], Found]:
    """Worked out once for all the members, which must not change the answer."""

    @wraps(function)
    def once(examples: Examples, /, *more: More.args, **named: More.kwargs) -> Found:
        if (key := (function, *more, *named.items())) not in examples.found:
            examples.found[key] = function(examples, *more, **named)
        return cast(Found, examples.found[key])

    return once


class Lessons:
    """What the members read off one panel. It is most of their work, so they share it."""

    def __init__(self, data: CleanPanel) -> None:
        self.data = data
        self._examples: dict[Signal, Examples] = {}

    @cached_property
    def trends(self) -> dict[Signal, Trend]:
        reader = Reader(self.data)
        return {signal: Trend(reader, signal) for signal, last in self.data.last.items() if (last >= 0).any()}

    def examples(self, signal: Signal) -> Examples:
        if signal not in self._examples:
            others = {name: trend for name, trend in self.trends.items() if name != signal}
            self._examples[signal] = _examples(self.trends[signal], others)
        return self._examples[signal]


@dataclass(frozen=True)
class Pooled:
    """A member that learns across regions. `changes` gives quantiles (regions, WEEKS, levels) of a change in `log`."""

    changes: Callable[[Examples, Disease], Floats | None]
    signals: tuple[Signal, ...] = SIGNALS
    weekly_only: bool = False
    pooled = True

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        return self.taught(Lessons(data), disease, targets)

    def taught(self, lessons: Lessons, disease: Disease, targets: Targets) -> Forecast:
        data = lessons.data
        if data.daily.keys().isdisjoint(self.signals) or (self.weekly_only and not data.weekly):
            return Forecast((), {})
        quantiles = {}
        for signal, own in lessons.trends.items():
            wanted = signal in self.signals and own.series.usable.any()
            if wanted and (predicted := self.changes(lessons.examples(signal), disease)) is not None:
                quantiles[signal] = own.series.quantiles(predicted, short_range(targets))
        return Forecast(short_range(targets), quantiles)


def _sample_weights(own: Trend) -> Floats:
    """(regions,): 1, or less for a region of a very common size, so that thousands of towns do not drown the states."""
    sizes = np.log10(own.reader.by_rows(lambda block: zeroed(block.level(own.signal)).mean(axis=1)) + 1)
    _, size_class, members = np.unique(np.floor(2 * sizes), return_inverse=True, return_counts=True)
    return np.asarray(np.minimum(CROWD / members[size_class], 1))


def _examples(own: Trend, others: Mapping[Signal, Trend]) -> Examples:
    reader, regions, days = own.reader, len(own.last), own.data.published.days
    day_of, week = np.arange(days)[reader.kept], 7 // reader.step
    targets = observed_target(own.data, own.signal)[:, reader.kept]
    usable = (own.data.day_status[own.signal][:, reader.kept] == DayStatus.REPORTED) & np.isfinite(own.growth)
    usable &= np.pad(np.isfinite(targets), ((0, 0), (0, week)))[:, week:]
    sample_weights = _sample_weights(own)
    wanted = (0.5 ** ((days - day_of) / HALF_LIFE) * sample_weights[:, None])[usable]
    wanted[(own.month_level < 1)[usable]] *= QUIET_SAMPLING
    rate, total = np.clip(10 * regions, *MOST_EXAMPLES), max(wanted.sum(), 1e-9)

    def chance(wanted: Floats) -> Floats:
        return np.asarray(np.minimum(wanted * rate / total, 1))

    drawn = by_rows(chance, wanted)  # there are millions, so it goes on in place
    np.floor(np.cumsum(drawn, out=drawn), out=drawn)
    kept = np.append(drawn[:1] > 0, drawn[1:] > drawn[:-1])
    del drawn
    rows, columns = np.divmod(np.flatnonzero(usable)[kept], len(day_of))
    # A week's seven days are one observation, and regions move together.
    weights = wanted[kept] / chance(wanted[kept]) / (1 if own.data.weekly else 7) / np.sqrt(sample_weights.sum())
    ends = columns[:, None] + LEADS // reader.step
    observed = np.where(ends < len(day_of), targets[rows[:, None], np.minimum(ends, len(day_of) - 1)], np.nan)
    outcomes = to_log(observed) - own.log[rows, columns][:, None]
    rows, columns = np.append(rows, np.arange(regions)), np.append(day_of[columns], np.maximum(own.last, 0))
    return Examples(own, others, rows, columns, weights.astype(np.float32), outcomes.astype(np.float32))
