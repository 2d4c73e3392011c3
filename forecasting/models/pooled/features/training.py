"""The past days that a member learns from, and the latest day of each region, which it forecasts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, trailing_mean
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import SIGNALS, CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import Targets, short_range
from epiboletim.forecasting.models.levels import LEADS, to_log
from epiboletim.forecasting.models.pooled.features.trend import Trend

HALF_LIFE = 300  # days
MOST_EXAMPLES = (6_000, 20_000)  # for a few dozen regions, for thousands
QUIET_SAMPLING = 0.1  # weeks of next to nothing are plentiful and teach little
CROWD = 30  # regions of one size, within a factor of about three
STALE_DAYS = 14  # another signal that ended longer ago than this is ignored


@dataclass(frozen=True)
class Examples:
    """Points (row, column): first `past` training points, then one for each region."""

    own: Trend
    others: Mapping[Signal, Trend]
    rows: Ints
    columns: Ints
    weights: Floats  # (past,) roughly how many independent weeks each training point is worth
    outcomes: Floats  # (past, WEEKS) change in `log` up to the published figure; NaN where not yet known

    @property
    def past(self) -> int:
        return len(self.weights)

    def at(self, values: Floats, lag: int = 0, of: Trend | None = None) -> Floats:
        """`values` at each point, `lag` days before it; 0 where unknown. `of` is their signal, if not our own."""
        columns = self.columns if of is None else np.minimum(self.columns, of.last[self.rows])
        known = (self.columns - columns <= STALE_DAYS) & (columns >= lag)
        columns = np.maximum(columns - lag, 0)
        found = values[columns] if values.ndim == 1 else values[self.rows, columns]
        return np.where(known & np.isfinite(found), found, 0).astype(np.float32)

    def log_change(self, factors: Floats) -> Floats:
        """The change in `log` if the level is multiplied by `factors` (points, WEEKS): none, for a series at zero."""
        level = np.maximum(self.at(self.own.level), self.at(trailing_mean(self.own.level, 28)))[:, None]
        return to_log(level * factors) - to_log(level)

    def emphasis(self, size: float) -> Floats:
        """`weights`, shifted towards steady series and, by the power `size`, towards large ones."""
        own = self.own
        shift = (np.exp(size * self.at(own.log)) / (self.at(own.noise) + 0.2))[: self.past]
        return np.asarray(self.weights * shift * self.weights.sum() / max(self.weights @ shift, 1e-9))


@dataclass(frozen=True)
class Pooled:
    """A member that learns across regions. `changes` gives quantiles (regions, WEEKS, levels) of a change in `log`."""

    changes: Callable[[Examples, Disease], Floats | None]
    signals: tuple[Signal, ...] = SIGNALS
    weekly_only: bool = False
    pooled = True

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        if data.daily.keys().isdisjoint(self.signals) or (self.weekly_only and not data.weekly):
            return Forecast((), {})
        trends = {signal: Trend(data, signal) for signal in data.daily if (data.last[signal] >= 0).any()}
        observed, quantiles = observed_targets(data), {}
        for signal, own in trends.items():
            if signal in self.signals and own.usable.any():
                others = {name: trend for name, trend in trends.items() if name != signal}
                if (predicted := self.changes(_examples(own, others, observed[signal]), disease)) is not None:
                    quantiles[signal] = own.quantiles(predicted, short_range(targets))
        return Forecast(short_range(targets), quantiles)


def _sample_weights(own: Trend) -> Floats:
    """(regions,): 1, or less for a region of a very common size, so that thousands of towns do not drown the states."""
    sizes = np.log10(np.nan_to_num(own.level).mean(axis=1) + 1)
    _, size_class, members = np.unique(np.floor(2 * sizes), return_inverse=True, return_counts=True)
    return np.asarray(np.minimum(CROWD / members[size_class], 1))


def _examples(own: Trend, others: Mapping[Signal, Trend], targets: Floats) -> Examples:
    regions, days = own.log.shape
    reported = (own.data.day_status[own.signal] == DayStatus.REPORTED) & np.isfinite(own.growth)
    rows, columns = np.nonzero(reported[:, :-7] & np.isfinite(targets[:, 7:]))
    recency = 0.5 ** ((days - columns) / HALF_LIFE)
    sample_weights = _sample_weights(own)
    wanted = (
        recency * sample_weights[rows] * np.where(trailing_mean(own.level, 28)[rows, columns] < 1, QUIET_SAMPLING, 1)
    )
    chance = np.minimum(wanted * np.clip(10 * regions, *MOST_EXAMPLES) / max(wanted.sum(), 1e-9), 1)
    kept = np.diff(np.floor(np.cumsum(chance)), prepend=0) > 0
    rows, columns = rows[kept], columns[kept]
    # A week's seven days are one observation, and regions move together.
    weights = (wanted / chance)[kept] / (1 if own.data.weekly else 7) / np.sqrt(sample_weights.sum())
    ends = columns[:, None] + LEADS
    observed = np.where(ends < days, targets[rows[:, None], np.minimum(ends, days - 1)], np.nan)
    outcomes = to_log(observed) - own.log[rows, columns][:, None]
    rows, columns = np.append(rows, np.arange(regions)), np.append(columns, np.maximum(own.last, 0))
    return Examples(own, others, rows, columns, weights.astype(np.float32), outcomes.astype(np.float32))
