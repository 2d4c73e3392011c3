"""One signal of one region, and how far it can be trusted."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import BEDS, SIGNALS, CleanPanel, Signal
from epiboletim.forecasting.data.waves import Wave, split_waves
from epiboletim.forecasting.outlook.values import Reason

SHORTEST = 21  # days: three weekly totals
FEW_COUNTS = 20  # in the last four weeks
FEW_BEDS = 3  # occupied, on average over the last four weeks
SILENT_DAILY = 10  # days without a row after which the last trend no longer describes today
SILENT_WEEKLY = 28
UNSURE_WEEKS = 8
OUTAGE_LOG_SD = 0.7  # standard deviation of the log of a week that was filled in whole


@dataclass(frozen=True)
class Series:
    signal: Signal
    daily: Floats  # cleaned, from the first report to `last_date`
    last_date: dt.date
    reference_date: dt.date
    weekly: bool = False
    log_sds: tuple[float, ...] = ()  # standard deviation of the log of the latest weeks' totals, newest last
    silent: bool = False  # reports that should have come since `last_date` have not
    incomplete_weeks: int = 0  # the last ones, which hold estimates of late reports

    @property
    def lag(self) -> int:
        return (self.reference_date - self.last_date).days

    @property
    def log_sd(self) -> float:
        return self.log_sds[-1] if self.log_sds else 0.0

    @property
    def week_factor(self) -> int:
        """From a 7-day mean to the number of people behind it, which sets its chance variation."""
        return 1 if self.signal in BEDS else 7

    @cached_property
    def mean(self) -> Floats:
        """Trailing 7-day mean, laid out like `daily`. Before the first report, counts are 0 and beds as on that day."""
        before = np.full(6, self.daily[0] if self.signal in BEDS else 0.0)
        return week_means(np.concatenate([before, self.daily]))

    @cached_property
    def obstacle(self) -> Reason | None:
        """Why no trend can be read from this series, if none can."""
        if self.silent:
            return "no_report"
        if self.daily.size < SHORTEST:
            return "short_series"
        recent = self.daily[-28:]
        few = recent.mean() < FEW_BEDS if self.signal in BEDS else recent.sum() < FEW_COUNTS
        return "few_cases" if few else None

    @cached_property
    def waves(self) -> tuple[Wave, ...]:
        return split_waves(self.daily * self.week_factor / 7)

    def weeks(self, count: int) -> Floats:
        """Up to `count` whole weeks ending on `last_date`, oldest first: totals of counts, means of beds."""
        return self.mean[6:][::-7][:count][::-1] * self.week_factor

    def before(self, weeks: int) -> "Series":
        """Without its last weeks, though never without its first day."""
        days = min(7 * weeks, self.daily.size - 1)
        return replace(
            self,
            daily=self.daily[: self.daily.size - days],
            last_date=self.last_date - dt.timedelta(days=days),
            log_sds=self.log_sds[: max(len(self.log_sds) - weeks, 0)],
            incomplete_weeks=max(self.incomplete_weeks - weeks, 0),
        )

    def date_of(self, index: float) -> dt.date:
        """The date of a position in `daily`, which may lie beyond its end."""
        return self.last_date + dt.timedelta(days=round(index) - self.daily.size + 1)

    def index_of(self, date: dt.date) -> int:
        return self.daily.size - 1 + (date - self.last_date).days


def week_means(values: Floats) -> Floats:
    """Means of each 7 consecutive values along the last axis, which comes out 6 shorter."""
    if values.ndim == 1:
        return np.convolve(values, np.ones(7), "valid") / 7
    return np.asarray(values @ _week_weights(values.shape[-1]))


@cache
def _week_weights(days: int) -> Floats:
    apart = np.arange(days)[:, None] - np.arange(days - 6)
    return np.asarray(((apart >= 0) & (apart < 7)) / 7)


def read_series(data: CleanPanel, row: int) -> dict[Signal, Series]:
    """Every signal of which the region has a usable day."""
    return {
        signal: _read(data, row, signal) for signal in SIGNALS if signal in data.daily and data.last[signal][row] >= 0
    }


def _read(data: CleanPanel, row: int, signal: Signal) -> Series:
    last = int(data.last[signal][row])
    daily = data.daily[signal][row, : last + 1].astype(np.float64)
    late = data.published.late.get(signal)
    return Series(
        signal,
        daily[np.argmax(np.isfinite(daily)) :],
        data.published.date_of(last),
        data.reference_date,
        data.weekly,
        _log_sds(data, row, signal, last),
        _is_silent(data, row, signal, last),
        int(late.incomplete[row, last::-7].sum()) if late else 0,
    )


def _log_sds(data: CleanPanel, row: int, signal: Signal, last: int) -> tuple[float, ...]:
    """From late reports, and from outages: the reports that end one seldom bring the whole backlog."""
    ends = np.arange(last, -1, -7)[:UNSURE_WEEKS]
    late = data.published.late.get(signal)
    log_sds = np.nan_to_num(late.log_sd[row, ends]) if late else np.zeros(ends.size)
    log_sds[0] = data.log_sd[signal][row]
    if signal in data.day_status:
        days = (ends[:, None] - np.arange(7)).clip(0)
        filled_in = (data.day_status[signal][row, days] == DayStatus.OUTAGE).mean(axis=1)
        log_sds = np.hypot(log_sds, OUTAGE_LOG_SD * filled_in)
    return tuple(log_sds[::-1].tolist())


def _is_silent(data: CleanPanel, row: int, signal: Signal, last: int) -> bool:
    """Weeks left out for being incomplete are no silence: their rows did come."""
    panel = data.published
    incomplete = np.flatnonzero(panel.late[signal].incomplete[row]) if signal in panel.late else ()
    newest = max([last, *incomplete[-1:]])
    if panel.days - 1 - newest > (SILENT_WEEKLY if data.weekly else SILENT_DAILY):
        return True
    return signal in data.day_status and bool((data.day_status[signal][row, newest + 1 :] == DayStatus.OUTAGE).any())
