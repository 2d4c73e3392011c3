"""A signal that follows another: deaths after cases, and beds after admissions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from epiboletim.forecasting.arrays import Floats, trailing_mean
from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.epidemic.delays import kernel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.models.levels import to_log
from epiboletim.forecasting.models.pooled.features.training import Examples
from epiboletim.forecasting.models.pooled.features.trend import Trend

MEMORY = 56  # days


@dataclass(frozen=True)
class Link:
    """How a signal follows its leader. Arrays are (regions, days)."""

    leader: Trend
    kernel: Floats  # adds up to 1
    inflow: Floats  # the leader, per week

    @cached_property
    def expected(self) -> Floats:
        return to_log(self.under_way(0))

    def under_way(self, days: int) -> Floats:
        """What the inflow up to each day adds to the follower `days` days later."""
        opening, weights = self.inflow[:, :1], self.kernel[days:]
        return np.asarray(np.maximum(lfilter(weights, 1, self.inflow - opening) + opening * weights.sum(), 0))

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
    return Link(leader, weights / weights.sum(), np.nan_to_num(inflow))
