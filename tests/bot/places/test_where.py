"""Maps, neighbours and the page of a place, from a run to what readers get."""

import datetime as dt
import shutil
from dataclasses import replace

import pytest

from epiboletim.bot.archive.editions import load_bulletin
from epiboletim.bot.daily.outlines import Atlas, keep_outlines
from epiboletim.bot.store import results
from epiboletim.bot.store.batches import newest_batch
from epiboletim.bot.store.codec import encode
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.outlines import sheets_of
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from epiboletim.forecasting.data.regions import Region
from epiboletim.reports import paths
from support.archives import Page, broken_links
from support.browser import DESKTOP, browser, page, serious_findings, sideways_scroll  # noqa: F401
from support.dictionary import disagreements
from support.reference import TOWNS, geojson, plain_places
from support.runs import figures, succeed
from support.web import client_of

DATE = dt.date(2024, 3, 16)
IDS = [code[:6] for code, *_ in TOWNS]
VARGINHA, ELOI_MENDES = IDS[:2]
SETTINGS = """
[reference]
places = {places}
shapes = "shapes.json"
[monitors.chikungunya]
disease = "chikungunya"
models = ["baseline"]
regions = ["Varginha/MG"]
on_request = "all"
sources = [{{ location = "chikungunya.csv", settled = true }}]
[monitors.dengue]
disease = "dengue"
models = ["baseline"]
regions = ["Varginha/MG"]
on_request = "all"
sources = [{{ location = "dengue.csv", settled = true }}]
"""


def strip(n):
    return [[[n - 45, -22], [n - 44, -22], [n - 44, -19], [n - 45, -19], [n - 45, -22]]]


def weekly(counts):
    rows = [f"{place},{DATE - dt.timedelta(weeks=n)},{count}\n" for place, count in counts.items() for n in range(12)]
    return "".join(["location,date,new_cases\n", *rows])


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Chikungunya is quiet, and knows Varginha by name. Dengue is epidemic there, and worse in Elói Mendes."""
    home = Home(tmp_path_factory.mktemp("where"))
    shapes = {code: {"type": "Polygon", "coordinates": strip(n)} for n, (code, *_) in enumerate(TOWNS)}
    for name, content in {
        "places.csv": plain_places(),
        "shapes.json": geojson(**shapes),
        "chikungunya.csv": weekly({"Varginha/MG": 1}),
        "dengue.csv": weekly(dict(zip(IDS, (400, 300, 1, 2, 0), strict=True))),
    }.items():
        (home.root / name).write_text(content, encoding="utf-8")
    for monitor, places in (("chikungunya", "[]"), ("dengue", '"places.csv"')):
        home.settings.write_text(SETTINGS.format(places=places), encoding="utf-8")
        succeed("run", "--home", home.root, "--monitor", monitor, "--date", DATE)
    return home


@pytest.fixture
def copy(home, tmp_path):
    return Home(shutil.copytree(home.root, tmp_path / "home"))


def read(home, path):
    return Page((home.archive / path).read_bytes())


def test_a_town_is_mapped_and_ranked_among_its_neighbours(home):
    where = read(home, f"dengue/{VARGINHA}/{DATE}/index.html").text.rpartition("Onde: os vizinhos")[2]
    assert "2 dos 3 municípios em alerta vermelho" in where and "o contorno grosso é Varginha" in where
    assert where.index("1. Elói Mendes") < where.index("2. Varginha") < where.index("3. São Gonçalo")
    edition = figures(home.root, VARGINHA, DATE, "dengue")
    assert list(edition["where"][0]["alerts"].items()) == [(ELOI_MENDES, 4), (VARGINHA, 4), (IDS[2], 1)]
    assert edition["regions"] == [] and len(edition["where"][0]["places"]) == 3
    assert not list(disagreements(edition["where"][0] | {"places": []}, "camada", "", set()))


def test_the_places_around_come_from_summaries_or_else_from_older_results(copy, monkeypatch):
    opened, decode = [], results.decode
    monkeypatch.setattr(results, "decode", lambda kind, data: opened.append(kind.__name__) or decode(kind, data))
    with connect(copy) as db:
        layers = load_bulletin(db, "dengue", VARGINHA, DATE).layers
        assert opened.count("RegionResult") == 1
        db.execute("UPDATE results SET summary = NULL")
        assert load_bulletin(db, "dengue", VARGINHA, DATE).layers[0].places == layers[0].places


def test_the_home_page_and_the_states_page_have_the_alert_and_the_map(home):
    front = read(home, "index.html")
    assert front.text.index("Dengue em Varginha") < front.text.index("Chikungunya em Varginha")
    assert "Alerta vermelho: nível epidêmico" in front.text and "dengue/mapa-alerta-municipality.svg" in front.links
    state = read(home, "dengue/situacao-MG.html")
    assert {"mapa-alerta-health-region-MG.svg", "mapa-alerta-municipality-MG.svg"} <= set(state.links)
    assert "1. Elói Mendes" in state.text and "5. Ilicínea" in state.text
    assert broken_links(home.archive) == []


def test_a_place_has_one_page_whatever_its_ids_with_the_gravest_disease_first(home):
    shown = read(home, paths.place_page(VARGINHA))
    assert shown.text.index("Dengue Alerta vermelho") < shown.text.index("Chikungunya Nível verde")
    own = paths.edition_path("chikungunya", "Varginha/MG", DATE)
    assert {f"{own}/index.html", f"dengue/{VARGINHA}/{DATE}/index.html"} <= set(shown.links)
    assert not (home.archive / paths.place_page(ELOI_MENDES)).exists()


def test_the_server_has_a_page_for_every_place_and_drops_a_retired_monitor(copy):
    client = client_of(copy, load_settings(copy.settings))
    assert client.get(f"/{paths.place_page(VARGINHA)}").data == paths.as_served(
        (copy.archive / paths.place_page(VARGINHA)).read_bytes()
    )
    assert f"dengue/{ELOI_MENDES}/{DATE}/boletim.pdf" in Page(client.get(f"/local-{ELOI_MENDES}.html").data).links
    assert "Dengue Alerta" in Page(client.get(f"/{paths.place_page('Varginha/MG')}").data).text
    assert [client.get(f"/local-{name}.html").status_code for name in ("999999", "a~b")] == [404, 404]
    shutil.rmtree(copy.archive / "chikungunya")
    assert "Chikungunya" not in client.get(f"/local-{VARGINHA}.html").text


def test_a_disease_that_is_no_longer_followed_does_not_lead(copy):
    long_ago = dt.date(2023, 3, 18)
    with connect(copy) as db:
        packed = encode(replace(newest_batch(db, "dengue", DATE).publication, date=long_ago))
        db.execute("UPDATE batches SET date = ?, publication = ? WHERE monitor = 'dengue'", (str(long_ago), packed))
        db.execute("UPDATE results SET date = ? WHERE monitor = 'dengue'", (str(long_ago),))
    text = Page(client_of(copy, load_settings(copy.settings)).get(f"/local-{VARGINHA}.html").data).text
    assert "Sem edição recente Dengue: a última é de 18 de março de 2023" in text and "vermelho" not in text


@pytest.mark.parametrize(
    "path", ["index.html", f"local-{VARGINHA}.html", "dengue/situacao-MG.html", f"dengue/{VARGINHA}/{DATE}/index.html"]
)
def test_a_page_fits_a_phone_and_a_desktop_and_is_accessible(home, page, path):  # noqa: F811
    page.goto((home.archive / path).as_uri())
    assert (sideways_scroll(page), serious_findings(page)) == (0, [])
    page.set_viewport_size(DESKTOP)
    assert sideways_scroll(page) == 0


def test_outlines_are_made_once_under_the_monitors_own_ids(copy):
    regions = [Region("Varginha/MG", "Varginha", "municipality", "MG"), Region(ELOI_MENDES, "", "municipality", "MG")]
    readings = []

    def shapes():
        readings.append(1)
        return {id: [strip(n)] for n, id in enumerate(IDS)}

    with connect(copy) as db:
        for version in ("a", "a", "b"):
            keep_outlines(db, "chikungunya", regions, Atlas(version, shapes))
        assert len(readings) == 2
        assert set(sheets_of(db, "chikungunya", "MG")["municipality"].ids) == {"Varginha/MG", *IDS[1:]}


def test_shapes_that_give_no_map_fail_no_run_and_leave_the_stored_ones(copy, caplog):
    regions = [Region(id, id, "municipality", "MG") for id in IDS]
    with connect(copy) as db:
        keep_outlines(db, "dengue", regions, Atlas("new", lambda: {id: [[[(0, 0)]]] for id in IDS}))
        assert set(sheets_of(db, "dengue", "MG")["municipality"].ids) == set(IDS)
    assert "no map can be made" in caplog.text
