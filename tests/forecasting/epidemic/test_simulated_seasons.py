import datetime as dt

import pytest

from epiboletim.forecasting.epidemic.simulated_seasons import REPORTED, simulate_seasons

END = dt.date(2025, 3, 29)


@pytest.fixture(scope="module")
def table():
    return simulate_seasons(END, {"A": 20_000_000, "B": 500_000}, releases=8)


def test_a_week_fills_up_from_one_release_to_the_next(table):
    week = table[(table.location == "A") & (table.date == table.as_of.min())].new_cases
    assert (week / week.max()).tolist() == pytest.approx([*REPORTED, 1, 1], abs=0.03)
    assert (table.date <= table.as_of).all()


def test_every_year_peaks_in_the_autumn_and_the_ages_add_up(table):
    last = table[(table.location == "A") & (table.as_of == str(END)) & table.date.dt.year.between(2019, 2024)]
    assert set(last.loc[last.groupby(last.date.dt.year).new_cases.idxmax()].date.dt.month) <= {3, 4, 5}
    assert table.filter(like="age_").sum(axis=1).equals(table.new_cases)
