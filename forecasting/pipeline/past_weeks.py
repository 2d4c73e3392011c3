"""The final counts of weeks that have already ended, as forecasts with a horizon of zero or less."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from epiboletim.forecasting.arrays import Bools, Floats, Ints, days_of_weeks, last_true, reported_weeks
from epiboletim.forecasting.data.panel import COUNTS, CleanPanel, Signal
from epiboletim.forecasting.forecast.quantiles import BASELINE, LEVELS, MEDIAN, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS, Targets, horizons_of, short_range
from epiboletim.forecasting.grids import by_rows
from epiboletim.forecasting.models.levels import Levels

TAILS = 4  # Student's degrees of freedom: offices mostly keep their pace, and now and then fall far behind
ERRORS = stdtrit(TAILS, LEVELS) * np.sqrt((TAILS - 2) / TAILS)  # with a standard deviation of 1


@dataclass(frozen=True)
class PastWeeks:
    """One count in the weeks that end at `targets`. Arrays are (regions, targets), then levels where they have them."""

    data: CleanPanel
    signal: Signal
    targets: Targets

    @cached_property
    def reported(self) -> Floats:
        return reported_weeks(self.data.published.values[self.signal], self._ends)

    @cached_property
    def unsettled(self) -> Bools:
        late = self.data.published.late.get(self.signal)
        return (self._days(late.incomplete) == 1).any(axis=2) | self._unseen if late else self._unseen

    def as_reported(self) -> Floats:
        """What the baseline says: nothing more will come. A week with no count yet repeats the last that has one."""
        latest = by_rows(_latest_week, self.data.published.values[self.signal])
        counts = np.where(np.isnan(self.reported) & self.unsettled, latest[:, None], self.reported)
        return np.repeat(counts[..., None], len(LEVELS), axis=2)

    def final(self, ahead: Forecast) -> Floats:
        """Weeks after the last usable day lie between it and the first day of `ahead`."""
        logs, floor = self._corrected
        if self._unseen.any():
            logs = np.where(self._unseen[..., None], self._on_the_way(ahead), logs)
        counts = np.maximum(np.expm1(logs).round(), floor[..., None])
        return np.where(self.unsettled[..., None], counts, self.reported[..., None])

    @property
    def _ends(self) -> Ints:
        return self.data.published.days - 1 + horizons_of(self.targets)

    @cached_property
    def _unseen(self) -> Bools:
        last = self.data.last[self.signal][:, None]
        return np.asarray((self._ends > last) & (last >= 0))

    def _days(self, grid: Floats | Bools) -> Floats:
        return days_of_weeks(grid, self._ends)

    @cached_property
    def _corrected(self) -> tuple[Floats, Floats]:
        """Quantiles of log(1 + count) by the correction for late reports, and the least that each count can be."""
        panel, floor = self.data.published, np.nan_to_num(self.reported)
        if not (late := panel.late.get(self.signal)):
            return np.full((*floor.shape, len(LEVELS)), np.nan), floor
        waiting, estimate = self._days(late.incomplete) == 1, self._days(late.estimate)
        total = np.where(waiting, estimate, np.nan_to_num(self._days(panel.values[self.signal]))).sum(axis=2).clip(0)
        doubt = np.nansum((estimate + 1 / 7) * self._days(late.log_sd), axis=2)
        log_sd = doubt / (total + np.maximum(waiting.sum(axis=2), 1) / 7)
        floor = np.where(total < floor, 0, floor)
        if late.withdrawn is not None:
            floor = np.where((self._days(late.withdrawn) == 1).any(axis=2), 0, floor)
        return np.log1p(total)[..., None] + log_sd[..., None] * ERRORS, floor

    def _on_the_way(self, ahead: Forecast) -> Floats:
        series, first = Levels(self.data, self.signal), short_range(ahead.targets)[:1] or NEXT_DAYS[:1]
        blank = np.full((len(series.last), 1, len(LEVELS)), np.nan)
        end, last = np.log1p(ahead.at(first).quantiles.get(self.signal, blank)), series.last[:, None]
        part = ((self._ends - last) / (self.data.published.days - 1 + first[0].horizon - last)).clip(0)[..., None]
        start, doubt = np.log1p(series.now)[:, None, None], self.data.log_sd[self.signal]
        median = end[..., MEDIAN, None]
        variance = (1 - part) * (doubt[:, None, None] * ERRORS) ** 2 + part * (end - median) ** 2
        return np.asarray(start + part * (median - start) + np.sign(LEVELS - 0.5) * np.sqrt(variance))


def _latest_week(values: Floats) -> Floats:
    ends = last_true(np.isfinite(values))[:, None] - np.arange(7)
    days = np.where(ends >= 0, np.take_along_axis(values, ends.clip(0), axis=1), 0)
    return np.asarray(np.nansum(days, axis=1).clip(0))


def past_weeks(data: CleanPanel, targets: Targets) -> list[PastWeeks]:
    return [PastWeeks(data, signal, targets) for signal in COUNTS if targets and signal in data.published.values]


def looking_back(model: str, ahead: Forecast, weeks: list[PastWeeks]) -> Forecast:
    """The model's forecast with the past weeks before it. All models but the baseline share one correction."""
    if not weeks:
        return ahead
    whole = ahead.at((*weeks[0].targets, *ahead.targets))
    quantiles = dict(whole.quantiles)
    for past in weeks:
        if past.signal in quantiles:
            own = past.as_reported() if model == BASELINE else past.final(ahead)
            quantiles[past.signal] = np.concatenate([own, ahead.quantiles[past.signal]], axis=1)
    return replace(whole, quantiles=quantiles)
