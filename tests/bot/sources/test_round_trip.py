"""`read` loses nothing that changes a forecast. Models see only the panel, so the panels must be the same."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from epiboletim.bot.sources.formats.lists.kept_counts import counts_csv
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.diseases import USUAL_DISEASE
from epiboletim.forecasting.grids import plain
from epiboletim.reports.csv import csv_text
from support.runs import succeed
from support.sources import (
    DAY,
    WEEK,
    dataset_of,
    infodengue,
    infogripe_all_causes,
    infogripe_by_age,
    infogripe_by_virus,
    line_list,
    tabnet,
    tidy,
    write,
)

SATURDAY = dt.date(2024, 3, 23)
COUNTS = [100 + 7 * week for week in range(20)] + [200, 150, 40]
PATIENTS = [
    {
        "DT_SIN_PRI": str(onset := SATURDAY - DAY * (n % 120)),
        "DT_DIGITA": str(min(onset + DAY * (n % 23), SATURDAY + 3 * DAY)),
        "DT_INTERNA": str(onset + DAY * (n % 3)),
        "DT_EVOLUCA": str(onset + DAY * (n % 29)),
        "EVOLUCAO": "1" if n % 7 else "2",
        "CLASSI_FIN": "5" if n % 5 else "4",
        **({} if n % 25 else {"CO_MUN_RES": "313820", "ID_MN_RESI": "LAVRAS"}),
    }
    for n in range(700)
]
OFFICE = (
    "Regional;Data dos primeiros sintomas;Casos novos;Total de internações;Recuperados;UTI;Total de leitos de UTI\n"
)
OFFICE += "".join(
    f"Sul;{SATURDAY - DAY * n};{n % 9};{900 - 3 * n};{500 - n};{n % 5};{20 + n // 9}\n" for n in range(60)
)
RELEASES = "location,date,total_cases,as_of\n" + "".join(
    f"SE,{SATURDAY - WEEK * week},{(40 - week) * 100 - 60 * (week == back)},{SATURDAY - WEEK * back}\n"
    for back in range(5)
    for week in range(back, 30)
)
MADE_UP = {
    "by virus": (infogripe_by_virus(SATURDAY, COUNTS), {"virus": "FLU"}),
    "by age": (infogripe_by_age(SATURDAY, COUNTS), {"signals": ["deaths"], "virus": "VSR"}),
    "all causes": (infogripe_all_causes(SATURDAY, COUNTS, [255.5, 260]), {}),
    "capital": (infogripe_all_causes(SATURDAY, COUNTS, [260], (530010, "REGIAO DE SAUDE CENTRAL", "DF", 9)), {}),
    "infodengue": (infodengue(SATURDAY, COUNTS, [(260, 150, 500)], municipio_nome="Varginha"), {}),
    "line list": (line_list(PATIENTS), {"virus": "SARS2", "whole_states": True}),
    "line list, no outcome dates": (line_list(PATIENTS).replace("DT_EVOLUCA", "OTHER"), {}),
    "tabnet": (tabnet(COUNTS[-12:]), {}),
    "office": (OFFICE, {}),
    "releases": (RELEASES, {"by_onset": True}),
    "settled": (infodengue(SATURDAY, COUNTS, [(260, 150, 500)]), {"settled": True}),
}
REAL = [
    "ministry/brazil.csv",
    "ministry/five_cities.csv",
    "ministry/arquivo_geral.csv",
    "infogripe/estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv",
    "infogripe/virus_excerpt.csv",
    "infogripe/capitais_excerpt.csv",
    "other/srag_belo_horizonte.csv",
    "other/alertcity_fortaleza_dengue.csv",
    "other/WHO-COVID-19-global-data.csv",
    "other/time_series_covid19_confirmed_global.csv",
    "other/dpc-covid19-ita-andamento-nazionale.csv",
    "wcota/cases-brazil-states_asof_2020-06-09.csv",
    "brasilio/caso_full.csv.gz",
    "seade/plano_sp_leitos_internacoes_serie_nova_variacao_semanal.csv",
    "seade/sp.csv",
    "tabnet/brazil_2025_weeks.csv",
]


def opened(grids):
    return {name: plain(grid) for name, grid in grids.items()}


def seen(dataset, date):
    if (panel := dataset.panel(date)) is None:
        return None
    regions = [region if panel.by_onset else replace(region, name="") for region in panel.regions]
    late = {signal: opened(vars(reports)) for signal, reports in panel.late.items()}
    return [
        dataset.disease or USUAL_DISEASE,
        panel.by_onset,
        regions,
        opened(panel.values),
        opened(panel.totals),
        plain(panel.recovered),
        late,
    ]


def assert_reads_back(folder, dataset):
    again = dataset_of(folder, csv_text(dataset.table()), "tidy.csv")
    assert again.last_date == dataset.last_date
    for days in (0, 17):
        date = dataset.last_date - days * DAY
        np.testing.assert_equal(seen(again, date), seen(dataset, date))


@pytest.mark.parametrize("name", MADE_UP)
def test_made_up_files(tmp_path, name):
    content, settings = MADE_UP[name]
    assert_reads_back(tmp_path, dataset_of(tmp_path, content, **settings))


@pytest.mark.parametrize("name", REAL)
def test_real_files(real_data, tmp_path, name):
    assert_reads_back(tmp_path, read_files([real_data / name]))


DEATHS = [9] * 40 + [8, 6, 2]
BEDS = tidy(SATURDAY + 3 * DAY, [f"{n},{30 + n}" for n in range(90)], name="new_admissions,icu")
CASES = infogripe_by_virus(SATURDAY, COUNTS)
SEVERAL = {
    "the default source": {"virus.csv": CASES, "obitos.csv": infogripe_by_age(SATURDAY, DEATHS)},
    "deaths a week behind": {"obitos.csv": infogripe_by_age(SATURDAY - WEEK, DEATHS), "virus.csv": CASES},
    "deaths a week ahead": {"virus.csv": CASES, "obitos.csv": infogripe_by_age(SATURDAY + WEEK, DEATHS)},
    "by onset and by report": {"virus.csv": CASES, "beds.csv": BEDS},
    "a town a week behind": {
        "a.csv": infodengue(SATURDAY, COUNTS),
        "b.csv": infodengue(SATURDAY - WEEK, DEATHS, code=3138203),
    },
    "one file after another": {
        "a.csv": infodengue(SATURDAY - 23 * WEEK, COUNTS),
        "b.csv": infodengue(SATURDAY, COUNTS),
    },
    "a longer file behind": {
        "a.csv": infogripe_all_causes(SATURDAY, COUNTS, [260]),
        "casos.csv": infogripe_by_age(SATURDAY, DEATHS),
    },
    "by report, deaths first": {"a.csv": tidy(SATURDAY, COUNTS), "b.csv": tidy(SATURDAY, DEATHS, name="new_deaths")},
}


@pytest.mark.parametrize("name", SEVERAL)
def test_several_files(tmp_path, name):
    dataset = read_files([write(tmp_path, content, file) for file, content in SEVERAL[name].items()])
    assert_reads_back(tmp_path, dataset)
    again, early = dataset_of(tmp_path, csv_text(dataset.table())), SATURDAY - 30 * WEEK
    np.testing.assert_equal(seen(again, early), seen(dataset, early))
    assert_reads_back(tmp_path, again)


def test_several_real_files(real_data, tmp_path):
    assert_reads_back(tmp_path, read_files([real_data / f"infogripe/{n}_excerpt.csv" for n in ("virus", "obitos")]))


def test_a_week_typed_under_a_table_of_several_files_is_read(tmp_path):
    table = read_files([write(tmp_path, text, file) for file, text in SEVERAL["the default source"].items()]).table()
    typed = f"SP,{SATURDAY + WEEK},50,3{',' * (len(table.columns) - 4)}\n"
    panel = dataset_of(tmp_path, csv_text(table) + typed).panel(SATURDAY + WEEK)
    assert [panel.values[signal][-1, -1] for signal in ("cases", "deaths")] == [50, 3]
    assert panel.late["deaths"].incomplete[-1, -1]


def test_one_town_of_a_line_list_keeps_the_lists_last_day(tmp_path):
    dataset = dataset_of(tmp_path, line_list([*PATIENTS, {"DT_SIN_PRI": "2024-03-20", "DT_DIGITA": "2024-04-08"}]))
    town = dataset.restricted(["313820"])
    again, date = dataset_of(tmp_path, csv_text(town.table())), dataset.last_date
    np.testing.assert_equal(seen(again, date), seen(town, date))


def test_kept_counts_of_a_line_list(tmp_path):
    counts = counts_csv(dataset_of(tmp_path, line_list(PATIENTS)).sources[0].table)
    assert_reads_back(tmp_path, dataset_of(tmp_path, counts))


@pytest.mark.parametrize(
    "given", [{"a.csv": MADE_UP["all causes"][0]}, SEVERAL["the default source"]], ids=["one", "two"]
)
def test_the_commands_give_the_same_forecast(tmp_path, given):
    files = [write(tmp_path, content, name) for name, content in given.items()]
    for name, paths in {"data": files, "tidy": [write(tmp_path, succeed("read", *files).stdout, "tidy.csv")]}.items():
        succeed("forecast", *paths, "--model", "baseline", "--out", tmp_path / f"{name}.out", "--home", tmp_path)
    assert (tmp_path / "tidy.out").read_bytes() == (tmp_path / "data.out").read_bytes()


def test_optional_columns_as_a_spreadsheet_saves_them(tmp_path):
    text = (
        "Location;Date;New cases;Estimate cases;By onset;Place name;Place kind;Place parent\n"
        "317.070;16/03/2024;800;950,5;VERDADEIRO;Varginha;municipality;MG\n"
        "317.070;23/03/2024;;1.200;VERDADEIRO;Varginha;municipality;MG\n"
    )
    panel = dataset_of(tmp_path, text).panel(SATURDAY)
    assert (panel.regions[0].id, panel.by_onset) == ("317070", True)
    assert panel.late["cases"].estimate[0, ::7].tolist() == [950.5, 1200]


def test_a_spoilt_code_is_not_a_town_of_its_own(tmp_path):
    text = tidy(
        SATURDAY, ["5,Varginha,municipality,MG"], "3.17070E+05", name="new_cases,place_name,place_kind,place_parent"
    )
    with pytest.raises(EpiBoletimError, match=r"row 2, column 'location'.*neither an IBGE code"):
        dataset_of(tmp_path, text)


@pytest.mark.parametrize("year", ["2.024", "2,024"])
def test_infogripes_year_formatted_as_a_number(tmp_path, year):
    assert (
        dataset_of(tmp_path, CASES.replace(";2024;", f";{year};")).table().equals(dataset_of(tmp_path, CASES).table())
    )


def test_a_plain_daily_file_gets_no_further_column(tmp_path):
    text = "regiao;estado;municipio;coduf;codmun;data;casosAcumulado\nSudeste;MG;Varginha;31;317070;2021-07-01;4\n"
    assert list(dataset_of(tmp_path, text).table()) == ["location", "date", "total_cases"]


@pytest.mark.parametrize(
    ("column", "cell", "problem"),
    [
        ("entered_cases", "0d=2 7d=2", "does not add up"),
        ("entered_cases", "soon", "is not a list of delays"),
        ("by_onset", "perhaps", "is neither 1 nor 0"),
        ("disease_profile", "measles", "the same one of covid-19"),
        ("origin_cases", "mine", "does not name a file"),
        ("place_kind", "planet", "is not a kind of place"),
        ("estimate_cases", "-4", "cannot be below zero"),
    ],
)
def test_a_wrong_optional_cell_is_named(tmp_path, column, cell, problem):
    with pytest.raises(EpiBoletimError, match=f"row 2, column '{column}'.*{problem}"):
        dataset_of(tmp_path, tidy(SATURDAY, [f"5,{cell}"], name=f"new_cases,{column}"))
