import numpy as np
import pytest

from epiboletim.forecasting.arrays import trailing_sum
from epiboletim.forecasting.models.levels import level_of


@pytest.mark.parametrize("shape", [(3, 60), (60,), (2, 7), (2, 6), (2, 1)])
def test_the_compiled_week_totals_are_the_trailing_sums(shape):
    random = np.random.default_rng(0)
    daily = np.where(random.random(shape) < 0.03, np.nan, random.exponential(500, shape))
    np.testing.assert_array_equal(level_of(daily, "cases"), trailing_sum(daily, 7).astype(np.float32), strict=True)
