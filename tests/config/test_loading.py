import re

import pytest
from pydantic import BaseModel

from epiboletim.config.loading import SettingsError, default_file, load_settings
from epiboletim.config.settings import MONITORS_OF_INIT, Monitor, PlaceSettings, ScenarioSettings, Settings


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "epiboletim.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "epiboletim.toml")

    return load


def uncommented():
    return re.sub(r"^# (?=\[|\w+ = )", "", default_file().decode(), flags=re.M)


def test_no_file_gives_the_defaults_and_no_monitor(tmp_path):
    settings = load_settings(tmp_path / "absent.toml")
    assert (settings.timezone, settings.monitors) == ("America/Sao_Paulo", {})


def test_the_default_file_sets_up_the_respiratory_monitors(load):
    assert tuple(load(default_file().decode()).monitors) == MONITORS_OF_INIT == ("covid-19", "srag", "influenza", "vsr")


def test_the_default_file_shows_the_true_defaults(load):
    shown, usual = load(uncommented()), Settings()
    assert (shown.schedule, shown.web, shown.retention) == (usual.schedule, usual.web, usual.retention)
    assert shown.fetch == usual.fetch
    assert shown.mail.model_copy(update={"ca_file": None, "bounces": None}) == usual.mail


def test_the_default_file_mentions_every_setting():
    groups = [Settings, Monitor, PlaceSettings, ScenarioSettings]
    groups += [type(value) for _, value in Settings() if isinstance(value, BaseModel)]
    words = set(re.findall(r"\w+", default_file().decode()))
    assert {key for group in groups for key in group.model_fields} - words == set()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('timezon = "UTC"', ["timezon is not a setting", "did you mean timezone", "base_url"]),
        ('timezone = "Brasilia"', ["timezone", "America/Sao_Paulo"]),
        ("workers = 0", ["workers", "greater than 0"]),
        ('base_url = "example.org"', ["base_url", "https://"]),
        ('operator = "Eu"', ["operator must be a table", "contact"]),
        ('[monitors."../x"]', ["monitors.../x", "lower-case letters"]),
        ("[monitors.assinar]", ["monitors.assinar", "the site uses"]),
        ('[monitors.a]\ndisease = "gripe"', ["monitors.a.disease", "influenza"]),
        ("[monitors.a]\nregion = []", ["monitors.a.region is not", "regions"]),
        ('[[monitors.a.sources]]\nurl = "x"', ["monitors.a.sources[1].url", "location"]),
        ("[monitors.a.places.SE]\nicu = 3", ["monitors.a.places.SE.icu", "icu_capacity"]),
        ("[monitors.a.places.SE]\nicu_capacity = 2.000", ["icu_capacity", "no point or comma"]),
        ("[monitors.a.places.SE]\npopulation = -1", ["places.SE.population", "greater than 0"]),
        ('[[monitors.a.scenarios]]\nname = "x"\ncontact_change = 20', ["scenarios[1].contact_change", "equal to 1"]),
        ('[diseases.x]\nbased_on = "peste"', ["based_on", "dengue"]),
        ('[diseases.x]\nname = "X"', ["diseases.x.generation_interval is required"]),
        ("workers = ", ["not valid TOML", "epiboletim.toml"]),
    ],
)
def test_a_mistake_names_the_key_and_what_is_allowed(load, text, said):
    with pytest.raises(SettingsError) as error:
        load(text)
    assert [words for words in said if words not in str(error.value)] == [], str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_a_windows_editor_reads_the_same(load, encoding):
    assert load('[operator]\r\nname = "Saúde"\r\n', encoding).operator.name == "Saúde"


def test_a_stray_byte_is_refused_rather_than_garbling_the_rest(tmp_path):
    (tmp_path / "s.toml").write_bytes('[operator]\nname = "Saúde"\n'.encode() + "# vigilância".encode("cp1252"))
    with pytest.raises(SettingsError, match="line 3"):
        load_settings(tmp_path / "s.toml")


def test_short_forms(load):
    monitor = load('[monitors.a]\nsources = "x.csv"\nregions = 317070\nmodels = "sir"').monitors["a"]
    assert (monitor.sources[0].location, monitor.regions, monitor.models) == ("x.csv", ("317070",), ("sir",))


def test_a_profile_need_only_give_what_differs(load):
    profiles = load(
        '[diseases.vsr]\nbased_on = "srag"\nward_stay.mean = 3\n[diseases.dengue]\nicu_share = 0.5'
    ).profiles
    assert (profiles["vsr"].ward_stay.mean, profiles["vsr"].ward_stay.sd) == (3, profiles["srag"].ward_stay.sd)
    assert (profiles["dengue"].icu_share, profiles["dengue"].name) == (0.5, Settings().profiles["dengue"].name)


def test_relative_paths_start_at_the_data_folder(load, tmp_path):
    settings = load('[operator]\nlogo = "logo.png"\n[mail]\nca_file = "ca.pem"')
    assert (settings.operator.logo, settings.mail.ca_file) == (tmp_path / "logo.png", tmp_path / "ca.pem")


def test_variables_win_over_the_file_at_any_depth(load, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_BASE_URL", "https://b.example.org/")
    monkeypatch.setenv("EPIBOLETIM_MAIL__PER_SECOND", "3")
    monkeypatch.setenv("EPIBOLETIM_MONITORS__COVID_19__REGIONS", '["BR", "SE"]')
    monkeypatch.setenv("EPIBOLETIM_MONITORS__COVID_19__ON_REQUEST", "municipalities")
    monkeypatch.setenv("EPIBOLETIM_MONITORS__COVID_19__PLACES__SE__ICU_CAPACITY", "40")
    settings = load(
        'base_url = "https://a.example.org"\n[mail]\nexpire_hours = 9\n'
        '[monitors.covid-19]\ntitle = "T"\n[monitors.covid-19.places.SE]\npopulation = 7'
    )
    monitor = settings.monitors["covid-19"]
    assert (settings.base_url, settings.mail.per_second, settings.mail.expire_hours) == ("https://b.example.org", 3, 9)
    assert (monitor.title, monitor.regions, monitor.on_request) == ("T", ("BR", "SE"), ("municipalities",))
    assert monitor.places == {"SE": PlaceSettings(population=7, icu_capacity=40)}


def test_variables_alone_can_set_up_a_monitor(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_MONITORS__COVID_19__SOURCES", '["a.csv"]')
    assert load_settings(tmp_path / "absent.toml").monitors["covid-19"].sources[0].location == "a.csv"


def test_a_bad_variable_is_named_and_its_password_is_not(load, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_SMTP_URL", "ftp://me:hunter2@host")
    with pytest.raises(SettingsError, match="EPIBOLETIM_SMTP_URL") as error:
        load("")
    assert "hunter2" not in str(error.value)
