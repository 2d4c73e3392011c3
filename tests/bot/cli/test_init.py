import hashlib
import re

import pytest

from epiboletim.bot.daily.job import fetchers
from epiboletim.bot.monitor.choices import Choices, chosen_monitors
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from support.publisher import answer, publisher
from support.reference import ibge_places, ministry_places, zipped
from support.runs import invoke, succeed
from support.sources import DAY, infodengue, infogripe_all_causes, infogripe_by_age, infogripe_by_virus

__all__ = ["publisher"]

ALERTS = "/api/alertcity?geocode=3170701&disease=dengue&format=csv&ew_start=1&ew_end=53&ey_start=2015&ey_end="
INFOGRIPE = "/infogripe/Boletim_InfoGripe/main/Dados/InfoGripe/"
MONITORS = ["dengue", "chikungunya", "srag", "covid-19", "influenza", "vsr"]


@pytest.fixture
def home(tmp_path, publisher, monkeypatch):
    tables = [publisher.serve("/towns.zip", zipped(ministry_places())), publisher.serve("/names", ibge_places())]
    monkeypatch.setenv("EPIBOLETIM_REFERENCE__PLACES", str(tables).replace("'", '"'))
    monkeypatch.setenv("EPIBOLETIM_FETCH__ATTEMPTS", "1")
    return Home(tmp_path)


def unreachable(publisher):
    for path in ("/towns.zip", "/names"):
        publisher.serve(path, answer(status=503))


def on_loopback(home, publisher):
    """The settings, with every host replaced, and last week's Saturday."""
    home.settings.write_text(re.sub(r"https://[^/]+", publisher.serve("", ""), home.settings.read_text()))
    settings = load_settings(home.settings)
    return settings, settings.today() - DAY * ((settings.today().weekday() + 2) % 7 or 7)


def loaded(home, settings, *names):
    return {name: load() for name, load in fetchers(home, settings, Choices(names), settings.today()).items()}


@pytest.mark.parametrize("place", ["Varginha/MG", "varginha - mg", "Varginha", "317070", "3170701"])
def test_a_town_by_name_or_code(home, publisher, place):
    assert "Varginha/MG (317070)" in succeed("init", "--home", home.root, "--place", place).stderr
    monitors = load_settings(home.settings).monitors
    assert list(monitors) == MONITORS and all(monitor.regions == ("317070",) for monitor in monitors.values())
    assert "geocode=3170701&disease=chikungunya" in monitors["chikungunya"].sources[0].location
    assert monitors["srag"].on_request == ("RS31012", "MG")
    succeed("init", "--home", home.root, "--place", place)
    assert len(publisher.requests["/towns.zip"]) == 1


def test_with_no_list_of_towns_a_code_is_enough(home, publisher):
    unreachable(publisher)
    succeed("init", "--home", home.root, "--place", "317070")
    settings, saturday = on_loopback(home, publisher)
    publisher.serve(f"{ALERTS}{settings.today().year}", infodengue(saturday, [9] * 70))
    assert loaded(home, settings, "dengue")["dengue"].prerendered == {"317070"}


def test_with_no_list_of_towns_a_name_is_looked_up_by_a_later_run(home, publisher):
    unreachable(publisher)
    assert "could not be checked" in succeed("init", "--home", home.root, "--place", "Varginha/MG").stderr
    settings, saturday = on_loopback(home, publisher)
    publisher.serve(f"{ALERTS}{settings.today().year}", infodengue(saturday, [9] * 70))
    with pytest.raises(EpiBoletimError, match="write the town's seven digits"):
        loaded(home, settings, "dengue")
    publisher.serve("/names", ibge_places())
    assert loaded(home, settings, "dengue")["dengue"].prerendered == {"317070"}


@pytest.mark.parametrize(
    ("place", "said"),
    [
        ("Varjinha/MG", "Did you mean Varginha/MG"),
        ("3170702", "its last digit"),
        ("319999", "Unknown region"),
        ("São Paulo", "write SP, or São Paulo/SP"),
        ("RS31012", "no state or town"),
        ("BR", "no state or town"),
        ('x"\nworkers = 1/MG', "no state or town"),
    ],
)
def test_a_place_that_is_not_one_writes_no_settings(home, place, said):
    result = invoke("init", "--home", home.root, "--place", place)
    assert result.exit_code == 1 and said in result.stderr and not home.settings.exists()


def test_a_state_is_set_up_with_no_download(home, publisher):
    dengue = {}
    for state in ("MG", "ES", "DF"):
        succeed("init", "--home", home.root / state, "--place", state.lower())
        monitors = load_settings(Home(home.root / state).settings).monitors
        assert list(monitors) == MONITORS and monitors["vsr"].regions == (state,)
        dengue[state] = monitors["dengue"]
    assert dengue["MG"].regions == ("MG", "health-regions:MG") and dengue["MG"].sources[0].residents == ("MG",)
    assert "geocode=3205309" in dengue["ES"].sources[0].location  # the national files lack it
    assert not publisher.connections


def test_plain_init_downloads_each_file_once_for_its_four_monitors(home, publisher):
    succeed("init", "--home", home.root)
    settings, saturday = on_loopback(home, publisher)
    files = {
        "estados_e_pais_serie_estimativas_virus": infogripe_by_virus(saturday, [50] * 20),
        "estados_e_pais_serie_estimativas_tendencia": infogripe_all_causes(saturday, [90] * 20, [95]),
        "obitos_semanais_fx_etaria_virus": infogripe_by_age(saturday, [5] * 20),
    }
    paths = [f"{INFOGRIPE}{name}_sem_filtro_febre.csv" for name in files]
    list(map(publisher.serve, paths, files.values()))
    monitors = loaded(home, settings)
    assert [monitor.dataset.disease for monitor in monitors.values()] == ["covid-19-srag", "srag", "influenza", "vsr"]
    assert all(monitor.panel(saturday).values.keys() == {"cases", "deaths"} for monitor in monitors.values())
    assert [len(publisher.requests[path]) for path in paths] == [1, 1, 1]
    # The shapes and the beds are not served, and one monitor says so for all. Only SRAG misses the thresholds.
    assert [len(monitor.reference_faults) for monitor in monitors.values()] == [2, 2, 0, 0]


def test_files_given_by_hand_still_go_to_the_first_monitor(home):
    succeed("init", "--home", home.root)
    assert list(chosen_monitors(home, load_settings(home.settings), Choices(data=[home.root]))) == ["covid-19"]


def test_an_earlier_versions_file_is_left_as_it_is(home, monkeypatch):
    earlier = b'[monitors.covid-19]\ntitle = "COVID-19"\n'
    monkeypatch.setattr("epiboletim.bot.cli.init.EARLIER_FILE", hashlib.sha256(earlier).hexdigest())
    home.settings.write_bytes(earlier)
    assert "earlier version" in succeed("init", "--home", home.root).stderr
    assert "already exists" in invoke("init", "--home", home.root, "--place", "Varginha/MG").stderr
    assert list(home.root.iterdir()) == [home.settings] and home.settings.read_bytes() == earlier
