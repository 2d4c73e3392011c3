"""A monitor's life in the browser: adding one of public data, pausing it, new beds, and removing it."""

import datetime as dt
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import time_machine

from epiboletim.bot.mail.dispatch import queue_bulletins
from epiboletim.bot.mail.welcome import _current
from epiboletim.bot.monitor import ready_made
from epiboletim.bot.monitor.choices import Choices, chosen_monitors
from epiboletim.bot.service import scheduler
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.directory import Directory
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.runs import fail_run
from epiboletim.bot.store.settings import write_setting
from epiboletim.bot.store.subscribers import Choice
from epiboletim.bot.system.children import Ending
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.locks import holding
from epiboletim.bot.system.settings import fixed_settings, settings_of
from epiboletim.bot.web.admin import public_data
from support.admin import ADMIN, signed_in
from support.reviewing import bulletins
from support.serving import LAST_DAY, add_reader, command, published, query, table
from support.uploads import Shown, settings_now

__all__ = ["published"]

ENTRYPOINT = Path(__file__).parents[4] / "scripts/epiboletim-entrypoint"


@pytest.fixture
def children(monkeypatch):
    """The arguments of those that the scheduler starts."""
    started = []
    monkeypatch.setattr(scheduler, "run_child", lambda _, given, *__: started.append(given) or Ending(0, ""))
    return started


def made_here(home, **tables):
    home.settings.write_text(f'workers = 1\noperator.admins = ["{ADMIN}"]\n')
    with connect(home) as db:
        for name, own in tables.items():
            write_setting(db, ("monitors", name), own)
    return signed_in(home)


@pytest.mark.parametrize(("admins", "monitors"), [("[]", 4), (json.dumps([ADMIN]), 0)])
def test_a_new_container_with_admins_has_the_reference_tables_and_no_monitor(tmp_path, children, admins, monitors):
    own = {"EPIBOLETIM_HOME": str(tmp_path), "EPIBOLETIM_OPERATOR__ADMINS": admins}
    own["PATH"] = f"{Path(sys.executable).parent}:{os.defpath}"
    subprocess.run(["sh", ENTRYPOINT, "serve", "--help"], env=own, check=True, capture_output=True)
    settings = fixed_settings(Home(tmp_path))
    assert len(settings.monitors) == monitors and settings.reference.shapes and settings.reference.beds

    office = signed_in(Home(tmp_path), **settings.model_dump(exclude_unset=True))
    clock = scheduler.Scheduler(office.home, office.settings, threading.Event())
    clock.check()
    clock.check()
    assert [given[0] for given in children].count("towns") == (not monitors)


def test_the_monitors_of_init_can_be_added_once_each(office, tmp_path, monkeypatch):
    monkeypatch.setattr(public_data, "confined", lambda _, task, text, *__: ready_made.monitors_for(task, text))
    for place, chosen in [("", "dengue"), ("Varginha", "dengue"), ("3170702", "dengue"), ("MG", []), ("MG", "../x")]:
        assert office.submit("/admin/dados/publicos", local=place, doenca=chosen).status_code == 400
    assert not settings_now(office).monitors

    for place, chosen in [("3170701", "dengue"), ("Brasil", ["srag", "vsr"]), ("", "srag")]:
        assert office.submit("/admin/dados/publicos", local=place, doenca=chosen, revisar="1").status_code == 303
    command(Home(tmp_path), "init")
    monitors = settings_now(office).monitors
    assert list(monitors) == ["dengue", "srag", "vsr"] and len(query(office.home, "SELECT * FROM run_requests")) == 3
    assert monitors["srag"].sources == fixed_settings(Home(tmp_path)).monitors["srag"].sources
    assert "geocode=3170701&disease=dengue" in monitors["dengue"].sources[0].location and monitors["dengue"].review

    office.submit("/admin/dados/publicos", local="MG", doenca="dengue")
    office.submit("/admin/dados/boletim/dengue-2", titulo="Dengue em Minas", local="MG", outros="1")
    state = settings_now(office).monitors["dengue-2"]
    assert state.title == "Dengue em Minas"
    assert (state.regions, state.on_request) == (("MG", "health-regions:MG"), ("municipalities:MG",))


def test_a_paused_monitor_runs_only_when_asked_and_its_old_failure_is_let_go(tmp_path, children):
    office = signed_in(Home(tmp_path), monitors={"dengue": {"sources": "dengue.csv"}})
    with time_machine.travel(utc_now() - dt.timedelta(days=2)), connect(office.home) as db:
        fail_run(db, "dengue", office.settings.today(), utc_now(), "gone", {})
    assert office.get("/healthz").status_code == 503
    office.submit("/admin/ajustes/pausa/dengue", pausar="1")
    assert office.get("/healthz").status_code == 200 and "Pausado" in office.get("/admin/").text
    assert "pausou o boletim" in office.get("/admin/ajustes").text

    clock = scheduler.Scheduler(office.home, office.settings, threading.Event())
    clock.check()
    assert not children and not chosen_monitors(office.home, settings_now(office), Choices())
    office.submit("/admin/rodar/dengue")
    clock.check()
    assert len(children) == 1


def test_new_beds_reach_an_earlier_days_edition_and_mail_that_waits_but_mail_no_one_again(tmp_path):
    home, evening = Home(tmp_path), dt.datetime.combine(LAST_DAY, dt.time(23), dt.UTC)
    (tmp_path / "data.csv").write_text(table(LAST_DAY))
    made_here(home, m={"sources": "data.csv", "models": ["baseline"], "regions": ["SE"]})
    add_reader(home, "ana@example.org")
    with time_machine.travel(evening):
        command(home, "run", "--queue-only")
    query(home, "UPDATE digests SET content = json_set(content, '$.title', 'replaced')")
    with time_machine.travel(evening + dt.timedelta(days=1)):
        office = signed_in(home)
        saved = Shown(office, office.submit("/admin/ajustes/leitos/m", local="SE", ward_capacity="77"))
        assert "Refazer a edição atual" in saved.text and 'action="../../../admin/rodar/m"' in saved.html
        assert "nothing new" in command(home, "run", "--queue-only").output  # the schedule leaves it alone
        office.submit("/admin/rodar/m")
        assert "1 corrected" in command(home, "run", "--queue-only").output
        assert "nothing new" in command(home, "run", "--queue-only").output
    figures = json.loads((home.archive / f"m/SE/{LAST_DAY}/boletim.json").read_bytes())
    assert (figures["revision"], figures["after_the_fact"]) == (2, False) and len(bulletins(home)) == 1
    assert query(home, "SELECT json_extract(content, '$.title') FROM digests") == [("COVID-19",)]


def test_an_edition_whose_uploads_are_all_withdrawn_is_pointed_at_and_welcomes_no_one(published):
    office = made_here(published, srag={"uploads": False}, **{"covid-19": {"uploads": True}})
    assert office.get("/admin/").text.count("continua no site, mas os arquivos") == 1
    with connect(published) as db:
        current = _current(db, settings_of(published), Directory(), Choice.of([("", "SE")], "every"))
        assert [edition.monitor for edition in current] == ["covid-19"]


def test_a_removed_monitor_leaves_the_site_the_queue_and_the_database_and_the_other_stays(published):
    office = made_here(published, srag={"title": "SRAG"}, **{"covid-19": {"title": "COVID-19"}})
    add_reader(published, "ana@example.org")
    query(
        published, "INSERT INTO announcements SELECT DISTINCT monitor, date, ?, 0 FROM batches", utc_now().isoformat()
    )
    queue_bulletins(published, settings_of(published), LAST_DAY)
    carried = "SELECT json_extract(value, '$[0]') FROM messages, json_each(content, '$.editions')"
    assert query(published, carried) == [("covid-19",), ("srag",)]

    path = "/admin/dados/boletim/srag/excluir"
    assert "1 edição sai do site" in office.get(path).text and office.submit(path).status_code == 409
    with holding(published.run_lock, ""):
        assert "rodada em andamento" in office.submit(path, confirmo="1").text
    assert "srag/" in office.get("/").text and "srag/" in (published.archive / "local-SE.html").read_text()

    assert "foi excluído" in Shown(office, office.submit(path, confirmo="1")).text
    assert [file for file in published.archive.rglob("*.html") if "srag/" in file.read_text()] == []
    assert [office.get(f"/{name}/SE/{LAST_DAY}/").status_code for name in ("srag", "covid-19")] == [404, 200]
    assert query(published, carried) == [("covid-19",)] and list(settings_now(office).monitors) == ["covid-19"]
    own = "SELECT DISTINCT tbl_name FROM sqlite_master, pragma_table_info(tbl_name) c WHERE c.name = 'monitor'"
    assert [t for (t,) in query(published, own) if query(published, f"SELECT 1 FROM {t} WHERE monitor = 'srag'")] == []

    for _ in range(2):  # a double click
        assert office.submit("/admin/dados/boletim/covid-19/excluir", confirmo="1").status_code == 303
    assert not list(published.archive.rglob("*.html")) and not bulletins(published)
    assert office.get("/").status_code == 200 and "Ainda não há boletim" in office.get("/admin/").text


def test_a_monitor_of_the_settings_file_cannot_be_removed(published):
    office = signed_in(published, monitors={"srag": {}})
    office.submit("/admin/dados/boletim/srag/excluir", confirmo="1")
    assert office.get(f"/srag/SE/{LAST_DAY}/").status_code == 200
