"""What a date sees, faults of a file, joined sources and late reports."""

import datetime as dt
import pickle

import numpy as np
import pytest

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from support.sources import (
    DAY,
    WEEK,
    column,
    dataset_of,
    findings,
    infodengue,
    infogripe_by_age,
    infogripe_by_virus,
    line_list,
    tidy,
    write,
)

SATURDAY = dt.date(2021, 3, 20)
SHARES = (0.2, 0.5, 0.8, 0.9)  # of a week's cases, those known at each age


def test_later_rows_change_nothing(tmp_path):
    early = "location,date,total_cases,icu,population\nSE,2021-03-18,5,,100\nSE,2021-03-19,8,,100\n"
    late = "SE,2021-03-21,9,4,200\nSE,2021-03-21,9,4,200\nAL,2021-03-21,1,1,50\n"
    for text in (early, early + late):
        dataset = pickle.loads(pickle.dumps(dataset_of(tmp_path, text)))
        panel = dataset.panel(SATURDAY)
        assert [(region.id, region.population) for region in panel.regions] == [("SE", 100)]
        assert (list(panel.values), panel.findings) == (["cases"], ())
        np.testing.assert_array_equal(panel.values["cases"], [[np.nan, 3, np.nan]])
        assert dataset.panel(dt.date(2021, 3, 17)) is None


def test_a_date_sees_the_newest_release_not_after_it(tmp_path):
    rows = ["SE,2021-03-01,9,2021-03-09", "SE,2021-03-02,4,2021-03-09", "SE,2021-03-01,5,2021-03-02"]
    dataset = dataset_of(tmp_path, "\n".join(["location,date,new_cases,as_of", *rows]))
    assert dataset.panel(dt.date(2021, 3, 1)) is None
    assert np.nansum(dataset.panel(dt.date(2021, 3, 8)).values["cases"]) == 5
    newest = dataset.panel(dataset.last_date)
    assert np.nansum(newest.values["cases"]) == 13
    assert [(found.date, found.amount) for found in findings(newest, "revised")] == [(dt.date(2021, 3, 1), 4)]


def test_repeated_rows_are_never_added_up(tmp_path):
    panel = dataset_of(tmp_path, tidy(SATURDAY, [1, 2, 3]) + "SE,2021-03-18,1\nSE,2021-03-19,7\n").panel(SATURDAY)
    assert panel.values["cases"].tolist() == [[1, 7, 3]]
    assert [(found.kind, found.date.day, found.amount) for found in panel.findings] == [
        ("repeated_rows", 18, 1),
        ("conflicting_rows", 19, 1),
    ]


@pytest.mark.parametrize("days", [(5,), (1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12)])
@pytest.mark.parametrize("last", [SATURDAY, dt.date(2021, 3, 12)])
def test_swapped_day_and_month_are_put_back(tmp_path, days, last):
    text = tidy(last, range(80))
    for day in days:
        text = text.replace(f"2021-03-{day:02}", f"2021-{day:02}-03")
    panel = dataset_of(tmp_path, text).panel(last)
    assert panel.values["cases"].tolist() == [list(range(80))]
    assert [(found.kind, found.amount) for found in panel.findings] == [("swapped_dates", len(days))]


def test_a_real_gap_is_not_taken_for_a_swap(tmp_path):
    text = tidy(dt.date(2021, 3, 4), range(20)) + tidy(dt.date(2021, 5, 22), range(20)).partition("\n")[2]
    assert column(dataset_of(tmp_path, text), "date")[19:21] == ["2021-03-04", "2021-05-03"]


def test_a_total_that_doubles_for_a_day_is_held_back_and_not_locked_in(tmp_path):
    totals = [10_000 + 30 * day for day in range(60)]
    totals[-2] *= 2
    dataset = dataset_of(tmp_path, tidy(SATURDAY, totals, name="total_cases"))
    for date, kind in ((SATURDAY - DAY, "held_back"), (SATURDAY, "reverted_spike")):
        data = clean(dataset.panel(date))
        assert findings(data, kind)
        assert np.nanmax(data.daily["cases"]) < 100
    assert dataset.panel(SATURDAY).totals["cases"][0, -1] == totals[-1]


def test_sources_join_by_signal_and_later_ones_only_extend(tmp_path):
    ministry = "regiao;estado;data;casosNovos;casosAcumulados\nSul;PR;2021-03-17;5;105\nSul;PR;2021-03-18;6;111\n"
    office = "UF;data;casos novos;UTI\nPR;18/03/2021;99;3\nPR;19/03/2021;7;4\n"
    dataset = read_files([write(tmp_path, ministry, "a.csv"), write(tmp_path, office, "b.csv")])
    assert column(dataset, "new_cases") == [5, 6, 7]
    assert column(dataset, "total_cases") == [105, 111, 118]
    assert column(dataset, "icu") == [None, 3, 4]
    assert (dataset.panel(SATURDAY).findings, len(dataset.credits)) == ((), 2)


def test_a_signal_that_stopped_is_told(tmp_path):
    beds = write(tmp_path, tidy(SATURDAY - 20 * DAY, [1, 2], name="icu"), "beds.csv")
    panel = read_files([write(tmp_path, tidy(SATURDAY, [5] * 30)), beds]).panel(SATURDAY)
    assert [(found.kind, found.signal, found.date) for found in panel.findings] == [
        ("stale", "icu", SATURDAY - 20 * DAY)
    ]


@pytest.fixture
def infogripe(tmp_path):
    cases = write(tmp_path, infogripe_by_virus(SATURDAY, [200] * 30), "virus.csv")
    deaths = write(tmp_path, infogripe_by_age(SATURDAY, [20] * 47 + [16, 13, 6]), "obitos.csv")
    return read_files([cases, deaths]).restricted(["SE"]).panel(SATURDAY)


def test_a_week_with_an_estimate_and_no_count_is_present_and_incomplete(infogripe):
    data, late, weeks = clean(infogripe), infogripe.late["cases"], np.s_[0, -71::7]
    np.testing.assert_array_equal(infogripe.values["cases"][weeks], [200] + [np.nan] * 10)
    np.testing.assert_array_equal(late.estimate[weeks], [np.nan] + [200] * 10)
    np.testing.assert_array_equal(observed_targets(data)["cases"][weeks], [200] + [np.nan] * 10)
    assert (late.incomplete.sum(), late.assumed.sum()) == (10, 0)
    assert infogripe.present("cases")[weeks].all()
    assert infogripe.totals["cases"][0, -1] == 30 * 200
    assert data.daily["cases"][0, -7:].sum() == pytest.approx(200)
    assert [(f.amount, f.estimate) for f in findings(infogripe, "late_reports_estimated")] == [(None, 200)]
    assert not findings(infogripe, "stale")


def test_the_bounds_by_virus_are_those_of_an_80_percent_interval(infogripe):
    assert clean(infogripe).log_sd["cases"][0] == pytest.approx(np.log(241 / 161) / (2 * 1.2816), rel=0.01)


def test_deaths_with_no_estimate_get_the_usual_delay(infogripe):
    assert infogripe.date_of(clean(infogripe).last["deaths"][0]) == SATURDAY
    [found] = findings(infogripe, "late_reports_assumed")
    assert (found.signal, found.date, found.amount) == ("deaths", SATURDAY, 6)
    assert found.estimate == pytest.approx(20, abs=2)


def test_joined_totals_cover_the_same_weeks(infogripe):
    assert infogripe.start == SATURDAY - 29 * WEEK
    assert infogripe.totals["deaths"][0, -1] == 27 * 20 + 35


@pytest.mark.parametrize("step", [WEEK, DAY])
def test_releases_show_how_late_reports_are(tmp_path, step):
    rows, per_week = ["location,date,new_cases,as_of"], WEEK // step
    for release in (SATURDAY - WEEK * back for back in range(4)):
        shares = np.repeat([*SHARES, *[1] * 30], per_week)
        rows += [f"SE,{release - step * n},{700 * share / per_week:.0f},{release}" for n, share in enumerate(shares)]
    dataset = dataset_of(tmp_path, "\n".join(rows), by_onset=True)
    late = dataset.panel(SATURDAY).late["cases"]
    assert np.nansum(late.estimate[0, -28:].reshape(4, 7), axis=1) == pytest.approx([700] * 4, rel=0.02)
    assert late.incomplete.sum() == 4 * per_week
    assert findings(dataset.panel(SATURDAY - 2 * WEEK), "late_reports_assumed")  # one pair of releases is too few


def test_a_line_list_shows_only_what_was_entered(tmp_path):
    onsets = [SATURDAY - WEEK * back for back in range(-3, 20)]
    patients = [
        {"DT_SIN_PRI": str(onset - DAY), "DT_DIGITA": str(onset - DAY + WEEK * delay)}
        for onset in onsets
        for delay, count in enumerate((20, 30, 30, 20))
        for _ in range(count)
    ]
    entered = [patient for patient in patients if patient["DT_DIGITA"] <= str(SATURDAY)]
    whole, cut = (dataset_of(tmp_path, line_list(rows)).panel(SATURDAY) for rows in (patients, entered))
    assert whole.values["cases"][0, -22::7].tolist() == [100, 80, 50, 20]
    assert whole.late["cases"].estimate[0, -15::7] == pytest.approx([100] * 3, rel=0.03)
    np.testing.assert_array_equal(whole.late["cases"].estimate, cut.late["cases"].estimate)


@pytest.mark.parametrize(
    ("estimate", "version", "kinds"),
    [
        ((90, 70, 120), "2021-03-23", ["late_reports_corrected"]),
        ((40, None, None), "2021-03-23", ["late_reports_assumed"]),
        ((40, 40, 40), "2021-09-01", []),
    ],
)
def test_infodengue_weeks_are_trusted_only_if_estimated_or_old(tmp_path, estimate, version, kinds):
    panel = dataset_of(tmp_path, infodengue(SATURDAY, [40], [estimate], version, 2304400)).panel(SATURDAY)
    assert (panel.regions[0].name, [found.kind for found in panel.findings]) == ("Fortaleza", kinds)
