"""What the bulletin says on real days on which it is easy to be wrong with confidence."""

import datetime as dt
import json

import pandas as pd
import pytest

from support.bulletins import Page, squeezed
from support.runs import invoke, succeed
from support.spoiling import dengue_table

pytestmark = pytest.mark.usefixtures("without_pdf")
INFOGRIPE = "infogripe/estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv"
COMFORT = ("caindo", "a menos", "estabilizou", "Há estabilização")


class Edition:
    """Of one place's rows, through `run` with every model."""

    def __init__(self, home, rows, date, *options):
        file = rows
        if isinstance(rows, pd.DataFrame):
            rows.to_csv(file := home / "data.csv", index=False)
        self.output = succeed("run", "--home", home, "--data", file, "--date", date, "--no-send", *options).output
        (folder,) = home.glob(f"archive/*/*/{date}")
        self.json = json.loads((folder / "boletim.json").read_bytes())
        self.text = Page((folder / "index.html").read_bytes()).text
        self.first_page = self.text[: self.text.index("Primeira edição")]
        self.headlines = squeezed(" ".join(self.json["headlines"]))
        self.now = self.json["observed"]["signals"]

    def predicted(self, signal, week):
        return self.json["forecast"][signal][week - 1]["predicted"]

    def comforts(self):
        return [words for words in COMFORT if words in self.first_page]


@pytest.fixture(scope="module")
def state(real_data):
    rows = pd.read_csv(real_data / "ministry/states.csv")
    return lambda name, until="2023": rows[(rows.estado == name) & (rows.data <= until)]


def test_reported_counts_of_srag_with_nothing_to_say_that_they_are_late(real_data, tmp_path):
    (tmp_path / "read.csv").write_text(succeed("read", real_data / INFOGRIPE, "--region", "BR").stdout)
    rows = pd.read_csv(tmp_path / "read.csv")[["location", "date", "new_cases"]]
    edition = Edition(tmp_path, rows, "2026-02-26", "--disease", "srag")
    assert edition.comforts() == []
    assert "As últimas semanas podem estar incompletas" in edition.headlines
    assert edition.now["cases"]["week"] > 2.5 * edition.now["cases"]["week_published"]


def test_tabnets_weeks_of_first_symptoms(real_data, tmp_path):
    file = real_data / "tabnet/brazil_2025_weeks.csv"
    edition = Edition(tmp_path, file, succeed("read", file).stdout.splitlines()[-1].split(",")[1])
    assert (edition.json["by_onset"], edition.comforts()) == (True, [])
    assert edition.now["cases"]["doubt"] == "late_reports"
    assert edition.now["cases"]["week"] > 7000  # the file's last weeks hold 2,237 and 9


def test_sao_paulo_five_days_after_its_outage(state, tmp_path):
    edition = Edition(tmp_path, state("SP"), "2022-01-03")
    assert (edition.now["cases"]["trend"], edition.comforts()) == ("uncertain", [])
    assert edition.json["peak"]["cases"] == edition.json["stabilisation"] == {"unavailable": "uncertain_trend"}
    assert edition.predicted("cases", 4)["high95"] > 80_407  # what that week had


@pytest.mark.parametrize(("typed", "printed"), [(16_459, "16.459"), (329_180, "329.180")])
def test_sergipes_last_total_mistyped(state, tmp_path, typed, printed):
    rows = state("SE", "2021-03-20")[["estado", "data", "obitosAcumulado", "casosAcumulado"]].astype(object)
    rows.iloc[-1, -1] = typed
    edition = Edition(tmp_path, rows, "2021-03-20")
    assert edition.headlines.startswith("Registro retido")
    assert printed not in edition.text
    assert edition.json["observed"]["total_cases"] == 163_528
    assert 7000 < edition.predicted("cases", 1)["median"] < 11_000
    assert f"SE, cases of 2021-03-20: {typed:,}" in edition.output


def test_a_download_cut_inside_its_last_number_is_a_problem_for_the_operator(state, tmp_path):
    rows = state("SE", "2021-03-20")[["estado", "data", "obitosAcumulado", "casosAcumulado"]]
    rows["data"] = pd.date_range(end=dt.datetime.now(dt.UTC).date() - dt.timedelta(1), periods=len(rows))
    (tmp_path / "se.csv").write_text(rows.astype({"casosAcumulado": int}).to_csv(index=False)[:-3])
    (tmp_path / "epiboletim.toml").write_text('[monitors.covid-19]\nsources = "se.csv"\nmodels = ["baseline"]\n')
    invoke("run", "--home", tmp_path)
    (figures,) = tmp_path.glob("archive/*/SE/*/boletim.json")
    assert json.loads(figures.read_bytes())["observed"]["total_cases"] == 163_528
    status = invoke("status", "--home", tmp_path)
    assert (status.exit_code, "held back" in status.output) == (1, True)


@pytest.mark.parametrize("options", [["--settled"], []])
def test_minas_gerais_after_its_dengue_wave(real_data, tmp_path, options):
    rows = dengue_table(real_data).query("location == 'MG' and '2021-01-01' < date <= '2024-08-17'")
    edition = Edition(tmp_path, rows, "2024-08-17", "--disease", "dengue", *options)
    passed = "Já passou" if options else "Deve ter passado"
    assert f"Quando é o pico? {passed} Foi na SE 12 (17 a 23 de março)" in edition.first_page
    assert "Quando estabiliza? Já saiu da epidemia" in edition.first_page
    assert "desde janeiro" not in edition.text
    assert "por ora" not in edition.text
    if options:
        both = edition.json["stabilisation"]["both"]
        assert (both["date"] > "2024-03-23", both["chance"] > 0.95) == (True, True)


def test_aracajus_growth_after_its_mean_has_halved(real_data, tmp_path):
    rows = pd.read_csv(real_data / "ministry/five_cities.csv", sep=";").query("municipio == 'Aracaju'")
    edition = Edition(tmp_path, rows, "2020-06-23")
    assert edition.headlines.startswith("O número de casos vinha crescendo")
    assert "A última semana ficou bem abaixo da anterior" in edition.headlines
    falls = edition.predicted("cases", 4)["median"] < 0.95 * edition.now["cases"]["week"]
    assert not falls or "A projeção não confirma a alta" in edition.headlines


def test_amazonas_tells_one_story(state, tmp_path):
    edition = Edition(tmp_path, state("AM"), "2021-01-09")
    assert edition.now["deaths"]["doubling_days"] < 10
    assert edition.predicted("deaths", 1)["median"] >= edition.now["deaths"]["week"] - 0.5
    scenario = edition.text[edition.text.index("Contenção mantida") : edition.text.index("É o efeito de uma hipótese")]
    assert "Demanda por leitos +" in scenario
    assert "UTI" not in scenario


def test_a_towns_first_hundred_cases_give_no_rt(real_data, tmp_path):
    weeks = pd.read_csv(real_data / "dengue/municipalities.csv.gz", parse_dates=["week_start"]).query("ibge6 == 311770")
    cases = weeks.set_index("week_start").cases.reindex(
        pd.date_range("2021-01-03", "2024-03-10", freq="7D"), fill_value=0
    )
    rows = pd.DataFrame({"location": "311770", "date": cases.index + pd.Timedelta(days=6), "new_cases": cases})
    edition = Edition(tmp_path, rows, "2024-03-16", "--disease", "dengue")
    assert edition.json["reproduction"] == {"unavailable": "few_cases"}
    assert ("está crescendo" in edition.headlines, "Rt de" in edition.text) == (True, False)


def test_sao_paulos_demand_for_icu_without_a_census(state, tmp_path):
    edition = Edition(tmp_path, state("SP"), "2021-05-08")
    icu = edition.json["beds"]["icu"]
    assert "UTI" not in edition.headlines
    assert icu["share_from_deaths"]
    assert icu["now"]["median"] > 4000
    assert icu["now"]["low95"] < 10_043 < icu["now"]["high95"]  # SEADE's count
