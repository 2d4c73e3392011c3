import datetime as dt

import pytest

from epiboletim.forecasting.data.seasons import season_of


@pytest.mark.parametrize(
    ("date", "first_week", "start", "end", "weeks"),
    [
        ("2016-10-22", 41, "2016-10-15", "2017-10-07", 52),
        ("2017-10-07", 41, "2016-10-15", "2017-10-07", 52),
        ("2017-10-08", 41, "2017-10-14", "2018-10-06", 52),
        ("2021-01-02", 41, "2020-10-10", "2021-10-09", 53),
        ("2026-01-02", 1, "2025-01-04", "2026-01-03", 53),
        ("2023-12-31", 1, "2024-01-06", "2024-12-28", 52),
    ],
)
def test_a_season_runs_by_epidemiological_weeks(date, first_week, start, end, weeks):
    season = season_of(dt.date.fromisoformat(date), first_week)
    assert (str(season.start), str(season.end), season.weeks) == (start, end, weeks)
