"""The growth exponent of Freitas and Sandes (2020): the slope of ln(total cases) on ln(day), either side of a break."""

from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats

FEWEST_DAYS = 7  # on each side


@dataclass(frozen=True)
class Slopes:
    break_day: int  # the last day of the first stretch; days count from 1
    before: float
    after: float


def slopes_at(total: Floats, break_day: int, first_day: int = 1) -> Slopes | None:
    """`total` begins on `first_day`. None if either side of the break is too short."""
    index = break_day - first_day + 1 - FEWEST_DAYS
    if not 0 <= index <= len(total) - 2 * FEWEST_DAYS:
        return None
    before, after, _ = _lines(total, first_day)
    return Slopes(break_day, float(before[index]), float(after[index]))


def best_slopes(total: Floats, first_day: int = 1) -> Slopes | None:
    """At the break that leaves the least squared error."""
    if len(total) < 2 * FEWEST_DAYS:
        return None
    before, after, error = _lines(total, first_day)
    best = int(np.argmin(error))
    return Slopes(best + FEWEST_DAYS + first_day - 1, float(before[best]), float(after[best]))


def _lines(total: Floats, first_day: int) -> tuple[Floats, Floats, Floats]:
    """Both slopes and their joint squared error for every allowed break, from running sums."""
    x, y = np.log(first_day + np.arange(len(total))), np.log(np.maximum(total, 1))
    sums = np.cumsum([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
    head = sums[:, FEWEST_DAYS - 1 : len(total) - FEWEST_DAYS]
    n, sx, sy, sxx, sxy, syy = np.stack([head, sums[:, -1:] - head], axis=1)
    slopes = (sxy - sx * sy / n) / (sxx - sx**2 / n)
    errors = syy - sy**2 / n - slopes * (sxy - sx * sy / n)
    return slopes[0], slopes[1], errors.sum(axis=0)
