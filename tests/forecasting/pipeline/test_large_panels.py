"""What is done for the sake of thousands of places changes no number."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

from epiboletim.bot.api.request import options_of, request
from epiboletim.bot.monitor.fingerprints import series_fingerprints
from epiboletim.bot.store.codec import encode
from epiboletim.forecasting import grids
from epiboletim.forecasting.arrays import lagged, trailing_mean
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.epidemic.simulated_seasons import simulate_seasons
from epiboletim.forecasting.forecast.quantiles import BASELINE, ENSEMBLE, LEVELS
from epiboletim.forecasting.models.levels import Levels
from epiboletim.forecasting.models.pooled import sparse
from epiboletim.forecasting.models.pooled.features.reading import Reader
from epiboletim.forecasting.pipeline.issue import issue
from epiboletim.forecasting.pipeline.seasons import far_forecast

SATURDAY = dt.date(2024, 2, 17)
DATES = [SATURDAY - dt.timedelta(weeks=2), SATURDAY + dt.timedelta(days=3)]


@pytest.fixture(scope="module")
def monitor():
    """Late reports, a country, a small place, an outage, a place that starts late and a figure to hold back."""
    places = {"AL": 3_000_000, "BA": 14_000_000, "PE": 9_000_000, "RR": 30_000, "SE": 2_000_000}
    rows = simulate_seasons(SATURDAY, places, years=3, releases=4)
    rows = rows[["location", "date", "as_of", "new_cases", "new_deaths", "population", "by_onset"]]
    rows.loc[(rows.location == "PE") & (rows.date == str(SATURDAY)), "new_cases"] = 90_000
    country = rows.groupby(["date", "as_of"], as_index=False).sum(numeric_only=True).assign(location="BR", by_onset=1)
    outage = (rows.location == "SE") & rows.date.between("2023-08-01", "2023-10-15")
    rows = rows[~outage & ((rows.location != "AL") | (rows.date > "2022-06"))]
    return request(pd.concat([rows, country]), options_of({"disease": "dengue"})).monitor


def everything(monitor, **options):
    *_, last = issue(monitor.panel, DATES, replace(monitor.plan, back=3), **options)
    data, far = last.data, far_forecast(last, monitor.plan.disease, 8, with_season=True)
    forecasts = [last.of(model) for model in (ENSEMBLE, *last.members)]
    return last, {
        "forecasts": [{signal: one.tobytes() for signal, one in own.quantiles.items()} for own in (*forecasts, far)],
        "fits": [own.fits for own in forecasts],
        "record": encode(last.record),
        "nowcast": encode(last.nowcast([BASELINE, ENSEMBLE], 4)),
        "findings": data.findings,
        "fingerprints": series_fingerprints(data.published),
    }


def test_compact_grids_blocks_and_brief_record_weeks_give_the_plain_numbers(monitor, monkeypatch):
    last, plain = everything(monitor)
    assert {"held_back", "outage", "late_reports_corrected"} <= {finding.kind for finding in plain["findings"]}
    assert all(last.members[model].quantiles for model in ("analogues", "seasonal", "sparse", "delay", "sir"))
    monkeypatch.setattr(grids, "LARGE", 0)
    monkeypatch.setattr(grids, "BLOCK", 2500)
    monkeypatch.setattr("epiboletim.forecasting.forecast.past.PACKED_FROM", 0)
    monkeypatch.setattr("epiboletim.forecasting.pipeline.members.CHUNK_REGIONS", 4)
    monkeypatch.setattr("epiboletim.forecasting.pipeline.issue.MANY_REGIONS", 0)
    last, compact = everything(monitor, for_record=DATES[:1])
    assert grids.is_compact(last.data.daily["cases"]) and grids.is_compact(last.data.published.late["cases"].estimate)
    for part, expected in plain.items():
        assert compact[part] == expected, part


@pytest.mark.parametrize(("days", "lag"), [(21, 0), (84, 0), (21, 319)])
def test_a_weekly_feature_is_the_daily_one_on_saturdays(monitor, days, lag):
    data = clean(monitor.panel(DATES[1]))
    daily = lagged(trailing_mean(Levels(data, "cases").level, days), lag)
    saturdays = daily[:, data.published.column_of(SATURDAY) % 7 :: 7]
    np.testing.assert_array_equal(Reader(data).mean(lambda block: block.level("cases"), days, lag), saturdays)


def test_the_sparse_members_counts_follow_scipys_negative_binomial():
    means, counts, shapes = np.geomspace(1e-3, 150, 41), np.arange(0.0, 401, 10), sparse.SHAPES[:, None]
    expected = nbinom.logpmf(counts, shapes, shapes / (shapes + means))
    np.testing.assert_allclose(sparse.log_chances(counts, means, shapes), expected, rtol=1e-10)
    for shape in sparse.SHAPES:
        expected = np.minimum(nbinom.ppf(LEVELS, shape, shape / (shape + means[:, None])), sparse.LARGEST)
        np.testing.assert_array_equal(sparse.count_quantiles(means, shape), expected)
