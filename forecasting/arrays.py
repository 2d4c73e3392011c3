"""The array types that the package passes around, and windows over their last axis, which is time."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]

ROWS_AT_A_TIME = 128


def zeroed(values: Floats) -> Floats:
    """With 0 for NaN. Several times quicker than `np.nan_to_num`, which looks for infinities too."""
    copy = values.copy(order="K")
    copy[np.isnan(copy)] = 0
    return copy


def lagged(values: Floats, days: int) -> Floats:
    """Each day's value of `days` days before; NaN where there is none."""
    shifted = np.full_like(values, np.nan)
    shifted[..., days:] = values[..., : max(values.shape[-1] - days, 0)]
    return shifted


def trailing_sum(values: Floats | Bools, days: int) -> Floats:
    """The sum of the `days` days ending on each day; NaN if one of them is missing."""
    total = np.array(values, dtype=np.float64)
    for lag in range(1, days):
        total[..., lag:] += values[..., :-lag]
    total[..., : days - 1] = np.nan
    return total


def trailing_mean(values: Floats, days: int) -> Floats:
    """The mean of the finite values among the `days` days ending on each day; NaN if there is none."""
    if values.ndim > 1 and len(values) > ROWS_AT_A_TIME:  # its sums take several times the room of the answer
        means = np.empty_like(values)
        for rows in (slice(first, first + ROWS_AT_A_TIME) for first in range(0, len(values), ROWS_AT_A_TIME)):
            means[rows] = trailing_mean(np.ascontiguousarray(values[rows]), days)
        return means
    known = np.isfinite(values)
    total, count = np.where(known, values, 0).astype(np.float64, copy=False), known.astype(np.int32)
    for running in (total, count):  # in place and in their own type, as a sum that converts is far slower
        np.add.accumulate(running, axis=-1, dtype=running.dtype, out=running)
    total[..., days:] -= total[..., :-days].copy()
    count[..., days:] -= count[..., :-days].copy()
    return np.where(count > 0, total / np.maximum(count, 1), np.nan).astype(values.dtype)


def days_of_weeks(values: Floats | Bools, ends: Ints) -> Floats:
    """(..., weeks, 7): the days of the weeks that end on the columns `ends`, newest first; NaN outside `values`."""
    columns, days = ends[:, None] - np.arange(7), values.shape[-1]
    return np.where((columns >= 0) & (columns < days), values[..., columns.clip(0, days - 1)], np.nan)


def reported_weeks(counts: Floats, ends: Ints) -> Floats:
    """(..., weeks): each such week's total, never negative; NaN for one with no figure at all."""
    days = days_of_weeks(counts, ends)
    return np.where(np.isfinite(days).any(axis=-1), np.nansum(days, axis=-1).clip(0), np.nan)


def last_true(mask: Bools) -> Ints:
    """The column of each row's last True; -1 if it has none."""
    return np.asarray(np.where(mask.any(axis=-1), mask.shape[-1] - 1 - np.argmax(mask[..., ::-1], axis=-1), -1))


def runs(mask: Bools) -> list[tuple[int, int, int]]:
    """Each stretch of True as (row, first column, column after the last)."""
    edges = np.diff(mask.astype(np.int8), prepend=0, append=0)
    starts, stops = np.argwhere(edges == 1).tolist(), np.argwhere(edges == -1).tolist()
    return [(row, start, stop) for (row, start), (_, stop) in zip(starts, stops, strict=True)]
