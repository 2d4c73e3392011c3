"""Forecasts beyond four weeks, as a caller and a daily run get them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import epiboletim
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import load_result
from epiboletim.bot.system.home import Home
from support.dictionary import disagreements
from support.runs import figures, succeed
from support.seasons import seasonal_table

pytestmark = pytest.mark.usefixtures("without_pdf")
TABLE = seasonal_table()
JANUARY = dt.date(2024, 1, 13)
OPTIONS = {"disease": "dengue", "settled": True, "member": "analogues", "workers": 1}
KINDS = ("cases_peak_date", "cases_peak_size", "cases_season_total")
MONITOR = """[monitors.dengue]
disease = "dengue"
models = ["analogues"]
regions = ["MG"]
on_request = ["all"]
sources = [{ location = "data.csv", settled = true }]
[reference]
beds = "beds.csv"
"""


def levels(forecasts, target, location="MG"):
    own = forecasts[(forecasts.target == target) & (forecasts.location == location)]
    return own.pivot(index="horizon", columns="output_type_id", values="value")


def happened(table, location="MG", year=2024):
    start = {2024: "2023-10-14", 2023: "2022-10-15", 2022: "2021-10-16"}[year]
    weeks = table[(table.location == location) & (table.date >= start)].new_cases.to_numpy()[:52]
    return dict(zip(KINDS, (7 * weeks.argmax(), weeks.max(), weeks.sum()), strict=True))


def test_the_options_add_rows_and_change_none():
    plain = epiboletim.forecast(TABLE, JANUARY, **OPTIONS)
    whole = epiboletim.forecast(TABLE, JANUARY, weeks=68, season=True, **OPTIONS)
    pd.testing.assert_frame_equal(whole[: len(plain)], plain)
    assert list(levels(whole, "cases").index) == list(range(7, 7 * 68 + 1, 7))
    assert set(whole.target) == {"cases", "deaths", *KINDS, *(kind.replace("cases", "deaths") for kind in KINDS)}
    assert set(whole[whole.target.isin(KINDS)].target_end_date.astype(str)) == {"2024-10-05"}
    assert (np.diff(whole.value.to_numpy().reshape(-1, 23), prepend=0) >= 0).all()
    shorter = epiboletim.forecast(TABLE, JANUARY, weeks=10, **OPTIONS)
    pd.testing.assert_frame_equal(levels(shorter, "cases"), levels(whole, "cases")[:10])


@pytest.mark.parametrize("member", ["baseline", "renewal"])
def test_the_later_weeks_join_the_ensemble_without_a_step_whatever_its_members(member):
    weeks = np.log(levels(epiboletim.forecast(TABLE, JANUARY, weeks=8, **OPTIONS | {"member": member}), "cases")[0.5])
    assert 0 < weeks[35] - weeks[28] < 1.5 * (weeks[42] - weeks[35]) + 0.05


@pytest.mark.parametrize(
    "table",
    [TABLE, seasonal_table(places=("MG",)), seasonal_table(size=6.0), TABLE[TABLE.date > "2022-01-01"]],
    ids=["eight years", "one place", "a small town", "two years"],
)
def test_in_january_aprils_peak_and_the_seasons_total_are_foreseen(table):
    forecasts = epiboletim.forecast(table, JANUARY, season=True, **OPTIONS)
    for kind, observed in happened(table).items():
        (predicted,) = levels(forecasts, kind)[[0.025, 0.5, 0.975]].to_numpy()
        assert predicted[0] <= observed <= predicted[2], kind
        assert abs(predicted[1] - observed) <= 35 if kind == KINDS[0] else 1 / 3 < predicted[1] / observed < 3


def test_after_the_peak_the_observed_weeks_decide():
    forecasts, observed = epiboletim.forecast(TABLE, "2024-08-21", season=True, **OPTIONS), happened(TABLE)
    for kind in KINDS[:2]:
        assert list(levels(forecasts, kind).iloc[0][[0.05, 0.95]]) == [observed[kind]] * 2
    so_far = TABLE[(TABLE.location == "MG") & TABLE.date.between("2023-10-14", "2024-08-21")].new_cases.sum()
    assert so_far < levels(forecasts, KINDS[2]).iloc[0][0.01] < observed[KINDS[2]] < 1.1 * so_far


def test_with_under_a_year_there_is_no_season_and_it_is_said():
    young = TABLE[(TABLE.location != "GO") | (TABLE.date > "2023-05-01")]
    forecasts = epiboletim.forecast(young, JANUARY, season=True, **OPTIONS)
    assert set(forecasts[forecasts.target.isin(KINDS)].location) == {"MG", "PR", "SP"}
    assert any("nothing beyond four weeks for GO" in note for note in forecasts.attrs["notes"])
    with pytest.raises(epiboletim.EpiBoletimError, match="--season needs a disease with a season"):
        epiboletim.forecast(TABLE, JANUARY, season=True)


def test_later_rows_and_later_releases_change_no_season_forecast():
    known, options = TABLE[TABLE.date <= str(JANUARY)], OPTIONS | {"season": True, "weeks": 68}
    spoilt = TABLE.assign(new_cases=TABLE.new_cases.where(TABLE.date <= str(JANUARY), 99_999))
    releases = pd.concat([known.assign(as_of=str(JANUARY)), TABLE.assign(new_cases=7, as_of="2024-12-01")])
    expected = epiboletim.forecast(known, JANUARY, **options)
    pd.testing.assert_frame_equal(epiboletim.forecast(spoilt, JANUARY, **options), expected)
    first_release = epiboletim.forecast(releases[releases.as_of == str(JANUARY)], JANUARY, **options)
    pd.testing.assert_frame_equal(epiboletim.forecast(releases, JANUARY, **options), first_release)


def test_incomplete_weeks_count_at_their_estimate_and_widen_the_total():
    date = "2024-05-04"
    known = TABLE[TABLE.date <= date].drop(columns="new_deaths")
    shares = {pd.Timestamp(date) - pd.Timedelta(weeks=back): share for back, share in enumerate((0.1, 0.5, 0.75))}
    late = known.assign(new_cases=(known.new_cases * known.date.map(shares).fillna(1)).round())
    settled, waiting = (
        levels(epiboletim.forecast(table, date, season=True, **OPTIONS | {"settled": flag}), KINDS[2]).iloc[0]
        for table, flag in ((known, True), (late, False))
    )
    assert waiting[0.5] == pytest.approx(settled[0.5], rel=0.25)
    assert waiting[0.975] - waiting[0.025] > settled[0.975] - settled[0.025]


def test_a_run_states_the_season_that_forecast_gives_and_checks_it_once_it_has_ended(tmp_path):
    TABLE.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "beds.csv").write_text("uf,beds_sus,icu_sus\nMG,3000,300\n")
    (tmp_path / "epiboletim.toml").write_text(MONITOR)
    for date in (JANUARY, "2024-10-19"):
        succeed("run", "--date", date, "--no-send", "--home", tmp_path)
    said, later = (figures(tmp_path, "MG", date, "dengue") for date in (JANUARY, "2024-10-19"))
    forecasts = epiboletim.forecast(
        tmp_path / "data.csv", JANUARY, season=True, monitor="dengue", home=tmp_path, workers=1
    )
    days, size, total = (levels(forecasts, kind).iloc[0] for kind in KINDS)
    season, own = said["season"], TABLE[TABLE.location == "MG"].set_index("date").new_cases
    assert (season["start"], season["end"]) == ("2023-10-14", "2024-10-05")
    assert (season["so_far"], season["so_far_last_season"]) == (
        own["2023-10-14":"2024-01-13"].sum(),
        own["2022-10-15":"2023-01-14"].sum(),
    )
    assert season["peak_date"]["median"] == str(dt.date(2023, 10, 14) + dt.timedelta(days[0.5]))
    assert (season["peak_size"]["high95"], season["total"]["median"]) == (size[0.975], total[0.5])

    (checked,) = (one for one in later["verification"]["seasons"] if one["signal"] == "cases")
    assert (checked["said"], checked["total"]) == (season | {"curve": None}, happened(TABLE)[KINDS[2]])
    score = later["verification"]["statement_scores"]["seasons_after_the_fact"]["cases_season_total"]
    assert (score["statements"], score["held95"]) == (1, 1)
    assert score["error"] == pytest.approx(abs(np.log((1 + total[0.5]) / (1 + checked["total"]))), rel=1e-4)
    assert later["verification"]["statement_scores"]["answers_after_the_fact"]["peak"]["checked"] == 1
    board = (tmp_path / "archive/dengue/acertamos.html").read_text(encoding="utf-8")
    assert "Casos: total da temporada" in board and "Óbitos em 4 semanas" in board
    with connect(Home(tmp_path)) as db:
        assert load_result(db, "dengue", "MG", JANUARY).outlook.answers.beds["ward"].stock.beds == 2700
    seen = set()
    assert list(disagreements(later, "boletim", "", seen)) == []
    assert {"temporada", "sabados", "temporada_conferida", "placar_de_faixas"} <= seen


def test_deaths_that_have_never_been_seen_stay_few_however_late_the_reports():
    options = OPTIONS | {"settled": False, "member": ["renewal", "analogues"], "season": True}
    forecasts = epiboletim.forecast(seasonal_table(3, ("MG",), size=40.0).assign(new_deaths=0), **options)
    assert levels(forecasts, "deaths")[0.975].max() < 8
    assert levels(forecasts, "deaths_season_total")[0.5].max() < 5
