"""The faults in the Ministry's own series."""

import datetime as dt

import numpy as np
import pytest

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.data.cleaning import clean


@pytest.fixture(scope="module")
def seen(real_data):
    states = read_files([real_data / "ministry" / "states.csv"])

    def on(day, region):
        data = clean(states.panel(dt.date.fromisoformat(day)))
        own = [found for found in data.findings if found.region in (region, None) and found.signal != "deaths"]
        return data, data.daily["cases"][data.published.rows[region]], {(f.kind, str(f.date)): f for f in own}

    return on


def test_rios_backlog(seen):
    _, daily, findings = seen("2021-09-25", "RJ")
    assert findings["dump", "2021-09-18"].amount == 105_700
    assert np.nanmax(daily[-14:]) < 15_000
    assert ("doubtful_last", "2021-09-18") in seen("2021-09-18", "RJ")[2]


def test_paranas_negative_count(seen):
    _, daily, findings = seen("2022-05-28", "PR")
    assert findings["negative", "2022-05-25"].amount == -19_581
    assert np.nanmin(daily[-7:]) > 0


@pytest.mark.parametrize("day", ["2021-12-14", "2021-12-25"])
def test_sao_paulos_outage(seen, day):
    _, daily, findings = seen(day, "SP")
    assert str(findings["outage", "2021-12-11"].until) == day
    assert daily[np.isfinite(daily)][-7:].mean() > 800


def test_the_ministry_turns_weekly(seen):
    data, daily, findings = seen("2023-03-22", "SP")
    assert data.weekly
    assert [kind for kind, date in findings if date >= "2023-03-01"] == ["turned_weekly"]
    assert daily[-11:-4].sum() == pytest.approx(17_239)


def test_half_a_year_of_regular_reports_has_no_finding(seen):
    assert seen("2021-07-03", "SP")[2] == {}
