"""The publishers' own files. Totals are added up here with the csv module, apart from the readers."""

import csv
import datetime as dt
import gzip
import io
from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest

from epiboletim.bot.sources.loading import load_sources, read_files
from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.parsing.weeks import parse_weeks
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.diseases import builtin_profiles
from epiboletim.config.sources import FetchSettings, SourceSettings
from epiboletim.forecasting.data.cleaning import clean
from support.nowcasts import belo_horizonte, recife, replay_nowcasts, score_usual_delay
from support.runs import succeed
from support.sources import dataset_of, findings

INFOGRIPE = "infogripe/estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv"
SEADE_BEDS = "seade/plano_sp_leitos_internacoes_serie_nova_variacao_semanal.csv"
MUNICIPALITIES = "ministry/municipalities.csv.gz"
REPORTED = "Casos semanais reportados até a última atualização"


@pytest.fixture(scope="module")
def real(real_data):
    return cache(lambda name: read_files([real_data / name]))


def raw_rows(path, delimiter):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file, delimiter=delimiter)


def printed(path, *options):
    return pd.read_csv(io.StringIO(succeed("read", path, *options).stdout), dtype={"location": str})


def ministry_place(row):
    code = row.get("codmun", "")[:6]
    return None if code.endswith("0000") else code or row["estado"] or "BR"


def wcota_place(row):
    if "ibgeID" in row and row["state"] != "TOTAL":
        return row["ibgeID"][:6] if len(row["ibgeID"]) == 7 else None
    return row["state"].replace("TOTAL", "BR")


MINISTRY = {"total_cases": "casosAcumulado", "total_deaths": "obitosAcumulado", "new_cases": "casosNovos"}
WCOTA = {"total_cases": "totalCases", "total_deaths": "deaths", "new_deaths": "newDeaths"}
LAYOUTS = {
    "ministry/states.csv": (",", "data", ministry_place, MINISTRY),
    "ministry/brazil.csv": (",", "data", ministry_place, MINISTRY),
    "ministry/five_cities.csv": (";", "data", ministry_place, MINISTRY),
    "ministry/HIST_PAINEL_COVIDBR_2021_Parte2_06jul2021.csv": (";", "data", ministry_place, MINISTRY),
    "ministry/arquivo_geral.csv": (";", "data", ministry_place, {"total_cases": "casosAcumulados"}),
    "wcota/cases-brazil-states.csv": (",", "date", wcota_place, WCOTA),
    "wcota/cases-brazil-states_asof_2020-06-08.csv": (",", "date", wcota_place, WCOTA),
    "wcota/cases-brazil-states_asof_2020-06-09.csv": (",", "date", wcota_place, WCOTA),
    "wcota/cases-brazil-cities-time.csv.gz": (",", "date", wcota_place, WCOTA),
    "brasilio/caso_full.csv.gz": (
        ",",
        "date",
        lambda row: row["state"] if row["place_type"] == "state" else row["city_ibge_code"][:6],
        {"total_cases": "last_available_confirmed", "total_deaths": "last_available_deaths"},
    ),
    "seade/sp.csv": (";", "datahora", lambda row: "SP", {"total_cases": "casos_acum", "total_deaths": "obitos_acum"}),
    SEADE_BEDS: (
        ";",
        "datahora",
        lambda row: row["nome_drs"].replace("Estado de São Paulo", "SP"),
        {
            "icu": "pacientes_uti_ultimo_dia",
            "ward": "pacientes_enf_ultimo_dia",
            "new_admissions": "internacoes_ultimo_dia",
        },
    ),
    "other/dpc-covid19-ita-andamento-nazionale.csv": (
        ",",
        "data",
        lambda row: "ITA",
        {"total_cases": "totale_casi", "total_deaths": "deceduti", "icu": "terapia_intensiva"},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_published_figure_is_printed(real_data, name):
    delimiter, date, place, columns = LAYOUTS[name]
    published = {
        (place(row), row[date][:10]): [float(row[column].replace("NA", "nan")) for column in columns.values()]
        for row in raw_rows(real_data / name, delimiter)
        if place(row)
    }
    table = printed(real_data / name).set_index(["location", "date"])
    assert table.index.is_monotonic_increasing
    np.testing.assert_array_equal(table.loc[list(published), list(columns)], list(published.values()))


@pytest.mark.parametrize(
    ("name", "location", "date", "expected"),
    [
        ("ministry/HIST_PAINEL_COVIDBR_20mai2020.xlsx", "BR", "2020-05-20", (291_579, 18_859)),
        (MUNICIPALITIES, "355030", "2020-10-28", (313_720, 13_497)),
        ("other/WHO-COVID-19-global-data.csv", "BR", "2025-09-27", (37_837_183, 703_324)),
    ],
)
def test_totals(real, name, location, date, expected):
    table = real(name).restricted([location]).table().set_index("date")
    assert tuple(table.loc[date, ["total_cases", "total_deaths"]]) == expected


def test_jhu_files_join(real_data):
    paths = sorted((real_data / "other").glob("time_series_*"))
    panel = read_files(paths).panel(dt.date(2020, 5, 31))
    for path, totals in zip(paths, (panel.totals["cases"], panel.totals["deaths"], panel.recovered), strict=True):
        published = Counter()
        for row in raw_rows(path, ","):
            published[row["Country/Region"]] += int(row["5/31/20"])
        assert totals[panel.rows["BR"], -1] == published["Brazil"]
        assert totals[panel.rows["China"], -1] == published["China"]


@pytest.mark.parametrize("name", [INFOGRIPE, "infogripe/previous_week.csv"])
def test_infogripe_totals(real_data, name):
    published = Counter()
    for row in raw_rows(real_data / name, ";"):
        if row["escala"] == "casos":
            published[row["DS_UF_SIGLA"]] += round(float(row[REPORTED].replace(",", ".") or 0))
    assert printed(real_data / name).groupby("location")["new_cases"].sum().to_dict() == published


def test_dengue_keeps_the_week_that_the_publisher_misdated(real_data):
    path = real_data / "other/alertcity_fortaleza_dengue.csv"
    table = printed(path)
    assert table["new_cases"].tolist() == [int(row["casos"]) for row in raw_rows(path, ",")][::-1]
    assert set(table["location"]) == {"230440"}
    assert set(pd.to_datetime(table["date"]).diff().dropna().dt.days) == {7}


def test_line_list_totals(real_data):
    table = printed(real_data / "other/srag_belo_horizonte.csv")
    assert set(table["location"]) == {"310620"}
    assert table[["new_cases", "new_deaths"]].sum().tolist() == [65_404, 12_473]


def test_cities_and_unknown_municipalities_add_up_to_the_country(real):
    table = real("wcota/cases-brazil-cities-time.csv.gz").table()
    totals = table[table["location"].str.len() == 2].groupby("location")["total_cases"].last()
    assert totals.drop("BR").sum() == totals["BR"] == 116_320


def test_blank_weeks_of_the_who_are_missing(real):
    panel = real("other/WHO-COVID-19-global-data.csv").restricted(["BR"]).panel(dt.date(2024, 6, 1))
    assert np.isnan(panel.values["cases"][0, -300:]).all()


def test_capacities_are_those_of_the_date(real):
    region = real(SEADE_BEDS).panel(dt.date(2020, 10, 8)).regions[0]
    assert (region.name, region.ward_capacity, region.icu_capacity) == ("DRS 01 Grande São Paulo", 7010, 4798)


@pytest.mark.parametrize(
    ("name", "region", "date", "kind", "since", "amount"),
    [
        ("ministry/states.csv", "RJ", "2021-09-18", "doubtful_last", "2021-09-18", 105_700),
        ("ministry/states.csv", "RJ", "2021-09-28", "dump", "2021-09-18", 105_700),
        ("ministry/states.csv", "PR", "2022-05-25", "negative", "2022-05-25", -19_581),
        ("ministry/states.csv", "SP", "2021-12-14", "outage", "2021-12-11", None),
        ("ministry/states.csv", "SP", "2023-04-01", "turned_weekly", None, None),
        (MUNICIPALITIES, "Serra da Saudade", "2020-10-28", "few_counts", None, None),
        (INFOGRIPE, "SP", "2026-02-21", "late_reports_corrected", "2026-02-21", 178),
    ],
)
def test_faults_that_really_happened(real, name, region, date, kind, since, amount):
    dataset = real(name)
    panel = dataset.restricted([dataset.resolve(region).id]).panel(dt.date.fromisoformat(date))
    found = [each for each in findings(clean(panel), kind) if each.signal in ("cases", None)]
    assert any(since in (None, str(each.date)) and amount in (None, each.amount) for each in found)


def test_incomplete_week_is_not_a_fall(real):
    data = clean(real(INFOGRIPE).restricted(["SP"]).panel(dt.date(2026, 2, 21)))
    assert data.daily["cases"][0, -21:].reshape(3, 7).sum(axis=1) == pytest.approx([413, 550, 719])
    assert data.log_sd["cases"][0] == pytest.approx(0.086, abs=0.002)


def test_reported_counts_alone_are_no_fall_either(real, tmp_path):
    text = real(INFOGRIPE).restricted(["BR"]).table()[["location", "date", "new_cases"]].to_csv(index=False)
    date = dt.date(2026, 2, 26)
    late = dataset_of(tmp_path, text).of_disease(builtin_profiles()["srag"]).panel(date).late["cases"]
    publishers = real(INFOGRIPE).restricted(["BR"]).panel(date).late["cases"].estimate[late.incomplete]
    assert late.assumed.sum() == 5
    assert (np.abs(np.log(late.estimate[late.incomplete] / publishers)) < late.log_sd[late.incomplete]).all()


def test_the_last_ten_weeks_by_virus_have_only_an_estimate(real):
    dataset = real("infogripe/virus_excerpt.csv")
    panel = dataset.panel(dataset.last_date)
    assert dataset.last_date == dt.date(2026, 9, 5)
    np.testing.assert_array_equal(panel.values["cases"][0, ::7], [77, 43] + [np.nan] * 10)
    assert panel.late["cases"].estimate[0, -15::7].tolist() == [42, 35, 38]
    assert panel.late["cases"].log_sd[0, -1] == pytest.approx(np.log(55 / 26) / (2 * 1.2816))


def test_the_central_health_region_is_not_brasilia(real):
    regions = real("infogripe/capitais_excerpt.csv").regions
    assert [(r.name, r.population) for r in regions] == [("Aracaju", 657_013), ("Região de Saúde Central", None)]


def test_tabnets_last_weeks_are_incomplete(real):
    dataset = real("tabnet/brazil_2025_weeks.csv")
    panel = dataset.panel(dataset.last_date)
    assert (panel.regions[0].id, dataset.disease, panel.by_onset) == ("BR", "dengue", True)
    assert panel.values["cases"][0, -15::7].tolist() == [8808, 2237, 9]
    assert (panel.late["cases"].estimate[0, -15::7] > 10_000).all()


@pytest.mark.parametrize(
    ("releases", "first", "second"),
    [
        (("infogripe/previous_week.csv", INFOGRIPE), dt.date(2026, 2, 19), dt.date(2026, 2, 26)),
        (
            [f"wcota/cases-brazil-states_asof_2020-06-0{n}.csv" for n in (8, 9)],
            dt.date(2020, 6, 8),
            dt.date(2020, 6, 9),
        ),
    ],
)
def test_a_rewritten_past_is_kept_and_told(real_data, real, tmp_path, releases, first, second):
    for name, today in zip(releases, (first, second), strict=True):
        (tmp_path / "feed.csv").write_bytes((real_data / name).read_bytes())
        dataset = load_sources(
            Home(tmp_path), "m", [SourceSettings(location="feed.csv")], FetchSettings(), today, today
        )
    then, now = dataset.panel(first), dataset.panel(second)
    np.testing.assert_array_equal(then.values["cases"], real(releases[0]).panel(first).values["cases"])
    before = then.values["cases"][then.rows["BR"]]
    change = np.nansum(now.values["cases"][now.rows["BR"], : then.days] - before)
    assert [f.amount for f in findings(now, "revised") if (f.region, f.signal) == ("BR", "cases")] == [change]


def test_shared_names_are_never_guessed(real):
    dataset = real(MUNICIPALITIES)
    assert sum(region.kind == "municipality" for region in dataset.regions) == 5570
    with pytest.raises(EpiBoletimError, match=r"ambiguous.*Bom Jesus/PI.*Bom Jesus/RS"):
        dataset.resolve("Bom Jesus")
    assert dataset.resolve("bom jesus/rs").id == "430230"


def test_weeks_match_the_official_calendar(real_data):
    for row in raw_rows(real_data / "reference/epidemiological-week.csv", ","):
        saturday = saturday_of(dt.date.fromisoformat(row["date"]).toordinal())
        assert parse_weeks([row["epidemiological_week"]], int(row["epidemiological_year"])) == [saturday]


def test_nowcast_of_belo_horizonte(real_data):
    result = replay_nowcasts(real_data / "other/srag_belo_horizonte.csv", dt.date(2020, 8, 1), dt.date(2021, 11, 27))
    assert result.error_ratio <= 0.33
    assert 0.8 <= result.coverage <= 0.97


@pytest.mark.parametrize(("weeks", "disease"), [(belo_horizonte, "srag"), (recife, "dengue")])
def test_the_usual_delay_holds_where_it_was_not_taken_from(real_data, weeks, disease):
    result = score_usual_delay(disease, *weeks(real_data))
    assert result.error_ratio <= 0.4
    assert 0.8 <= result.coverage <= 0.97
