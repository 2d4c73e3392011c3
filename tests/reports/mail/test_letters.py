import datetime as dt
from dataclasses import replace

import pytest

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.mail.letters import Enclosure, bulletin_letter
from epiboletim.reports.mail.values import MailItem

TODAY = dt.date(2021, 3, 20)
LINKS = {"preferences": "https://example.org/preferencias/p", "unsubscribe": "https://example.org/cancelar/c"}
ITEM = MailItem(
    *("covid-19", "SE", TODAY, "COVID-19", "Sergipe", "Sergipe: casos em crescimento; UTI em alerta crítico"),
    headlines=["Uma frase longa sobre a situação. " * 6] * 5,
    figures=[["Casos em 7 dias", "1.234", "até 19/03; +12% em 14 dias"]] * 9,
    chart_description="Casos por dia",
    trend="growth",
    bed_alert="critical",
    gravity=[0],
    worsened=False,
    weekly=False,
    last_data_date=dt.date(2021, 3, 19),
    stale=False,
    simulated=False,
)


def letter(*editions, frequency="every"):
    page = "https://boletim.example.org/covid-19/SE/2021-03-20/"
    items = [Enclosure(edition, page, page + "boletim.pdf", "g@e", True) for edition in editions]
    return bulletin_letter(items, LINKS, frequency, TODAY, 5, Operator())


@pytest.mark.parametrize(
    ("changes", "subject", "caveat"),
    [
        ({}, "{} · COVID-19, 20/03/2021", None),
        ({"date": dt.date(2021, 3, 1)}, "[Edição de 01/03/2021] {} · COVID-19", "em 1º de março de 2021"),
        ({"stale": True}, "[Dados até 19/03/2021] {} · COVID-19, 20/03/2021", "Dados desatualizados"),
    ],
)
def test_old_news_never_looks_new(changes, subject, caveat):
    written = letter(replace(ITEM, **changes))
    assert written.subject == subject.format(ITEM.title_line)
    assert (caveat in written.text and caveat in written.html) if caveat else "ATENÇÃO" not in written.text


def test_an_alert_names_the_place_that_worsened():
    bahia = replace(ITEM, title_line="Bahia: pior", worsened=True)
    assert letter(ITEM, bahia, frequency="worsening").subject.startswith("Bahia")
    assert letter(ITEM, bahia).subject.startswith("Sergipe")


def test_many_regions_stay_under_gmails_limit():
    written = letter(*[ITEM] * 200)
    assert len(written.html.encode()) < 90_000
    assert "mais 115 boletins" in written.html and LINKS["unsubscribe"] in written.html


def test_a_places_name_stays_text():
    name = "<b>A & B</b></title>"
    written = letter(replace(ITEM, place=name, title_line=name, headlines=[name], figures=[[name] * 3]))
    assert "<b>A" not in written.html and name in written.text and written.subject.startswith(name)


def test_an_operators_template_may_still_call_the_item_a_digest(tmp_path):
    (tmp_path / "mail").mkdir()
    (tmp_path / "mail/bulletin.txt").write_text("{{ items[0].digest.place }}")
    enclosure = Enclosure(ITEM, "page", "pdf", None, False)
    assert bulletin_letter([enclosure], LINKS, "every", TODAY, 5, Operator(templates=tmp_path)).text == "Sergipe"
