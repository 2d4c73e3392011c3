"""A compact grid against the plain array that it stands for."""

import pickle

import numpy as np
import pytest

from epiboletim.forecasting import grids
from epiboletim.forecasting.grids import Runs, by_rows, is_compact, of_rows, on_columns

WEEKS = np.random.default_rng(0).poisson(2, (5, 6)).astype(float)
WEEKS[1], WEEKS[3, :2] = np.nan, np.nan
KEYS = [
    2, -1, slice(None), slice(1, 4), slice(None, None, -2), slice(3, 3), [4, 0, 4], [], np.arange(5) > 2,
    (2, 13), (2, slice(5, None, 7)), (slice(None), 13), (slice(None), 12), (slice(None), slice(-10, None)),
    (slice(None), slice(6, None, 7)), (slice(1, 3), [6, 7, 20]), (slice(None), np.arange(42) % 3 == 0),
    ([3, 0], slice(4, 9)), ([3, 0], [13, 6]), (np.array([[0], [4]]), np.array([6, 13, 14])),
    (..., np.array([[6, 5], [13, 12]])), ..., np.eye(5, 42, 6, dtype=bool), (slice(None), None),
]  # fmt: skip


@pytest.fixture(params=["columns", "marks", "runs"])
def pair(request, monkeypatch):
    monkeypatch.setattr(grids, "LARGE", 0)
    monkeypatch.setattr(grids, "BLOCK", 90)
    if request.param == "runs":
        plain = np.repeat(WEEKS, 7, axis=1)
        return Runs.stacked([Runs.of(plain[:2]), Runs.of(plain[2:])]), plain
    cells, blank = (WEEKS, np.nan) if request.param == "columns" else (WEEKS > 1, False)
    plain = np.full((5, 42), blank)
    plain[:, 6::7] = cells
    return on_columns(cells, np.arange(6, 42, 7), 42, blank), plain


def test_it_indexes_like_the_plain_array(pair):
    compact, plain = pair
    assert is_compact(compact)
    for key in KEYS:
        np.testing.assert_array_equal(compact[key], plain[key], strict=True, err_msg=str(key))
    with pytest.raises(IndexError):
        compact[5]


def test_numpy_takes_it_for_the_plain_array(pair):
    compact, plain = pair
    uses = (np.isfinite, np.asarray, list, lambda a: a + plain, lambda a: a.any(axis=1), lambda a: np.nansum(a, axis=0))
    for use in uses:
        np.testing.assert_array_equal(use(compact), use(plain), strict=True)
    np.testing.assert_array_equal(by_rows(lambda part: part.cumsum(axis=1), compact), plain.cumsum(axis=1))


def test_some_rows_stay_compact_on_their_way_to_a_worker(pair):
    compact, plain = pair
    part = pickle.loads(pickle.dumps(of_rows(compact, np.array([4, 1]))))
    assert is_compact(part)
    np.testing.assert_array_equal(part, plain[[4, 1]])


def test_a_write_is_refused_rather_than_lost(pair):
    compact, _ = pair
    with pytest.raises(TypeError):
        compact[0, 0] = 1
    with pytest.raises(ValueError, match="read-only"):
        compact *= 2
