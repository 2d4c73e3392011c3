"""The Python interface, beside the commands that share its path."""

import datetime as dt
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiboletim
from support.runs import END, edition, invoke, small_epidemic, succeed

pytestmark = pytest.mark.usefixtures("without_pdf")
DATE = END - dt.timedelta(days=35)
MONITOR = """
[monitors.own]
disease = "influenza"
models = ["renewal"]
regions = ["SE"]
on_request = ["AL"]
places.SE = { population = 900, models = ["renewal", "regression"] }
sources = [{ location = "data.csv", settled = true, signals = ["cases"] }]

[monitors.other]
sources = ["data.csv"]
"""
SCRIPT = """
import sys, epiboletim
assert not {"numpy", "pandas", "pydantic"} & sys.modules.keys()
print("begun")
table = epiboletim.read("data.csv")
forecasts = epiboletim.forecast(table, member="renewal", workers=2)
print(forecasts.equals(epiboletim.forecast(table, member="renewal", workers=1)), len(forecasts))
"""


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPIBOLETIM_WORKERS", "1")
    small_epidemic().to_csv("data.csv", index=False)
    return tmp_path / "data.csv"


def table_in(file, *dates):
    return pd.read_csv(file, parse_dates=list(dates or ("reference_date", "target_end_date")))


def assert_same(left, right):
    left, right = (table.reset_index(drop=True) for table in (left, right))
    pd.testing.assert_frame_equal(left, right, check_dtype=False, rtol=0, atol=1e-9)


def test_the_public_surface_is_these_five_names():
    assert dir(epiboletim) == ["EpiBoletimError", "backtest", "forecast", "read", "score"]
    assert all(callable(getattr(epiboletim, name)) for name in dir(epiboletim))
    assert not hasattr(epiboletim, "Panel")


def test_run_the_command_and_the_function_agree_on_a_monitor_with_its_own_settings(data, tmp_path):
    (tmp_path / "epiboletim.toml").write_text(MONITOR)
    succeed("run", "--monitor", "own", "--date", DATE, "--no-send", "--home", tmp_path)
    succeed("forecast", data, "--monitor", "own", "--date", DATE, "--home", tmp_path, "--out", "out.csv")
    written = table_in("out.csv")
    assert (set(written.location), set(written.target)) == ({"AL", "SE"}, {"cases"})
    assert_same(written[written.location == "SE"], table_in(edition(tmp_path, "SE", DATE, "own") / "previsoes.csv"))
    for given in (data, epiboletim.read(data)):
        assert_same(epiboletim.forecast(given, DATE, monitor="own", home=tmp_path), written)
    plain = epiboletim.forecast(data, DATE, member="renewal", region=["AL", "SE"], signals="cases", home=tmp_path)
    assert plain.value.max() > 900 == written.value[written.location == "SE"].max()


def test_read_gives_what_the_command_prints_and_reads_it_back(data):
    table = epiboletim.read(str(data), region="Sergipe", signals="cases")
    printed = succeed("read", data, "--region", "SE", "--signals", "cases").stdout
    assert_same(table, table_in(io.StringIO(printed), "date"))
    assert_same(epiboletim.read(table), table)
    assert_same(epiboletim.read(table.set_index(["location", "date"])), table)


def test_the_commands_take_the_options_of_read(data):
    table = pd.read_csv(data).query("location == 'SE'")[["date", "new_cases", "population"]]
    table.rename(columns={"new_cases": "n"}).to_csv("odd.csv", index=False)
    options = ("odd.csv", "--columns", "n=new_cases", "--place", "SE")
    assert invoke("forecast", "odd.csv", "--model", "baseline", "--out", "out.csv").exit_code == 1
    succeed("backtest", *options, "--from", DATE, "--to", DATE, "--model", "baseline", "--out", "out.csv")
    assert_same(table_in("out.csv"), epiboletim.forecast(data, DATE, model="baseline", region="SE", signals="cases"))
    assert '"status": "ok"' in succeed("fit", "logistic", *options, "--region", "SE").stdout


def test_score_gives_the_backtests_figures_and_the_mean_errors(data):
    first, options = DATE - dt.timedelta(days=7), ("--model", "renewal", "--out", "out.csv")
    printed = succeed("backtest", data, "--from", first, "--to", DATE, *options).stdout
    table = epiboletim.read(data)
    forecasts = epiboletim.backtest(table, str(first), pd.Timestamp(DATE), model="renewal")
    assert_same(forecasts, table_in("out.csv"))
    scores = epiboletim.score(forecasts, table).set_index("target")
    assert (list(scores.model_id), list(scores.index)) == (["renewal"] * 2, ["cases", "deaths"])
    line = next(line.split() for line in printed.splitlines() if line.split()[:3] == ["renewal", "cases", "all"])
    own = scores.loc["cases", ["n", "relative_wis", "relative_log_wis", "cover50", "cover95"]]
    assert list(own) == pytest.approx([float(line[column]) for column in (3, 4, 5, 9, 10)], abs=0.001)

    weeks = table.set_index(["location", "date"]).new_cases.astype(float).rolling(7).sum()
    rows = forecasts[(forecasts.target == "cases") & (forecasts.horizon % 7 == 0)]
    errors = weeks[list(zip(rows.location, rows.target_end_date, strict=True))].to_numpy() - rows.value
    assert scores.wis["cases"] == pytest.approx(2 * np.mean(errors * (rows.output_type_id - (errors < 0))))
    as_saved = pd.read_csv("out.csv", dtype=str).sample(frac=1, random_state=0)
    assert_same(epiboletim.score(as_saved, data).set_index("target"), scores)


def test_models_with_different_horizons_are_scored_on_those_that_they_share(data):
    ours = flat(data).assign(model_id="ours")
    theirs = ours[ours.horizon % 7 == 5].assign(model_id="theirs")
    scores = epiboletim.score(pd.concat([ours, theirs]), data).query("target == 'cases'")
    assert (list(scores.model_id), list(scores.n)) == (["ours", "theirs"], [4, 4])
    assert list(scores.relative_wis) == pytest.approx([1, 1], abs=0.001)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: epiboletim.read("absent.csv"), "absent.csv: cannot be read"),
        (lambda table: epiboletim.read(), "at least one file"),
        (lambda table: epiboletim.read(table, dash="one"), "--dash"),
        (lambda table: epiboletim.forecast(table, regions="SE"), "there is no 'regions'"),
        (lambda table: epiboletim.forecast(table, monitor="dengue"), "--monitor: there is no 'dengue'"),
        (lambda table: epiboletim.forecast(table, "20/03/2021"), "is not a date"),
        (lambda table: epiboletim.forecast(table, "2019-01-01"), "no forecast from ensemble on 2019-01-01"),
        (lambda table: epiboletim.forecast(table.to_numpy()), "not ndarray"),
        (lambda table: epiboletim.forecast(table.drop(columns="date")), "the table: no known header"),
        (lambda table: epiboletim.forecast(table[:0]), "the table"),
        (lambda table: epiboletim.backtest(table, DATE, END, every=0), "every: 0"),
        (lambda table: epiboletim.backtest(table, END, DATE), "comes after"),
        (lambda table: epiboletim.score(table, table), "they have no model_id"),
        (lambda table: epiboletim.score(flat(table)[1:], table), "each of the 23 levels"),
        (lambda table: epiboletim.score(pd.concat([flat(table)] * 2), table), "one row for each"),
        (lambda table: epiboletim.score(flat(table).assign(location="XX"), table), "no location in common"),
    ],
)
def test_bad_input_raises_the_one_error(data, call, message):
    with pytest.raises(epiboletim.EpiBoletimError, match=message):
        call(pd.read_csv(data))


def flat(table):
    return epiboletim.forecast(table, DATE, model="baseline", region="SE")


def test_a_script_with_no_main_guard_runs_once_and_nothing_is_printed_or_written(data, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == (f"begun\nTrue {3 * 2 * 28 * 23}\n", "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data.csv", "script.py"]


def test_the_example_in_the_manual_runs(data):
    data.rename("casos.csv")
    page, names = (Path(__file__).parents[3] / "docs" / "guide" / "python.md").read_text(encoding="utf-8"), {}
    exec(page.split("```")[1].removeprefix("python"), names)
    assert list(names["scores"].n) == [24, 24]
    assert [column for column in (*names["scores"], *dir(epiboletim)) if f"`{column}" not in page] == []


def test_codes_dates_and_steps_may_have_the_types_that_pandas_gives_them(data):
    table = small_epidemic().query("location == 'SE'").assign(location=280030)
    forecasts = epiboletim.backtest(table, DATE, DATE, np.int64(7), model="baseline", region=table["location"].unique())
    assert set(forecasts["location"]) == {"280030"}
    zoned = forecasts["reference_date"].dt.tz_localize("Asia/Tokyo")
    scores = epiboletim.score(forecasts.assign(location=280030.0, reference_date=zoned), table)
    assert len(scores) and scores.equals(epiboletim.score(forecasts, table))
