import csv
import io
import re

import pytest

from epiboletim.bot.mail.links import sign
from epiboletim.bot.mail.reasons import OURS, THEIRS, reason_of
from epiboletim.bot.mail.refusals import refusal_of, returned
from epiboletim.bot.store.database import connect
from epiboletim.bot.subscribers.importing import read_upload
from epiboletim.bot.web.admin import readers
from epiboletim.reports.theme.jinja import PACKAGED, plain
from support.admin import ADMIN, signed_in
from support.editions import DAY, newsroom
from support.relay import relay
from support.serving import LAST_DAY, add_pairs, add_reader, command, query

__all__ = ["newsroom", "relay"]

PAGE, ANA = "/admin/assinantes", "ana@example.org"


@pytest.fixture
def office(newsroom):
    for monitor in ("dengue", "srag"):
        newsroom.publish(monitor, LAST_DAY - DAY, announce=False)
    return signed_in(newsroom.home, smtp_url=newsroom.relay.url)


@pytest.fixture
def no_child(monkeypatch):
    monkeypatch.setattr(readers, "confined", lambda _reader, task, content, *_: read_upload(task, content))


def upload(office, content, **fields):
    file = (io.BytesIO(content.encode("cp1252") if isinstance(content, str) else content), "<b>lista.csv")
    return office.submit(f"{PAGE}/importar", arquivo=file, **{"consentiram": "1"} | fields)


def listed(response):
    return re.findall(r'name="email" value="([^"]+)"', response.text)


def deeds(office):
    return plain(office.get("/admin/ajustes/registro").text)


def test_readers_are_counted_by_place_searched_and_paged(office):
    add_pairs(office.home, ANA, "dengue:BA", "srag:SE")
    for number in range(22):
        add_reader(office.home, f"leitor{number:02}@example.org")
    query(office.home, "UPDATE subscribers SET status = 'unsubscribed' WHERE email LIKE 'leitor00%'")
    text = " ".join(plain(office.get(PAGE).text.replace("<td", " <td")).split())
    assert "Sergipe 22 Dengue: 21 · SRAG: 22 Bahia 1 Dengue: 1 · SRAG: 0" in text
    assert "Bahia: Dengue; Sergipe: SRAG" in text and "leitor00@example.org Cancelou" in text
    assert len(listed(office.get(PAGE))) == 20 and len(listed(office.submit(PAGE, pagina="99"))) == 3
    for response in (
        office.submit(PAGE, busca="ANA@"),
        office.submit(PAGE, busca="bahia"),
        office.get(f"{PAGE}?local=BA"),
    ):
        assert listed(response) == [ANA]
    assert "<i>" not in office.submit(PAGE, busca="<i>", local="<i>").text


def test_a_list_is_read_in_a_child_process_and_imported(office):
    answer = upload(
        office,
        "E-mail;Locais;Frequência\nana@example.org;Dengue: Bahia|SRAG: Sergipe;alerta\nb@example.org;\n",
        padrao="RJ",
    )
    assert "2 assinantes novos" in answer.text and "nada é enviado sobre eles: RJ" in answer.text
    assert "ana@example.org,dengue:BA|srag:SE,,alert" in command(office.home, "subscribers", "export").stdout
    assert f"{ADMIN} importou uma lista: 2 assinantes novos" in deeds(office)


def test_a_bad_list_says_why_in_portuguese_and_imports_nothing(office, no_child):
    bad_rows = "email,locais,frequencia\nana@example.org,SE\n<i>,SE\nb@example.org,Atlântida\nc@example.org,zika:SE\n"
    cases = [
        (bad_rows, "Linha 3: “<i>” não é um endereço de e-mail. Linha 4: o local “Atlântida” é desconhecido."),
        (bad_rows, "Linha 5: não há boletim de “zika”"),
        ("nome\nAna\n", "Não há uma coluna de e-mails"),
        ("email\nana@example.org\n", "Não há uma coluna “Locais”"),
        (b"%PDF-1.4\n", "não pôde ser lido como planilha"),
    ]
    for content, words in cases:
        answer = upload(office, content)
        assert answer.status_code == 400 and words in plain(answer.text) and "<i>" not in answer.text
    assert "Confirme que" in upload(office, bad_rows, consentiram=[]).text
    assert "Escolha o arquivo" in office.submit(f"{PAGE}/importar").text
    assert not query(office.home, "SELECT * FROM subscribers")
    assert "1 assinante novo" in upload(office, bad_rows, pular="1").text


def test_every_remark_about_a_list_has_its_portuguese():
    source = (PACKAGED.parent / "bot/subscribers/reader_file.py").read_text()
    worded = (PACKAGED / "admin/assinantes/resultado.html").read_text()
    assert set(re.findall(r'"(list_\w+)"', source)) == set(re.findall(r'"(list_\w+)"', worded)) != set()


@pytest.mark.parametrize(("form", "separator"), [("csv", ","), ("excel", ";")])
def test_an_export_holds_no_formula_and_reads_back(office, no_child, form, separator):
    add_pairs(office.home, "=cmd|x@example.org", "dengue:BA", ":SE", frequency="alert")
    answer = office.submit(f"{PAGE}/exportar", formato=form)
    _, row = csv.reader(io.StringIO(answer.text), delimiter=separator)
    before = command(office.home, "subscribers", "export").stdout
    assert row[0] == "'=cmd|x@example.org" and (form == "excel" or answer.text == before)
    assert "baixou a lista de assinantes, com 1 endereço" in deeds(office)
    office.submit(f"{PAGE}/apagar", email="=cmd|x@example.org")
    assert "1 assinante novo" in upload(office, answer.data).text
    assert command(office.home, "subscribers", "export").stdout == before


def test_an_erasure_is_recorded_and_leaves_the_address_in_no_file(office, newsroom, no_child):
    upload(office, f"email,regions\n{ANA},SE\n")
    newsroom.run("dengue")
    office.submit(f"{PAGE}/apagar", email=" Ana@Example.org")
    assert "foram apagados" in office.get(PAGE).text and f"{ADMIN} apagou os dados de um assinante" in deeds(office)
    assert not [file for file in office.home.root.rglob("*") if file.is_file() and ANA.encode() in file.read_bytes()]
    office.submit(f"{PAGE}/apagar", email=ANA)
    assert "Não havia nada guardado" in office.get(PAGE).text and deeds(office).count("apagou") == 1


def test_failures_are_shown_with_their_reasons(office, newsroom):
    answers = {"a@example.org": "550 5.1.1 <b>no such user", "b@example.org": "452 4.2.2 over quota", ANA: None}
    newsroom.relay.on_rcpt = answers.get
    for address in answers:
        add_reader(office.home, address)
    newsroom.run("dengue")
    page = office.get(PAGE).text
    assert re.search("a@example.org Não entregue, em .{20,40} O endereço não existe", plain(page))
    assert re.search("b@example.org Nova tentativa em .{20,40} A caixa de e-mail da pessoa está cheia", plain(page))
    assert "Na fila1 Enviadas em 7 dias1 Não entregues em 7 dias1" in plain(page) and "<b>no" not in page


def test_waiting_messages_can_be_sent_at_once(office, newsroom):
    add_reader(office.home, ANA)
    newsroom.review("srag", "draft", "pending")
    with newsroom.served():
        assert newsroom.run("dengue") == []
    assert "1 mensagem espera pela edição de SRAG" in office.get(PAGE).text
    office.submit(f"{PAGE}/enviar")
    assert len(newsroom.send()) == 1 and "mandou enviar 1 mensagem" in deeds(office)


def test_each_kind_of_failure_has_its_reason():
    errors = {
        "dead": returned("5.1.1", "550 user unknown"),
        "full": returned("5.2.2", "552 mailbox full"),
        "domain": returned("5.4.4", "Host or domain name not found"),
        "gave_up": returned("4.4.7", "Delivery time expired"),
        "size": refusal_of("data", 552, b"5.3.4 message too big"),
        "spam": refusal_of("data", 554, b"5.7.1 rejected"),
        "later": refusal_of("recipient", 450, b"4.2.0 greylisted"),
        "refused": refusal_of("data", 554, b"no"),
        "quota": refusal_of("data", 550, b"5.4.5 Daily sending quota exceeded"),
        "login": "relay:587 refused the login: 535 bad",
        "connection": "cannot use the relay relay:587: Connection refused",
        "certificate": "the certificate of relay:587 is not trusted",
        "unanswered": "the relay took the whole message and did not confirm it",
        "settings": "smtp_url is set but mail_from is not",
        "template": "the bulletin cannot be composed: TemplateError",
    }
    assert [reason_of(str(error)) for error in errors.values()] == list(errors) and errors.keys() >= {*OURS, *THEIRS}
    assert set(re.findall(r'(?m)^  "(\w+)":', (PACKAGED / "admin/assinantes/fila.html").read_text())) == set(errors)


def test_a_places_name_and_a_monitors_title_stay_text(office):
    query(office.home, "UPDATE regions SET name = '<i>' || name")
    query(office.home, "UPDATE batches SET title = '<i>' || title")
    key = add_pairs(office.home, ANA, "dengue:BA", "srag:SE")
    with connect(office.home) as db:
        preferences = f"/preferencias/{sign(db, 'preferencias', key)}"
    for path in (PAGE, preferences, "/assinar?par=dengue:BA"):
        page = office.get(path).text
        assert "<i>" not in page and "&lt;i&gt;Bahia" in page and "&lt;i&gt;Dengue" in page
