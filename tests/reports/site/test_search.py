# ruff: noqa: F811
import pytest

from epiboletim.bot.system.home import Home
from epiboletim.forecasting.data.regions import Region
from support.archives import ARACAJU, BRAZIL, SAO_PAULO, SERGIPE, publish
from support.browser import PHONE, browser, page, serious_findings, sideways_scroll  # noqa: F401

MARKUP = Region("<img src=x onerror=alert(1)>", "<img src=x onerror=alert(1)>")
TOWNS = [
    ARACAJU,
    Region("355030", "São Paulo", "municipality", "SP"),
    Region("354580", "Santa Bárbara d'Oeste", "municipality", "SP"),
    Region("220190", "Bom Jesus", "municipality", "PI"),
    Region("430230", "Bom Jesus", "municipality", "RS"),
    *(Region(str(900000 + number), f"Vila {number}", "municipality", "MG") for number in range(5600)),
]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("search"))
    publish(home, regions=(BRAZIL, SERGIPE, SAO_PAULO, MARKUP), unrendered=TOWNS)
    publish(home, regions=(TOWNS[1],), monitor="dengue", title="Dengue")
    return home.archive


def search(page, file, typed):
    page.goto(file.as_uri())
    page.get_by_role("searchbox").fill(typed)
    page.get_by_role("status").filter(has_text="loca").filter(has_not_text="Carregando").wait_for()
    return [text.split(" · sem")[0] for text in page.locator("#busca li").all_inner_texts()]


def test_a_place_is_found_from_disk_as_people_type_it(page, archive):
    found = {
        "SAO PAULO": ["São Paulo", "São Paulo (SP)"],
        "santa barbara doeste": ["Santa Bárbara d'Oeste (SP)"],
        "bárb": ["Santa Bárbara d'Oeste (SP)"],
        "bom jesus/rs": ["Bom Jesus (RS)"],
        "280030": ["Aracaju (SE)"],
        "vila 5599": ["Vila 5599 (MG)"],
        "<img": [MARKUP.name],
        "atlântida": [],
    }
    assert {typed: search(page, archive / "covid-19/index.html", typed) for typed in found} == found


def test_enter_opens_the_best_match(page, archive):
    search(page, archive / "covid-19/locais.html", "se")
    page.keyboard.press("Enter")
    page.wait_for_url("**/covid-19/SE/index.html")


def test_a_place_without_pages_leads_to_its_state(page, archive):
    search(page, archive / "covid-19/index.html", "aracaju")
    assert page.locator("#busca a").all_inner_texts() == ["Sergipe"]


def test_the_home_page_searches_every_monitor(page, archive):
    assert search(page, archive / "index.html", "sao paulo") == [
        "São Paulo · COVID-19",
        "São Paulo (SP) · Dengue, COVID-19",
    ]
    assert (sideways_scroll(page), serious_findings(page)) == (0, [])
    page.get_by_role("search").get_by_role("link", name="São Paulo (SP)").click()
    assert page.url.endswith("/local-355030.html") and page.locator("h1").inner_text() == "São Paulo (SP)"


def test_without_scripts_there_is_a_list_and_no_dead_box(browser, archive):
    with browser.new_context(viewport=PHONE, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto((archive / "covid-19/index.html").as_uri())
        assert not page.locator("#busca").is_visible()
        page.get_by_role("link", name="Locais", exact=True).click()
        page.get_by_role("link", name="Sergipe").first.click()
        assert page.locator("h1").inner_text() == "Sergipe"
