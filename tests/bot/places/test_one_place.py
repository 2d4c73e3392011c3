"""A place that monitors spell in different ways is one place to a reader."""

import datetime as dt
from urllib.parse import urljoin

import pytest

from epiboletim.bot.daily.job import fetchers
from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.mail.links import sign
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import load_result
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from epiboletim.reports.paths import region_folder
from support.monitors import DATE, boxes, mailed, set_up, watched
from support.released import WEEKLY, night_of, read_message
from support.runs import figures, snapshot, succeed
from support.serving import query
from support.web import client_of

pytestmark = pytest.mark.usefixtures("without_pdf")
NEXT = DATE + dt.timedelta(weeks=1)
OLD = region_folder("Aracaju/SE")


def write(home, name, *places, header="location", signal="new_cases"):
    """Weekly counts of the places, or of one with no place column."""
    rows = [
        f"{f'{place},' if place else ''}{DATE - dt.timedelta(weeks=week)},{300 + 50 * n - 7 * week}"
        for n, place in enumerate(places or [""])
        for week in range(12)
    ]
    text = "\n".join([f"{f'{header},' if places else ''}date,{signal}", *rows, ""])
    (home.root / name).write_text(text, encoding="utf-8")


def by_setting(place, more=""):
    return f'sources = [{{ location = "one.csv", place = "{place}" }}]\n{more}'


def visit(client, path):
    """The test client cannot follow a relative redirect."""
    answer = client.get(path, buffered=True)
    return visit(client, urljoin(path, answer.location)) if answer.location else answer


@pytest.fixture
def home(tmp_path):
    write(Home(tmp_path), "one.csv")
    return Home(tmp_path)


def test_a_reader_who_ticks_aracaju_gets_both_diseases(home):
    write(home, "towns.csv", "280030 Aracaju", "280350 Lagarto")
    settings = set_up(home, srag=by_setting("Aracaju/SE"), dengue='sources = ["towns.csv"]\nregions = ["Aracaju/SE"]')
    client = client_of(home, settings)
    with night_of(DATE):
        succeed("run", "--no-send", "--home", home.root)
        assert boxes(client)[0] == [("280030", "Aracaju/SE")]
        assert [figures(home.root, "280030", DATE, name)["region"] for name in ("srag", "dengue")] == ["280030"] * 2
        client.post("/assinar", data={"email": "ana@example.org", "regiao": "280030"})
        send_pending(home, settings)
        (link,) = read_message(next(home.outbox.glob("*.eml")))[1]
        assert client.post(link).status_code == 200
        mailed(home)
        query(home, "UPDATE batches SET announce = 1")
        succeed("run", "--home", home.root)
    assert mailed(home) == [("ana@example.org", [f"/dengue/280030/{DATE}/", f"/srag/280030/{DATE}/"])]


@pytest.mark.parametrize("order", [("a", "b"), ("b", "a")], ids="".join)
@pytest.mark.parametrize(
    ("place", "header", "cell", "box"),
    [
        ("MACEIO - al", "location", "2704302", ("270430", "Maceió/AL")),
        ("Sao Luis (MA)", "municipio,uf", "São Luís,MA", ("211130", "São Luís/MA")),
        ("280030", "location", "aracaju - se", ("280030", "Aracaju/SE")),
        ("ESTANCIA - SE", "codigo ibge,municipio", "2802106,Estância", ("280210", "Estância/SE")),
        ("Estância/SE", "municipio,uf", "ESTANCIA,Sergipe", None),
        ("Sergipe", "uf", "SE", ("SE", "Sergipe")),
        ("goias", "location", "GO", ("GO", "Goiás")),
        ("Brasil", "location", "BR", ("BR", "Brasil")),
        ("Região Norte", "location", "REGIAO NORTE", None),
    ],
)
def test_two_spellings_are_one_box_that_both_monitors_serve(home, order, place, header, cell, box):
    write(home, "other.csv", cell, header=header)
    settings = set_up(home, a=by_setting(place), b='sources = ["other.csv"]')
    first = [watched(home, settings, name).prerendered for name in order]
    assert [watched(home, settings, name).prerendered for name in order] == first
    client = client_of(home, settings)
    ((value, text),) = boxes(client)[0]
    assert (value, text) == box if box else first == [{value}] * 2
    for name in order:
        form = {"email": "ana@example.org", "regiao": value, "monitor": name, "monitores": "1"}
        assert client.post("/assinar", data=form).status_code == 200


def test_a_code_counts_even_if_the_monitor_that_has_it_does_not_forecast_the_town(home):
    write(home, "towns.csv", "SE", "280350 Lagarto")
    settings = set_up(home, dengue='sources = ["towns.csv"]', srag=by_setting("lagarto/se"))
    assert [watched(home, settings, name).prerendered for name in ("dengue", "srag")] == [{"SE"}, {"280350"}]


@pytest.mark.parametrize(
    ("place", "cells", "expected"),
    [
        ("Bom Jesus/PI", ["430230 Bom Jesus"], {"Bom Jesus/PI": "Bom Jesus/PI", "430230": "Bom Jesus/RS"}),
        ("São Paulo", ["SP"], {"SP": "São Paulo (b)", "São Paulo": "São Paulo (a)"}),
        ("Aracaju", ["280030"], {"Aracaju": "Aracaju (a)", "280030": "Aracaju/SE (b)"}),
        ("BA", ["Bahia", "Centro"], {"BA": "Bahia (a)", "Bahia": "Bahia (b)", "Centro": "Centro"}),
        ("TO", ["Tocantins", "Ubá/MG"], {"TO": "Tocantins (a)", "Tocantins": "Tocantins (b)", "Ubá/MG": "Ubá/MG"}),
    ],
)
def test_a_doubtful_name_is_not_guessed_and_its_box_says_what_it_brings(home, place, cells, expected):
    write(home, "other.csv", *cells)
    settings = set_up(home, a=by_setting(place), b='sources = ["other.csv"]')
    for name in "ab":
        watched(home, settings, name)
    assert dict(boxes(client_of(home, settings))[0]) == expected


def test_one_monitors_sources_join_on_the_place_and_so_do_its_settings(home):
    write(home, "towns.csv", "280350 Lagarto")
    write(home, "beds.csv", signal="icu")
    settings = set_up(
        home,
        srag='sources = ["towns.csv", { location = "beds.csv", place = "LAGARTO/SE" }]\n'
        'places = { "LAGARTO/SE".icu_capacity = 20, 2803500.population = 100_000 }',
    )
    panel = watched(home, settings, "srag").panel(DATE)
    assert [(r.id, r.name, r.icu_capacity, r.population) for r in panel.regions] == [("280350", "Lagarto", 20, 100_000)]
    assert (panel.values["cases"][0, -1], panel.values["icu"][0, -1]) == (300, 300)


def test_a_state_by_name_does_not_hide_the_towns_beside_it(home):
    write(home, "other.csv", "Sergipe", "Aracaju/SE")
    assert watched(home, set_up(home, a='sources = ["other.csv"]'), "a").prerendered == {"SE", "280030"}


def test_earlier_downloads_go_by_the_same_id(home):
    settings = set_up(home, a=by_setting("Aracaju/SE"))
    for day, count in ((DATE, "293"), (NEXT, "393")):
        (home.root / "one.csv").write_text((home.root / "one.csv").read_text().replace("293", count))
        with night_of(day):
            watch = fetchers(home, settings, Choices(["a"]), day)["a"]()
    assert watch.panel(DATE).values["cases"][0, -8] == 293
    assert [(f.region, f.amount) for f in watch.panel(NEXT).findings if f.kind == "revised"] == [("280030", 100)]


def test_a_list_may_name_a_capital_before_the_first_run(home):
    (home.root / "list.csv").write_text("email,regions\nana@example.org,ARACAJU - SE|Sergipe\n")
    succeed("subscribers", "import", home.root / "list.csv", "--home", home.root)
    assert "ana@example.org,280030|SE," in succeed("subscribers", "export", "--home", home.root).stdout


@pytest.fixture
def released(tmp_path):
    """The first release filed `srag` under Aracaju/SE, LAGARTO/SE and Sergipe, and `dengue` under their codes."""
    return WEEKLY.unpacked(tmp_path)


def test_a_released_folder_shows_one_box_for_each_place_before_any_run(released):
    client = client_of(released, load_settings(released.settings))
    shown = [("SE", "Sergipe"), ("280030", "Aracaju/SE"), ("280210", "Estância/SE"), ("280350", "Lagarto/SE")]
    assert boxes(client, "/assinar?regiao=Aracaju%2FSE") == (shown, ["280030"])
    (preferences,) = (link for link in read_message(released.root / "sent.eml")[1] if "preferencias" in link)
    assert boxes(client, preferences) == (shown, ["280030"])


def test_a_released_list_is_exported_under_one_id_and_importing_old_ids_changes_nothing(released):
    exported = succeed("subscribers", "export", "--home", released.root).stdout
    assert {row.split(",")[1] for row in exported.splitlines()[1:]} == {"280030"}
    rows = ["by-name@example.org,280030", "by-code@example.org,Aracaju/SE", "both@example.org,aracaju - se"]
    (released.root / "list.csv").write_text("\n".join(["email,regions", *rows]))
    assert "3 unchanged" in succeed("subscribers", "import", released.root / "list.csv", "--home", released.root).stdout


def test_a_released_monitor_answers_to_every_id_of_its_places(released):
    settings = load_settings(released.settings)
    names = {
        "Aracaju/SE": ("2800308", "aracaju - se"),
        "LAGARTO/SE": ("280350", "Lagarto"),
        "Sergipe": ("se", "states"),
    }
    for own, others in names.items():
        assert watched(released, settings, "srag", own, *others).prerendered == {own}
    with pytest.raises(EpiBoletimError, match="--region: Unknown region '280210'"):
        watched(released, settings, "srag", "280210")


def test_a_released_folder_goes_on_with_its_history_its_addresses_and_its_readers(released):
    home, settings = released, load_settings(released.settings)
    before = snapshot(home.archive / "srag" / OLD / str(DATE))
    with night_of(DATE):
        succeed("run", "--home", home.root)
        # Only what was still queued: nothing of this day goes out again under another id.
        assert mailed(home) == [("by-code@example.org", [f"/dengue/280030/{DATE}/"]), ("unconfirmed@example.org", [])]
        (nonce,) = query(home, "SELECT nonce FROM signups")[0]
        with connect(home) as db:
            link = f"/confirmar/{sign(db, 'confirmar', nonce)}"
        assert client_of(home, settings).post(link).status_code == 200
    for path in (home.root / "next").iterdir():
        path.replace(home.root / path.name)
    with night_of(NEXT):
        succeed("run", "--home", home.root)
        succeed("run", "--home", home.root)

    both = [f"/dengue/280030/{NEXT}/", f"/srag/{OLD}/{NEXT}/"]
    readers = dict.fromkeys(("both", "by-code", "by-name", "unconfirmed"), both) | {"weekly": both[1:]}
    assert mailed(home) == [(f"{name}@example.org", editions) for name, editions in readers.items()]

    with connect(home) as db:
        then, now = (load_result(db, "srag", "Aracaju/SE", day).verification for day in (DATE, NEXT))
    assert now.tally.skill("ensemble", "icu", False).n > then.tally.skill("ensemble", "icu", False).n
    assert DATE in {check.reference_date for check in now.checks if not check.after_the_fact}
    assert snapshot(home.archive / "srag" / OLD / str(DATE)) == before

    client = client_of(home, settings)
    for folder in (OLD, "280030"):
        assert visit(client, f"/srag/{folder}/ultimo.json").json["date"] == str(NEXT)
        assert visit(client, f"/srag/{folder}/{DATE}/boletim.json").json["revision"] == 2
        page = visit(client, f"/srag/{folder}").text
        assert all(str(day) in page for day in ("2024-03-02", DATE, NEXT))
    assert visit(client, f"/dengue/{OLD}/ultimo.json").json["region"] == "280030"
    assert client.get("/srag/280210/").status_code == 404
