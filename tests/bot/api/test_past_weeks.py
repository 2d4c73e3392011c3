"""Weeks that have ended, as forecasts: written with `back`, scored apart, and blind to what came later."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import epiboletim
from support.nowcasts import released_weekly
from support.runs import succeed

SATURDAY = dt.date(2024, 3, 23)
WEEK = dt.timedelta(weeks=1)
CHEAP = {"member": "baseline", "disease": "dengue", "workers": 1}


@pytest.fixture(autouse=True)
def _no_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def past_rows(table, date, **options):
    rows = epiboletim.forecast(table, date, **CHEAP | options).query("horizon <= 0")
    return rows.pivot(index="horizon", columns="output_type_id", values="value")


def test_past_weeks_are_added_to_the_same_rows_and_see_nothing_later():
    table, date = released_weekly(SATURDAY + 3 * WEEK), SATURDAY + dt.timedelta(3)
    whole = epiboletim.forecast(table, date, back=5, **CHEAP)
    then = table[table["as_of"] <= pd.Timestamp(date)]
    pd.testing.assert_frame_equal(whole, epiboletim.forecast(then, date, back=5, **CHEAP))
    ahead = whole.query("horizon > 0").reset_index(drop=True)
    pd.testing.assert_frame_equal(ahead, epiboletim.forecast(then, date, **CHEAP))

    weeks = whole.query("horizon <= 0").pivot(index="horizon", columns="output_type_id", values="value")
    reported = then["new_cases"].to_numpy()[-5:]
    assert weeks.index.tolist() == [-31, -24, -17, -10, -3]
    assert (weeks.to_numpy()[:2] == reported[:2, None]).all()
    assert (weeks[0.01] >= reported).all()
    assert weeks[0.5].tolist() == pytest.approx([1000] * 5, rel=0.1)
    assert weeks.loc[-3, 0.025] < 1000 < weeks.loc[-3, 0.975]


def test_later_entries_in_a_line_list_change_no_earlier_nowcast():
    random = np.random.default_rng(0)
    onset = pd.Timestamp(SATURDAY) + pd.to_timedelta(random.integers(-140, 21, 2000), "D")
    entry = onset + pd.to_timedelta(random.geometric(0.12, len(onset)), "D")
    rows = pd.DataFrame({"DT_SIN_PRI": onset, "DT_DIGITA": entry, "SG_UF": "SE", "CO_MUN_RES": 280030})
    rows.to_csv("whole.csv", index=False)
    rows[entry <= pd.Timestamp(SATURDAY)].to_csv("then.csv", index=False)
    whole, then = (past_rows(name, SATURDAY, back=3, region="280030") for name in ("whole.csv", "then.csv"))
    assert (whole[0.975] > whole[0.5]).all()
    pd.testing.assert_frame_equal(whole, then)


def test_a_week_not_reported_yet_lies_between_the_data_and_the_forecast():
    table = pd.DataFrame({"location": "SE", "date": pd.date_range(end=SATURDAY, periods=12, freq="W-SAT")})
    table["new_cases"] = np.random.default_rng(0).poisson(500, 12)
    weeks = past_rows(table, SATURDAY + WEEK, back=20, settled=True)
    assert (weeks.to_numpy()[:-1] == table[["new_cases"]].to_numpy()).all()
    assert 300 < weeks.loc[0, 0.025] < table["new_cases"].iloc[-1] < weeks.loc[0, 0.975] < 800


def test_daily_counts_give_the_weeks_that_end_on_saturdays():
    days = pd.date_range(end=SATURDAY + dt.timedelta(2), periods=60)
    table = pd.DataFrame({"location": "SE", "date": days, "new_cases": np.arange(100, 160)})
    weeks = past_rows(table, days[-1], back=2, disease="covid-19")
    assert weeks[0.01].to_dict() == weeks[0.99].to_dict() == {-9: 7 * 147, -2: 7 * 154}


def test_a_count_can_fall_only_where_the_releases_show_falls():
    table = released_weekly(SATURDAY, shares=(1.0,))
    newest = table["date"] == table["as_of"]
    table.loc[newest, "new_cases"] += 200 * (-1) ** np.arange(newest.sum())
    assert past_rows(table, SATURDAY, back=1).loc[0, 0.025] < table["new_cases"].iloc[-1]


def test_nowcasts_are_scored_apart_against_the_counts_as_reported(tmp_path):
    table = released_weekly(SATURDAY + 6 * WEEK)
    table.to_csv("data.csv", index=False)
    options = ["--member", "baseline", "--disease", "dengue", "--back", 5, "--out", "out.csv", "--home", tmp_path]
    printed = succeed("backtest", "data.csv", "--from", SATURDAY, "--to", SATURDAY, *options).stdout
    rows = pd.read_csv("out.csv")
    scores = epiboletim.score(rows, table, disease="dengue").set_index("target")
    assert scores["n"].to_dict() == {"cases": 3, "cases_nowcast": 3}  # the other two had settled
    uncorrected = (
        table.groupby("date")["new_cases"].last()
        - table[table["as_of"] == str(SATURDAY)].set_index("date")["new_cases"]
    )
    nowcast = scores.loc["cases_nowcast"]
    assert nowcast["wis"] / nowcast["relative_wis"] == pytest.approx(uncorrected.dropna()[-3:].mean())
    line = next(line for line in printed.split("as reported")[1].splitlines() if " all " in line)
    assert line.split()[:5] == ["ensemble", "cases", "all", "3", f"{nowcast['relative_wis']:.3f}"]
    only_past = epiboletim.score(rows.query("horizon <= 0"), table, disease="dengue")
    assert only_past["target"].tolist() == ["cases_nowcast"]


@pytest.mark.parametrize("back", [-1, 1.5, "four", 10_000])
def test_a_wrong_number_of_weeks_is_refused(back):
    with pytest.raises(epiboletim.EpiBoletimError, match="--back"):
        epiboletim.forecast("data.csv", back=back)
