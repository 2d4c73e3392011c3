import datetime as dt
from dataclasses import replace

import pytest
from axe_playwright_python.sync_playwright import Axe

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.mail.letters import Enclosure, bulletin_letter
from epiboletim.reports.theme.jinja import PACKAGED
from support.browser import DESKTOP, PHONE, browser, page, sideways_scroll
from support.editions import ITEM

__all__ = ["browser", "page"]

TODAY = dt.date(2021, 3, 20)
LINKS = {"preferences": "https://example.org/preferencias/p", "unsubscribe": "https://example.org/cancelar/c"}
RED = replace(ITEM, alert=4, alert_heading="Alerta vermelho: nível epidêmico", alert_reasons="Recorde de casos.")
COVID = replace(ITEM, title="COVID-19")


def place(edition):
    return f"https://boletim.example.org/local-{edition.region}.html"


def letter(*editions, frequency="every"):
    page = "https://boletim.example.org/covid-19/SE/2021-03-20/"
    items = [Enclosure(edition, page, page + "boletim.pdf", "g@e", True, place(edition)) for edition in editions]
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
    written = letter(replace(COVID, **changes))
    assert written.subject == subject.format(ITEM.title_line)
    assert (caveat in written.text and caveat in written.html) if caveat else "ATENÇÃO" not in written.text


def test_an_alert_names_the_place_that_worsened():
    bahia = replace(ITEM, title_line="Bahia: pior", worsened=True)
    assert letter(ITEM, bahia, frequency="worsening").subject.startswith("Bahia")
    assert letter(ITEM, bahia).subject.startswith("Sergipe")


def test_many_regions_stay_under_gmails_limit():
    assert "mais 115 boletins" in letter(*[ITEM] * 200).html
    written = letter(*(replace(RED, region=str(number // 2), state="casos " * 20) for number in range(200)))
    assert len(written.html.encode()) <= 95_000 and LINKS["unsubscribe"] in written.html


def test_a_places_name_stays_text():
    name = "<b>A & B</b></title>"
    texts = dict.fromkeys(("place", "title", "title_line", "state", "alert_reasons", "team_note", "warnings"), name)
    written = letter(*[replace(RED, headlines=[name], figures=[[name] * 3], **texts)] * 2)
    assert "<b>A" not in written.html and name in written.text and written.subject.startswith(name)


def test_an_operators_template_may_still_call_the_item_a_digest(tmp_path):
    (tmp_path / "mail").mkdir()
    (tmp_path / "mail/bulletin.txt").write_text("{{ items[0].digest.place }}")
    enclosure = Enclosure(ITEM, "page", "pdf", None, False)
    assert bulletin_letter([enclosure], LINKS, "every", TODAY, 5, Operator(templates=tmp_path)).text == "Sergipe"


def test_a_places_diseases_are_rows_under_it_with_a_link_to_its_page():
    bahia, srag = replace(ITEM, region="BA", place="Bahia", alert=3), replace(ITEM, title="SRAG", alert=1)
    written = letter(*(replace(edition, state="casos em alta") for edition in (RED, bahia, srag)))
    assert written.text.partition("\n\n---")[0].splitlines() == [
        "Sergipe",
        "- Dengue (alerta vermelho): Casos em alta",
        "- SRAG (nível verde): Casos em alta",
        f"Todas as doenças em uma página: {place(RED)}",
        "",
        "Bahia",
        "- Dengue (alerta laranja): Casos em alta",
    ]
    assert written.html.count(place(RED)) == 1 and place(bahia) not in written.html


def test_the_teams_note_and_the_warnings_are_in_both_parts():
    written = letter(replace(RED, team_note="Mutirão no sábado.\nTraga o cartão.", warnings="Faltam dois dias."))
    assert "Nota da equipe: Mutirão no sábado.\nTraga o cartão." in written.text and "Faltam dois" in written.text
    assert "Mutirão no sábado.<br>Traga o cartão." in written.html and "Faltam dois" in written.html


def test_an_operators_copy_of_the_words_gains_a_new_frequency(tmp_path):
    words = (PACKAGED / "mail/words.txt").read_text().replace('"alert": "só quando o alerta mudar", ', "")
    (tmp_path / "mail").mkdir()
    (tmp_path / "mail/words.txt").write_text(words)
    written = bulletin_letter(
        [Enclosure(RED, "", "", None, False)], LINKS, "alert", TODAY, 5, Operator(templates=tmp_path)
    )
    assert "só quando o alerta mudar" in written.text and "só quando o alerta mudar" not in words


@pytest.mark.parametrize(("size", "levels"), [(PHONE, [4]), (PHONE, [4, 3, 2, 1, None]), (DESKTOP, [4, 3, 2, 1])])
def test_a_browser_finds_no_accessibility_violation(page, size, levels):
    noted = replace(
        RED, team_note="https://example.org/" + "x" * 90, warnings="Faltam dois dias.", figures=RED.figures[:1]
    )
    page.set_viewport_size(size)
    page.set_content(letter(*(replace(noted, alert=level) for level in levels)).html.replace("cid:g@e", "data:,"))
    assert Axe().run(page).response["violations"] == [] and sideways_scroll(page) == 0
