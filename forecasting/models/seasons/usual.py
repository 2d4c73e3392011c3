"""Each place's usual year, its departures from it, and the places that depart with it. Arrays are (places, weeks)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # loads its parts on first use, and daily data have no use for these

from epiboletim.forecasting.arrays import Floats, lagged, trailing_mean, zeroed
from epiboletim.forecasting.grids import by_rows

YEAR = 365.2425 / 7  # weeks
MOST_YEARS, HALF_LIFE_YEARS = 10, 4
SMOOTHING = np.exp(-0.5 * (np.arange(-3, 4) / 2) ** 2)  # centred, so the usual curve is known 49 weeks ahead
SEEN_AHEAD = 52 - len(SMOOTHING) // 2
TELLING_COUNT = 10  # a week; a place this small has half the weight of a large one
NEIGHBOURS = 26
NEIGHBOUR_WEEKS = 520
EVERYONE = 0.01  # the weight of the whole pool beside the neighbours, whose weights are cubed correlations
PLACES_AT_A_TIME = 500


@dataclass(frozen=True)
class Usual:
    counts: Floats  # NaN where unknown

    @cached_property
    def log(self) -> Floats:
        return np.log1p(self.counts, dtype=np.float32)

    @property
    def last_year(self) -> Floats:
        """Like `curve`, for one year back."""
        return lagged(self._smoothed, 52)

    @cached_property
    def curve(self) -> Floats:
        """The mean `log` of the same week in earlier years alone. It goes a year beyond the data."""
        return by_rows(_usual_curve, self._smoothed)

    @cached_property
    def departure(self) -> Floats:
        return np.asarray(self.log - self.curve[:, : self.log.shape[1]])

    @cached_property
    def years(self) -> Floats:
        """(places,) of data."""
        return np.asarray(np.isfinite(self.log).sum(axis=1) / YEAR)

    @cached_property
    def weights(self) -> Floats:
        """(places,): how much each can teach the others."""
        mean = np.nan_to_num(mean_of(self.counts))
        return np.asarray((mean + 0.01) / (mean + TELLING_COUNT), dtype=np.float32)

    def near(self, values: Floats) -> Floats:
        """The mean of `values` over each place's neighbours. A place alone is its own."""
        known, values = np.isfinite(values).astype(np.float32), zeroed(values)
        pool = EVERYONE * self.weights / self.weights.sum()
        values, known = (self._neighbours @ one + pool @ one for one in (values, known))
        return by_rows(_ratio, values, known)

    @cached_property
    def _smoothed(self) -> Floats:
        return by_rows(_smoothed, self.log)

    @cached_property
    def _neighbours(self) -> "scipy.sparse.csr_array":
        """No map is needed: neighbours are the places whose departures have risen and fallen together."""
        month = trailing_mean(self.departure, 4)
        moves = np.nan_to_num(month - lagged(month, 8))[:, -NEIGHBOUR_WEEKS:]
        moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-9
        places, count = len(moves), min(NEIGHBOURS, len(moves))
        columns, weights = [], []
        for first in range(0, places, PLACES_AT_A_TIME):
            alike = np.maximum(moves[first : first + PLACES_AT_A_TIME] @ moves.T, 0) ** 3 * self.weights
            np.fill_diagonal(alike[:, first:], 0)
            columns.append(np.argpartition(-alike, count - 1, axis=1)[:, :count].copy())
            weights.append(np.take_along_axis(alike, columns[-1], axis=1))
        starts = count * np.arange(places + 1)
        cells = np.vstack(weights).ravel(), np.vstack(columns).ravel(), starts
        return scipy.sparse.csr_array(cells, shape=(places, places))


def _smoothed(log: Floats) -> Floats:
    known = np.isfinite(log)
    total, weight = (scipy.ndimage.convolve1d(one, SMOOTHING, mode="constant") for one in (zeroed(log), known * 1.0))
    return np.pad(np.where(known, _ratio(total, weight), np.nan), ((0, 0), (0, 52)), constant_values=np.nan)


def _usual_curve(smoothed: Floats) -> Floats:
    known, smoothed = np.isfinite(smoothed).astype(np.float64), zeroed(smoothed)
    total, weight = np.zeros_like(smoothed), np.zeros_like(smoothed)
    for back in range(MOST_YEARS):
        weeks, say = round(YEAR * (back + 1)), 0.5 ** (back / HALF_LIFE_YEARS)
        total[:, weeks:] += say * smoothed[:, :-weeks]
        weight[:, weeks:] += say * known[:, :-weeks]
    return _ratio(total, weight)


def mean_of(values: Floats) -> Floats:
    """Along the last axis, of the known values; NaN, and no warning, where there is none."""
    return _ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1) * 1.0)


def _ratio(total: Floats, weight: Floats) -> Floats:
    return np.where(weight > 0, total / np.maximum(weight, 1e-30), np.nan).astype(np.float32, copy=False)
