"""Whether the beds last: their demand against the office's capacity, or else against the national register."""

from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.outlook.answer_values import (
    FEWEST_SHORT,
    PRESSING,
    SPARE_BEDS,
    BedAnswer,
    BedState,
    BedStock,
)
from epiboletim.forecasting.outlook.beds import share_of
from epiboletim.forecasting.outlook.chances import bounded
from epiboletim.forecasting.outlook.trajectories import Trajectories, range_of
from epiboletim.forecasting.outlook.values import CRITICAL_OCCUPANCY, DAYS_AHEAD, LIKELY, Beds


def bed_answer(beds: Beds, paths: Trajectories | None, season: Floats | None, stock: BedStock | None) -> BedAnswer:
    """`season` is each path's demand in the highest week that the season has left."""
    stock = None if beds.capacity else stock
    supply = beds.capacity or (stock.beds if stock else None)
    answer = BedAnswer("unknown", beds.basis == "census", beds.now, capacity=beds.capacity, stock=stock)
    answer = replace(answer, share_now=share_of(beds.now, supply))
    if paths is None:
        full = beds.alert == "critical"  # an old census has no alert
        return replace(answer, state="short" if full and beds.over_capacity else "tight" if full else "unknown")
    most = paths.daily[:, -DAYS_AHEAD:].max(axis=1)
    highest, later = range_of(most), None if season is None else range_of(np.maximum(season, most))
    answer = replace(
        answer,
        highest=highest,
        until=paths.date_of(paths.daily.shape[1] - 1),
        share_highest=share_of(highest, supply),
        season_highest=later,
        season_share=share_of(later, supply) if later else None,
    )
    if beds.capacity and beds.overflow_chance is not None:
        pressed = max(beds.now.median, highest.median) >= CRITICAL_OCCUPANCY * beds.capacity
        state = "short" if beds.over_capacity else _state(beds.overflow_chance, pressed)
        return replace(answer, state=state, chance=beds.overflow_chance)
    if stock:
        chance = bounded((most > max(SPARE_BEDS * stock.beds, FEWEST_SHORT)).mean())
        pressed = highest.median >= max(PRESSING * stock.beds, FEWEST_SHORT)
        state = _state(chance, pressed)
        # Beds that are shared with a wider place do not run out because one part of it is above its share.
        return replace(answer, state="tight" if stock.pooled and state == "short" else state, chance=chance)
    return answer


def _state(chance: float, pressed: bool) -> BedState:
    return "short" if chance >= 0.5 else "tight" if pressed or chance > 1 - LIKELY else "enough"
