"""What the office sets in the browser."""

import io

import pytest
from markupsafe import escape
from PIL import Image, PngImagePlugin

from epiboletim.bot.mail.composing import sender_of
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import load_result
from epiboletim.bot.system.settings import settings_of
from support.admin import signed_in
from support.reviewing import DRAFT_DAY, MARKUP, admin_of, release, run_on
from support.serving import query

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
