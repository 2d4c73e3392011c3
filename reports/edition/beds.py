"""Which beds an edition speaks of, and its verdict on them."""

from functools import cached_property
from typing import Literal

from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.outlook.answer_values import (
    FEWEST_SHORT,
    PRESSING,
    SPARE_BEDS,
    Answers,
    BedAnswer,
    BedState,
)
from epiboletim.forecasting.outlook.standing import GREEN, ORANGE
from epiboletim.forecasting.outlook.values import CRITICAL_OCCUPANCY, Beds
from epiboletim.forecasting.outlook.whole import Outlook
from epiboletim.forecasting.pipeline.summary import ALERT_RANK, Summary

FEWEST_BEDS = 10  # of intensive care, under which the wards say more
BED_RANK = {"unknown": 0, "enough": 1, "tight": 2, "short": 3}


class BedView:
    outlook: Outlook
    answers: Answers
    summary: Summary
    spare_beds = SPARE_BEDS
    pressing_beds = PRESSING

    @cached_property
    def beds(self) -> dict[Signal, Beds]:
        return {kind: beds for kind in BEDS if isinstance(beds := self.outlook.beds.get(kind), Beds)}

    def negligible(self, kind: Signal) -> bool:
        """Whether an estimated demand rounds to no bed, now and in every week ahead."""
        beds = self.beds[kind]
        demands = [beds.now, *(ahead.demand for ahead in beds.ahead)]
        return beds.basis != "census" and all(demand.median < 0.5 for demand in demands)

    @cached_property
    def tightest(self) -> Signal | None:
        """The kind of bed that page 1 speaks of: measured before estimated, then the fuller, then ICU."""

        def pressure(kind: Signal) -> tuple[bool, int, bool, bool]:
            beds = self.beds[kind]
            short, icu = (beds.overflow_chance or 0) >= 0.5, kind == "icu" and not self.negligible(kind)
            return beds.basis == "census", ALERT_RANK[beds.alert], short, icu

        return max(self.beds, key=pressure, default=None)

    @cached_property
    def bed_answers(self) -> dict[Signal, BedAnswer]:
        """The one that page 1 gives comes first: measured before estimated, then the more pressed."""

        def pressure(kind: Signal) -> tuple[bool, bool, int, float, bool]:
            own, share = given[kind], given[kind].share_highest or given[kind].share_now
            census = own.measured and kind == self.tightest
            telling = kind == self.tightest and own.now.median >= FEWEST_BEDS
            return own.measured, census, BED_RANK[own.state], share.median if share else 0, telling

        given = {kind: own for kind, own in self.answers.beds.items() if isinstance(own, BedAnswer)}
        return {kind: given[kind] for kind in sorted(given, key=pressure, reverse=True)}

    def bed_verdict(self, own: BedAnswer) -> BedState | Literal["overrun", "tight_later", "for_now"]:
        """Its state, but an estimate neither gives comfort that the season or alert denies nor softens a collapse."""
        if own.measured:
            return own.state
        if own.state == "short" and own.stock and own.share_highest and own.share_highest.low50 > 1:
            return "overrun"  # likely to need more beds than there are for all causes
        if own.state != "enough":
            return own.state
        limit = CRITICAL_OCCUPANCY * own.capacity if own.capacity else PRESSING * own.stock.beds if own.stock else 0
        if own.season_highest and own.season_highest.median >= max(limit, FEWEST_SHORT):
            return "tight_later"
        return "for_now" if (self.summary.alert or GREEN) >= ORANGE else "enough"
