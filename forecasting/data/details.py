"""What a source tells beside its counts: ages, viruses, severity and its own alert level. No model sees them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.credit import Credit

WEEKS = 106  # this season and the last
Figures = NDArray[np.float32]


class Detail(NamedTuple):
    """One group's part of a count.

    `age`: `0_1`, `2_4` ... `65_plus`, in whole years with both ends included. The bands are the source's own.
    `virus`: `sars2`, `flu_a`, `flu_b`, `flu_untyped`, `vsr`, `rino`, `metap`, `adno`, among SRAG of any cause.
    `severity`: `warning` (signs), `severe` and `icu` cases, and `investigated` deaths, which are not among the deaths.
    """

    by: str
    group: str
    measure: str  # `cases`, `deaths`, or `estimate`: the publisher's, of the final cases

    @property
    def column(self) -> str:
        return "_".join(self)


@dataclass(frozen=True)
class Details:
    """Arrays are (regions, weeks) by onset, NaN where nothing is told. Late reports are not corrected."""

    last_week: dt.date  # the Saturday of the last column
    counts: Mapping[Detail, Figures]
    alert: Figures | None = None  # from 1 (green) to 4 (red)
    alert_credit: Credit | None = None

    def sliced(self, rows: Ints | slice, until: dt.date) -> "Details":
        """Without the weeks that end after `until`."""
        later = max(-((until - self.last_week).days // 7), 0)
        cells = rows, slice(-later or None)
        return replace(
            self,
            last_week=self.last_week - dt.timedelta(weeks=later),
            counts={detail: counts[cells] for detail, counts in self.counts.items()},
            alert=None if self.alert is None else self.alert[cells],
        )


@dataclass(frozen=True)
class Thresholds:
    """The weekly cases per 100 thousand at which a publisher's levels begin, from its second to its last."""

    per_100k: tuple[float, ...]
    credit: Credit
