"""Nobody but an admin with a live session and a form's token gets anything from /admin, or changes anything."""

import datetime as dt
import logging
import re
from urllib.parse import urljoin

import pytest
import time_machine

from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.mail.entering import ASKS_PER_CLIENT, LINKS_PER_ADDRESS
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.system.logs import RedactingFormatter
from epiboletim.config.settings import Settings
from support.admin import ADMIN, COLLEAGUE, entry_link, signed_in, token_in, visitor
from support.reviewing import DRAFT_DAY, admin_of
from support.serving import BASE_URL, command, dump, query, settings_for
from support.web import client_of

ENTRY = {("GET", "/admin/entrar"), ("POST", "/admin/entrar"), ("GET", "/admin/entrar/x"), ("POST", "/admin/entrar/x")}
REAL = {"monitor": "covid-19", "review_id": "1", "path": f"covid-19/SE/{DRAFT_DAY}/boletim.json"}
FIELDS = {"acao": "aprovar", "nota": "x", "name": "x", "local": "SE", "ward_capacity": "5", "email": ADMIN}


def requests_of(client):
    """Every method of every /admin route in the application's table, aimed at things that exist."""

    def filled(part):
        return REAL.get(part[2], "1" if (part[1] or "").startswith("int") else "x")

    rules = [rule for rule in client.application.url_map.iter_rules() if rule.rule.startswith("/admin")]
    found = {
        (method, re.sub(r"<(?:([^<>]*):)?(\w+)>", filled, rule.rule))
        for rule in rules
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    assert {*ENTRY, ("POST", "/admin/edicoes/1"), ("POST", "/admin/rodar/covid-19")} <= found
    return sorted(found)


def state_of(home):
    files = [path for path in home.root.rglob("*") if path.is_file() and ".sqlite3" not in path.name]
    return dump(home), {path: path.stat().st_mtime_ns for path in files}


def assert_shut_out(client, token):
    before = state_of(client.home)
    others = [(method, path) for method in ("HEAD", "OPTIONS", "PUT") for path in ("/admin", "/admin/", "/admin/nada")]
    for method, path in {*requests_of(client), *others} - ENTRY:
        answer = client.open(path, method=method, data={"csrf_token": token, **FIELDS})
        assert answer.status_code in (302, 303) and answer.data == b"", (method, path)
        assert urljoin(path, answer.location) == "/admin/entrar"
    assert state_of(client.home) == before


def with_cookie_of(other, client):
    client.set_cookie("epiboletim", other.get_cookie("epiboletim", path="/admin").value, path="/admin")
    return client


def test_no_session_gets_nothing(drafted):
    client = visitor(drafted)
    assert_shut_out(client, token_in(client.get("/admin/entrar")))


def test_an_expired_session_gets_nothing(drafted):
    client = admin_of(drafted)
    with time_machine.travel(utc_now() + dt.timedelta(hours=11, minutes=59)):
        assert client.get("/admin/").status_code == 200
    with time_machine.travel(utc_now() + dt.timedelta(hours=12, minutes=1)):
        assert_shut_out(client, client.token)


def test_a_removed_admin_gets_nothing(drafted):
    client, link = admin_of(drafted), entry_link(drafted)
    assert with_cookie_of(client, visitor(drafted)).get("/admin/").status_code == 200  # a restart alone ends nothing
    restarted = with_cookie_of(client, visitor(drafted, operator={"admins": [COLLEAGUE]}))
    assert restarted.post(link, data={"csrf_token": client.token}).status_code == 410
    assert_shut_out(restarted, client.token)


def test_a_used_link_gets_nothing(drafted):
    link, first, second = entry_link(drafted), visitor(drafted), visitor(drafted)
    token = token_in(second.get(link))  # opening it, as a mail scanner does, uses nothing up and opens nothing
    assert second.get("/admin/").status_code == 302
    assert first.post(link, data={"csrf_token": token_in(first.get(link))}).status_code == 303
    assert second.get(link).status_code == second.post(link, data={"csrf_token": token}).status_code == 410
    assert_shut_out(second, token)


@pytest.mark.parametrize("token", ["missing", "another's"])
def test_a_post_without_its_own_token_changes_nothing(drafted, token):
    client, link = admin_of(drafted), entry_link(drafted)
    data = FIELDS | ({} if token == "missing" else {"csrf_token": admin_of(drafted, COLLEAGUE).token})
    before = state_of(drafted)
    for method, path in [*requests_of(client), ("POST", link)]:
        if method != "GET":
            assert client.open(path, method=method, data=data).status_code == 400, path
    assert state_of(drafted) == before


def test_leaving_ends_the_session_on_the_server(office):
    copy, phone, laptop = with_cookie_of(office, visitor(office.home)), signed_in(office.home), signed_in(office.home)
    colleague = signed_in(office.home, COLLEAGUE)
    office.submit("/admin/sair")
    assert_shut_out(copy, office.token)
    assert laptop.get("/admin/ajustes").status_code == 200
    phone.submit("/admin/sair", todos="1")
    assert [client.get("/admin/ajustes").status_code for client in (phone, laptop, colleague)] == [302, 302, 200]


def test_a_link_lasts_fifteen_minutes_and_is_no_session(home):
    client, link = visitor(home), entry_link(home)
    token = token_in(client.get(link))
    with client.session_transaction(path="/admin/") as session:
        session["pass"] = link.rpartition("/")[2]
    assert client.get("/admin/").status_code == 302
    with time_machine.travel(utc_now() + dt.timedelta(minutes=14)):
        assert client.get(link).status_code == 200
    with time_machine.travel(utc_now() + dt.timedelta(minutes=16)):
        assert client.post(link, data={"csrf_token": token}).status_code == 410


def ask(client, email, **options):
    token = token_in(client.get("/admin/entrar"))
    return client.post("/admin/entrar", data={"csrf_token": token, "email": email}, **options)


def test_the_link_is_mailed_to_an_admin_alone_and_the_answer_does_not_tell(home, relay):
    client = visitor(home, relay=relay)
    typed = ["outra@example.org", "", "@\0", f" {ADMIN.upper()} "]
    answers = [ask(client, email, headers={"X-Forwarded-Host": "other.example"}) for email in typed]
    assert {(answer.status_code, answer.data) for answer in answers} == {(200, answers[0].data)}
    send_pending(home, client.settings)
    (message,) = relay.received
    link = message.link("admin/entrar")
    assert message.recipient == ADMIN and link.startswith(f"{BASE_URL}/admin/entrar/")
    path = link.removeprefix(BASE_URL)
    cookie = client.post(path, data={"csrf_token": token_in(client.get(path))}).headers["Set-Cookie"]
    assert {"Secure", "HttpOnly", "SameSite=Lax", "Path=/admin"} <= set(cookie.split("; "))
    assert ADMIN in client.get("/admin/ajustes").text


def test_asking_for_links_is_limited(home):
    client = visitor(home)
    assert {ask(client, ADMIN).status_code for _ in range(ASKS_PER_CLIENT)} == {200}
    assert query(home, "SELECT count(*) FROM messages") == [(LINKS_PER_ADDRESS,)]
    assert [ask(client, email).status_code for email in (COLLEAGUE, "outra@example.org")] == [429, 429]
    assert ask(client, COLLEAGUE, environ_base={"REMOTE_ADDR": "192.0.2.7"}).status_code == 200
    with time_machine.travel(utc_now() + dt.timedelta(minutes=61)):
        assert ask(client, ADMIN).status_code == 200
    assert query(home, "SELECT count(*) FROM messages") == [(LINKS_PER_ADDRESS + 2,)]


def test_a_link_in_a_log_line_loses_its_token(home):
    link = entry_link(home)
    line = RedactingFormatter().format(logging.makeLogRecord({"msg": f"Exception on {link} [POST]"}))
    assert line.endswith("/admin/entrar/[token] [POST]")


def test_the_command_prints_a_link_for_an_admin_alone(drafted):
    link = command(drafted, "admin-link", ADMIN.title()).stdout.strip()
    assert ADMIN in visitor(drafted).get(link.removeprefix(BASE_URL)).text
    refused = command(drafted, "admin-link", "outra@example.org")
    assert refused.exit_code == 1 and "operator.admins" in refused.output


def test_with_no_admins_there_is_no_admin(home):
    routes, client = requests_of(visitor(home)), client_of(home, settings_for())
    for method, path in routes:
        answer = client.open(path, method=method)
        assert answer.status_code == client.open("/nada", method=method).status_code >= 404
        assert "Set-Cookie" not in answer.headers
    assert "admin" in settings_for(monitors={"admin": {}}).monitors


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"monitors": {"dengue": {"review": True}}}, "nobody could approve"),
        ({"monitors": {"admin": {}}, "operator": {"admins": [ADMIN]}}, "the site uses that name"),
        ({"operator": {"admins": ["enfermeira"]}}, "is not an address"),
    ],
)
def test_settings_that_could_not_work_are_refused(given, said):
    with pytest.raises(ValueError, match=said):
        Settings.model_validate(given)
