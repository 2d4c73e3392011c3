import datetime as dt
import json

import pandas as pd
import pytest

from epiboletim.bot.daily.fetcher import Fetcher
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.outlook.conclusion import conclude
from support.reference import reference_of

HEADER = '"Muito_baixo","baixo","moderado","alto","muito_alto","regiao","cod_regiao","escala","escala_reg"\n'
SERGIPE = '"0.3","1.5","2.5","3.5","4.75","SE",28,"incidencia","UF"\n'
STATES = (
    HEADER
    + SERGIPE
    + '"7","35","58","81","110","SE",28,"casos","UF"\n'
    + '"0.3","2","4","6","9","Aracaju - SE",280030,"incidencia","capital"\n'
    + '"0.03","0.05","0.08","0.1","0.12","Brasília - DF",530010,"incidencia","capital"\n'
)
COUNTRY = (
    '"Muito_baixo","baixo","moderado","alto","muito_alto","regiao","escala","escala_reg"\n'
    '"0.5","0.8","1.1","1.5","2.1","Norte","incidencia","Região"\n'
    '"0.7","1.1","1.5","2","3","BR","incidencia","Nacional"\n'
)
NAMES = ("Baixo risco", "Segurança", "Alerta", "Risco", "Alto risco")
DATE = dt.date(2026, 2, 26)


def tables(folder, *contents):
    for number, content in enumerate(contents):
        (folder / f"{number}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return reference_of(folder, thresholds=[f"{number}.csv" for number in range(len(contents))])


def outlooks(folder, source, thresholds, monitor="", date=DATE):
    home = Home(folder)
    home.settings.write_text(
        f"reference.thresholds = {json.dumps(str(thresholds))}\n[monitors.m]\nregions = ['states']\n{monitor}\n"
        f"sources = {json.dumps(str(source))}"
    )
    settings = load_settings(home.settings)
    loaded = Fetcher(home, settings, Choices(), date).load("m", settings.monitors["m"])
    data = clean(loaded.panel(date))
    return {id: conclude(data, row, {}, {}, loaded.plan.disease, ()) for id, row in data.published.rows.items()}


@pytest.mark.parametrize(
    "states", [STATES, STATES.replace(",", ";").replace(".", ",").replace('"', "").encode("cp1252")]
)
def test_the_rates_of_states_capitals_and_the_country_are_read(tmp_path, states):
    assert {id: own.per_100k for id, own in tables(tmp_path, states, COUNTRY).thresholds().items()} == {
        "SE": (1.5, 2.5, 3.5, 4.75),
        "280030": (2, 4, 6, 9),
        "BR": (1.1, 1.5, 2, 3),
    }


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (STATES.replace('"3.5"', '"0.5"'), "row 2, column 'alto'"),
        (STATES.replace('"2.5"', '""'), "row 2, column 'moderado'"),
        (STATES + SERGIPE.replace("4.75", "5"), "listed twice"),
        (STATES.replace("incidencia", "casos"), "`incidencia`"),
        (STATES.replace("escala_reg", "fx_etaria"), "by age"),
        ("location,date,new_cases\nSE,2021-01-01,3\n", "no table of thresholds"),
    ],
    ids=range(6),
)
def test_a_bad_table_is_named_and_left_out(tmp_path, content, said):
    reference = tables(tmp_path, content)
    assert not reference.thresholds()
    (fault,) = reference.faults.values()
    assert fault.startswith("reference.thresholds: ") and said in fault


@pytest.mark.parametrize(("disease", "level"), [("srag", True), ("influenza", False)])
def test_only_srag_of_any_cause_gets_a_level(tmp_path, disease, level):
    last = DATE - dt.timedelta(days=5)
    rows = [f"SE,{last - dt.timedelta(weeks=n)},{ {0: 80, 1: 40}.get(n, 50) },2000000\n" for n in range(12)]
    (tmp_path / "data.csv").write_text("".join(["location,date,new_cases,population\n", *rows]))
    (tmp_path / "t.csv").write_text(STATES)
    monitor = f"disease = '{disease}'\n"
    found = outlooks(tmp_path, "data.csv", "t.csv", monitor, date=last)["SE"]
    assert bool(found.published_level) is level
    if level:
        assert found.published_level.credit.name == "InfoGripe"
        assert found.published_level.thresholds == (1.5, 2.5, 3.5, 4.75)


def test_infogripes_published_levels_are_reproduced(real_data, tmp_path):
    folder = real_data / "infogripe"
    series = folder / "estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv"
    found = outlooks(tmp_path, series, folder / "thresholds.csv")
    published = pd.read_csv(folder / "levels_2026w07.csv", sep=";").set_index("DS_UF_SIGLA")["intensidade"].to_dict()
    assert len(published) == 25
    assert {state: NAMES[found[state].published_level.level - 1] for state in published} == published
    assert {found[state].published_level.date for state in published} == {dt.date(2026, 2, 21)}
