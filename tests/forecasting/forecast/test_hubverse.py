import csv
import datetime as dt
import io

import numpy as np
import pytest

from epiboletim.forecasting.forecast.hubverse import forecast_table
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.reports.csv import csv_text

MONDAY = dt.date(2021, 3, 8)
QUANTILES = np.broadcast_to(np.arange(23) + 100.0 * np.arange(1, 29)[:, None], (2, 28, 23))


def rows(regions=("SE", "AL"), quantiles=QUANTILES, weekly=False):
    text = csv_text(forecast_table("ensemble", MONDAY, regions, Forecast(NEXT_DAYS, {"cases": quantiles}), weekly))
    return list(csv.reader(io.StringIO(text, newline="")))


def test_the_layout_is_the_hubs():
    header, first, *others = rows()
    assert ",".join(header) == (
        "model_id,reference_date,location,target,horizon,target_end_date,output_type,output_type_id,value"
    )
    assert first == ["ensemble", "2021-03-08", "SE", "cases", "1", "2021-03-09", "quantile", "0.01", "100"]
    assert others[-1][2:] == ["AL", "cases", "28", "2021-04-05", "quantile", "0.99", "2822"]
    assert len(others) + 1 == 2 * 28 * 23


def test_weekly_data_have_saturdays_only():
    assert {(row[4], row[5]) for row in rows(weekly=True)[1:]} == {
        ("5", "2021-03-13"),
        ("12", "2021-03-20"),
        ("19", "2021-03-27"),
        ("26", "2021-04-03"),
    }


def test_a_region_with_no_forecast_has_no_rows():
    assert {row[2] for row in rows(quantiles=QUANTILES * np.array([np.nan, 1])[:, None, None])[1:]} == {"AL"}
    assert len(rows(quantiles=QUANTILES * np.nan)) == 1


@pytest.mark.parametrize(("name", "cell"), [("=1+1", "'=1+1"), ("@x", "'@x"), ('Ala "B", 2\nsul', 'Ala "B", 2\nsul')])
def test_a_name_stays_text(name, cell):
    assert rows(regions=(name, "AL"))[1][2] == cell
