"""Layouts for which there is no saved file, and the containers that any file may come in."""

import datetime as dt
import gzip
import io

import pandas as pd
import pytest

from epiboletim.bot.places.names import STATES
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.system.errors import EpiBoletimError
from support.containers import zipped
from support.runs import invoke, succeed
from support.sources import (
    column,
    dataset_of,
    infodengue,
    infogripe_all_causes,
    infogripe_by_age,
    infogripe_by_virus,
    line_list,
    tidy,
    write,
)

SATURDAY = dt.date(2026, 1, 10)
MINISTRY = "regiao;estado;municipio;coduf;codmun;data;populacaoTCU2019;casosAcumulado;obitosAcumulado\n"


def test_ministry_zip_of_half_years(tmp_path):
    content = zipped(
        first=MINISTRY + "Brasil;;;76;;2021-06-30;210147125;100;9\nSudeste;MG;;31;310000;2021-06-30;;7;0\n",
        second=MINISTRY + "Brasil;;;76;;2021-07-01;;130;9\nSudeste;MG;Varginha;31;317070;2021-07-01;135.558(1);4;0\n",
        readme="Painel do Ministério",
    )
    dataset = dataset_of(tmp_path, content)
    assert column(dataset, "new_cases", "BR") == [None, 30]
    assert column(dataset, "new_deaths", "BR") == [None, 0]
    assert [(r.id, r.parent, r.population) for r in dataset.regions] == [
        ("317070", "MG", 135_558),
        ("BR", None, 210_147_125),
    ]


@pytest.mark.parametrize(
    ("virus", "count", "disease"), [(None, 100, "covid-19-srag"), ("FLU", 14, "influenza"), ("VSR", 7, "vsr")]
)
def test_infogripe_by_virus(tmp_path, virus, count, disease):
    dataset = dataset_of(tmp_path, infogripe_by_virus(SATURDAY, [100] * 12), virus=virus)
    assert [region.id for region in dataset.regions] == ["BR", "SE", "SP"]
    assert column(dataset, "date", "SE")[-3:] == ["2025-12-27", "2026-01-03", "2026-01-10"]  # through week 53
    assert column(dataset, "new_cases", "SE") == [count] * 2 + [None] * 10
    assert column(dataset, "estimate_cases", "SE") == [count] * 12
    assert (dataset.last_date, dataset.disease) == (SATURDAY, disease)


def test_infogripe_deaths_have_no_stray_years_and_no_gaps(tmp_path):
    text = infogripe_by_age(SATURDAY, [4, None, 2])
    assert column(dataset_of(tmp_path, text, "obitos_semanais.csv"), "new_deaths", "BR") == [4, 0, 2]
    assert column(dataset_of(tmp_path, text, signals=["cases"], virus="SRAG"), "new_cases", "BR") == [9, 0, 7]
    with pytest.raises(EpiBoletimError, match="Set `signals`"):
        dataset_of(tmp_path, text)


@pytest.mark.parametrize(
    ("capital", "name", "population"),
    [
        ((280030, "ARACAJU", "SE", 657_013), "Aracaju", 657_013),
        ((530010, "REGIAO DE SAUDE CENTRAL", "DF", 3_015_268), "Região de Saúde Central", None),
    ],
)
def test_infogripe_capitals(tmp_path, capital, name, population):
    dataset = dataset_of(tmp_path, infogripe_all_causes(SATURDAY, [381, 90], [350], capital))
    assert [(r.id, r.name, r.population) for r in dataset.regions] == [(str(capital[0]), name, population)]
    assert column(dataset, "new_cases") == [381, 90]


def test_brasil_io_bulletin_days_add_up_to_the_country(tmp_path):
    rows = [f"2020-05-01,{state.id},,state,10,1,{state.code}\n" for state in STATES]
    rows += ["2020-05-03,SE,,state,15,1,28\n", "2020-05-03,SE,Importados/Indefinidos,city,2,0,\n"]
    dataset = dataset_of(tmp_path, "date,state,city,place_type,confirmed,deaths,city_ibge_code\n" + "".join(rows))
    assert column(dataset, "total_cases", "BR") == [270, 275]
    assert column(dataset, "new_cases", "SE") == [None, 5]
    assert len(dataset.regions) == 28


PATIENTS = [
    {},
    {"CLASSI_FIN": "4", "DT_INTERNA": "02/03/2021"},
    {"DT_SIN_PRI": "2021-03-03", "EVOLUCAO": "2", "DT_EVOLUCA": "14/03/2021"},
    {"DT_SIN_PRI": "01/03/1950"},
]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_line_list(tmp_path, form):
    content = line_list(PATIENTS)
    if form == "parquet":
        frame = pd.read_csv(io.StringIO(content), sep=";")
        content = frame.assign(DT_DIGITA=pd.to_datetime(frame["DT_DIGITA"], dayfirst=True)).to_parquet()
    dataset = dataset_of(tmp_path, content)
    assert [region.name for region in dataset.regions] == ["Varginha"]
    assert column(dataset, "new_cases") == [2, 0, 1]
    assert column(dataset, "new_deaths") == [0, 0, 1]
    assert column(dataset, "new_admissions") == [0, 1, 0]
    assert "1 rows with no possible date of onset" in dataset.notes[0]
    assert column(dataset_of(tmp_path, content, virus="SARS2"), "new_cases") == [1, 0, 1]


def test_a_line_list_gives_a_state_only_if_it_covers_it(tmp_path):
    towns = [{"CO_MUN_RES": f"14{n:04}"} for n in range(1, 9)]  # Roraima has 15
    text = line_list([*towns, {"CO_MUN_RES": "140000"}, {}, {"CO_MUN_RES": "530010"}])
    assert column(dataset_of(tmp_path, text), "new_cases", "RR") == [9]
    assert {r.id for r in dataset_of(tmp_path, text).regions if r.kind != "municipality"} == {"RR"}
    assert column(dataset_of(tmp_path, text, whole_states=True), "new_cases", "MG") == [1]


def test_the_federal_districts_residents_are_all_brasilias(tmp_path):
    codes = ("530005", "539931", "530010", "530000", "")
    dataset = dataset_of(
        tmp_path, line_list({"CO_MUN_RES": code, "ID_MN_RESI": "GAMA", "SG_UF": "DF"} for code in codes)
    )
    assert [(region.id, region.name) for region in dataset.regions] == [
        ("530010", "Brasília"),
        ("DF", "Distrito Federal"),
    ]
    assert column(dataset, "new_cases") == [5, 5]


def test_counts_kept_by_administrative_region_are_brasilias_too(tmp_path):
    rows = "".join(
        f"{place},2021-02-28,2021-03-15,2\n" for place in ("530005,Gama", "539931,Guara", "DF,Distrito Federal")
    )
    dataset = dataset_of(tmp_path, f"location,name,onset_week,entered,new_cases\n{rows}")
    assert (column(dataset, "location"), column(dataset, "new_cases")) == (["530010", "DF"], [4, 2])


@pytest.mark.parametrize(
    "patient",
    [
        {"CO_MUN_RES": "", "SG_UF": "RR"},
        {"CO_MUN_RES": "ign", "SG_UF": "", "SG_UF_NOT": "RR"},
        {"CO_MUN_RES": "999999", "SG_UF": "", "SG_UF_NOT": ""},
    ],
    ids=["residence", "notification", "the list's own"],
)
def test_a_patient_with_no_town_counts_in_the_state_and_is_noted(tmp_path, patient):
    text = line_list([*({"CO_MUN_RES": f"14{n:04}"} for n in range(1, 9)), patient])
    dataset = dataset_of(tmp_path, text)
    assert column(dataset, "new_cases", "RR") == [9]
    assert "1 patients with no readable town count in their state only" in dataset.notes[0]
    assert "no readable town are left out" in dataset_of(tmp_path, text, whole_states=False).notes[0]


@pytest.mark.parametrize(
    ("place", "name"), [(None, "Varginha"), ("3170701", "Varginha"), ("Cidade do ET", "Cidade do ET")]
)
def test_infodengue_names_its_town(tmp_path, place, name):
    dataset = dataset_of(tmp_path, infodengue(SATURDAY, [4, 5], municipio_nome="Varginha"), place=place)
    assert [(region.id, region.name) for region in dataset.regions] == [("317070", name)]


def test_the_same_line_list_twice_is_not_added_up(tmp_path):
    path = write(tmp_path, line_list(PATIENTS))
    assert column(read_files([path, path]), "new_cases") == [2, 0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        ("location,date,new_cases\n", "no rows of data"),
        ("location,date,new_cases\nSE,2021-03-20,\n", "no row has a figure"),
        ("<!DOCTYPE html><h1>Erro</h1>", "HTML"),
        ('{"error_message": "geocode inválido"}', "geocode inválido"),
        (bytes(range(256)) * 4, "not a table"),
        (gzip.compress(tidy(SATURDAY, range(99)).encode())[:-20], "cut off"),
        (zipped(data=tidy(SATURDAY, range(99)))[:-30], "cut off"),
        (zipped(**{"[Content_Types].xml": "<a>"}), "workbook cannot be opened"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (tidy(SATURDAY, range(9))[:-6], "row 10: the file is cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_that_cannot_be_read_gets_one_message(tmp_path, content, message):
    result = invoke("read", write(tmp_path, content))
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "data.csv" in result.stderr
    assert message in result.stderr


def test_read_prints_a_table_that_reads_back_the_same(tmp_path):
    path = write(tmp_path, gzip.compress(b"data;confirmados\n21/03/2021;1.240\n20/03/2021;1.234\n"))
    result = succeed("read", path, "--columns", "confirmados=total_cases", "--place", "3170701")
    assert result.stdout == "location,date,new_cases,total_cases\n317070,2021-03-20,,1234\n317070,2021-03-21,6,1240\n"
    assert succeed("read", write(tmp_path, result.stdout), "--region", "3170701").stdout == result.stdout


def test_read_tells_of_faults_on_standard_error(tmp_path):
    text = tidy(SATURDAY, [1, 2, 3]) + "SE,2026-01-08,1\nSE,2026-01-09,7\nSE,2199-01-20,1\n"
    result = succeed("read", write(tmp_path, text), write(tmp_path, tidy(SATURDAY, [9]), "other.csv"))
    for told in ("rows 3 and 6: different figures", "repeated rows", "in the future", "The files conflict on 1 rows"):
        assert told in result.stderr
    assert "SE,2026-01-10,3," in result.stdout


def test_read_keeps_a_formula_from_running(tmp_path):
    assert "\n'=1+1," in succeed("read", write(tmp_path, tidy(SATURDAY, [1], "=1+1"))).stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--region", "Sergip"], "Did you mean Sergipe (SE)?"),
        (["--signals", "icu"], "the file has cases"),
        (["--encoding", "klingon"], "not an encoding"),
        (["--columns", "date=when"], "new_cases"),
        (["--columns", "dia=icu"], "`columns` names 'dia'"),
        (["absent.csv"], "absent.csv: cannot be read"),
    ],
)
def test_read_explains_a_bad_option(tmp_path, options, message):
    result = invoke("read", write(tmp_path, tidy(SATURDAY, [1])), *options)
    assert result.exit_code != 0
    assert message in result.stderr
