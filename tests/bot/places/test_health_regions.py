"""Health regions and towns by name, from the settings to what readers get."""

import datetime as dt
import json

import pytest
import time_machine

import epiboletim
from epiboletim.bot.archive.editions import load_bulletin
from epiboletim.bot.store.database import connect
from epiboletim.bot.subscribers.catalogue import load_catalogue
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.exports import figures_json
from epiboletim.reports.edition.headlines import headlines
from epiboletim.reports.edition.where import Where
from support.monitors import DATE, watched
from support.publisher import answer, publisher
from support.reference import TOWNS, hospitals, plain_places
from support.runs import EDITION_FILES, figures, invoke, snapshot, succeed
from support.serving import query
from support.sources import WEEK, line_list, write
from support.web import client_of

__all__ = ["publisher"]

IDS = [code[:6] for code, *_ in TOWNS]
HEALTH_REGIONS = {"RS31011", "RS31012"}


def counts(home, places):
    rows = [f"{place},{DATE - week * WEEK},{10 * (n + 1)}\n" for n, place in enumerate(places) for week in range(12)]
    return write(home.root, "".join(["location,date,new_cases\n", *rows]))


def set_up(home, monitor="", reference='places = "places.csv"', sources='"data.csv"'):
    own = f'[monitors.dengue]\nmodels = ["baseline"]\nsources = {sources}\n{monitor}'
    home.settings.write_text(f"fetch.attempts = 1\n[reference]\n{reference}\n{own}", encoding="utf-8")
    return load_settings(home.settings)


@pytest.fixture
def home(tmp_path):
    write(tmp_path, plain_places(), "places.csv")
    counts(Home(tmp_path), [*IDS, "MG"])
    return Home(tmp_path)


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Drawing takes most of a run's time."""

    def files(bulletin, operator):
        figures = figures_json(Content(bulletin), headlines(bulletin, operator))
        return dict.fromkeys(EDITION_FILES, b"") | {"boletim.json": figures}

    monkeypatch.setattr("epiboletim.bot.archive.rendering.render_edition", files)
    monkeypatch.setenv("EPIBOLETIM_WORKERS", "1")


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("health-regions", HEALTH_REGIONS),
        ("health-regions:mg", HEALTH_REGIONS),
        ("rs31012", {"RS31012"}),
        ("Região de Saúde de Varginha", {"RS31012"}),
        ("regiao de saude tres pontas/MG", {"RS31011"}),
        ("Varginha/MG", {"317070"}),
        ("Varginha", {"317070"}),
        ("municipalities:RS31011", {"316940", "313050"}),
    ],
)
def test_names_and_groups(home, name, ids):
    assert watched(home, set_up(home, f'regions = "{name}"'), "dengue").prerendered == ids


@pytest.mark.parametrize(
    ("name", "reference", "said"),
    [
        ("RS31011", 'places = "places.csv"', "the sum of all its towns: they lack Ilicínea"),
        ("health-regions:SP", 'places = "places.csv"', "needs the data of all its towns"),
        ("RS31012", "", "set `reference.places`"),
        ("health-regions", "", "set `reference.places`"),
    ],
)
def test_a_region_that_cannot_be_had_says_why(home, name, reference, said):
    counts(home, IDS[:4])
    with pytest.raises(EpiBoletimError, match=said):
        watched(home, set_up(home, f'regions = "{name}"', reference), "dengue")


def test_a_town_published_by_name_keeps_its_id_and_gains_the_rest(home):
    counts(home, ["Varginha/MG", *IDS[1:]])
    assert "Varginha/MG" in watched(home, set_up(home, reference=""), "dengue").prerendered
    write(home.root, hospitals((202610, 317070, 1, 100, 10)), "beds.csv")
    own = 'regions = ["317070", "RS31012"]\nplaces."Elói Mendes/MG".population = 5\non_request = "312360"'
    panel = watched(home, set_up(home, own, 'places = "places.csv"\nbeds = "beds.csv"'), "dengue").panel(DATE)
    assert {r.id: r.population for r in panel.regions} == {"312360": 5, "RS31012": 186_000, "Varginha/MG": 136_000}
    assert not any(region.ward_capacity or region.icu_capacity for region in panel.regions)


def test_a_health_region_has_its_edition_its_listing_and_its_readers(home):
    settings = set_up(home, 'regions = "RS31012"\non_request = "all"')
    succeed("run", "--home", home.root, "--date", DATE)
    edition = figures(home.root, "RS31012", DATE, "dengue")
    assert edition["observed"]["total_cases"] == 12 * (10 + 20 + 30)
    assert {child["region"]["id"] for child in edition["regions"]} == set(IDS[:3])
    assert "na Região de Saúde Varginha" in edition["headlines"][0]
    pages = {path.name: path.read_text() for path in (home.archive / "dengue").glob("*.*")}
    assert any("<h2>Regiões de saúde</h2>" in page and "RS31012/index.html" in page for page in pages.values())
    assert any(json.dumps("Região de Saúde Varginha") + ',"RS31012","MG",1,1' in page for page in pages.values())
    with connect(home) as db:
        assert {child.region.id for child in Where(load_bulletin(db, "dengue", "MG", DATE)).inside} == HEALTH_REGIONS
        assert [place.id for place in load_catalogue(db, settings).search("varginha")] == ["317070", "RS31012"]
        db.execute("DELETE FROM results WHERE region = 'RS31011'")
        assert {child.region.id for child in Where(load_bulletin(db, "dengue", "MG", DATE)).inside} == set(IDS)


def test_a_list_with_only_codes_is_narrowed_to_a_town_by_name(home):
    data = write(home.root, line_list([{"ID_MN_RESI": ""}, {"ID_MN_RESI": "", "CO_MUN_RES": "312360"}]))
    settings = set_up(home, sources='{ location = "data.csv", residents = "Elói Mendes/MG" }')
    assert watched(home, settings, "dengue").prerendered == {"312360"}
    assert set(epiboletim.read(data, residents="Varginha/MG", home=home.root)["location"]) == {"317070"}


def test_readers_may_be_imported_by_name_before_the_first_run(home):
    set_up(home)
    readers = write(home.root, "email,regions\nana@example.org,eloi mendes/MG|RS31012\n", "readers.csv")
    succeed("subscribers", "import", readers, "--home", home.root)
    assert "312360|RS31012" in succeed("subscribers", "export", "--home", home.root).stdout


def test_with_the_tables_unreachable_the_bulletin_goes_out_and_the_operator_is_told(home, publisher):
    down, page = publisher.serve("/down", answer(status=503)), publisher.serve("/page", "<html>")
    set_up(home, 'regions = ["health-regions", "317070"]', f'places = "{down}"\nshapes = "{page}"\nbeds = "absent.csv"')
    told = succeed("run", "--home", home.root, "--date", DATE).stderr
    assert figures(home.root, "317070", DATE, "dengue")["place"]["name"] == "Município 317070"
    assert all(f"reference.{table}: " in told for table in ("places", "shapes", "beds"))
    assert "'health-regions' is left out" in told
    assert query(home, "SELECT status, problems LIKE '%reference.places%' FROM runs") == [("published", 1)]
    with pytest.raises(EpiBoletimError, match="--region"):
        watched(home, load_settings(home.settings), "dengue", "RS31012")


@pytest.mark.parametrize(("regions", "codes"), [("MG", ["reference"]), ("RS31012", ["source", "reference"])])
def test_a_failed_table_fails_the_service_only_if_regions_are_lost(home, regions, codes):
    with time_machine.travel(dt.datetime.combine(DATE, dt.time(15), dt.UTC)):
        settings = set_up(home, f'regions = "{regions}"', 'places = "absent.csv"')
        succeed("run", "--home", home.root, "--no-send")
        status, health = invoke("status", "--home", home.root), client_of(home, settings).get("/healthz")
    assert [problem["code"] for problem in health.json["problems"]] == codes and "absent.csv" in status.stdout
    assert (status.exit_code, health.status_code) == ((1, 503) if "source" in codes else (0, 200))


def test_the_functions_use_a_table_and_write_nothing(home):
    set_up(home)
    data, before = home.root / "data.csv", snapshot(home.root)
    assert set(epiboletim.read(data, home=home.root)["location"]) == {*IDS, "MG"}
    table = epiboletim.read(data, region=["health-regions", "Varginha/MG"], home=home.root)
    last = table.groupby("location").last()
    assert last["new_cases"].to_dict() == {"317070": 10, "RS31011": 90, "RS31012": 60}
    assert last["population"]["RS31012"] == 186_000
    direct = epiboletim.forecast(data, region="RS31012", model="baseline", workers=1, home=home.root)
    printed = epiboletim.forecast(table, region="RS31012", model="baseline", workers=1, home=home.root / "none")
    assert len(direct) and direct.equals(printed)
    assert snapshot(home.root) == before
