"""A signal that follows another: deaths after cases, and beds after admissions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Floats, zeroed
from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.epidemic.delays import kernel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.models.levels import to_log
from epiboletim.forecasting.models.pooled.features.reading import Block
from epiboletim.forecasting.models.pooled.features.training import Examples, shared
from epiboletim.forecasting.models.pooled.features.trend import Trend

MEMORY = 56  # days


@dataclass(frozen=True, eq=False)
class Link:
    """How a signal follows its leader. Arrays are laid out as the trends' are."""

    own: Trend
    leader: Trend
    kernel: Floats  # adds up to 1

    @cached_property
    def expected(self) -> Floats:
        return to_log(self.under_way(0))

    def under_way(self, days: int) -> Floats:
        """What the inflow up to each day adds to the follower `days` days later."""
        return self.own.reader.read(lambda block: self._under_way(block, days))

    def ratio(self, block: Block) -> Floats:
        """The logarithm of follower over `expected`, on every day."""
        daily = self.own.reader.step == 1
        expected = self.expected[block.rows] if daily else to_log(self._under_way(block, 0))
        return np.asarray(block.log(self.own.signal) - expected)

    def _under_way(self, block: Block, days: int) -> Floats:
        inflow, weights = self._inflow(block), self.kernel[days:]
        opening = inflow[:, :1]
        added = np.array([np.convolve(weights, row)[: len(row)] for row in (inflow - opening).astype(np.float64)])
        return np.asarray(np.maximum(added + opening * weights.sum(), 0))

    def _inflow(self, block: Block) -> Floats:
        """The leader, per week. It may end a few days before the follower, or begin in mid-epidemic."""
        name = self.leader.signal
        level = block.level(name)
        inflow = 7 * block.daily(name) if self.own.signal in BEDS and name == "admissions" else level
        first, last = np.isfinite(inflow).argmax(axis=1)[:, None], block.last(name)[:, None]
        columns, rows = np.arange(inflow.shape[1]), np.arange(len(inflow))[:, None]
        return zeroed(
            np.where(columns > last, level[rows, last], np.where(columns < first, inflow[rows, first], inflow))
        )


@shared
def link_of(examples: Examples, disease: Disease) -> Link | None:
    """None if the signal follows no other, or the panel lacks that one."""
    signal, others = examples.own.signal, examples.others
    leaders: tuple[Signal, ...] = ("admissions", "cases") if signal in BEDS else ("cases", "admissions")
    leader = next((others[name] for name in leaders if name in others), None)
    if leader is None or signal not in ("deaths", *BEDS):
        return None
    weights = kernel(disease, leader.signal, signal, MEMORY)
    return Link(examples.own, leader, weights / weights.sum())
