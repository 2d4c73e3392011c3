"""Which weeks are taken to be incomplete, and what corrects them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.diseases import LateSettings, builtin_profiles
from epiboletim.config.sources import ReadSettings
from support.runs import figures, succeed
from support.sources import (
    DAY,
    WEEK,
    dataset_of,
    findings,
    infodengue,
    infogripe_all_causes,
    infogripe_by_virus,
    line_list,
    tabnet,
    tidy,
    write,
)

SATURDAY = dt.date(2024, 3, 23)
PROFILES = builtin_profiles()


def as_reported(disease, level=1000, weeks=30):
    """A steady count, reported as late as usual."""
    known = PROFILES[disease].late_reports.cases
    return [level] * (weeks - len(known)) + [round(level * share) for share in reversed(known)]


def late_of(folder, text, disease, date=SATURDAY, signal="cases", **settings):
    return dataset_of(folder, text, **settings).of_disease(PROFILES[disease]).panel(date).late.get(signal)


def weekly(counts, last=SATURDAY, **options):
    return tidy(last, counts, step=WEEK, **options)


def releases(days, shares, level=1000):
    rows = [
        f"SE,{day - WEEK * age},{level * share:.0f},{day + DAY}"
        for day in days
        for age, share in enumerate([*shares, *[1] * 30])
    ]
    return "\n".join(["location,date,new_cases,as_of", *rows])


@pytest.mark.parametrize("disease", PROFILES)
def test_a_profile_expects_late_reports_without_saying_that_the_data_are_by_onset(tmp_path, disease):
    text = weekly(as_reported(disease))
    panel = dataset_of(tmp_path, text).of_disease(PROFILES[disease]).panel(SATURDAY)
    assert (bool(panel.late), panel.by_onset) == (disease != "covid-19", False)
    late = late_of(tmp_path, text, disease, by_onset=True)
    assert late.estimate[0, -22::7] == pytest.approx([1000] * 4, rel=0.02)
    assert late.log_sd[0, -1] > 0.6
    np.testing.assert_array_equal(late.assumed, late.incomplete)
    assert late_of(tmp_path, text, disease, by_onset=True, settled=True) is None


def test_occupied_beds_wait_for_nothing(tmp_path):
    assert late_of(tmp_path, weekly([30] * 9, name="icu"), "srag", signal="icu", by_onset=True) is None


@pytest.mark.parametrize(("weeks", "incomplete"), [(12, 0), (2, 7), (0, 9), (-5, 9)])
def test_a_weeks_age_counts_from_the_files_end_whatever_the_date(tmp_path, weeks, incomplete):
    late = late_of(tmp_path, weekly(as_reported("dengue")), "dengue", SATURDAY - weeks * WEEK)
    assert (late.incomplete.sum() if late else 0) == incomplete
    assert not late or late.estimate[late.incomplete] == pytest.approx(1000, rel=0.02)


def test_a_release_dated_after_its_last_week_is_more_complete(tmp_path):
    rows = weekly(as_reported("dengue")[:-2]).replace("\n", f",{SATURDAY + 2 * WEEK}\n").split("\n", 1)[1]
    late = late_of(tmp_path, f"location,date,new_cases,as_of\n{rows}", "dengue", SATURDAY + 2 * WEEK)
    assert late.estimate[late.incomplete] == pytest.approx([1000] * 7, rel=0.02)


def test_last_years_file_is_final_beside_this_years(tmp_path):
    old = write(tmp_path, weekly([1000] * 30, SATURDAY - 20 * WEEK), "old.csv")
    other = write(tmp_path, weekly(as_reported("dengue", 500), SATURDAY - 20 * WEEK, location="AL"), "other.csv")
    new = write(tmp_path, weekly(as_reported("dengue", weeks=20)), "new.csv")
    panel = read_files([old, other, new]).of_disease(PROFILES["dengue"]).panel(SATURDAY)
    waiting = [panel.date_of(np.flatnonzero(row)[0]) for row in panel.late["cases"].incomplete]
    assert waiting == [SATURDAY - 28 * WEEK, SATURDAY - 8 * WEEK]


@pytest.mark.parametrize("date", [SATURDAY + 2 * DAY, SATURDAY + WEEK])
def test_a_week_under_way_does_not_age_the_others(tmp_path, date):
    late = late_of(tmp_path, weekly([*as_reported("dengue"), 3], SATURDAY + WEEK), "dengue", date)
    assert late.estimate[late.incomplete] == pytest.approx(1000, rel=0.06)


@pytest.mark.parametrize("last", [SATURDAY, SATURDAY + 3 * DAY])
def test_daily_counts_are_corrected_by_the_seven_days(tmp_path, last):
    late = late_of(tmp_path, tidy(last, np.repeat(as_reported("srag", 100), 7)), "srag", last)
    assert late.estimate[late.incomplete] == pytest.approx([100] * 35, rel=0.02)


def test_deaths_come_later_than_cases(tmp_path):
    deaths = late_of(tmp_path, weekly([50] * 30, name="new_deaths"), "dengue", signal="deaths")
    assert deaths.incomplete.sum() == late_of(tmp_path, weekly(as_reported("dengue")), "dengue").incomplete.sum() + 2


@pytest.mark.parametrize("weeks", [0, 3])
def test_incomplete_weeks_are_left_out_in_place_of_the_usual_delay(tmp_path, weeks):
    dataset = dataset_of(tmp_path, weekly([90] * 30), incomplete_weeks=weeks).of_disease(PROFILES["srag"])
    found = [(f.kind, f.date) for f in dataset.panel(SATURDAY).findings]
    assert found == ([("late_reports_left_out", SATURDAY - 2 * WEEK)] if weeks else [])


def test_a_profile_with_no_usual_delay_leaves_four_weeks_out(tmp_path):
    own = PROFILES["srag"].model_copy(update={"late_reports": LateSettings()})
    panel = dataset_of(tmp_path, weekly([90] * 30), by_onset=True).of_disease(own).panel(SATURDAY)
    assert [found.date for found in findings(panel, "late_reports_left_out")] == [SATURDAY - 3 * WEEK]


def test_releases_from_before_a_pause_still_teach(tmp_path):
    days = [SATURDAY - WEEK * back for back in (32, 31, 30, 0)]
    late = late_of(tmp_path, releases(days, [0.9]), "influenza", SATURDAY + DAY)
    assert (late.estimate[late.incomplete], late.assumed.any()) == (pytest.approx([1000], rel=0.01), False)


@pytest.mark.parametrize(("count", "expected"), [(2, 700), (3, 1000)])
def test_the_publishers_estimate_serves_until_the_releases_teach(tmp_path, count, expected):
    table = pd.read_csv(write(tmp_path, releases([SATURDAY - WEEK * back for back in range(count)], [0.5])))
    table["estimate_cases"] = table["new_cases"].replace(500, 700)
    late = late_of(tmp_path, table.to_csv(index=False), "dengue", SATURDAY + DAY)
    assert (late.estimate[0, -2], late.assumed.any()) == (pytest.approx(expected, rel=0.01), False)


@pytest.mark.parametrize(
    "text",
    [infogripe_all_causes(SATURDAY, [100, 30], [100]), infodengue(SATURDAY, [100, 30], [(100, 80, 120)])],
    ids=["InfoGripe", "InfoDengue"],
)
def test_the_other_publishers_bounds_are_those_of_a_95_percent_interval(tmp_path, text):
    assert dataset_of(tmp_path, text).panel(SATURDAY).late["cases"].log_sd[0, -1] == pytest.approx(
        np.log(121 / 81) / 3.92
    )
    assert not dataset_of(tmp_path, text, settled=True).panel(SATURDAY).late


def test_a_week_with_no_count_keeps_its_estimate_even_if_settled(tmp_path):
    late = late_of(tmp_path, infogripe_by_virus(SATURDAY, [80] * 40, ["SE"]), "srag", settled=True)
    assert late.estimate[late.incomplete].tolist() == [80] * 10


def test_a_settled_line_list_counts_every_patient(tmp_path):
    path = write(tmp_path, line_list([{"DT_DIGITA": "2021-03-02"}, {"DT_DIGITA": "2021-06-02"}]))
    panels = [read_files([path], ReadSettings(settled=settled)).panel(dt.date(2021, 3, 6)) for settled in (False, True)]
    assert [(panel.values["cases"][0, -1], bool(panel.late)) for panel in panels] == [(1, True), (2, False)]


@pytest.mark.parametrize(
    ("title", "cell", "by_onset"),
    [
        ("Semana epidem. 1º Sintomas(s)", "12/2024", True),
        ("SE dos primeiros sintomas", "12/2024", True),
        ("Semana de início dos sintomas", "12/2024", True),
        ("SEM_PRI", "202412", True),
        ("Data do 1º sintoma", "23/03/2024", True),
        ("Início dos sintomas", "23/03/2024", True),
        ("DT_SIN_PRI", "23/03/2024", True),
        ("onset_date", "2024-03-23", True),
        ("Semana epidemiológica", "12/2024", False),
        ("Data de notificação", "23/03/2024", False),
    ],
)
def test_a_header_says_that_counts_are_by_onset(tmp_path, title, cell, by_onset):
    panel = dataset_of(tmp_path, f"{title};Casos novos\n{cell};5\n").panel(SATURDAY)
    assert (panel.values["cases"].tolist(), panel.by_onset) == ([[5]], by_onset)


@pytest.mark.parametrize(
    ("selection", "place"),
    [
        ("", "BR"),
        ("UF de residência: Minas Gerais\n", "MG"),
        ("Município de residência: 317070 Varginha\n", "317070"),
        ("Região de Saúde (CIR) de residência: 31001 Alfenas/Machado\n", "RS31001"),
        ("Macrorregião de Saúde de residência: 3101 Sul\n", "Local"),
    ],
)
def test_tabnets_titles_give_the_year_the_place_and_the_disease(tmp_path, selection, place):
    dataset = dataset_of(tmp_path, tabnet([0, *range(1, 12)], selection))
    panel = dataset.panel(SATURDAY)
    assert ([region.id for region in panel.regions], dataset.disease, panel.by_onset) == ([place], "dengue", True)
    assert panel.values["cases"][0, ::7].tolist() == list(range(12))


def test_tabnets_weeks_of_several_years_are_refused(tmp_path):
    with pytest.raises(EpiBoletimError, match="one year at a time"):
        dataset_of(tmp_path, tabnet([5, 6], period="2023-2024"))


@pytest.mark.parametrize(
    ("options", "level"),
    [
        ([], 290),
        (["--by-onset"], 1000),
        (["--disease", "srag"], 1000),
        (["--disease", "srag", "--settled"], 290),
    ],
)
@pytest.mark.parametrize(
    "command", [["forecast"], ["backtest", "--from", SATURDAY, "--to", SATURDAY]], ids=lambda c: c[0]
)
def test_the_options_reach_a_forecast(tmp_path, command, options, level):
    path, out = write(tmp_path, weekly(as_reported("srag"))), tmp_path / "out.csv"
    succeed(*command, path, *options, "--model", "baseline", "--out", out, "--home", tmp_path)
    medians = pd.read_csv(out).query("output_type_id == 0.5")["value"]
    assert medians.iloc[0] == pytest.approx(level, rel=0.03)


@pytest.mark.parametrize(
    "command", [["run", "--date", SATURDAY], ["replay", "--from", SATURDAY, "--to", SATURDAY]], ids=lambda c: c[0]
)
def test_the_options_reach_a_configured_source(tmp_path, command):
    write(tmp_path, weekly([100] * 6))
    write(tmp_path, '[monitors.m]\ndisease = "srag"\nsources = "data.csv"\nmodels = "baseline"', "epiboletim.toml")
    succeed(*command, "--by-onset", "--settled", "--no-send", "--home", tmp_path)
    published = figures(tmp_path, "SE", SATURDAY, "m")
    assert published["by_onset"]
    assert "late_reports" not in str(published)


def test_zeros_filled_in_for_the_rest_of_the_year_are_no_reports(tmp_path):
    counts = as_reported("dengue")
    prefilled = weekly([*counts, *[0] * 20], SATURDAY + dt.timedelta(weeks=20))
    late, plain = (late_of(tmp_path, text, "dengue") for text in (prefilled, weekly(counts)))
    assert late.assumed.any()
    assert np.array_equal(late.estimate, plain.estimate, equal_nan=True)


def test_a_file_whose_last_week_is_full_is_taken_to_have_been_trimmed(tmp_path):
    late = late_of(tmp_path, weekly([1000] * 30), "dengue")
    assert 1000 < late.estimate[0, -1] < 1500
