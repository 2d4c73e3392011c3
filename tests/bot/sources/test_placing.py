"""A health region is the sum of its towns, and only where the data cover all of them."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.sources.placing import placed
from epiboletim.bot.sources.tables.source import Release, Source
from epiboletim.config.sources import ReadSettings
from support.reference import reference_of, register_of
from support.sources import DAY, WEEK, column, dataset_of, infodengue, line_list, write

LAST = dt.date(2024, 3, 30)
VARGINHA = ("317070", "312360", "316200")


@pytest.fixture
def register(tmp_path):
    return register_of(tmp_path)


def rows(counts, name="new_cases", as_of=None):
    """`counts` has each place's weeks; None is a week with no row."""
    lines = [
        f"{place},{LAST - age * WEEK},{count}{f',{as_of}' if as_of else ''}\n"
        for place, weeks in counts.items()
        for age, count in enumerate(reversed(weeks))
        if count is not None
    ]
    return "".join([f"location,date,{name}{',as_of' if as_of else ''}\n", *lines])


def weeks_of(dataset, place, date=LAST):
    panel = dataset.panel(date)
    values = panel.values["cases"][panel.rows[place]]
    return values[np.isfinite(values)].tolist()


def test_towns_by_name_or_code_get_their_names_and_make_their_region(tmp_path, register):
    counts = {"VARGINHA - MG": [10, 20], "3123601": [1, 2], "sao goncalo do sapucai/MG": [0, 5], "316940": [7, 7]}
    dataset = placed(dataset_of(tmp_path, rows(counts)), register)
    assert {region.id: (region.name, region.population) for region in dataset.regions} == {
        "312360": ("Elói Mendes", 26_000),
        "316200": ("São Gonçalo do Sapucaí", 24_000),
        "316940": ("Três Pontas", 55_000),
        "317070": ("Varginha", 136_000),
        "RS31012": ("Região de Saúde Varginha", 186_000),
    }
    assert dataset.added == {"RS31012"} and weeks_of(dataset, "RS31012") == [11, 27]


def test_the_datas_own_populations_and_rows_win(tmp_path, register):
    counts = {town: ["3,1000", "4,1000"] for town in VARGINHA} | {
        "RS31011": ["9,", "8,"],
        "316940": ["1,"],
        "313050": ["1,"],
    }
    dataset = placed(dataset_of(tmp_path, rows(counts, "new_cases,population")), register)
    people = {region.id: region.population for region in dataset.regions}
    assert (people["317070"], people["RS31012"], people["RS31011"]) == (1000, 3000, 67_000)
    assert weeks_of(dataset, "RS31011") == [9, 8]


@pytest.mark.parametrize("missing", [None, ""])
def test_a_week_that_one_town_lacks_is_not_reported(tmp_path, register, missing):
    counts = {"317070": [10, 20, 30], "312360": [1, missing, 3], "316200": [0, 0, 0]}
    assert weeks_of(placed(dataset_of(tmp_path, rows(counts)), register), "RS31012") == [11, 33]


def test_running_totals_and_beds_add_up(tmp_path, register):
    counts = {"317070": ["10,5,20", "30,6,20", "70,7,20"], "312360": ["1,0,4", None, "3,1,4"], "316200": ["0,0,1"] * 3}
    dataset = placed(dataset_of(tmp_path, rows(counts, "total_cases,icu,icu_capacity")), register)
    assert [column(dataset, name, "RS31012") for name in ("total_cases", "new_cases", "icu")] == [
        [11, 73],
        [None, 62],
        [5, 8],
    ]
    assert dataset.regions[-1].icu_capacity == 25


def test_a_tally_with_no_zero_in_it_has_left_its_zeros_out(tmp_path, register):
    counts = {"317070": [None, 5, 6], "312360": [None, None, 1], "316200": [None, 2, None], "316940": [1] * 20}
    dataset = placed(dataset_of(tmp_path, rows(counts)), register)
    assert weeks_of(dataset, "RS31012") == [0] * 18 + [7, 7] and dataset.added == {"RS31012"}


@pytest.mark.parametrize(("state", "added"), [([10, 25], {"RS31011", "RS31012"}), ([10, 26], set()), ([11, 24], set())])
def test_absent_towns_are_zero_where_the_others_add_up_to_the_state(tmp_path, register, state, added):
    dataset = placed(dataset_of(tmp_path, rows({"MG": state, "317070": [10, 20], "316940": [None, 5]})), register)
    assert dataset.added == added
    assert not added or weeks_of(dataset, "RS31011") == [0, 5]


def test_a_town_under_an_unknown_name_is_not_taken_for_a_zero(tmp_path, register):
    counts = {"MG": [10, 25], "317070": [10, 20], "Sao Gonsalo/MG": [0, 5]}
    assert placed(dataset_of(tmp_path, rows(counts)), register).added == set()


def test_each_release_has_each_town_as_it_then_stood(tmp_path, register):
    first = rows(dict.fromkeys(VARGINHA, (10, 1)), as_of=LAST + DAY)
    second = rows({"317070": [12, 9]}, as_of=LAST + 3 * DAY).partition("\n")[2]
    dataset = placed(dataset_of(tmp_path, first + second), register)
    assert [weeks_of(dataset, "RS31012", LAST + days * DAY) for days in (1, 3)] == [[30, 3], [32, 11]]


def test_a_file_for_each_town_gives_the_region_with_its_estimates_and_earlier_downloads(tmp_path, register):
    def source(code):
        now = dataset_of(tmp_path, infodengue(LAST, [50] * 9 + [10], [(40.0, 20, 80)], code=code)).sources[0].table
        before = dataset_of(tmp_path, infodengue(LAST - WEEK, [50] * 8 + [7], code=code)).sources[0].table
        since = LAST.toordinal() + 3
        return Source(now, since, (Release(since - 7, since, before.last_day, lambda: before),))

    dataset = placed(Dataset(tuple(map(source, (3170701, 3123601, 3162005)))), register)
    panel = dataset.panel(LAST + 3 * DAY)
    late, region, town = panel.late["cases"], panel.rows["RS31012"], panel.rows["317070"]
    assert weeks_of(dataset, "RS31012", LAST + 3 * DAY)[-2:] == [150, 30]
    assert late.estimate[region, -4] == 3 * late.estimate[town, -4] == 120
    assert late.log_sd[region, -4] == pytest.approx(late.log_sd[town, -4])
    assert weeks_of(dataset, "RS31012", LAST)[-1] == 21
    assert placed(replace(dataset, sources=dataset.sources[:2]), register).added == set()


@pytest.mark.parametrize(
    ("residents", "added"), [(["MG"], {"RS31011", "RS31012", "313050", "316200", "316940"}), (VARGINHA[:2], set())]
)
def test_a_town_with_no_patient_is_a_zero_only_in_its_states_list(tmp_path, register, residents, added):
    patients = [{}, {"CO_MUN_RES": "312360", "ID_MN_RESI": "ELOI MENDES", "DT_DIGITA": "29/03/2021"}, {}]
    dataset = placed(dataset_of(tmp_path, line_list(patients), residents=residents), register)
    assert dataset.added == added and dataset.resolve("312360").name == "Elói Mendes"
    for day, cases in ((20, 2), (30, 3)) if added else ():
        totals = [sum(weeks_of(dataset, id, dt.date(2021, 3, day))) for id in ("RS31012", "RS31011", "312360", "MG")]
        assert totals == [cases, 0, cases - 2, cases]


@pytest.mark.parametrize(("towns", "state"), [(15, [15, 30]), (14, None)])
def test_a_state_is_added_up_only_from_all_its_towns(tmp_path, towns, state):
    listed = [(f"1401{n:02}0", f"Vila {n}", 5000, "14001") for n in range(towns)]
    counts = {code[:6]: [1, 2] for code, *_ in listed}
    dataset = placed(dataset_of(tmp_path, rows(counts)), register_of(tmp_path, listed))
    assert (weeks_of(dataset, "RR") if "RR" in dataset.added else None) == state


def test_the_health_regions_of_real_dengue_counts(real_data, tmp_path):
    table = real_data / "reference" / "municipalities.csv.gz"
    counts = pd.read_csv(real_data / "dengue" / "municipalities.csv.gz", usecols=["ibge6", "week_start", "cases"])
    counts = counts[(counts["ibge6"] // 10_000 == 31) & (counts["week_start"] >= "2023")]
    path = write(tmp_path, counts.to_csv(index=False, header=["location", "date", "new_cases"]))
    register = reference_of(tmp_path, places=str(table)).register
    dataset = placed(read_files([path], ReadSettings(week_dates="start")), register)
    regions = counts["ibge6"].map(pd.read_csv(table).set_index("ibge6")["health_region_code"])
    expected = counts.groupby([regions, "week_start"])["cases"].sum().unstack(fill_value=0)
    panel = dataset.panel(dataset.last_date)
    values = panel.values["cases"][[panel.rows[f"RS{code:.0f}"] for code in expected.index]]
    assert expected.shape[0] == 89 and np.array_equal(values[:, ::7], expected)


def test_tabnets_towns_make_their_region_though_some_cases_have_no_town(tmp_path, register):
    text = (
        "DENGUE - Notificações - Minas Gerais\nCasos por Município de residência e Semana epidem. notificação\n"
        "Período:2024\nMunicípio de residência;Semana 01;Semana 02;Total\n317070 VARGINHA;30;40;70\n"
        "312360 ELOI MENDES;-;2;2\nMUNICIPIO IGNORADO - MG;1;-;1\nTotal;31;42;73\n"
    )
    assert column(placed(dataset_of(tmp_path, text), register), "new_cases", "RS31012") == [30, 42]
