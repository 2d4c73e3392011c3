"""The operator's logo and templates, and what a PDF may load."""

import io

import pytest
from PIL import Image
from pypdf import PdfReader

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.edition.headlines import headlines
from epiboletim.reports.edition.pdf import render_pdf
from epiboletim.reports.edition.render import render_edition
from epiboletim.reports.theme.jinja import environment, macros
from support.bulletins import NOBODY, Page, bulletin_of, pdf_pages, result_of

RELEASED = {
    "headlines": "title_line state contrary trend doubtful_data deaths overflow beds peak ended stabilised "
    "children silent_children totals no_forecast growth uncertain silent_data cause_of_doubt "
    "deaths_growing beds_critical beds_alert",
    "phrases": "name observed day between span interval projected cell shares rt chance short unit latest "
    "compared why doubt since_peak why_no_trend trend insufficient weeks places",
    "captions": "main_title main_note series_note preview_title preview_note",
    "parts": "figure pair panels answer",
}


@pytest.fixture(scope="module")
def short():
    return bulletin_of(result_of(cases=[1, 3, 2, 8, 9]))


def overriding(folder, name, text, encoding="utf-8"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding)
    return Operator(templates=folder)


def test_the_operator_appears_on_the_page_and_in_the_pdf(short, tmp_path):
    Image.new("RGB", (300, 90), "teal").save(tmp_path / "logo.png")
    files = render_edition(short, Operator("Secretaria de Saúde", "ana@example.org", tmp_path / "logo.png"))
    html = Page(files["index.html"])
    for text in (html.text, " ".join(pdf_pages(files["boletim.pdf"]))):
        assert "Secretaria de Saúde" in text
        assert "ana@example.org" in text
    assert html.all("img")[0]["src"].startswith("data:image/png;base64,")
    assert PdfReader(io.BytesIO(files["boletim.pdf"])).pages[0].images[0].image.size == (300, 90)


def test_a_template_and_the_style_can_be_overridden(short, tmp_path):
    overriding(tmp_path, "edition/sections/beds.html", "<h2>Regulação {{ e.region | of_place }}</h2>", "utf-8-sig")
    files = render_edition(short, overriding(tmp_path, "styles/custom.css", "h2 { text-transform: uppercase }"))
    assert "Regulação de Sergipe" in Page(files["index.html"]).text
    assert "REGULAÇÃO DE SERGIPE" in " ".join(pdf_pages(files["boletim.pdf"]))


def test_an_older_copy_of_a_file_of_macros_gains_those_it_lacks(tmp_path):
    own = "{% macro totals(e) %}Soma da casa.{% endmacro %}"
    operator = overriding(tmp_path, "edition/headlines.html", own)
    said = headlines(bulletin_of(result_of(cases=[1, 3, 2, 8, 9])), operator)
    assert said[0].startswith("Dados insuficientes")
    assert "Soma da casa." in said


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("logo.png", None, "cannot be read"),
        ("logo.docx", b"x", "must be a .png"),
        ("logo.png", b"x" * 400_000, "the limit is 300 KB"),
        ("logo.png", b"not a picture", "is not a picture"),
        ("logo.svg", b"<svg", "is not a picture"),
    ],
)
def test_a_bad_logo_is_refused_with_the_cause(tmp_path, name, content, cause):
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        environment(Operator(logo=tmp_path / name))


def test_a_missing_templates_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="does not exist"):
        environment(Operator(templates=tmp_path / "absent"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<img src="figura-99.svg" alt="x">', "figura-99.svg"),
        ('{{ gallery.draw("pizza") }}', "pizza"),
        ("\n{{ e.nothing }}", r"beds\.html, line 2: .*nothing"),
        ("\n\n{% if %}", r"beds\.html, line 3"),
    ],
)
def test_a_missing_chart_or_a_faulty_template_fails_the_render(short, tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        render_edition(short, overriding(tmp_path, "edition/sections/beds.html", text))


def test_a_corrupt_picture_fails_the_render():
    with pytest.raises(ValueError, match="Failed to load image"):
        render_pdf('<img src="data:image/svg+xml,%3Csvg">', {}, NOBODY)


def test_an_offices_templates_have_all_the_default_rules(short, tmp_path):
    operator = overriding(tmp_path, "edition/sections/beds.html", "<p>Regulação</p><p hidden>Rascunho</p>")
    text = " ".join(pdf_pages(render_edition(short, operator)["boletim.pdf"]))
    assert "Regulação" in text and "Rascunho" not in text


def test_a_pdf_opens_no_file_from_the_disk(tmp_path):
    Image.new("RGB", (9, 9)).save(tmp_path / "private.png")
    with pytest.raises(ValueError, match="not a file of this edition"):
        render_pdf(f'<img src="{(tmp_path / "private.png").as_uri()}">', {}, NOBODY)


@pytest.mark.parametrize("template", RELEASED)
def test_the_macros_that_an_offices_templates_may_call_are_still_there(template):
    assert set(RELEASED[template].split()) - set(vars(macros(NOBODY, f"edition/{template}.html"))) == set()
