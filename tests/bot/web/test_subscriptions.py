import re
from urllib.parse import urlsplit

import pytest

from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.mail.dispatch import queue_bulletins
from epiboletim.bot.mail.links import sign
from epiboletim.bot.store.announcements import announce_edition
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.subscribers import Choice, all_subscribers
from support.relay import Received
from support.serving import BASE_URL, LAST_DAY, add_reader, dump, query, settings_for
from support.web import add_towns, client_of

ANA = "ana@example.org"


def readers(home):
    with connect(home) as db:
        return {reader.email: (reader.status, reader.choice) for reader in all_subscribers(db)}


def path_of(home, purpose, key):
    with connect(home) as db:
        return f"/{purpose}/{sign(db, purpose, key)}"


def outbox(home):
    send_pending(home, settings_for())
    return [Received("", path.read_bytes()) for path in sorted(home.outbox.glob("*.eml"))]


def request_link(home, client, email=ANA, **fields):
    assert client.post("/assinar", data={"email": email, "regiao": "SE"} | fields).status_code == 200
    return urlsplit(outbox(home)[-1].link("confirmar")).path


def test_a_plain_post_and_a_confirmation_subscribe_even_before_the_first_run(home):
    client = client_of(home, settings_for())
    link = request_link(home, client, regiao=["SE", "br"])
    assert readers(home) == {}
    assert "Brasil e Sergipe" in client.get(link).text
    assert "Assinatura confirmada" in client.post(link).text
    assert readers(home) == {ANA: ("active", Choice(frozenset({"BR", "SE"})))}
    assert query(home, "SELECT event FROM consents") == [("confirmed",)]


def test_a_second_signup_adds_to_the_first(home):
    client = client_of(home, settings_for())
    client.post(request_link(home, client))
    client.post(request_link(home, client, "Ana@Example.ORG", regiao="BA", frequencia="semanal"))
    assert readers(home) == {ANA: ("active", Choice(frozenset({"BA", "SE"}), frequency="weekly"))}


def test_opening_a_link_changes_nothing(home):
    client, key = client_of(home, settings_for()), add_reader(home, "bia@example.org")
    paths = [request_link(home, client), path_of(home, "cancelar", key), path_of(home, "preferencias", key), "/assinar"]
    before = dump(home)
    for path in paths:
        for method in (client.get, client.head):
            assert method(f"{path}?apagar=1&enviar=1&regiao=BA&email={ANA}").status_code == 200
        assert "<script" not in client.get(path).text
    assert dump(home) == before


def test_forged_and_wrong_purpose_tokens_are_refused(home):
    client, key = client_of(home, settings_for()), add_reader(home, ANA)
    paths = [request_link(home, client), path_of(home, "cancelar", key), path_of(home, "preferencias", key)]
    tokens, other = dict(path.split("/")[1:] for path in paths), add_reader(home, "bia@example.org")
    before = dump(home)
    for route, token in tokens.items():
        forged = [token[:-1], token[:-1] + chr(ord(token[-1]) + 1), token + "=", other + token[24:], "é", key]
        for bad in forged + [tokens[name] for name in tokens if name != route]:
            assert client.post(f"/{route}/{bad}", data={"apagar": 1}).status_code == 400
            assert client.get(f"/{route}/{bad}").status_code == 400
    assert dump(home) == before


def test_a_confirmation_expires(home):
    client = client_of(home, settings_for())
    link = request_link(home, client)
    query(home, "UPDATE signups SET requested_at = strftime('%Y-%m-%dT%H:%M:%S+00:00', 'now', '-49 hours')")
    assert client.post(link).status_code == 410 and readers(home) == {}


def test_an_old_confirmation_does_not_undo_leaving(home):
    client = client_of(home, settings_for())
    link = request_link(home, client)
    client.post(link)
    client.post(path_of(home, "cancelar", query(home, "SELECT key FROM subscribers")[0][0]))
    assert client.post(link).status_code == 410 and readers(home)[ANA][0] == "unsubscribed"


@pytest.mark.parametrize("content_type", ["application/x-www-form-urlencoded", "multipart/form-data"])
def test_one_click_unsubscribes_without_a_redirect(published, relay, content_type):
    add_reader(published, ANA)
    with connect(published) as db:
        announce_edition(db, "covid-19", LAST_DAY)
    queue_bulletins(published, settings_for(relay), LAST_DAY)
    send_pending(published, settings_for(relay))
    (message,), client = relay.received, client_of(published, settings_for())
    assert b"\r\nList-Unsubscribe-Post: List-Unsubscribe=One-Click\r\n" in message.raw
    path = re.search(rf"\r\nList-Unsubscribe: <{BASE_URL}(/\S+)>\r\n", message.raw.decode())[1]
    for _ in range(2):
        assert client.post(path, data={"List-Unsubscribe": "One-Click"}, content_type=content_type).status_code == 200
    assert readers(published)[ANA][0] == "unsubscribed"


def test_the_form_answers_alike_for_everyone_and_cannot_flood_an_inbox(home):
    client = client_of(home, settings_for())
    add_reader(home, ANA)
    spellings = [ANA, "ANA@example.org", "a.na@example.org", "ana+1@example.org", "ana+2@example.org", "b@example.org"]
    answers = [client.post("/assinar", data={"email": email, "regiao": "SE"}) for email in spellings]
    assert {(answer.status_code, answer.text) for answer in answers} == {(200, answers[0].text)}
    assert [message.parsed["To"] for message in outbox(home)] == [*spellings[:3], "b@example.org"]


@pytest.mark.parametrize(
    ("proxies", "forwarded", "codes"),
    [
        (0, ["192.0.2.1", "192.0.2.2"], [200, 429]),
        (1, ["192.0.2.1", "192.0.2.2", "192.0.2.9, 192.0.2.1"], [200, 200, 429]),
        (1, ["2001:db8::1", "2001:db8::2", "2001:db8:1::1"], [200, 429, 200]),
        (1, ["192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4"], [200, 200, 200, 429]),
    ],
)
def test_limits_count_the_client_that_the_trusted_proxy_saw(home, proxies, forwarded, codes):
    client = client_of(home, settings_for(web={"proxies": proxies, "signups_per_client": 1, "signups_overall": 3}))
    answers = [
        client.post("/assinar", data={"email": f"r{n}@example.org", "regiao": "SE"}, headers={"X-Forwarded-For": value})
        for n, value in enumerate(forwarded)
    ]
    assert [answer.status_code for answer in answers] == codes
    assert len(outbox(home)) == codes.count(200) and "192.0.2" not in "".join(dump(home))


def test_a_confirmation_holds_nothing_from_the_request(home):
    headers = {"Host": "other.example", "X-Forwarded-Host": "other.example"}
    client_of(home, settings_for()).post("/assinar", data={"email": "xyz@example.org", "regiao": "SE"}, headers=headers)
    (message,) = outbox(home)
    assert message.link("confirmar").startswith(f"{BASE_URL}/confirmar/")
    assert not re.search("other.example|xyz@|Sergipe", message.text + message.html)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"email": "a@example.org\r\nBcc: b@example.org"}, "Confira o endereço"),
        ({"email": '"><script>x</script>'}, "Confira o endereço"),
        ({"email": "=?utf-8?q?b=40example.org?=@example.org"}, "Confira o endereço"),
        ({"regiao": []}, "pelo menos um local"),
        ({"regiao": ["SE", "../x"]}, "não tem boletim aqui"),
        ({"regiao": "Bom Jesus"}, "não tem boletim aqui"),
        ({"regiao": [str(310001 + n) for n in range(61)]}, "no máximo 60"),
        ({"regiao": "BA", "monitor": "srag"}, "não aparece nos boletins"),
        ({"monitores": "1"}, "pelo menos um dos boletins"),
        ({"frequencia": "x"}, "uma das frequências"),
    ],
)
def test_a_bad_form_says_why_and_sends_nothing(published, fields, message):
    add_towns(published, 100)
    answer = client_of(published, settings_for()).post("/assinar", data={"email": ANA, "regiao": "SE"} | fields)
    assert answer.status_code == 400 and message in answer.text and "<script" not in answer.text
    assert not outbox(published)


def test_thousands_of_places_are_searched_and_what_is_ticked_stays(published):
    add_towns(published)
    client = client_of(published, settings_for())
    assert len(client.get("/assinar").data) < 20_000
    assert 'value="310002" checked> Bom Jesus/MG' in client.get("/assinar?regiao=310002").text
    found = client.post("/assinar", data={"email": ANA, "regiao": "310003", "busca": "sao joao"}).text
    assert 'value="310001"> São João' in found and 'value="310003" checked> Bom Jesus/PI' in found and ANA in found
    assert not outbox(published)
    client.post(request_link(published, client, regiao=["3100015", "310003"], monitor="covid-19"))
    assert readers(published)[ANA][1] == Choice(frozenset({"310001", "310003"}), frozenset({"covid-19"}))


def test_preferences_change_and_show_the_data(home):
    client, path = client_of(home, settings_for()), path_of(home, "preferencias", add_reader(home, ANA, ["SE", "gone"]))
    assert client.post(path).status_code == 400
    assert "Preferências salvas" in client.post(path, data={"regiao": ["BA", "gone"], "frequencia": "piora"}).text
    data = client.get(f"{path}?formato=json").json
    assert (data["email"], data["regions"], data["frequency"]) == (ANA, ["BA", "gone"], "worsening")
    assert [consent["event"] for consent in data["consents"]] == ["imported", "changed"]


def test_erasure_leaves_the_address_in_no_file(home):
    client = client_of(home, settings_for())
    with connect(home):  # held open, as under `serve`, so that the write-ahead log stays
        page = client.post(request_link(home, client)).text
        client.post("/assinar", data={"email": ANA, "regiao": "BA"})
        path = re.search(r'/preferencias/[^"]+', page)[0]
        assert "apagados" in client.post(path, data={"apagar": "1"}).text
        assert not [file for file in home.root.rglob("*") if file.is_file() and ANA.encode() in file.read_bytes()]
    assert client.get(path).status_code == 410 and not outbox(home)


def test_an_old_unsubscribe_link_works_after_erasing_and_returning(home):
    client, key = client_of(home, settings_for()), add_reader(home, ANA)
    leave = path_of(home, "cancelar", key)
    client.post(path_of(home, "preferencias", key), data={"apagar": "1"})
    assert client.post(leave).status_code == 200
    client.post(request_link(home, client))
    client_of(home, settings_for()).post(leave)
    assert readers(home)[ANA][0] == "unsubscribed"


def ticked(page, name):
    return re.findall(rf'name="{name}" value="([^"]+)" checked', page)


def test_diseases_are_chosen_place_by_place_with_no_script(published):
    client, pairs = client_of(published, settings_for()), {("covid-19", "BA"), ("srag", "SE")}
    page = client.post("/assinar", data={"regiao": ["SE", "BA"], "detalhar": "1"}).text
    assert ticked(page, "par") == ["covid-19:BA", "covid-19:SE", "srag:SE"] and not outbox(published)
    link = request_link(published, client, regiao=[], par=["covid-19:BA", "srag:SE"], frequencia="alerta")
    assert "<dt>Sergipe</dt><dd>SRAG</dd>" in client.get(link).text
    path = re.search(r'/preferencias/[^"]+', client.post(link).text)[0]
    assert readers(published)[ANA][1] == Choice.of(pairs, "alert")
    assert ticked(client.get(path).text, "par") == ["covid-19:BA", "srag:SE"]
    assert client.post(path, data={"par": "srag:BA"}).status_code == 400
    for _ in range(2):  # Alagoas has one monitor so far, and saving again must not narrow it to that one
        client.post(path, data={"par": ticked(client.get(path).text, "par"), "regiao": ["AL"] * (_ == 0)})
        assert readers(published)[ANA][1].followed == {*pairs, ("", "AL")}


def test_a_second_signup_does_not_cross_its_diseases_with_the_firsts_places(published):
    client = client_of(published, settings_for())
    client.post(request_link(published, client, monitor="srag"))
    client.post(request_link(published, client, regiao="BA", monitor="covid-19"))
    assert readers(published)[ANA][1].followed == {("covid-19", "BA"), ("srag", "SE")}
