"""Signals that follow another: deaths as delayed cases, and beds as admissions that have not yet left.

The follower is the leader, past and projected, convolved with a delay, times a ratio that is read from the latest data.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from epiboletim.forecasting.arrays import Floats, trailing_mean
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.epidemic.delays import kernel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import Targets
from epiboletim.forecasting.models.levels import LEADS, to_log
from epiboletim.forecasting.models.pooled.features.spread import with_spread
from epiboletim.forecasting.models.pooled.features.training import Examples, forecast_each
from epiboletim.forecasting.models.pooled.features.trend import Trend
from epiboletim.forecasting.models.pooled.renewal import project

MEMORY = 56  # days
REVERSION = 0.35  # how far a noisy ratio returns to its four-week mean
MOST_CHANGE = 3.0  # on the log scale
BEDS_PACE = np.array([0.45, 0.7, 0.85, 0.95, 1.0])  # a census gets there only as its patients are replaced


@dataclass(frozen=True)
class Link:
    """How a signal follows its leader. Arrays are (regions, days)."""

    leader: Trend
    kernel: Floats  # adds up to 1
    inflow: Floats  # the leader, per week
    expected: Floats  # the logarithm of `inflow` convolved with `kernel`

    def ratio_change(self, own: Trend, days: int) -> Floats:
        """The logarithm of follower over `expected`, against its mean over `days`."""
        ratio = own.log - self.expected
        return ratio - trailing_mean(ratio, days)


def link_of(examples: Examples, disease: Disease) -> Link | None:
    """None if the signal follows no other, or the panel lacks that one."""
    signal, others = examples.own.signal, examples.others
    leaders: tuple[Signal, ...] = ("admissions", "cases") if signal in BEDS else ("cases", "admissions")
    leader = next((others[name] for name in leaders if name in others), None)
    if leader is None or signal not in ("deaths", *BEDS):
        return None
    weights = kernel(disease, leader.signal, signal, MEMORY)
    inflow = 7 * leader.daily if signal in BEDS and leader.signal == "admissions" else leader.level
    # The leader may end a few days before the follower, or begin in mid-epidemic.
    first, last = np.isfinite(inflow).argmax(axis=1)[:, None], leader.last[:, None]
    columns, rows = np.arange(inflow.shape[1]), np.arange(len(inflow))[:, None]
    inflow = np.where(columns > last, leader.level[rows, last], inflow[rows, np.maximum(columns, first)])
    inflow, weights = np.nan_to_num(inflow), weights / weights.sum()
    return Link(leader, weights, inflow, to_log(_convolved(inflow, weights)))


def _convolved(inflow: Floats, kernel: Floats) -> Floats:
    opening = inflow[:, :1]
    return np.asarray(np.maximum(lfilter(kernel, 1, inflow - opening) + opening * kernel.sum(), 0))


def follower_changes(examples: Examples, link: Link, disease: Disease) -> Floats:
    """The change in `log`, (points, WEEKS)."""
    own, at, leader = examples.own, examples.at, link.leader
    coming = at(leader.level, of=leader)[:, None] * project(examples, leader, disease)
    if own.signal in BEDS and leader.signal == "admissions":  # a day's admissions run three days ahead of the week's
        coming = np.pad(coming[:, 3:], ((0, 0), (0, 3)), mode="edge")
    expected = [
        at(_convolved(link.inflow, link.kernel[lead:])) + coming[:, :lead] @ link.kernel[lead - 1 :: -1]
        for lead in LEADS
    ]
    reversion = REVERSION * (1.4 - at(own.trust)) * at(link.ratio_change(own, 28))
    pace = BEDS_PACE if own.signal in BEDS else 1
    change = to_log(np.column_stack(expected)) - at(link.expected)[:, None] - reversion[:, None] * pace
    return examples.log_change(np.exp(np.minimum(change, MOST_CHANGE)))


@dataclass(frozen=True)
class Convolution:
    signals: tuple[Signal, ...]
    pooled = True

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        def changes(examples: Examples) -> Floats | None:
            if examples.own.signal not in self.signals or not (link := link_of(examples, disease)):
                return None
            quantiles = with_spread(examples, follower_changes(examples, link, disease))
            led = examples.at(link.leader.level, of=link.leader)[examples.past :] > 0
            return np.where(led[:, None, None], quantiles, np.nan)

        return (
            forecast_each(data, targets, changes)
            if any(signal in data.daily for signal in self.signals)
            else Forecast((), {})
        )
