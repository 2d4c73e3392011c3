"""An edition under review reaches nobody until an admin approves it, and then reaches each reader once."""

import io
import json
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from markupsafe import escape
from pypdf import PdfReader

from epiboletim.bot.archive.editions import ensure_edition
from epiboletim.bot.archive.previews import draw_preview
from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.mail.links import sign
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.run_requests import request_run
from epiboletim.bot.system.settings import settings_of
from epiboletim.bot.web.renders import Renders
from epiboletim.reports import paths
from support.admin import ADMIN, COLLEAGUE
from support.reviewing import DRAFT_DAY, MARKUP, PLACES, SETTINGS, admin_of, bulletins, figures, release, run_on, states
from support.serving import LAST_DAY, add_reader, command, query, settings_for, table
from support.web import client_of

READER, REVIEW = "leitora@example.org", "/admin/edicoes/1"
NOTE = f"Mutirão no sábado & {MARKUP} {{{{ 7 * 7 }}}}"
PUBLIC_TABLES = ("batches", "regions", "results", "forecasts", "announcements")


def public_state(home):
    files = {path.relative_to(home.archive): path.read_bytes() for path in home.archive.rglob("*") if path.is_file()}
    return files, [query(home, f"SELECT * FROM {name}") for name in PUBLIC_TABLES]


@pytest.fixture
def renders(monkeypatch):
    """The renders that requests ask for. None is carried out."""
    asked = []
    monkeypatch.setattr(Renders, "wait_for", lambda _, arguments: asked.append(arguments))
    return asked


def test_every_public_route_answers_as_if_the_draft_did_not_exist(published, drafted, renders):
    assert states(drafted) == ["pending"] and public_state(drafted) == public_state(published)
    names = ["", paths.FEED, paths.LATEST, *paths.LATEST_FILES.values(), paths.next_page(LAST_DAY)]
    of_the_day = [f"{DRAFT_DAY}/{name}" for name in ("", paths.PDF, paths.FIGURES, paths.FORECASTS, paths.PREVIEW)]
    files = [str(path) for path in public_state(drafted)[0]] + [paths.place_page(place) for place in PLACES]
    files += [f"covid-19/{place}/{name}" for place in PLACES for name in names + of_the_day]

    def answers(home):
        key, client = add_reader(home, READER), client_of(home, settings_of(drafted))
        with connect(home) as db:
            tokens = [sign(db, purpose, key) for purpose in ("preferencias", "cancelar")]
        found = {}
        for rule in client.application.url_map.iter_rules():
            if not rule.rule.startswith("/admin") and "GET" in rule.methods and rule.rule != "/healthz":
                for value in (files if "path" in rule.arguments else [*tokens, *PLACES]) if rule.arguments else [""]:
                    with client.get(path := re.sub(r"<.*>", value, rule.rule)) as answer:
                        text = answer.data
                    for token in tokens:
                        path, text = path.replace(token, f"{tokens.index(token)}"), text.replace(token.encode(), b"")
                    found[path] = answer.status_code, text
        return found, client.get("/healthz").json

    found, health = answers(drafted)
    assert found == answers(published)[0]
    assert {found[f"/covid-19/{place}/{name}"][0] for place in PLACES for name in of_the_day} == {404}
    assert found["/covid-19/SE/"][0] == 200 and health["monitors"]["covid-19"]["edition"] == str(LAST_DAY)
    assert "review" not in json.dumps(health)
    assert {date for *_, date in renders} == {LAST_DAY}
    assert ensure_edition(drafted, settings_of(drafted), "covid-19", "SE", DRAFT_DAY) is None


def test_a_reader_who_joins_meanwhile_is_not_mailed_the_draft(drafted):
    client = client_of(drafted, settings_of(drafted))
    client.post("/assinar", data={"email": READER, "regiao": "SE"})
    ((nonce,),) = query(drafted, "SELECT nonce FROM signups")
    with connect(drafted) as db:
        assert client.post(f"/confirmar/{sign(db, 'confirmar', nonce)}").status_code == 200
    assert "awaits review" in run_on(drafted, DRAFT_DAY)
    release(drafted)
    assert str(DRAFT_DAY) not in str(query(drafted, "SELECT content FROM messages WHERE key IS NOT NULL"))
    assert query(drafted, "SELECT 1 FROM digests WHERE date = ?", str(DRAFT_DAY)) == []
    assert states(drafted) == ["pending"]


def test_what_is_previewed_is_what_is_published_and_mailed_with_the_note(drafted, relay, monkeypatch):
    monkeypatch.setattr(Renders, "wait_for", lambda _, given, __: draw_preview(drafted, settings_of(drafted), *given))
    add_reader(drafted, READER)
    client, before, folder = admin_of(drafted), public_state(drafted), f"covid-19/SE/{DRAFT_DAY}"
    client.submit(REVIEW, acao="salvar", nota=f"  {NOTE}\u200b \r\n\r\n")
    listing, page = client.get(REVIEW).text, client.get(f"{REVIEW}/previa/{folder}/")
    assert MARKUP not in listing + page.text and f"Vila {escape(MARKUP)}" in listing
    assert escape(NOTE) in page.text and "Prévia" in page.text and page.headers["Cache-Control"] == "no-store"
    with client.get(f"{REVIEW}/previa/{folder}/boletim.pdf") as answer:
        pdf = answer.data
    assert "Mutirão no sábado & <img" in PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert client.get(f"{REVIEW}/previa/{folder}/outro.pdf").status_code == 404
    assert client.get(f"{REVIEW}/previa/covid-19/SE/index.html").location == "../" * 6 + "covid-19/SE/index.html"
    assert public_state(drafted) == before

    client.submit(REVIEW, acao="aprovar", nota=NOTE)
    assert "Refresh" in client.get(REVIEW).headers
    release(drafted)
    assert (drafted.archive / folder / paths.PDF).read_bytes() == pdf and not list(drafted.previews.iterdir())
    assert figures(drafted, DRAFT_DAY)["team_note"] == NOTE and figures(drafted, DRAFT_DAY)["revision"] == 1
    assert len(query(drafted, "SELECT 1 FROM results WHERE date = ?", str(DRAFT_DAY))) == len(PLACES)
    send_pending(drafted, settings_for(relay))
    (message,) = relay.to(READER)
    assert NOTE in message.text and "Mutirão no sábado &amp; &lt;img" in message.html and MARKUP not in message.html
    record = client.get("/admin/ajustes/registro").text
    assert f"{ADMIN} aprovou a edição de 21/03/2021 de COVID-19." in record and escape(NOTE) in record


def test_an_approved_draft_is_stored_as_a_run_without_review_would_be(published, drafted, monkeypatch):
    for module in ("job", "reviewing"):
        monkeypatch.setattr(f"epiboletim.bot.daily.{module}.publish", lambda *_: sys.exit())
    published.settings.write_text(SETTINGS.replace("review = true", ""))
    run_on(published, DRAFT_DAY)
    admin_of(drafted).submit(REVIEW, acao="aprovar")
    with pytest.raises(SystemExit):
        release(drafted)
    assert public_state(drafted)[1] == public_state(published)[1]


def test_a_correction_leaves_the_approved_revision_public_until_it_is_approved_too(drafted):
    before = public_state(drafted)
    run_on(drafted, LAST_DAY, table(LAST_DAY, PLACES, days=69))
    assert states(drafted) == ["pending", "pending"] and public_state(drafted) == before
    client = admin_of(drafted)
    assert "correção" in client.get("/admin/edicoes/2").text
    client.submit("/admin/edicoes/2", acao="publicar")
    release(drafted)
    assert figures(drafted, LAST_DAY)["revision"] == 2 and not query(drafted, "SELECT 1 FROM announcements")


def test_new_data_replace_a_draft_and_keep_its_note_and_a_rejected_one_is_not_made_again(drafted):
    client, before, mended = admin_of(drafted), public_state(drafted), table(DRAFT_DAY, PLACES, days=69)
    client.submit(REVIEW, acao="salvar", nota=NOTE)
    run_on(drafted, DRAFT_DAY, mended)
    assert client.submit(REVIEW, acao="aprovar").status_code == 409
    assert query(drafted, "SELECT state, note, correction FROM reviews") == [
        ("replaced", NOTE, 0),
        ("pending", NOTE, 0),
    ]
    client.submit("/admin/edicoes/2", acao="rejeitar")
    assert "was rejected" in run_on(drafted, DRAFT_DAY, mended)
    assert states(drafted) == ["replaced", "rejected"] and not query(drafted, "SELECT 1 FROM draft_results")
    client.submit("/admin/rodar/covid-19")
    run_on(drafted, DRAFT_DAY, mended)
    assert states(drafted) == ["replaced", "rejected", "pending"] and public_state(drafted) == before


def test_a_decision_that_cannot_be_taken_gives_the_note_back(drafted):
    client, colleague = admin_of(drafted), admin_of(drafted, COLLEAGUE)
    seen = re.search(r'name="vista" value="(\w+)"', client.get(REVIEW).text)[1]
    long = client.submit(REVIEW, acao="aprovar", nota="é" * 501, vista=seen)
    assert long.status_code == 400 and "é" * 501 in long.text
    colleague.submit(REVIEW, acao="salvar", nota="Da chefia", vista=seen)
    crossed = client.submit(REVIEW, acao="aprovar", nota="Da enfermagem", vista=seen)
    assert crossed.status_code == 409 and "Da chefia" in crossed.text and "Da enfermagem" in crossed.text
    with connect(drafted) as db:
        request_run(db, "covid-19")
    assert "rodada em andamento" in client.submit(REVIEW, acao="aprovar", nota="Da chefia").text
    assert query(drafted, "SELECT state, note FROM reviews") == [("pending", "Da chefia")]


KILLED_AT = """
import os, sys
from epiboletim.bot.cli.internal import internal
from epiboletim.bot.daily import publishing
from epiboletim.bot.store import days

def killing(module, name):
    real = getattr(module, name)
    setattr(module, name, lambda *given, **named: (real(*given, **named), os.kill(os.getpid(), 9)))

killing(*{"moving": (days, "add_results"), "publishing": (publishing, "announce_edition")}[sys.argv[1]])
internal(["release", "--home", sys.argv[2]])
"""


def test_a_double_click_is_no_error_but_a_change_of_mind_is_refused(drafted):
    client, choices = admin_of(drafted), ("aprovar", "aprovar", "publicar", "rejeitar")
    answers = [client.submit("/admin/edicoes/1", acao=choice, nota="Nota").status_code for choice in choices]
    assert answers == [303, 303, 409, 409]
    assert query(drafted, "SELECT count(*) FROM deeds WHERE action = 'edicoes.approved'") == [(1,)]


def test_two_admins_at_once_and_kills_on_the_way_lose_nothing_and_mail_once(drafted):
    add_reader(drafted, READER)
    clients, barrier = {admin: admin_of(drafted, admin) for admin in (ADMIN, COLLEAGUE)}, threading.Barrier(2)

    def approve(admin):
        barrier.wait()
        return clients[admin].submit(REVIEW, acao="aprovar", nota=f"Nota de {admin}")

    with ThreadPoolExecutor(2) as pool:
        answers = dict(zip(clients, pool.map(approve, clients), strict=True))
    winner, loser = sorted(answers, key=lambda admin: answers[admin].status_code)
    assert (answers[winner].status_code, answers[loser].status_code) == (303, 409)
    assert f"Aprovada por {winner}" in answers[loser].text and f"Nota de {loser}" in answers[loser].text
    assert query(drafted, "SELECT admin FROM deeds WHERE action = 'edicoes.approved'") == [(winner,)]

    for moment in ("moving", "publishing"):
        assert subprocess.run([sys.executable, "-c", KILLED_AT, moment, drafted.root]).returncode == -signal.SIGKILL
        assert states(drafted) == ["approved"] and not bulletins(drafted)
    release(drafted)
    release(drafted)
    assert states(drafted) == ["released"] and bulletins(drafted) == [(READER,)]
    assert figures(drafted, DRAFT_DAY)["team_note"] == f"Nota de {winner}"
    assert query(drafted, "SELECT DISTINCT revision FROM results WHERE date = ?", str(DRAFT_DAY)) == [(1,)]


def test_a_backup_holds_the_draft_the_settings_and_the_record_but_no_session(drafted, home, tmp_path):
    client = admin_of(drafted)
    client.submit("/admin/ajustes", name="Vigilância de Aracaju")
    client.submit(REVIEW, acao="salvar", nota=NOTE)
    assert command(drafted, "backup", tmp_path / "copy.tar.gz").exit_code == 0
    assert command(home, "restore", tmp_path / "copy.tar.gz").exit_code == 0
    for name in ("reviews", "drafts", "draft_results", "settings", "deeds"):
        assert query(home, f"SELECT * FROM {name}") == query(drafted, f"SELECT * FROM {name}") != []
    assert settings_of(home).operator.name == "Vigilância de Aracaju"
    assert query(drafted, "SELECT 1 FROM admin_passes") and not query(home, "SELECT 1 FROM admin_passes")
