"""Ages, viruses, severity and a publisher's alert level, from the file to the panel."""

import datetime as dt
import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epiboletim.bot.monitor.fingerprints import series_fingerprints
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.sources.tables.details import age_groups, without_details
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.details import WEEKS, Detail
from epiboletim.reports.csv import csv_text
from support.lists import LAVRAS, ill_on, living_in, sinan
from support.sources import DAY, WEEK, column, dataset_of, infodengue, infogripe_by_age, infogripe_by_virus, tidy, write

SATURDAY = dt.date(2024, 3, 23)
COUNTS = list(range(100, 112))
PATIENTS = [
    ill_on(SATURDAY - 2 * WEEK),
    ill_on(SATURDAY - 2 * WEEK) | {"CLASSI_FIN": "12", "DT_ENCERRA": str(SATURDAY - DAY)},
    ill_on(SATURDAY - 2 * WEEK, SATURDAY) | {"NU_IDADE_N": "4070"},
    ill_on(SATURDAY) | living_in(LAVRAS),
]


def by_age_with_estimates(rows):
    """Each row is a band, a week of 2025, and the count, the estimate and its bounds."""
    header = "fx_etaria;casos_notificados;mediana_da_estimativa;LI;LS;SG_UF_NOT;DS_UF_SIGLA;epiweek;epiyear\n"
    return header + "".join(f"{band};{figures};28;SE;{week};2025\n" for band, week, figures in rows)


BANDS = [("0 a 14", 1, "3;3;;"), ("15+", 1, "4;4;;"), ("0 a 14", 2, ";10;8;13"), ("15+", 2, ";20,5;15;27")]


def as_json(text):
    return (
        pd.read_csv(io.StringIO(text), parse_dates=["data_iniSE"])
        .assign(data_iniSE=lambda frame: frame["data_iniSE"].dt.as_unit("ms").astype("int64"))
        .to_json(orient="records")
    )


FILES = {
    "sinan": (sinan(PATIENTS), {}),
    "by virus": (infogripe_by_virus(SATURDAY, COUNTS), {"virus": "FLU"}),
    "by age": (infogripe_by_age(SATURDAY, COUNTS), {"signals": ["deaths"]}),
    "age estimates": (by_age_with_estimates(BANDS), {}),
    "infodengue": (as_json(infodengue(SATURDAY, COUNTS, nivel=4)), {}),
}


def last_weeks(details, *detail, row=0, weeks=3):
    return [None if np.isnan(count) else count for count in details.counts[Detail(*detail)][row, -weeks:]]


def test_a_date_sees_only_what_had_been_entered_or_closed(tmp_path):
    dataset = dataset_of(tmp_path, sinan(PATIENTS))
    then, now = dataset.panel(SATURDAY - 4 * DAY).details, dataset.panel(SATURDAY + 2 * WEEK).select([1]).details
    assert (then.last_week, now.last_week) == (SATURDAY - WEEK, SATURDAY + 2 * WEEK)
    for detail, before, after in [(("age", "15_49"), 2, 2), (("age", "65_plus"), 0, 1), (("severity", "severe"), 0, 1)]:
        assert last_weeks(then, *detail, "cases") == [None, before, 0]
        assert last_weeks(now, *detail, "cases", weeks=5) == [after, 0, 0, None, None]
    assert {(counts.shape, counts.dtype.name) for counts in now.counts.values()} == {((1, WEEKS), "float32")}


@pytest.mark.parametrize("name", FILES)
def test_details_survive_the_tidy_table_and_change_nothing_else(tmp_path, name):
    dataset = dataset_of(tmp_path, FILES[name][0], **FILES[name][1])
    table, panel = dataset.table(), dataset.panel(dataset.last_date)
    again = dataset_of(tmp_path, csv_text(table), "tidy.csv").panel(dataset.last_date).details
    np.testing.assert_equal((again.counts, again.alert), (panel.details.counts, panel.details.alert))
    bare = replace(dataset, sources=tuple(source.changed(without_details) for source in dataset.sources))
    assert bare.table().equals(table[table.columns[: len(bare.table().columns)]])
    assert series_fingerprints(bare.panel(dataset.last_date)) == series_fingerprints(panel)


def test_infogripes_two_files_give_viruses_and_ages(tmp_path):
    deaths = infogripe_by_age(SATURDAY, [5, None, 6]).replace("< 2;0;0;", "< 2;0;2;")
    files = [write(tmp_path, infogripe_by_virus(SATURDAY, COUNTS), "a"), write(tmp_path, deaths, "obitos.csv")]
    details = read_files(files).panel(SATURDAY).details
    assert last_weeks(details, "virus", "vsr", "cases", weeks=11)[:2] == [7, None]
    assert last_weeks(details, "virus", "sars2", "estimate") == COUNTS[-3:]
    assert last_weeks(details, "virus", "flu_a", "deaths") == last_weeks(details, "age", "0_1", "deaths") == [2, 0, 2]


def test_a_spoilt_detail_does_not_cost_the_counts(tmp_path):
    dataset = dataset_of(tmp_path, infogripe_by_age(SATURDAY, [5]).replace("< 2;0;0;", "< 2;0;dois;"), "obitos.csv")
    assert (column(dataset, "new_deaths", "SE"), "are not read" in dataset.notes[0]) == ([5], True)


def test_infogripes_bands_add_up_only_where_all_are_there(tmp_path):
    dataset = dataset_of(
        tmp_path, by_age_with_estimates([*BANDS, BANDS[0], ("Total", 1, "7;7;;"), ("15+", 3, "1;1;;")])
    )
    assert (column(dataset, "new_cases"), column(dataset, "estimate_cases")) == ([7, None], [7, 30.5])
    assert (column(dataset, "age_15_plus_cases"), column(dataset, "age_0_14_estimate")) == ([4, None], [3, 10])
    with pytest.raises(EpiBoletimError, match=r"row 6.*comes twice"):
        dataset_of(tmp_path, by_age_with_estimates([*BANDS, ("15+", 1, "5;5;;")]))


def test_the_bands_of_two_sources_are_never_mixed(tmp_path):
    own = tidy(dt.date(2025, 1, 11), ["9,9"], name="new_cases,age_0_4_cases")
    dataset = read_files([write(tmp_path, by_age_with_estimates(BANDS), "a"), write(tmp_path, own.replace("11", "04"))])
    assert (column(dataset, "age_0_14_cases"), "age_0_4_cases" in dataset.table()) == ([3, None], False)


def test_age_labels():
    labels = ["65+", "Total", "< 2", "0 a 4", "2 a 4", "5 - 64 anos", "6 a 11 meses", "Idade desconhecida"]
    assert list(age_groups(labels).values()) == ["0_1", "2_4", "5_64", "65_plus"]


def test_a_date_sees_the_alert_level_of_its_release(tmp_path):
    rows = [f"SE,{SATURDAY},5,{level},{SATURDAY + days * DAY}\n" for days, level in ((2, 1), (9, 3))]
    dataset = dataset_of(tmp_path, "location,date,new_cases,alert_level,as_of\n" + "".join(rows))
    assert [np.nanmax(dataset.panel(SATURDAY + days * DAY).details.alert) for days in (8, 9)] == [1, 3]
    assert column(dataset, "alert_level") == [1, 3]
    with pytest.raises(EpiBoletimError, match="not from 1 to 4"):
        dataset_of(tmp_path, tidy(SATURDAY, ["5,7"], name="new_cases,alert_level"))


def test_infodengues_json_reads_as_its_csv(tmp_path):
    text = infodengue(SATURDAY, COUNTS, [(260.125, 150, 500)], nivel=2)
    records, expected = as_json(text), dataset_of(tmp_path, text).table()
    page = {"items": json.loads(records), "pagination": {"total_pages": 1}}
    for content in (records, "\ufeff" + json.dumps(page, indent=2), records.replace('"SE"', '"other"')):
        assert dataset_of(tmp_path, content).table().equals(expected)
    assert expected["alert_level"].tolist() == [2] * 12
    wrong = {
        records[:-9]: "cut off",
        "[]": "no rows",
        json.dumps(page | {"pagination": {"total_pages": 2}}): "one page",
    }
    for content, message in wrong.items():
        with pytest.raises(EpiBoletimError, match=message):
            dataset_of(tmp_path, content)


def sums(path, *figures):
    table = read_files([path]).table()
    return [table.groupby("location")[name].sum().to_dict() for name in figures]


def test_infogripes_ages_against_a_plain_sum(real_data):
    path = real_data / "infogripe/estados_e_pais_serie_estimativas_fx_etaria_sem_filtro_febre.csv.gz"
    rows = pd.read_csv(path, sep=";", decimal=",")
    states, old = rows.groupby("DS_UF_SIGLA"), rows[rows["fx_etaria"] == "65+"].groupby("DS_UF_SIGLA")
    expected = [
        own[name].sum().to_dict() for own in (states, old) for name in ("casos_notificados", "mediana_da_estimativa")
    ]
    found = sums(path, "new_cases", "estimate_cases", "age_65_plus_cases", "age_65_plus_estimate")
    assert found == [pytest.approx(each, abs=3 * (n % 2)) for n, each in enumerate(expected)]


def test_infogripes_other_files_against_a_plain_sum(real_data):
    folder = real_data / "infogripe"
    old = pd.read_csv(folder / "states_2009_2020.csv.gz").groupby("territory_name")["casos"].sum()
    assert sorted(sums(folder / "states_2009_2020.csv.gz", "new_cases")[0].values()) == sorted(old)
    rows = pd.read_csv(folder / "virus_excerpt.csv", sep=";", decimal=",")
    expected = [
        rows[rows["virus"] == v].groupby("DS_UF_SIGLA")["casos.registrados"].sum().to_dict() for v in ("SARS2", "VSR")
    ]
    assert sums(folder / "virus_excerpt.csv", "new_cases", "virus_vsr_cases") == expected
    rows = pd.read_csv(folder / "obitos_excerpt.csv", sep=";").query("fx_etaria == 'Total'").groupby("DS_UF_SIGLA")
    expected = [rows[virus].sum().to_dict() for virus in ("SARS2", "RINO")]
    assert sums(folder / "obitos_excerpt.csv", "new_deaths", "virus_rino_deaths") == expected
    rows = pd.read_csv(folder / "capitais_excerpt.csv", sep=";", decimal=",").query("escala == 'casos'")
    expected = rows.groupby(rows["CO_MUN_RES"].astype(str))["Casos semanais reportados até a última atualização"].sum()
    assert sums(folder / "capitais_excerpt.csv", "new_cases") == [expected.to_dict()]
