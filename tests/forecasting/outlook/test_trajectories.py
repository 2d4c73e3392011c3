from dataclasses import astuple, replace

import numpy as np
import pytest

from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.trajectories import draw, range_of
from support.outlooks import day, exponential, quantiles_of, series_of

COURSE = exponential(0.02)
QUANTILES = quantiles_of(COURSE, spread=0.15)


@pytest.mark.parametrize("horizon", [7, 17, 28])
def test_each_target_keeps_the_ensembles_distribution(horizon):
    paths = draw(series_of(COURSE[:-28]), QUANTILES, 0.1)
    drawn = range_of(7 * paths.mean[:, horizon - 1])
    assert astuple(drawn) == pytest.approx(astuple(Range.of(QUANTILES[horizon - 1])), rel=0.01)


def test_days_add_up_to_their_week():
    paths = draw(series_of(COURSE[:-28]), QUANTILES, 0.1)
    assert paths.daily.reshape(-1, 4, 7).mean(axis=2) == pytest.approx(paths.mean[:, paths.week_ends])


def test_errors_persist_less_with_distance_and_with_noise():
    def correlations(noise):
        paths = draw(series_of(COURSE[:-28]), QUANTILES, noise)
        return np.corrcoef(np.log(paths.mean[:, paths.week_ends]).T)[0, 1:]

    steady, erratic = correlations(0.0), correlations(0.15)
    assert 0.9 > steady[0] > steady[1] > steady[2] > 0.5
    assert (erratic < steady - 0.1).all()


def test_days_between_the_data_and_the_reference_date_are_bridged():
    series = replace(series_of(COURSE[:-38]), last_date=day(-10))
    paths = draw(series, QUANTILES, 0.0)
    assert np.median(paths.daily, axis=0) == pytest.approx(COURSE[-38:], rel=0.05)
    assert paths.date_of(paths.week_ends[0]) == day(7)
