import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from PIL import Image

from epiboletim.bot.cli import main
from epiboletim.forecasting.models.papers import PAPERS
from support.outbreaks import BELO_HORIZONTE, CONTAINMENT, LOGISTIC, SIR, VARIABLE_BETA, bell, exposure, noisy

EXAMPLES = {
    "logistic": (LOGISTIC, "cases,deaths"),
    "sir": (SIR, "S,I,R"),
    "scaled-sir": (BELO_HORIZONTE, "S,I,Rm,D"),
    "variable-beta-sir": (VARIABLE_BETA, "S,I,R"),
    "exposure-sir": (exposure(0.1), "S,I,E,R"),
    "containment-sir": (CONTAINMENT, "S,I,R,O,notified,ward,icu"),
}


def invoke(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def simulate(model, values, days=42):
    return invoke("simulate", model, "--days", days, *(f"--set={name}={value}" for name, value in values.items()))


@pytest.fixture
def file(tmp_path):
    cases = noisy(np.cumsum(bell(90, 50, 500, width=8)))
    dates = pd.date_range("2021-01-01", periods=90)
    table = {"location": "SE", "date": dates, "new_cases": cases, "new_deaths": cases // 30, "population": 2_300_000}
    pd.DataFrame(table).to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


@pytest.mark.parametrize("model", EXAMPLES)
@pytest.mark.parametrize("days", [0, 42])
def test_simulate_prints_a_row_a_day_under_the_models_columns(model, days):
    values, columns = EXAMPLES[model]
    header, *rows = simulate(model, values, days).stdout.splitlines()
    assert header == f"day,{columns}"
    assert [row.partition(",")[0] for row in rows] == [str(day) for day in range(days + 1)]


def test_simulate_takes_fractions():
    table = pd.read_csv(io.StringIO(simulate("sir", SIR | {"beta": "2.9/14", "gamma": "1/14"}, 200).stdout))
    assert table["I"].max() == pytest.approx(662_468, rel=0.005)


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("seir", {}, "choose from logistic, sir"),
        ("sir", {"beta": 0.2}, "missing parameter gamma (removal rate, a day), population"),
        ("sir", SIR | {"betta": 1}, "unknown parameter betta"),
        ("sir", SIR | {"beta": -1}, "beta (transmission rate, a day) must be 0 or more"),
        ("sir", SIR | {"beta": "nan"}, "must be a number"),
        ("sir", SIR | {"beta": "0,2"}, "is not like beta=0.2"),
        ("sir", SIR | {"beta": "1/0"}, "is not like beta=0.2"),
        ("sir", SIR | {"i0": 1e9}, "cannot exceed the population"),
        ("variable-beta-sir", VARIABLE_BETA | {"beta_inf": 0.3}, "the most allowed is 200"),
        ("scaled-sir", BELO_HORIZONTE | {"surge1_s": 1}, "missing parameter surge1_day"),
        ("containment-sir", CONTAINMENT | {"tf": 3}, "ti cannot come after tf"),
        ("containment-sir", CONTAINMENT | {"theta": 0}, "theta must be above 0"),
        ("logistic", LOGISTIC | {"a": 50, "b": 0}, "outgrow any number"),
    ],
)
def test_simulate_names_what_is_wrong(model, values, message):
    result = simulate(model, values)
    assert (result.exit_code != 0, result.stdout) == (True, "")
    assert message in result.stderr


@pytest.mark.parametrize("model", EXAMPLES)
def test_fit_draws_and_gives_parameters_that_simulate_takes(model, file, tmp_path):
    report = json.loads(invoke("fit", model, file, "--region", "Sergipe", "--plot", tmp_path / "fit.png").stdout)
    assert (report["model"], report["region"], report["to"]) == (model, "SE", "2021-03-31")
    assert report["daily_run"]["dates"]["wave_start"] <= "2021-01-05"
    assert simulate(model, report["parameters"]).exit_code == 0
    assert len(Image.open(tmp_path / "fit.png").getcolors(1 << 20)) > 100


def test_fit_uses_only_the_days_asked_for(file):
    result = invoke("fit", "logistic", file, "--region", "SE", "--from", "2021-01-10", "--to", "2021-03-10")
    report = json.loads(result.stdout)
    assert (report["from"], report["to"], report["status"]) == ("2021-01-10", "2021-03-10", "ok")
    assert report["parameters"]["u0"] == pd.read_csv(file)["new_cases"][:10].sum()
    assert report["figures"]["final_cases"] == pytest.approx(16_000, rel=0.05)


def test_the_drawing_of_scaled_sir_has_the_error_surface_and_never_changes(file, tmp_path):
    for name in ("one.svg", "two.svg"):
        invoke("fit", "scaled-sir", file, "--region", "SE", "--plot", tmp_path / name)
    assert "Superfície de erro" in (tmp_path / "one.svg").read_text(encoding="utf-8")
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.svg").read_bytes()


def test_fit_on_too_few_days_says_so_and_draws_nothing(file, tmp_path):
    result = invoke("fit", "sir", file, "--region", "SE", "--to", "2021-01-05", "--plot", tmp_path / "fit.png")
    assert json.loads(result.stdout)["status"] == "insufficient_data"
    assert "no fit to draw" in result.stderr
    assert not (tmp_path / "fit.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "2021-03-01", "--to", "2021-02-01"], "comes after --to"),
        (["--from", "2022-01-01"], "after the last day of data, 2021-03-31"),
        (["--to", "2020-01-01"], "nothing for Sergipe by 2020-01-01"),
        (["--set", "beta=1"], "those that can be set are gamma, mu, population"),
        (["--disease", "gripe"], "choose from"),
        (["--plot", "fit.doc"], "must end in .png"),
    ],
)
def test_fit_names_what_is_wrong(file, options, message):
    result = invoke("fit", "sir", file, "--region", "SE", *options)
    assert (result.exit_code != 0, result.stdout) == (True, "")
    assert message in result.stderr


@pytest.mark.parametrize("command", ["simulate", "fit"])
def test_the_help_names_every_paper(command):
    listed = re.sub(r"\sor\s", ",", invoke(command, "--help").output.split("MODEL is")[1])
    assert re.sub(r"[\s.]", "", listed).split(",") == list(PAPERS)
