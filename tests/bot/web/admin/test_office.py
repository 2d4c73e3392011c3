"""What the office sets in the browser, and what it is told of its monitors."""

import datetime as dt
import io
import json
import threading
from typing import get_args

import pytest
import time_machine
from axe_playwright_python.sync_playwright import Axe
from markupsafe import escape
from PIL import Image, PngImagePlugin

from epiboletim.bot.daily.alerting import raise_alerts
from epiboletim.bot.mail.composing import sender_of
from epiboletim.bot.service import scheduler
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.results import load_result
from epiboletim.bot.store.runs import Code, Problem, Progress, fail_run, note_progress, start_run
from epiboletim.bot.store.settings import write_setting
from epiboletim.bot.system.children import Ending
from epiboletim.bot.system.locks import holding
from epiboletim.bot.system.settings import settings_of
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import macros
from support.admin import ADMIN, COLLEAGUE, signed_in, visitor
from support.browser import DESKTOP, PHONE, sideways_scroll
from support.reviewing import DRAFT_DAY, MARKUP, admin_of, release, run_on
from support.serving import LAST_DAY, query, settings_for

BEDS = "/admin/ajustes/leitos/covid-19"


def picture(kind="PNG", size=(300, 100), **options):
    file = io.BytesIO()
    Image.new("L", size, 90).save(file, kind, **options)
    return file.getvalue()


def send_logo(client, content, name="logo.png"):
    return client.submit("/admin/ajustes/logotipo", logo=(io.BytesIO(content), name))


def test_name_logo_and_beds_reach_the_site_the_bulletin_and_the_mail(drafted):
    client, name = admin_of(drafted), f"Saúde {MARKUP}"
    client.submit("/admin/ajustes", name=f" {name}\r\n", contact="(79) 3000-0000")
    send_logo(client, picture("JPEG"), "foto.jpg")
    client.submit(BEDS, local="SE", ward_capacity="1.200", icu_capacity="")
    client.submit(BEDS, local="PE", ward_capacity="10", icu_capacity="4")  # the file has its ward beds, by its name
    assert escape(name) in client.get("/assinar").text and MARKUP not in client.get("/admin/ajustes").text
    assert MARKUP not in client.get(BEDS).text
    run_on(drafted, DRAFT_DAY)
    client.submit("/admin/edicoes/2", acao="aprovar")
    release(drafted)
    for page in ("index.html", "srag/index.html", f"covid-19/SE/{DRAFT_DAY}/index.html"):
        html = (drafted.archive / page).read_text()
        assert escape(name) in html and "(79) 3000-0000" in html and 'src="data:image/png' in html, page
    assert sender_of(settings_of(drafted)).display_name == name
    with connect(drafted) as db:
        regions = [load_result(db, "covid-19", place, DRAFT_DAY).region for place in ("SE", "PE")]
    assert [(region.ward_capacity, region.icu_capacity) for region in regions] == [(1200, None), (70, 4)]
    client.submit(BEDS, local="SE", remover="1")
    assert set(settings_of(drafted).monitors["covid-19"].places) == {"PE", "Pernambuco"}


@pytest.mark.parametrize("typed", ["0", "-3", "12,5", "1.2", "dez", "٣", "9" * 30, ""])
def test_beds_that_are_no_whole_number_are_refused(drafted, typed):
    assert admin_of(drafted).submit(BEDS, local="SE", ward_capacity=typed).status_code == 400
    assert not query(drafted, "SELECT 1 FROM settings")


def test_the_file_and_the_environment_win_and_the_page_says_so(office, monkeypatch):
    office.submit("/admin/ajustes", name="Do navegador", contact="a@example.org")
    assert "Definido no arquivo" not in office.get("/admin/ajustes").text
    monkeypatch.setenv("EPIBOLETIM_OPERATOR__NAME", "Do ambiente")
    operator = settings_of(office.home).operator
    assert (operator.name, operator.contact) == ("Do ambiente", "a@example.org")
    client = signed_in(office.home, operator={"name": "Do arquivo"}, monitors={"dengue": {"review": True}})
    client.submit("/admin/ajustes", name="Outro")
    assert client.submit("/admin/ajustes/revisao/dengue", revisar="0").status_code == 409
    page = client.get("/admin/ajustes").text
    assert 'value="Do arquivo"' in page and page.count("Definido no arquivo") == 2 and "Outro" not in page


def test_a_setting_of_a_monitor_does_not_outlive_it(home):
    client = signed_in(home, monitors={"dengue": {}})
    client.submit("/admin/ajustes/revisao/dengue", revisar="1")
    assert "Desligar a revisão" in client.get("/admin/ajustes").text
    assert settings_of(home).monitors == {}


@pytest.mark.parametrize(
    "content",
    [b"", b"<script>alert(1)</script>", b'<svg xmlns="http://www.w3.org/2000/svg"/>', picture()[:60], picture("TIFF")],
    ids=["empty", "html", "svg", "cut", "tiff"],
)
def test_a_logo_that_is_no_picture_is_refused(office, content, monkeypatch):
    monkeypatch.setattr("PIL.ImageFile.LOAD_TRUNCATED_IMAGES", False)  # WeasyPrint sets it, and `serve` has none
    answer = send_logo(office, content)
    assert answer.status_code == 400 and "não é uma imagem" in answer.text
    assert not query(office.home, "SELECT 1 FROM settings")


def test_a_logo_is_drawn_again_with_nothing_but_its_pixels(office):
    assert "pontos demais" in send_logo(office, picture(size=(4100, 4100))).text
    assert send_logo(office, bytes(5_100_000)).status_code == 413
    text = PngImagePlugin.PngInfo()
    text.add_text("Author", "segredo")
    send_logo(office, picture(size=(3000, 500), pnginfo=text) + b"<script>")
    kept = settings_of(office.home).operator.logo.read_bytes()
    assert Image.open(io.BytesIO(kept)).size == (720, 120) and b"segredo" not in kept and b"<script>" not in kept
    office.submit("/admin/ajustes/logotipo", remover="1")
    assert settings_of(office.home).operator.logo is None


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
