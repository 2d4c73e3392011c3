"""InfoGripe's file of capitals has the central health region under Brasília's code. It is never taken for Brasília."""

import pytest

from epiboletim.bot.places.names import BRASILIA
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import add_regions
from epiboletim.bot.system.home import Home
from support.monitors import DATE, boxes, mailed, set_up, watched
from support.released import night_of
from support.runs import figures, invoke, succeed
from support.serving import query
from support.sources import WEEK, dataset_of, infogripe_all_causes, tidy, write
from support.web import client_of

pytestmark = pytest.mark.usefixtures("without_pdf")
NAME = "Região de Saúde Central"
OWN = f"{NAME}/DF"
PEOPLE = 2_817_381
CAPITALS, CITY, BOTH = 'sources = ["capitais.csv"]', 'sources = ["city.csv"]', 'sources = ["capitais.csv", "city.csv"]'


@pytest.fixture
def home(tmp_path):
    capital = (530010, "REGIAO DE SAUDE CENTRAL", "DF", 3_015_268)
    write(tmp_path, infogripe_all_causes(DATE, [20] * 12, [20], capital), "capitais.csv")
    write_city(tmp_path, "5300108")
    return Home(tmp_path)


def write_city(folder, location):
    write(folder, tidy(DATE, [f"260,{PEOPLE}"] * 14, location, WEEK, "new_cases,population"), "city.csv")


def places(panel):
    return {r.id: (r.name, r.population, panel.values["cases"][n, -1]) for n, r in enumerate(panel.regions)}


def subscribe(home, **readers):
    rows = "".join(f"{name}@example.org,{region}\n" for name, region in readers.items())
    return invoke("subscribers", "import", write(home.root, f"email,regions\n{rows}", "list.csv"), "--home", home.root)


@pytest.mark.parametrize("step", [1, -1])
def test_files_read_together_keep_the_two_apart_and_so_does_their_tidy_table(home, step):
    files = [home.root / "capitais.csv", home.root / "city.csv"][::step]
    for dataset in (read_files(files), dataset_of(home.root, succeed("read", *files).stdout)):
        assert places(dataset.panel(DATE)) == {"530010": ("Brasília", PEOPLE, 260), OWN: (NAME, None, 20)}


@pytest.mark.parametrize("location", ["530010", "BRASILIA - DF"])
def test_so_does_a_monitor(home, location):
    write_city(home.root, location)
    settings = set_up(home, a=BOTH)
    for _ in range(2):
        panel = watched(home, settings, "a").panel(DATE)
        assert places(panel) == {"530010": ("Brasília", PEOPLE, 260), OWN: (NAME, None, 20)}
    assert boxes(client_of(home, settings))[0] == [("530010", "Brasília/DF"), (OWN, OWN)]


@pytest.mark.parametrize("asked", ["530010", "5300108", "regiao de saude central"])
def test_alone_it_answers_to_the_code(home, asked):
    assert watched(home, set_up(home, a=CAPITALS), "a", asked).prerendered == {"530010"}
    assert "\n530010," in succeed("read", home.root / "capitais.csv", "--region", asked).stdout


def test_each_box_brings_its_own_bulletin(home):
    settings = set_up(home, srag=CAPITALS, dengue=CITY)
    with night_of(DATE):
        succeed("run", "--no-send", "--home", home.root)
        assert boxes(client_of(home, settings))[0] == [("530010", "Brasília/DF"), (OWN, OWN)]
        subscribe(home, city="Brasília/DF", central=NAME)
        query(home, "UPDATE batches SET announce = 1")
        succeed("run", "--home", home.root)
    assert mailed(home) == [
        ("central@example.org", [f"/srag/530010/{DATE}/"]),
        ("city@example.org", [f"/dengue/530010/{DATE}/"]),
    ]


def test_a_folder_that_published_it_as_brasilia_keeps_its_address_and_its_readers(home):
    settings = set_up(home, srag=CAPITALS)
    with connect(home) as db:
        add_regions(db, "srag", [BRASILIA])
    subscribe(home, ana="530010")
    with night_of(DATE):
        succeed("run", "--home", home.root)
    assert mailed(home) == [("ana@example.org", [f"/srag/530010/{DATE}/"])]
    assert figures(home.root, "530010", DATE, "srag")["place"]["name"] == NAME
    assert boxes(client_of(home, settings), "/assinar?regiao=530010") == ([(OWN, OWN)], [OWN])
    assert f"under 530010 is {NAME}" in subscribe(home, bia="Brasília/DF").output

    panel = watched(home, set_up(home, srag=BOTH), "srag").panel(DATE)
    assert places(panel) == {"530010": (NAME, None, 20), "Brasília/DF": ("Brasília", PEOPLE, 260)}
    assert boxes(client_of(home, settings))[0] == [("530010", "Brasília/DF"), (OWN, OWN)]
