"""Large arrays kept small. They index like the read-only arrays that they stand for, and give plain ones.

Fifteen years of every town are 270 MB a grid, though a weekly source fills one day in seven. Work on a whole grid goes
through `by_rows`, which never holds more than a block of it.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from epiboletim.forecasting.arrays import Floats, Ints

LARGE = 500_000  # cells; a smaller grid is left as it is
BLOCK = 200_000  # cells; a few arrays of this size fit in the processor's cache

Grid = TypeVar("Grid", bound=NDArray[Any])
Rows = Ints | slice


class Compact(NDArrayOperatorsMixin):
    """Whatever it cannot do by itself is done on a plain copy."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @abstractmethod
    def of_rows(self, rows: Rows) -> Self: ...

    @abstractmethod
    def plain(self) -> NDArray[Any]: ...

    def _across(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """`key` on the other axes of every row."""
        return np.concatenate([self.of_rows(rows).plain()[:, *key].copy() for rows in row_blocks(self.shape)])

    def __getitem__(self, key: Any) -> Any:
        rows, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(rows, int | np.integer):
            row = range(len(self))[rows]
            return self.of_rows(slice(row, row + 1)).plain()[0, *rest]
        if rows is Ellipsis and len(rest) == self.ndim - 1:
            rows = slice(None)
        if isinstance(rows, slice):
            return self.of_rows(rows)._across(tuple(rest)) if rest else self.of_rows(rows).plain()
        if rows is Ellipsis or rows is None or (np.ndim(rows) > 1 and np.asarray(rows).dtype == bool):
            return self.plain()[key]
        wanted = np.arange(len(self))[rows]
        distinct, positions = np.unique(wanted, return_inverse=True)
        return self.of_rows(distinct).plain()[positions.reshape(wanted.shape), *rest]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[NDArray[Any]]:
        for rows in row_blocks(self.shape):
            yield from self[rows]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.plain(), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(out, Compact) for out in options.get("out", ())):
            raise ValueError("a compact grid is read-only")
        if method == "__call__" and len(inputs) == ufunc.nout == 1 and not options:
            return self._each(ufunc)
        return getattr(ufunc, method)(*map(plain, inputs), **options)

    def _each(self, function: Callable[[Any], Any]) -> NDArray[Any]:
        return np.asarray(by_rows(function, cast(Floats, self)))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self.plain(), name)


@dataclass(frozen=True, eq=False)
class Columns(Compact):
    """A grid (regions, days) that is `blank` except on a few days."""

    cells: NDArray[Any]  # (regions, columns)
    columns: Ints  # rising
    days: int
    blank: Any = np.nan

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.cells), self.days

    def of_rows(self, rows: Rows) -> Self:
        return replace(self, cells=self.cells[rows])

    def plain(self) -> NDArray[Any]:
        grid = np.full(self.shape, self.blank, self.cells.dtype)
        grid[:, self.columns] = self.cells
        return grid

    def _across(self, key: tuple[Any, ...]) -> NDArray[Any]:
        wanted = np.asarray(np.arange(self.days)[key])
        if np.array_equal(wanted, self.columns):
            return np.broadcast_to(self.cells, self.cells.shape)  # no copy, and read-only
        held = np.isin(wanted, self.columns)
        grid = np.full((len(self), *wanted.shape), self.blank, self.cells.dtype)
        grid[:, held] = self.cells[:, np.searchsorted(self.columns, wanted[held])]
        return grid

    def _each(self, function: Callable[[Any], Any]) -> NDArray[Any]:
        return replace(self, cells=function(self.cells), blank=function(self.blank)).plain()


@dataclass(frozen=True, eq=False)
class Runs(Compact):
    """A grid (regions, days) in which a value mostly repeats the day before's, as a week's does over its days."""

    values: Floats
    lengths: Ints
    starts: Ints  # (regions + 1,) where each row's runs begin
    days: int

    @classmethod
    def of(cls, grid: Floats) -> Self:
        bits, new = grid.view(f"u{grid.itemsize}"), np.ones(grid.shape, dtype=bool)  # as bits, NaN equals NaN
        new[:, 1:] = bits[:, 1:] != bits[:, :-1]
        places, days = np.flatnonzero(new), grid.shape[1]
        lengths = np.diff(places, append=grid.size).astype(np.min_scalar_type(days))
        return cls(grid.ravel()[places], lengths, np.searchsorted(places, days * np.arange(len(grid) + 1)), days)

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
        values, lengths = np.concatenate([p.values for p in parts]), np.concatenate([p.lengths for p in parts])
        return cls(values, lengths, starts, parts[0].days)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.starts) - 1, self.days

    def of_rows(self, rows: Rows) -> Self:
        kept: Rows
        if isinstance(rows, slice) and (span := range(len(self))[rows]) and span.step == 1:
            kept = slice(self.starts[span.start], self.starts[span.stop])
            starts = self.starts[span.start : span.stop + 1] - kept.start
        else:
            first, counts = self.starts[:-1][rows], np.diff(self.starts)[rows]
            starts = np.append(0, np.cumsum(counts))
            kept = np.repeat(first - starts[:-1], counts) + np.arange(starts[-1])
        return replace(self, values=self.values[kept], lengths=self.lengths[kept], starts=starts)

    def plain(self) -> NDArray[Any]:
        return np.repeat(self.values, self.lengths).reshape(self.shape)

    def _each(self, function: Callable[[Any], Any]) -> NDArray[Any]:
        return replace(self, values=function(self.values)).plain()


def is_large(shape: Sequence[int]) -> bool:
    return math.prod(shape) > LARGE


def is_compact(grid: object) -> bool:
    return isinstance(grid, Compact)


def plain(grid: Grid) -> Grid:
    return cast(Grid, grid.plain()) if isinstance(grid, Compact) else grid


def of_rows(grid: Grid, rows: Rows) -> Grid:
    """`grid[rows]`, still compact if it was."""
    return cast(Grid, grid.of_rows(rows) if isinstance(grid, Compact) else grid[rows])


def filled_columns(grid: Grid) -> tuple[Ints, Grid]:
    """Some columns, outside which the grid is blank, and their cells."""
    if isinstance(grid, Columns):
        return grid.columns, cast(Grid, grid.cells)
    return np.arange(grid.shape[1]), plain(grid)


def with_cells(grid: Grid, cells: Grid) -> Grid:
    """With other cells in its `filled_columns`."""
    return cast(Grid, replace(grid, cells=cells)) if isinstance(grid, Columns) else cells


def on_columns(cells: Grid, columns: Ints, days: int, blank: Any = np.nan) -> Grid:
    """The grid that has `cells` in `columns`: compact, if it is large and they are few."""
    if len(columns) == days:
        return cells
    grid = Columns(cells, columns, days, blank)
    return cast(Grid, grid if is_large(grid.shape) and 2 * len(columns) <= days else grid.plain())


def row_blocks(shape: Sequence[int]) -> list[slice]:
    size = max(BLOCK // max(math.prod(shape[1:]), 1), 1)
    return [slice(first, first + size) for first in range(0, max(shape[0], 1), size)]


def by_rows(function: Callable[..., Grid], *grids: NDArray[Any]) -> Grid:
    """`function(*grids)`, where each row of its answer follows from the same row of the grids alone."""
    return from_blocks(lambda rows: function(*(grid[rows] for grid in grids)), grids[0].shape)


def from_blocks(function: Callable[[slice], Grid], shape: Sequence[int]) -> Grid:
    """The answers for each of the `row_blocks` of `shape`, one under the other."""
    first, *others = row_blocks(shape)
    head = function(first)
    if not others:
        return head
    whole = np.empty((shape[0], *head.shape[1:]), head.dtype)
    whole[first] = head
    for rows in others:
        whole[rows] = function(rows)
    return cast(Grid, whole)
