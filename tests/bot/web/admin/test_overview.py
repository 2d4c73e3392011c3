"""What the office is told of its monitors, and the work that it asks of `serve`."""

import datetime as dt
import json
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import get_args

import time_machine
from axe_playwright_python.sync_playwright import Axe

from epiboletim.bot.daily.alerting import raise_alerts
from epiboletim.bot.schedule import RESTARTS
from epiboletim.bot.service import scheduler
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.run_requests import request_run
from epiboletim.bot.store.runs import Code, Problem, Progress, fail_run, note_progress, start_run
from epiboletim.bot.store.settings import write_setting
from epiboletim.bot.system.children import Ending
from epiboletim.bot.system.locks import holding
from epiboletim.bot.web import admin
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import macros
from support.admin import ADMIN, COLLEAGUE, visitor
from support.browser import DESKTOP, PHONE, sideways_scroll
from support.reviewing import DRAFT_DAY, MARKUP, admin_of
from support.serving import LAST_DAY, command, query, settings_for, table

BEDS = "/admin/ajustes/leitos/covid-19"


def test_a_monitor_made_in_the_browser_is_run_on_request_with_no_restart(office, monkeypatch):
    home, pages = office.home, []

    def run_child(module, arguments, *_):
        with holding(home.run_lock, ""), connect(home) as db:
            start_run(db, "dengue", office.settings.today())
            note_progress(db, Progress("outlooks", 200, 1853))
            pages.append(office.get("/admin/"))
            if len(pages) == 1:
                office.submit("/admin/rodar/dengue")  # as an upload during the run does
        return Ending(-9, "")

    monkeypatch.setattr(scheduler, "run_child", run_child)
    clock = scheduler.Scheduler(home, office.settings, threading.Event())
    assert office.submit("/admin/rodar/dengue").status_code == 404
    with connect(home) as db:
        write_setting(db, ("monitors", "dengue"), {"title": f"Dengue {MARKUP}", "sources": ["dengue.csv"]})
    office.submit("/admin/rodar/dengue")
    assert "Na fila" in office.get("/admin/").text and "Refresh" not in office.get("/admin/?parar=1").headers
    for _ in range(3):
        clock.check()
    assert len(pages) == 2 and "Avaliando cada local: 200 de 1.853" in pages[0].text and "Refresh" in pages[0].headers
    ended = office.get("/admin/")
    assert "A última rodada falhou" in ended.text and "ficou sem memória" in ended.text
    assert "Refresh" not in ended.headers and MARKUP not in ended.text


def test_alerts_are_in_portuguese_and_only_admins_hear_of_reviews(drafted):
    technician, query_alerts = "ti@example.org", "SELECT recipient, content FROM messages WHERE kind = 'alert'"
    assert [json.loads(content)["subject"] for _, content in query(drafted, query_alerts)] == 2 * [
        "[EpiBoletim] COVID-19: A edição de 21/03/2021 aguarda aprovação"
    ]
    query(drafted, "DELETE FROM messages")
    settings = settings_for(operator={"admins": [ADMIN, COLLEAGUE]}, mail={"alerts_to": [technician, ADMIN]})
    with connect(drafted) as db:
        fail_run(db, "covid-19", DRAFT_DAY, utc_now(), "No space left on device", {"kind": "disk"})
        raise_alerts(db, drafted, settings, utc_now())
        raise_alerts(db, drafted, settings, utc_now())
    alerts = {to: json.loads(content) for to, content in query(drafted, query_alerts)}
    assert len(query(drafted, query_alerts)) == 3
    assert alerts[technician]["subject"] == "[EpiBoletim] COVID-19: A última rodada falhou"
    assert "libere espaço" in alerts[technician]["text"] and "example.org/admin/\n" in alerts[technician]["text"]
    assert "admin/edicoes/1" in alerts[ADMIN]["text"] and "admin/edicoes" not in alerts[technician]["text"]


def test_every_problem_has_its_own_words_even_from_a_run_that_kept_no_facts():
    say, dated = macros(Operator(), "admin/problems.html"), {"date": str(LAST_DAY), "kind": "draft", "doubts": 0}
    problems = [
        Problem(code, "m", "", "", facts=dated if code in ("review", "unreleased", "stale") else {})
        for code in get_args(Code)
    ]
    unknown = Problem("other", "m", "", "")
    for words in (say.headline, say.advice):
        assert len({words(problem) for problem in [*problems, unknown]}) == len(problems) + 1


def test_serve_publishes_each_approval_at_once_and_does_not_spin_on_a_failure(drafted, monkeypatch):
    client, commands = admin_of(drafted), []
    monkeypatch.setattr(scheduler, "run_child", lambda _, given, *__: commands.append(given[0]) or Ending(1, ""))
    clock = scheduler.Scheduler(drafted, settings_for(operator={"admins": [ADMIN]}), threading.Event())
    clock.check()
    assert commands == []
    client.submit("/admin/edicoes/1", acao="aprovar")
    clock.check()
    clock.check()
    assert commands == ["release"]
    with time_machine.travel(utc_now() + dt.timedelta(minutes=11)):
        assert "foi aprovada, mas ainda não saiu" in client.get("/admin/?parar=1").text
        clock.check()
    assert commands == ["release"] * 2


def test_the_pages_fit_a_phone_and_a_desk_and_can_be_used_by_anyone(drafted, page):
    client = admin_of(drafted)
    client.submit(BEDS, local="SE", ward_capacity="40")
    with connect(drafted) as db:
        fail_run(db, "covid-19", DRAFT_DAY, utc_now(), "x" * 300, {"kind": "data"})
    answers = [visitor(drafted).get("/admin/entrar"), client.get(BEDS)]
    answers += [client.get(f"/admin/{path}") for path in ("", "edicoes", "edicoes/1", "ajustes")]
    for answer in answers:
        page.set_content(answer.text)
        for size in (DESKTOP, PHONE):
            page.set_viewport_size(size)
            assert sideways_scroll(page) == 0, answer.request.path
        assert Axe().run(page).response["violations"] == [], answer.request.path


def test_a_request_outlives_a_restart_but_not_a_run_that_keeps_bringing_serve_down(home, monkeypatch):
    settings, runs = settings_for(operator={"admins": [ADMIN]}, monitors={"dengue": {"sources": ["dengue.csv"]}}), []

    def run_child(*_):
        with connect(home) as db:
            runs.append(start_run(db, "dengue", settings.today()))
        raise SystemExit

    monkeypatch.setattr(scheduler, "run_child", run_child)
    with connect(home) as db, time_machine.travel(utc_now() - dt.timedelta(seconds=5)):
        request_run(db, "dengue")
    for _ in range(RESTARTS + 3):
        with suppress(SystemExit):
            scheduler.Scheduler(home, settings, threading.Event()).check()
    assert len(runs) == RESTARTS + 1 and not query(home, "SELECT 1 FROM run_requests")


def test_every_deed_that_a_page_records_has_its_sentence():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(admin.__file__).parent.rglob("*.py"))
    actions = set(re.findall(r'record\(\s*db,\s*"(\w+)\.(\w+)"', source))
    assert ("edicoes", "approved") in actions
    assert [one for one in actions if not hasattr(macros(Operator(), f"admin/deeds/{one[0]}.html"), one[1])] == []


def test_a_bad_cell_that_stops_a_run_is_told_in_portuguese_as_text(drafted):
    (drafted.root / "data.csv").write_text(table(DRAFT_DAY) + f"SE,2021-03-22,{MARKUP},1,2000000\n")
    assert command(drafted, "run", "--queue-only").exit_code == 1
    said = admin_of(drafted).get("/admin/").text.partition("Detalhe técnico")[0]
    assert "A última rodada falhou" in said and "inha 212, coluna “new_cases”" in said and MARKUP not in said
