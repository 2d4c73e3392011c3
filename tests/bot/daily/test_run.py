"""The daily job through the command line, on a small simulated epidemic."""

import datetime as dt
import io
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from epiboletim.bot.archive import editions, rendering
from epiboletim.bot.daily import tasks
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import load_result
from epiboletim.bot.store.runs import latest_run
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings
from epiboletim.forecasting.pipeline import analysis
from support.runs import EDITION_FILES, END, edition, figures, invoke, small_epidemic, snapshot, succeed

FIRST, SECOND = END - dt.timedelta(days=14), END - dt.timedelta(days=7)
REGIONS = ["AL", "BR", "SE"]
TODAY = Settings().today()


def saved(table, path):
    table.to_csv(path, index=False)
    return path


def stored(home, region, date):
    with connect(Home(home)) as db:
        return load_result(db, "covid-19", region, date)


def dump(home):
    with closing(sqlite3.connect(Home(home).database)) as db:
        return list(db.iterdump())


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return saved(small_epidemic(), tmp_path_factory.mktemp("data") / "dados.csv")


@pytest.fixture(scope="module")
def two_weeks(tmp_path_factory, data):
    home = tmp_path_factory.mktemp("home")
    first = succeed("run", "--data", data, "--date", FIRST, "--home", home)
    before = snapshot(edition(home, "SE", FIRST))
    succeed("run", "--data", data, "--date", SECOND, "--home", home)
    return home, first, before


@pytest.fixture
def home(two_weeks, tmp_path):
    """A copy that a test may change."""
    return shutil.copytree(two_weeks[0], tmp_path / "home")


def test_a_run_writes_an_edition_for_each_region_and_shows_its_progress(two_weeks):
    home, first, _ = two_weeks
    assert "3 editions written" in first.stdout
    assert f"{FIRST} bulletins: 3 to do" in first.stderr
    table = small_epidemic().query("date <= @FIRST")
    for region in REGIONS:
        assert {path.name for path in edition(home, region, FIRST).iterdir()} >= EDITION_FILES
        observed, own = figures(home, region, FIRST)["observed"], table[table.location == region]
        assert (observed["total_cases"], observed["total_deaths"]) == (own.new_cases.sum(), own.new_deaths.sum())
    assert (home / "archive" / "index.html").is_file()


def test_the_next_week_sets_the_forecast_beside_what_happened(two_weeks):
    home, _, before = two_weeks
    published = pd.read_csv(edition(home, "SE", FIRST) / "previsoes.csv")
    median = published.query("model_id == 'ensemble' and target == 'cases' and horizon == 7 and output_type_id == 0.5")
    check = stored(home, "SE", SECOND).verification.latest("cases")[0]
    assert (check.reference_date, check.end_date, check.after_the_fact) == (FIRST, SECOND, True)
    assert check.predicted.median == pytest.approx(median.value.item(), abs=0.06)
    assert check.observed == small_epidemic().query("location == 'SE' and @FIRST < date <= @SECOND").new_cases.sum()
    assert snapshot(edition(home, "SE", FIRST)) == before


def test_running_either_day_again_changes_nothing(home, data):
    before = snapshot(home / "archive"), dump(home)
    for date in (FIRST, SECOND):
        assert "0 editions written" in succeed("run", "--data", data, "--date", date, "--home", home).stdout
    assert (snapshot(home / "archive"), dump(home)) == before


def test_later_rows_change_no_forecast_and_the_forecast_command_agrees(two_weeks, tmp_path):
    cut = saved(small_epidemic().query("date <= @FIRST"), tmp_path / "dados.csv")
    succeed("run", "--data", cut, "--date", FIRST, "--region", "SE", "--home", tmp_path)
    published = (edition(tmp_path, "SE", FIRST) / "previsoes.csv").read_bytes()
    assert published == (edition(two_weeks[0], "SE", FIRST) / "previsoes.csv").read_bytes()
    assert not edition(tmp_path, "AL", FIRST).exists()

    succeed("forecast", cut, "--date", FIRST, "--out", tmp_path / "table.csv")
    alone = pd.read_csv(tmp_path / "table.csv").query("location == 'SE' and model_id == 'ensemble'")
    assert alone.value.tolist() == pd.read_csv(io.BytesIO(published)).query("model_id == 'ensemble'").value.tolist()


def test_changed_data_make_a_revision_and_keep_what_was_published(home, tmp_path):
    table = small_epidemic()
    table.loc[(table.location == "SE") & (table.date == str(SECOND)), "new_cases"] += 50
    corrected, folder = saved(table, tmp_path / "dados.csv"), edition(home, "SE", SECOND)
    first_issue, neighbour = snapshot(folder), snapshot(edition(home, "AL", SECOND))
    forecasts = [line for line in dump(home) if line.startswith('INSERT INTO "forecasts"')]

    succeed("replay", "--data", corrected, "--from", SECOND, "--to", SECOND, "--home", home)
    assert snapshot(folder) == first_issue
    assert "1 corrected" in succeed("run", "--data", corrected, "--date", SECOND, "--home", home).stdout
    assert figures(home, "SE", SECOND)["revision"] == 2
    assert (
        figures(home, "SE", SECOND)["observed"]["total_cases"]
        == table.query("location == 'SE' and date <= @SECOND").new_cases.sum()
    )
    assert (folder / "previsoes-r1.csv").read_bytes() == first_issue["previsoes.csv"][0]
    assert (folder / "boletim-r1.pdf").read_bytes() == first_issue["boletim.pdf"][0]
    assert snapshot(edition(home, "AL", SECOND)) == neighbour
    assert [line for line in dump(home) if line.startswith('INSERT INTO "forecasts"')] == forecasts


def test_a_deleted_edition_comes_back_the_same_from_the_database(home):
    folder = edition(home, "SE", SECOND)
    before = {name: content for name, (content, _) in snapshot(folder).items()}
    shutil.rmtree(folder)
    assert editions.ensure_edition(Home(home), Settings(), "covid-19", "SE", SECOND) == folder
    assert {name: content for name, (content, _) in snapshot(folder).items()} == before
    assert editions.ensure_edition(Home(home), Settings(), "covid-19", "SE", END) is None


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (None, [], "dados.csv"),
        (b"", [], "empty"),
        (bytes(range(256)) * 9, [], "dados.csv"),
        (b"<html><body>Erro</body></html>", [], "dados.csv"),
        ("good", ["--region", "XX"], "XX"),
        ("good", ["--region", "municipalities"], "no municipalities"),
        ("good", ["--date", "2019-01-01"], "on or before 2019-01-01"),
        ("good", ["--date", "2999-01-01"], "in the future"),
        ("good", ["--monitor", "gripe"], "choose from covid-19"),
        ("good", ["--disease", "peste"], "dengue"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_the_archive(home, data, tmp_path, content, options, said):
    if content is not None:
        (tmp_path / "dados.csv").write_bytes(data.read_bytes() if content == "good" else content)
    before = snapshot(home / "archive"), dump(home)
    result = invoke("run", "--data", tmp_path / "dados.csv", "--date", END, *options, "--home", home)
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (1, "", 1)
    assert said in result.stderr
    assert (snapshot(home / "archive"), dump(home)) == before


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("workerz = 1", "did you mean workers"),
        (
            '[monitors.covid-19]\nmodels = ["arima"]',
            "monitors.covid-19.models: there is no 'arima'; choose from baseline",
        ),
        ('[monitors.covid-19]\nregions = ["Atlantis"]', "monitors.covid-19.regions"),
        ("[monitors.covid-19.places.XX]\npopulation = 5", "monitors.covid-19.places"),
        ('[operator]\nlogo = "absent.png"', "absent.png"),
        ("[monitors.a]\n[monitors.b]", "--monitor"),
    ],
)
def test_a_bad_setting_gives_one_message_and_leaves_the_archive(home, data, settings, said):
    Home(home).settings.write_text(settings)
    before = snapshot(home / "archive")
    result = invoke("run", "--data", data, "--date", END, "--home", home)
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 1)
    assert said in result.stderr
    assert snapshot(home / "archive") == before


def test_with_nothing_to_run_it_says_how_to_start(tmp_path):
    assert "epiboletim init" in invoke("run", "--home", tmp_path).stderr


def test_init_never_overwrites_the_operators_file(tmp_path):
    succeed("init", "--home", tmp_path)
    succeed("run", "--check", "--home", tmp_path)
    Home(tmp_path).settings.write_text("workers = 3")
    assert "already exists" in invoke("init", "--home", tmp_path).stderr
    assert Home(tmp_path).settings.read_text() == "workers = 3"


def test_settings_give_a_place_its_figures_and_models(home, data):
    Home(home).settings.write_text(
        '[monitors.covid-19]\nregions = ["SE"]\non_request = ["states"]\nmodels = ["logistic"]\n'
        '[monitors.covid-19.places.Sergipe]\npopulation = 999999\nicu_capacity = 40\nmodels = ["sir"]'
    )
    succeed("run", "--data", data, "--date", END, "--home", home)
    sergipe, alagoas = stored(home, "SE", END), stored(home, "AL", END)
    assert (sergipe.region.population, sergipe.outlook.beds["icu"].capacity) == (999999, 40)
    assert [member.model for member in sergipe.members] == ["baseline", "sir"]
    assert [member.model for member in alagoas.members] == ["baseline", "logistic"]
    assert (edition(home, "SE", END).is_dir(), edition(home, "AL", END).is_dir()) == (True, False)
    assert stored(home, "BR", END) is None


def test_one_regions_failure_does_not_hold_back_the_others(home, data, monkeypatch):
    def render(order):
        return 1 / 0 if order.stored.result.region == "AL" else rendering.render(order)

    def conclude(panel, row, quantiles, *others, real=analysis.conclude):
        return 1 / 0 if quantiles and panel.regions[row].id == "SE" else real(panel, row, quantiles, *others)

    with monkeypatch.context() as broken:
        broken.setattr(tasks, "render", render)
        broken.setattr(analysis, "conclude", conclude)
        result = invoke("run", "--data", data, "--date", END, "--home", home)
    assert result.exit_code == 1
    assert "no bulletin for AL" in result.stderr
    assert [edition(home, region, END).is_dir() for region in REGIONS] == [False, True, True]
    assert (stored(home, "SE", END).quantiles, list(stored(home, "BR", END).quantiles)) == ({}, ["cases", "deaths"])
    assert "1 edition written" in succeed("run", "--data", data, "--date", END, "--home", home).stdout


def test_without_a_date_only_new_data_make_an_edition(tmp_path, monkeypatch):
    table = small_epidemic(TODAY).query("location == 'SE'")
    Home(tmp_path).settings.write_text('[monitors.covid-19]\nsources = ["dados.csv"]\nmodels = ["baseline"]')

    def run_on(days_ago, data_days_ago):
        monkeypatch.setattr(Settings, "today", lambda _: TODAY - dt.timedelta(days=days_ago))
        saved(table.iloc[: len(table) - data_days_ago], tmp_path / "dados.csv")
        succeed("run", "--home", tmp_path)
        with connect(Home(tmp_path)) as db:
            run = latest_run(db, "covid-19")
        return run.status, run.stale, edition(tmp_path, "SE", TODAY - dt.timedelta(days=days_ago)).is_dir()

    assert run_on(9, data_days_ago=9) == ("published", False, True)
    assert run_on(8, data_days_ago=9) == ("no_news", False, False)
    assert run_on(2, data_days_ago=9) == ("no_news", True, False)
    assert run_on(0, data_days_ago=1) == ("published", False, True)
    checks = stored(tmp_path, "SE", TODAY).verification.checks
    assert {check.reference_date for check in checks if not check.after_the_fact} == {TODAY - dt.timedelta(days=9)}


def test_long_dead_data_give_a_bulletin_of_their_own_day_and_no_mail(tmp_path, data):
    result = succeed("run", "--data", data, "--region", "SE", "--home", tmp_path)
    assert f"they end on {END}" in result.stderr
    assert (edition(tmp_path, "SE", END).is_dir(), edition(tmp_path, "SE", TODAY).exists()) == (True, False)
    with connect(Home(tmp_path)) as db:
        assert db.execute("SELECT COUNT(*) FROM announcements").fetchone()[0] == 0


def test_a_replay_matches_runs_and_announces_nothing(two_weeks, data, tmp_path):
    succeed(
        "replay", "--data", data, "--from", FIRST, "--to", SECOND, "--every", 7, "--region", "SE", "--home", tmp_path
    )
    assert figures(tmp_path, "SE", SECOND) == figures(two_weeks[0], "SE", SECOND)
    with connect(Home(tmp_path)) as db:
        assert db.execute("SELECT COUNT(*) FROM announcements").fetchone()[0] == 0
