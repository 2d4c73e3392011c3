import numpy as np
import pandas as pd
import pytest

from epiboletim.bot.sources.tables.ordering import has_repeats, order_by


@pytest.mark.parametrize("rows", [0, 1, 4, 300])
@pytest.mark.parametrize(("first", "kind"), [(738_000, np.int32), (-3, np.int64), (2**61, np.int64), (0, float)])
def test_rows_are_ordered_and_repeats_found_as_numpy_and_pandas_do(rows, first, kind):
    keys = list((first + np.random.default_rng(0).integers(0, 9, (2, rows))).astype(kind))
    np.testing.assert_array_equal(order_by(keys), np.lexsort(keys[::-1]))
    frame = pd.DataFrame({"place": keys[0], "date": keys[1]})
    assert has_repeats(frame, ["place", "date"]) == frame.duplicated().any()
