"""Sorting millions of rows by their keys, and finding out whether any two share them."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd

from epiboletim.forecasting.arrays import Floats, Ints


def order_by(keys: Sequence[Ints | Floats]) -> Ints:
    """A stable order. Whole numbers are sorted as one key, which is several times quicker on rows mostly in order."""
    if len(keys[0]) and all(key.dtype.kind == "i" and key.min() >= 0 for key in keys):
        sizes = [int(key.max()) + 1 for key in keys]
        if math.prod(sizes) < 2**62:
            return np.argsort(np.ravel_multi_index(cast(Sequence[Ints], keys), sizes), kind="stable")
    return np.asarray(np.lexsort(keys[::-1]))


def has_repeats(rows: pd.DataFrame, keys: Sequence[str]) -> bool:
    columns = [rows[key].to_numpy() for key in keys]
    if any(column.dtype.kind != "i" for column in columns):
        return bool(rows.duplicated(list(keys)).any())
    order = order_by(columns)
    return bool(np.all([np.diff(column[order]) == 0 for column in columns], axis=0).any())
