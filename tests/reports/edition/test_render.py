# ruff: noqa: F811
import csv
import io
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.forecast.quantiles import Fit
from epiboletim.forecasting.models.papers import PAPERS
from epiboletim.forecasting.outlook.statements import Ledger, LedgerTotals, Score, Statement
from epiboletim.forecasting.outlook.values import DateRange, FinalToll
from epiboletim.forecasting.pipeline.result import Member
from epiboletim.reports import portuguese
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.maps import TILES
from epiboletim.reports.charts.svg import svg_of
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.headlines import cards, chart_description
from epiboletim.reports.edition.render import render_edition
from support.browser import browser, page, serious_findings, sideways_scroll  # noqa: F401
from support.bulletins import (
    BRAZIL,
    NOBODY,
    SERGIPE,
    Page,
    bulletin_of,
    day,
    growing,
    on_saturdays,
    pdf_pages,
    poppler_pages,
    result_of,
    squeezed,
    with_record,
)
from support.dengue import dengue_bulletin, dengue_result

QUESTIONS = (
    *("Está crescendo?", "Quando é o pico?", "Quantos óbitos?"),
    *("Os leitos bastam?", "Quando estabiliza?", "Dá para confiar?"),
)
SECTIONS = ["Situação", "Projeções", "Leitos", "Estabilização", "Acertamos?", "Dados e método"]
ANNEX = "Anexo: cenários e modelos"
# Python's leavings, English, decimal points, certainty, and slips of spacing or number.
FAULTS = re.compile(
    r"\b(nan|inf|None|True|False|cases|deaths|ward|icu|the|unknown|baseline)\b|\d\.\d{1,2}\b|\b(100|0)% de chance"
    r"| [,;:]| \.(?!\w)|\.\.|[a-z][.:][A-Z]|(?<![\d.,])1 (casos|óbitos|dias|semanas|previsões)|\{\{"
    # Phrases that jar.
    r"|admite alta ou queda|não fixam (a|uma) data|em estabilidade|ante a referência|inclusive os óbitos"
    r"|\d\.\d{3} a [\d,]+ mil"
)


def full_state():
    region = replace(SERGIPE, icu_capacity=250, ward_capacity=600)
    series = {"cases": growing(), "deaths": growing(20), "ward": growing(380, 0.01), "icu": growing(220, 0.01)}
    result = with_record(result_of(region, tuple(PAPERS), **series), observed=(100, 100, 100, 131))
    said = Statement("peak", "cases", day(-70), True, day(-119), 0.3, DateRange(day(-60), day(-50), day(-40)), False)
    ledger = Ledger((), (said,), LedgerTotals(after_the_fact={"peak": Score(1, 0, 0.09, 1, 0)}))
    previous = result_of(region, date=day(-1), **{signal: values[:-1] for signal, values in series.items()})
    return bulletin_of(replace(result, ledger=ledger), previous)


def country():
    kinds = [result_of(cases=growing(300, rate), deaths=growing(9, rate)) for rate in (0.03, 0, -0.03)]
    kinds.append(result_of(cases=[*growing(), *[0] * 9]))
    states = [replace(kinds[i % 4], region=replace(SERGIPE, id=uf, name=f"Estado {uf}")) for i, uf in enumerate(TILES)]
    return bulletin_of(result_of(BRAZIL, cases=growing(9e4), deaths=growing(2400)), children=states)


def troubled():
    result = result_of(cases=growing(), deaths=growing(20))
    findings = (
        Finding("stale", date=day(-9)),
        Finding("dump", "SE", "cases", day(-10), amount=105_700),
        Finding("late_reports_corrected", "SE", "cases", day(-7), amount=178, estimate=719),
    )
    members = (*result.members, Member("logistic", Fit("failed"), {}, {}), Member("sir", Fit("timed_out"), {}, {}))
    result = replace(result, findings=findings, members=members)
    return replace(bulletin_of(result, simulated=True, after_the_fact=True, revision=2), superseded=(1,))


CASES = {
    "state": full_state,
    "country": country,
    "troubled": troubled,
    "uncertain": lambda: bulletin_of(result_of(cases=[*growing(rate=-0.03), 105_700], deaths=growing(20, days=121))),
    "small town": lambda: bulletin_of(with_record(result_of(cases=np.ones(120)), observed=(100, 100, 130, 140))),
    "weekly": lambda: bulletin_of(result_of(cases=on_saturdays(growing(100, -0.005, 400)))),
    "zeros": lambda: bulletin_of(result_of(cases=np.zeros(90), deaths=np.zeros(90))),
    "five days": lambda: bulletin_of(result_of(cases=[1, 3, 2, 8, 9])),
    "frozen": lambda: bulletin_of(result_of(cases=[*growing(), *[0] * 20], deaths=[*growing(20), *[0] * 20])),
    "beds only": lambda: bulletin_of(result_of(Region("Hospital", "Hospital"), icu=growing(40, 0.01))),
    "deaths only": lambda: bulletin_of(result_of(deaths=growing(30))),
    "three counts": lambda: bulletin_of(result_of(cases=growing(), deaths=growing(20), admissions=growing(70))),
    "dengue": lambda: dengue_bulletin(dengue_result()),
    "nothing usable": lambda: bulletin_of(result_of(cases=np.full(30, np.nan))),
}


@pytest.fixture(scope="module")
def editions():
    """By name, each rendered once: its bulletin, its files and the drawings behind them."""

    class Editions(dict):
        def __missing__(self, name):
            bulletin, drawings = CASES[name](), []

            def noted(drawing):
                drawings.append(drawing)
                return svg_of(drawing)

            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("epiboletim.reports.edition.figures.gallery.svg_of", noted)
                self[name] = bulletin, render_edition(bulletin, NOBODY), drawings
            return self[name]

    return Editions()


@pytest.mark.parametrize("name", CASES)
def test_page_one_holds_the_main_chart_and_no_empty_card_in_a_small_pdf(editions, name):
    bulletin, files, _ = editions[name]
    pages = pdf_pages(files["boletim.pdf"])
    assert squeezed(chart_description(bulletin, NOBODY)).split(". ")[0] in pages[0], "the main chart has spilled"
    replies = [card.reply for card in cards(bulletin, NOBODY)]
    assert not re.search("insuficientes|Não se sabe|Sem dados|sem data|não informada", " ".join(replies))
    assert len(files["boletim.pdf"]) < 100_000
    assert len(pages) <= 5
    assert min(map(len, pages)) > 400, "a page is nearly empty"


@pytest.mark.parametrize("name", ["state", "country", "dengue"])
def test_the_packaged_templates_need_none_of_the_default_rules_left_out(editions, name, tmp_path):
    bulletin, files, _ = editions[name]
    assert render_edition(bulletin, Operator(templates=tmp_path))["boletim.pdf"] == files["boletim.pdf"]


@pytest.mark.parametrize("name", ["state", "dengue"])
def test_page_one_has_the_alert_the_sentences_the_answers_and_the_changes_in_order(editions, name):
    first = pdf_pages(editions[name][1]["boletim.pdf"])[0]
    change = "O que mudou" if name == "state" else "Primeira edição"
    questions = QUESTIONS if name == "state" else QUESTIONS[:-1]
    places = [first.index(words) for words in ("Alerta vermelho", "O número de casos", *questions, change)]
    assert places == sorted(places)


def test_only_covids_pdf_has_the_annex_and_on_one_page(editions):
    covid, dengue = (pdf_pages(editions[name][1]["boletim.pdf"]) for name in ("state", "dengue"))
    assert covid[-1].startswith(ANNEX)
    assert "Recuperados" in " ".join(covid[:-1])
    assert (len(dengue) <= 4, ANNEX in " ".join(dengue)) == (True, False)
    assert ANNEX in Page(editions["dengue"][1]["index.html"]).text


def test_a_dengue_bulletin_has_none_of_covids_words(editions):
    _, files, drawings = editions["dengue"]
    text = Page(files["index.html"]).text + " ".join(label.text for drawing in drawings for label in drawing.labels)
    assert ("transmissão +20%" in text, "fase aguda" in text, "SIR com controle" in text) == (True, True, True)
    assert re.findall(r"(?i)contatos|contenção|variante|recuperad|\bativos|total acumulado", text) == []
    assert sum(map(len, files.values())) < 250_000


@pytest.mark.parametrize("name", CASES)
def test_the_text_is_clean_portuguese(editions, name):
    _, files, drawings = editions[name]
    labels = " | ".join(label.text for drawing in drawings for label in drawing.labels)
    text = f"{Page(files['index.html']).text} | {labels}"
    assert [text[max(fault.start() - 30, 0) : fault.end() + 30] for fault in FAULTS.finditer(text)] == []


@pytest.mark.parametrize("name", CASES)
def test_no_label_leaves_its_chart_or_touches_another(editions, name):
    for drawing in editions[name][2]:
        boxes = [(label.text, *label.box) for label in drawing.labels]
        for index, (text, left, bottom, right, top) in enumerate(boxes):
            assert -0.1 <= left <= right <= drawing.width + 0.1, text
            assert -0.1 <= bottom <= top <= drawing.height + 0.1, text
            for other, *box in boxes[:index]:
                assert right <= box[0] or left >= box[2] or top <= box[1] or bottom >= box[3], (text, other)


@pytest.mark.parametrize("name", CASES)
def test_every_picture_is_there_and_the_json_is_strict(editions, name):
    files = editions[name][1]
    html = Page(files["index.html"])
    for image in html.all("img"):
        assert len(image["alt"]) > 20
        assert ElementTree.fromstring(files[image["src"]]).tag.endswith("svg")
    assert all(source["srcset"] in files for source in html.all("source"))
    assert Image.open(io.BytesIO(files["grafico.png"])).size == (1200, 630)
    figures = json.loads(files["boletim.json"], parse_constant=pytest.fail)
    assert {"region", "date", "peak", "projected_deaths", "beds", "stabilisation", "verification"} <= set(figures)
    assert {"total_cases", "total_deaths"} <= set(figures["observed"])


@pytest.mark.parametrize("name", ["state", "country", "troubled", "dengue"])
def test_a_phone_needs_no_sideways_scroll(editions, name, page, tmp_path):
    for file, content in editions[name][1].items():
        (tmp_path / file).write_bytes(content)
    page.goto((tmp_path / "index.html").as_uri())
    assert sideways_scroll(page) == 0
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert serious_findings(page) == []


def test_page_pdf_json_and_csv_give_the_same_figures(editions):
    files = editions["state"][1]
    figures = json.loads(files["boletim.json"])
    assert (figures["format_version"], figures["region"], figures["date"]) == (1, "SE", "2021-03-20")
    assert figures["observed"]["total_deaths"] == growing(20).sum()
    assert figures["changes"]["added"]["cases"] == growing()[-1]
    deaths = figures["projected_deaths"]["ahead"][-1]["new"]
    expected = (
        f"{portuguese.rounded(deaths['median'])} em 4 semanas",
        f"Intervalo de 95%: {portuguese.rounded(deaths['low95'])} a {portuguese.rounded(deaths['high95'])}.",
        f"Até agora: {portuguese.number(growing(20).sum())} óbitos",
        f"UTI: {growing(220, 0.01)[-1] / 250:.0%} de ocupação",
        "acertou 23 de 24 previsões publicadas",
        f"{portuguese.number(growing()[-1])} casos a mais",
    )
    for text in (Page(files["index.html"]).text, pdf_pages(files["boletim.pdf"])[0]):
        assert [phrase for phrase in expected if squeezed(phrase) not in text] == []
    rows = csv.DictReader(io.StringIO(files["previsoes.csv"].decode()))
    (row,) = (r for r in rows if (r["target"], r["horizon"], r["output_type_id"]) == ("cases", "28", "0.5"))
    assert float(row["value"]) == pytest.approx(figures["forecast"]["cases"][-1]["predicted"]["median"], abs=0.011)


def test_the_pdf_has_a_title_a_language_bookmarks_and_page_numbers(editions):
    pdf = editions["state"][1]["boletim.pdf"]
    reader = PdfReader(io.BytesIO(pdf))
    assert reader.metadata.title == "Boletim de COVID-19: Sergipe, 20/03/2021"
    assert reader.root_object["/Lang"] == "pt-BR"
    assert [mark.title for mark in reader.outline[1]] == ["Resumo", *SECTIONS, ANNEX]
    assert f"Página 2 de {len(reader.pages)}" in pdf_pages(pdf)[1]
    fonts = {font["/BaseFont"] for page in reader.pages for font in page["/Resources"]["/Font"].values()}
    assert all("Source-Sans" in font for font in fonts), "a character is missing from the typeface"


def test_misses_show_as_plainly_as_hits(editions):
    text = Page(editions["state"][1]["index.html"]).text
    assert "100 (80 a 120) 131 ↑ fora" in text
    assert "não se confirmou" in text


def test_the_same_bulletin_gives_the_same_bytes(editions):
    bulletin, files, _ = editions["weekly"]
    assert editions["five days"][1] != files
    assert render_edition(bulletin, NOBODY) == files


def test_what_is_wrong_with_an_edition_is_on_its_first_page(editions):
    files = editions["troubled"][1]
    pages = pdf_pages(files["boletim.pdf"])
    for warning in (
        "Edição corrigida",
        "Edição retroativa",
        "desatualizados",
        "105.700",
        "incompletas",
        "Logístico e SIR",
    ):
        assert warning in pages[0]
    assert "Com cautela" in pages[0]
    assert all("DADOSSIMULADOS" in page.replace(" ", "") for page in pages)
    assert "boletim-r1.pdf" in [link["href"] for link in Page(files["index.html"]).all("a")]
    assert "SIMULADOS" not in pdf_pages(editions["state"][1]["boletim.pdf"])[1].replace(" ", "")


@pytest.mark.parametrize("name", ["zeros", "five days", "frozen"])
def test_thin_data_give_no_rt_and_no_peak(editions, name):
    text = Page(editions[name][1]["index.html"]).text
    assert "Quando é o pico?" not in text
    assert "Rt de" not in text


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("uncertain", "A tendência de casos é incerta", "caindo|stabilizou|Rt de|% queda"),
        ("country", "Sem notificação recente:", "Nenhuma falha"),
        ("five days", "Dados insuficientes", "em quatro semanas"),
        ("zeros", "Não há registro de casos em Sergipe", "(?i)há poucos casos|Dá para confiar"),
        ("frozen", "Dados até 28/02", "caindo"),
        ("small town", "Leitos de UTI: a demanda estimada é de menos de um leito", "Leitos de UTI: demanda"),
        ("small town", "Previsões recentes subestimaram casos", "Sim, até"),
        ("state", "Casos, a 2 semanas: 1 de 1 no intervalo", "99% de chance de faltar"),
        ("state", "Essa chance só foi conferida na COVID-19 em São Paulo", "não foi medido"),
        ("state", "Com dados diários, a chance de estabilização", "de estabilizar nas próximas"),
        ("weekly", "Ela exige o cruzamento das duas curvas", "Com dados diários"),
    ],
)
def test_no_statement_goes_beyond_the_data_or_against_another(editions, name, said, unsaid):
    text = Page(editions[name][1]["index.html"]).text
    assert said in text
    assert not re.search(unsaid, text)


def test_the_end_of_the_wave_is_not_rounded_under_the_four_week_total():
    result = result_of(deaths=growing(30))
    deaths = result.outlook.deaths
    last = replace(deaths.ahead[-1], total=replace(deaths.ahead[-1].total, median=67_200, high95=69_000))
    deaths = replace(deaths, ahead=(last,), final_tolls=(FinalToll("sir", 67_300), FinalToll("logistic", 71_000)))
    files = render_edition(bulletin_of(replace(result, outlook=replace(result.outlook, deaths=deaths))), NOBODY)
    assert "o modelo Logístico leva o total acumulado a 71 mil." in Page(files["index.html"]).text


def test_weekly_data_speak_of_weeks(editions):
    files = editions["weekly"][1]
    assert not re.search("por dia|édia móvel", Page(files["index.html"]).text)
    assert {row["horizon"] for row in csv.DictReader(io.StringIO(files["previsoes.csv"].decode()))} == {
        "7",
        "14",
        "21",
        "28",
    }


def test_brazil_has_maps_a_grid_and_the_worst_states_first(editions):
    _, files, drawings = editions["country"]
    with_every_state = [d for d in drawings if set(TILES) <= {label.text for label in d.labels}]
    assert len(with_every_state) == 2  # the map and the grid
    shown = re.findall(r"Estado ([A-Z]{2}) (?:vermelho|laranja|amarelo|verde)", Page(files["index.html"]).text)
    listed = json.loads(files["boletim.json"])["regions"]
    assert shown == [state["region"]["id"] for state in listed] and len(shown) == 27
    assert listed[0]["alert"] > listed[-1]["alert"]


def test_a_state_shows_only_its_gravest_municipalities():
    calm, grave = result_of(cases=growing(50, -0.03)), result_of(cases=growing(500, 0.03))
    towns = [
        replace(grave if n == 852 else calm, region=Region(f"31{n:04}", f"Cidade {n}", "municipality", "SE", 10_000))
        for n in range(853)
    ]
    files = render_edition(bulletin_of(calm, children=towns), NOBODY)
    table = Page(files["index.html"]).text.split("mais grave, entre 853")[1].split("Mais casos")[0]
    assert re.findall(r"Cidade \d+", table)[0] == "Cidade 852"
    assert len(re.findall(r"Cidade \d+", table)) == 27
    assert len(json.loads(files["boletim.json"])["regions"]) == 853


@pytest.mark.parametrize("letter", ["東", "\U0010fffd"], ids=["in some machines' fonts", "in no font"])
def test_names_stay_text(letter):
    name = '=1+1 <img src="x.png"> {{ 7*7 }} $a^2$ --> ' + letter
    result = result_of(Region(name, name), cases=growing())
    credit = Credit(name, name, name, "javascript:alert(1)", name)
    bulletin = bulletin_of(result, children=[replace(result, region=Region("../../x", name))], credits=(credit,))
    files = render_edition(bulletin, Operator(name, name, base_url="https://example.org"))
    html = Page(files["index.html"])
    assert html.text.count(name) >= 6
    assert all(image["src"] in files for image in html.all("img"))
    assert not any(link["href"].startswith("javascript") for link in html.all("a"))
    assert re.search(rb'href="\.\./\.\./x~\w+/2021-03-20/index\.html"', files["index.html"])
    assert {row["location"] for row in csv.DictReader(io.StringIO(files["previsoes.csv"].decode()))} == {"'" + name}
    assert json.loads(files["boletim.json"])["region"] == name
    assert all(re.fullmatch(r"[\w-]+\.\w+", file) for file in files)
    first_page = poppler_pages(files["boletim.pdf"])[0].replace(" ", "")
    assert '<imgsrc="x.png">{{7*7}}' in first_page
    assert f"crescendo em {name}".replace(" ", "") in first_page


def test_page_1_says_once_that_late_reports_are_corrected_for():
    late = [
        Finding("late_reports_corrected", "SE", signal, day(-7), amount=amount, estimate=4 * amount)
        for signal, amount in (("cases", 178), ("deaths", 3))
    ]
    content = Content(bulletin_of(replace(result_of(cases=growing(), deaths=growing(20)), findings=tuple(late))))
    assert [note.signals for note in content.warnings_beyond(())] == [("cases",)]
    assert content.warnings_beyond(["late_reports"]) == [] and len(content.notes) == 2
