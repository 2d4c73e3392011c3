import datetime as dt
import gzip
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiboletim.bot.places.register import geocode
from epiboletim.bot.places.spelling import health_region_name, words_of
from epiboletim.bot.sources.reference.beds import RegisteredBeds, stocks_of
from epiboletim.forecasting.data.regions import Region
from support.reference import (
    geojson,
    hospitals,
    ibge_places,
    ministry_places,
    plain_places,
    reference_of,
    square,
    zipped,
)
from support.sources import write

OCTOBER = dt.date(2026, 10, 1)
HOSPITALS = hospitals(
    (202609, 317070, 1, 500, 50),
    (202610, 317070, 1, 100, 10),
    (202610, 317070, 1, 100, 10),
    (202610, 317070, 2, 100, 10),
    (202610, 312360, 3, 30, 0),
    (202610, 310620, 4, 1000, 200),
)


def tables(folder, **contents):
    paths = {
        name: [str(write(folder, one, f"{name}{n}")) for n, one in enumerate(content)]
        if isinstance(content, list)
        else str(write(folder, content, name))
        for name, content in contents.items()
    }
    return reference_of(folder, **paths)


@pytest.mark.parametrize(
    "places",
    [
        plain_places().replace(",31012", ",31.012").replace("000,", ".000,"),
        [zipped(ministry_places()), ibge_places()],
        [ibge_places(), ministry_places()],
    ],
    ids=["plain", "ministry and ibge", "ibge and ministry"],
)
def test_each_layout_gives_the_same_places(tmp_path, places):
    register = tables(tmp_path, places=places).register
    assert register.whole and len(register.towns) == 5
    town = Region("316200", "São Gonçalo do Sapucaí", "municipality", "MG", 24_000, health_region="RS31012")
    assert register.towns["316200"] == town
    assert register.health_regions["RS31011"] == Region(
        "RS31011", "Região de Saúde Três Pontas", "health_region", "MG", 67_000
    )


def test_the_ministrys_capitals_give_way_to_a_sources_accents(tmp_path):
    register = tables(tmp_path, places=ministry_places()).register
    names = [
        register.described(Region("316200", given, "municipality", "MG")).name
        for given in ("Município 316200", "SÃO GONÇALO DO SAPUCAÍ")
    ]
    assert names == ["Sao Goncalo do Sapucai", "São Gonçalo do Sapucaí"]


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("1A RS PARANAGUA", "1ª Região de Saúde Paranaguá"),
        ("10a Regiao De Saude", "10ª Região de Saúde"),
        ("2ª REGIÃO DE SAÚDE - MOSSORÓ", "2ª Região de Saúde Mossoró"),
        ("Regiao 15 - Caminho Das Aguas", "Região de Saúde 15 - Caminho das Águas"),
        ("Central Do Drs Iii", "Região de Saúde Central do DRS III"),
        ("MEDIO PARAIBA", "Região de Saúde Médio Paraíba"),
        ("Frutal / Iturama", "Região de Saúde Frutal/Iturama"),
    ],
)
def test_a_health_regions_name_is_written_out(given, written):
    assert health_region_name(given, words_of(["Paranaguá"])) == written


def test_beds_are_those_of_the_last_month_by_town_health_region_and_state(tmp_path):
    beds = tables(tmp_path, places=plain_places(), beds=zipped(HOSPITALS)).beds()
    assert beds["317070"] == RegisteredBeds(200, 20, 20, 0, OCTOBER)
    assert {id: beds[id].beds for id in ("316200", "RS31012", "RS31011", "MG")} == {
        "316200": 0,
        "RS31012": 230,
        "RS31011": 0,
        "MG": 1230,
    }
    assert "BR" not in beds and "SP" not in beds


def test_states_totals_say_nothing_of_towns(tmp_path):
    beds = tables(
        tmp_path, places=plain_places(), beds="uf,beds,beds_sus,icu,icu_sus\nMG,500,300,60,30\nTotal,500,300,60,30\n"
    ).beds()
    assert beds == {"MG": RegisteredBeds(300, 30, None, None, None)}


def test_shapes_are_polygons_by_town(tmp_path):
    islands = {"type": "MultiPolygon", "coordinates": [square(-45, -21), square(-47, -21)]}
    lagoon = {"type": "Polygon", "coordinates": square(-51, -31)}
    shapes = tables(
        tmp_path, shapes=gzip.compress(geojson(**{"3170701": islands, "4300001": lagoon}).encode())
    ).shapes()
    assert {id: [[ring.tolist() for ring in part] for part in shape] for id, shape in shapes.items()} == {
        "317070": islands["coordinates"]
    }


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("places", "<!DOCTYPE html><p>Em manutenção", "an HTML or XML page"),
        ("places", "location,date,new_cases\nSE,2021-01-01,3\n", "no list of towns"),
        ("places", plain_places().replace("31011", "35011"), "row 5, column 'health_region_code'"),
        ("places", plain_places() + "3170701,317070,Varginha,MG,1,1,31011,Tres Pontas\n", "listed twice"),
        ("places", plain_places().replace(",317070,", ",,"), "row 2, column 'ibge6'"),
        ("places", json.dumps({"message": "Erro interno"}), "not IBGE's list"),
        ("places", ibge_places()[:-20], "cut off"),
        ("beds", hospitals((202613, 317070, 1, 10, 1)), "not a year and a month"),
        ("beds", hospitals((202610, 317070, 1, -10, 1)), "not a number of beds"),
        ("shapes", geojson(**{"3170701": {"type": "Polygon", "coordinates": square(5e5, 7e6)}}), "in degrees"),
        ("shapes", geojson(**{"3170701": None}), "feature 1"),
        ("shapes", plain_places(), "not GeoJSON"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_bad_table_is_named_and_left_out(tmp_path, name, content, said):
    reference = tables(tmp_path, **{name: content})
    assert not (reference.register.towns or reference.beds() or reference.shapes())
    (fault,) = reference.faults.values()
    assert fault.startswith(f"reference.{name}: ") and said in fault and "go without" in fault


@settings(max_examples=20)
@given(st.data())
def test_a_spoilt_table_never_raises(tmp_path_factory, data):
    contents = {"places": ministry_places(), "beds": HOSPITALS, "shapes": geojson().encode()}
    for name, content in contents.items():
        content = data.draw(st.sampled_from([content, zipped(content), gzip.compress(content, mtime=0)]))
        at = data.draw(st.integers(0, len(content)))
        rest = data.draw(st.sampled_from([b"", content[at + 1 :]]))
        contents[name] = content[:at] + data.draw(st.binary(max_size=2)) + rest
    reference = tables(tmp_path_factory.mktemp("spoilt"), **contents)
    read = [reference.register.towns, reference.beds(), reference.shapes()]
    assert len(reference.faults) == sum(not table for table in read)


def test_the_real_tables(real_data, tmp_path):
    folder = real_data / "reference"
    files = {"places": "municipalities.csv", "shapes": "municipalities.geojson", "beds": "cnes_beds_states.csv"}
    reference = reference_of(tmp_path, **{name: str(folder / f"{file}.gz") for name, file in files.items()})
    listed, register = pd.read_csv(folder / "municipalities.csv.gz"), reference.register
    assert list(map(geocode, register.towns)) == listed["ibge7"].astype(str).tolist()
    people = listed.groupby("health_region_code")["pop_2025"].sum()
    assert {r.id: r.population for r in register.health_regions.values()} == {
        f"RS{code:.0f}": total for code, total in people.items()
    }
    assert all(register.gazetteer.town(town.label).id == id for id, town in register.towns.items())
    assert reference.shapes().keys() == register.towns.keys()
    assert reference.beds()["BR"].beds == pd.read_csv(folder / "cnes_beds_states.csv.gz")["beds_sus"].sum()


def test_a_place_without_beds_of_a_kind_gets_its_share_of_its_health_regions(tmp_path):
    rows = hospitals((202610, 317070, 1, 206, 20), (202610, 312360, 2, 30, 0))
    reference = tables(tmp_path, places=plain_places(), beds=rows)
    stocks = stocks_of(reference.beds(), reference.register.towns.values(), reference.register)
    found = {id: {kind: (round(own.beds, 1), own.pooled) for kind, own in stocks[id].items()} for id in stocks}
    assert found["317070"] == {"ward": (186, None), "icu": (20, None)}
    assert found["312360"] == {"ward": (30, None), "icu": (2.8, "health_region")}
    assert found["316200"] == {"ward": (27.9, "health_region"), "icu": (2.6, "health_region")}
    assert found["316940"] == {}  # an extract of the towns does not give their state's population
