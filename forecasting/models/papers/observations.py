"""One region's published series over the days of a study."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Panel, Signal
from epiboletim.forecasting.data.waves import Wave, split_waves
from epiboletim.forecasting.epidemic.delays import still_active
from epiboletim.forecasting.epidemic.disease import Disease

FEWEST_DAYS = 10
FEWEST_CASES = 5
LONGEST_GAP = 14  # days


class InsufficientDataError(ValueError):
    """The data cannot carry the fit that was asked for."""


@dataclass(frozen=True)
class Observations:
    """Series run from day 0 to the last report.

    A first wave is counted from its first case, as the papers do. A later one starts from its active cases.
    """

    panel: Panel
    row: int
    disease: Disease
    since: dt.date | None  # None: the start of the current wave

    @cached_property
    def signal(self) -> Signal:
        """What stands for cases."""
        for signal in ("cases", "admissions"):
            if self._total(signal) is not None:
                return signal
        raise InsufficientDataError("the region has no cases and no admissions")

    @cached_property
    def waves(self) -> tuple[Wave, ...]:
        return split_waves(np.diff(self._all_cases[: self._last + 1], prepend=self._all_cases[0]))

    @cached_property
    def first(self) -> int:
        """The panel's column of day 0: the first day asked for on which there has been a case."""
        asked = self.panel.column_of(self.since) if self.since else self.waves[-1].start if len(self.waves) > 1 else 0
        return max(asked, int(np.argmax(self._all_cases > 0)))

    @property
    def days(self) -> int:
        """The number of the last day."""
        return self._last - self.first

    @cached_property
    def in_first_wave(self) -> bool:
        return len(self.waves) < 2 or self.first <= self.waves[0].peak

    @cached_property
    def cases_before(self) -> float:
        """Those left to earlier waves."""
        return 0.0 if self.in_first_wave else float(self._all_cases[self.first] - max(self.active[0], 1))

    @cached_property
    def cases(self) -> Floats:
        return self._all_cases[self.span] - self.cases_before

    @cached_property
    def deaths(self) -> Floats | None:
        if (total := self._total("deaths")) is None:
            return None
        return total[self.span] - (0.0 if self.in_first_wave else total[self.first])

    @cached_property
    def active(self) -> Floats:
        """Cases neither recovered nor dead, where that is published; otherwise those of the last `recovery_days`."""
        return self.active_on_panel[self.span]

    @cached_property
    def active_on_panel(self) -> Floats:
        total, columns = self._all_cases, np.arange(self.panel.days)
        recent = total - np.interp(columns - self.disease.recovery_days, columns, total, left=0.0)
        return np.maximum(recent if self._unresolved is None else self._unresolved, 0.0)

    def infected(self, gamma: float) -> Floats:
        """Active cases as published, or else as removal at rate `gamma` leaves them."""
        if self._unresolved is not None:
            return self.active
        return np.minimum(still_active(np.diff(self._all_cases, prepend=0.0), gamma)[self.span], self.cases)

    def date_of(self, day: float) -> dt.date:
        return self.panel.date_of(self.first + round(day))

    def population(self, settings: Mapping[str, float]) -> float:
        people = settings.get("population", self.panel.regions[self.row].population)
        if not people:
            raise InsufficientDataError("the model needs the population, and the data do not give it")
        if people <= self.cases.max():
            raise InsufficientDataError(f"a population of {people:.0f} cannot hold {self.cases.max():.0f} cases")
        return float(people)

    def check(self) -> None:
        if self.days + 1 < FEWEST_DAYS:
            raise InsufficientDataError(f"there are fewer than {FEWEST_DAYS} days of data with cases")
        if self.cases[-1] - self.cases[0] < FEWEST_CASES or np.count_nonzero(np.diff(self.cases) > 0) < 3:
            raise InsufficientDataError(f"there are fewer than {FEWEST_CASES} new cases, or 3 days with any")

    @property
    def span(self) -> slice:
        return slice(self.first, self._last + 1)

    @cached_property
    def _last(self) -> int:
        return int(np.flatnonzero(np.isfinite(self._published(self.signal)))[-1])

    @cached_property
    def _all_cases(self) -> Floats:
        return _filled(self._published(self.signal))

    @cached_property
    def _unresolved(self) -> Floats | None:
        """Cases less recoveries and deaths, if recoveries were still being published in the last week."""
        recovered, deaths = self.panel.recovered, self._total("deaths")
        if recovered is None or not np.any(recovered[self.row, max(self._last - 7, 0) :] > 0):
            return None
        total = _filled(recovered[self.row])
        if np.count_nonzero(np.diff(total) < 0) > 0.1 * np.count_nonzero(total):
            return None  # it falls too often to be a running total, as the Ministry's does until April 2020
        return np.asarray(self._all_cases - total - (0.0 if deaths is None else deaths))

    def _total(self, signal: Signal) -> Floats | None:
        published = self._published(signal)
        return _filled(published) if np.isfinite(published).any() else None

    def _published(self, signal: Signal) -> Floats:
        """The running total, NaN on days with no report."""
        if signal in self.panel.totals and np.isfinite(self.panel.totals[signal][self.row]).any():
            return np.asarray(self.panel.totals[signal][self.row], dtype=np.float64)
        if signal not in self.panel.values:
            return np.full(self.panel.days, np.nan)
        counts = self.panel.values[signal][self.row].astype(np.float64)
        return np.where(np.isnan(counts), np.nan, np.nancumsum(counts))


def _filled(total: Floats) -> Floats:
    """Zero before the first report, a straight line across a short gap, and level across a long one."""
    reported = np.flatnonzero(np.isfinite(total))
    days = np.arange(len(total))
    before = np.maximum(np.searchsorted(reported, days, side="right") - 1, 0)
    long_gap = np.diff(reported, append=reported[-1])[before] > LONGEST_GAP
    return np.asarray(
        np.interp(np.where(long_gap, np.minimum(days, reported[before]), days), reported, total[reported], left=0.0)
    )
