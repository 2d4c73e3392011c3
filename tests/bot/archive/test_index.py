import datetime as dt
import itertools
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import get_args
from xml.etree import ElementTree

import feedparser
import pytest

from epiboletim.bot.archive import index as archive
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.outlook.standing import AlertReason, Ground
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.site.region import FEED_ENTRIES
from epiboletim.reports.theme.jinja import macros, plain
from support.archives import (
    ARACAJU,
    BRAZIL,
    DAY,
    EMPTY_BOARD,
    NOBODY,
    SAO_PAULO,
    SERGIPE,
    Page,
    broken_links,
    contents,
    entry,
    publication,
    publish,
    put_edition,
)
from support.diseases import COVID

HOSTILE = '../</title><script>alert(1)</script> servidor--> {{ 7*7 }} "&\x0b=1+1'


def day(offset):
    return DAY + dt.timedelta(offset)


def page(home, path, served=False):
    content = (home.archive / path).read_bytes()
    return Page(paths.as_served(content) if served else content)


def stamps(home):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in home.archive.rglob("*") if path.is_file()}


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


def test_no_link_is_broken_and_only_editions_are_folders(home):
    for offset in (0, 1, 45):
        publish(home, day(offset), (BRAZIL, SERGIPE), unrendered=(SAO_PAULO, ARACAJU))
    publish(home, monitor="dengue", title="Dengue", regions=(ARACAJU,))
    assert broken_links(home.archive) == []
    assert {path.name for path in home.archive.glob("covid-19/*/")} == {"BR", "SE"}
    assert {path.name for path in home.archive.glob("covid-19/SE/*/")} == {"2021-03-20", "2021-03-21", "2021-05-04"}


def test_previous_and_next_skip_the_days_without_an_edition(home):
    for offset in (0, 300, 45):
        publish(home, day(offset))
    assert "2021-05-04/index.html" in page(home, "covid-19/BR/depois-de-2021-03-20.html").links
    assert "2021-05-04/index.html" in page(home, "covid-19/BR/antes-de-2022-01-14.html").links
    assert "2021-03-20/index.html" in page(home, "covid-19/BR/antes-de-2021-05-04.html").links
    assert "é a primeira" in page(home, "covid-19/BR/antes-de-2021-03-20.html").text
    assert "é a mais recente" in page(home, "covid-19/BR/depois-de-2022-01-14.html").text


def test_an_older_day_does_not_become_the_latest(home):
    publish(home, day(1))
    publish(home, day(0))
    assert "2021-03-21/index.html" in page(home, "covid-19/BR/ultimo.html").links
    assert (home.archive / "covid-19/BR/ultimo.pdf").read_text() == "boletim.pdf of 2021-03-21"
    assert "21 de março de 2021" in page(home, "index.html").text


def test_the_order_in_which_days_arrive_leaves_no_trace(tmp_path):
    archives = []
    for number, order in enumerate(itertools.permutations((0, 5, 45))):
        for offset in order:
            publish(Home(tmp_path / str(number)), day(offset))
        archives.append(contents(Home(tmp_path / str(number)).archive))
    assert all(each == archives[0] for each in archives)


def test_a_day_again_touches_nothing(home):
    publish(home, day(-30))
    publish(home, unrendered=(ARACAJU,))
    before = stamps(home)
    archive.update_archive(home, NOBODY, publication(), [entry(BRAZIL), entry(ARACAJU, rendered=False)], EMPTY_BOARD)
    assert stamps(home) == before


def test_an_update_stopped_at_any_write_is_finished_by_the_next(tmp_path, monkeypatch):
    start, whole = Home(tmp_path / "start"), Home(tmp_path / "whole")
    publish(start)
    shutil.copytree(start.root, whole.root)
    publish(whole, day(20), unrendered=(ARACAJU,))
    write = archive.write_atomically
    for allowed in itertools.count():
        home, budget = Home(shutil.copytree(start.root, tmp_path / str(allowed))), list(range(allowed))
        with monkeypatch.context() as patch:
            patch.setattr(archive, "write_atomically", lambda *file, left=budget: (left.pop(), write(*file)))
            try:
                publish(home, day(20), unrendered=(ARACAJU,))
                break
            except IndexError:
                pass
        publish(home, day(20), unrendered=(ARACAJU,))
        assert contents(home.archive) == contents(whole.archive)
    assert allowed > 15


def test_an_edition_is_listed_once_its_pages_exist(home):
    put_edition(home, "covid-19", "BR", DAY)
    assert not archive.is_listed(home, "covid-19", "BR", DAY)
    publish(home)
    assert archive.is_listed(home, "covid-19", "BR", DAY)


def test_a_day_opens_as_many_files_in_an_old_archive_as_in_a_young_one(tmp_path, monkeypatch):
    def files_opened(months):
        home, opened, original = Home(tmp_path / str(months)), [], Path.open
        for offset in [*(-31 * month for month in range(1, months)), *range(-FEED_ENTRIES, 0)]:
            publish(home, day(offset))
        with monkeypatch.context() as patch:
            patch.setattr(Path, "open", lambda path, *a, **k: opened.append(path) or original(path, *a, **k))
            publish(home)
        return len(opened)

    assert 10 < files_opened(months=34) <= files_opened(months=4)


def test_towns_that_are_not_rendered_add_only_their_states_page_to_a_day(home):
    towns = [Region(str(310000 + number), f"Vila {number}", "municipality", "MG") for number in range(300)]
    changed = []
    for offset, unrendered in enumerate([(), (), towns, towns]):
        before = stamps(home)
        publish(home, day(offset), unrendered=unrendered)
        changed.append(sum(before.get(path) != stamp for path, stamp in stamps(home).items()))
    assert changed[1] + 1 == changed[3] < changed[2]


def test_only_the_server_links_to_what_only_it_can_open(home):
    publish(home, regions=(BRAZIL, SERGIPE), unrendered=(SAO_PAULO, ARACAJU))
    for path, link in [
        ("index.html", "assinar"),
        ("index.html", "covid-19/SP/2021-03-20/index.html"),
        ("covid-19/SE/index.html", "../../assinar?regiao=SE"),
        ("covid-19/municipios-SE.html", "280030/index.html"),
    ]:
        assert link not in page(home, path).links
        assert link in page(home, path, served=True).links
    assert "Aracaju" in page(home, "covid-19/municipios-SE.html").text


def test_an_edition_rendered_on_request_joins_the_lists_and_leaves_the_day_alone(home):
    publish(home, unrendered=(ARACAJU,))
    before = contents(home.archive)
    publish(home, regions=(ARACAJU,), board=None, stored=(day(-40), day(-1), DAY))
    for path in ("index.html", "covid-19/acertamos.html"):
        assert contents(home.archive)[path] == before[path]
    assert "2021-02-08/index.html" in page(home, "covid-19/280030/index.html", served=True).links
    publish(home, day(1), unrendered=(ARACAJU,))
    assert "280030/index.html" in page(home, "covid-19/municipios-SE.html").links
    assert broken_links(home.archive) == []


def test_a_new_operator_reaches_the_lists_of_places(home):
    publish(home, unrendered=(ARACAJU,))
    publish(home, day(1), unrendered=(ARACAJU,), operator=Operator(name="Secretaria de Saúde"))
    assert "Secretaria de Saúde" in page(home, "covid-19/municipios-SE.html").text


def test_the_home_page_puts_the_worst_state_first(home):
    entries = [entry(SAO_PAULO, rendered=False), entry(SERGIPE, rendered=False, bed_alert="critical")]
    archive.update_archive(home, NOBODY, publication(), entries, EMPTY_BOARD)
    text = page(home, "index.html").text
    assert text.index("Sergipe") < text.index("alerta crítico") < text.index("São Paulo")


@pytest.mark.parametrize("code", get_args(Ground))
def test_every_reason_for_an_alert_has_its_sentence(code):
    summary = entry(BRAZIL, alert=2, alert_reason=AlertReason(code, "cases", 0.9, 40, 3, DAY)).summary
    sentence = plain(macros(NOBODY, "site/parts.html").reason(summary))
    assert re.fullmatch(r"[A-Z][^_]{15,}\.", sentence) and ("bem abaixo" in sentence) == (code == "low")


def test_the_alert_and_its_reason_are_on_the_home_page_and_in_the_feed(home):
    put_edition(home, "covid-19", "BR", DAY)
    reason = AlertReason("critical_occupancy", "icu", 0.93, 0.8)
    archive.update_archive(home, NOBODY, publication(), [entry(BRAZIL, alert=4, alert_reason=reason)], EMPTY_BOARD)
    for path in ("index.html", "covid-19/BR/index.html", "covid-19/BR/feed.xml", "local-BR.html"):
        assert "Alerta vermelho" in page(home, path).text and "ocupação de 80% ou mais" in page(home, path).text
    (item,) = feedparser.parse((home.archive / "covid-19/BR/feed.xml").read_bytes()).entries
    assert item.tags[0].term == "vermelho"


def test_the_guide_has_only_the_words_of_the_diseases_followed(home):
    dengue = replace(publication(monitor="dengue"), disease=replace(COVID, season_start=41))
    archive.update_archive(home, NOBODY, dengue, [entry(BRAZIL, rendered=False)], EMPTY_BOARD)
    text = page(home, "como-ler.html").text
    assert "Diagrama de controle" in text and not re.search("variante|recuperados|contenção|contato entre", text)
    publish(home)
    assert "recuperados" in page(home, "como-ler.html").text


def test_towns_that_are_not_rendered_are_ranked_only_where_there_is_no_table_of_states(home):
    publish(home, regions=(SERGIPE,), unrendered=(ARACAJU,))
    assert "Aracaju" in page(home, "index.html").text
    publish(home, day(1), regions=(SERGIPE,), unrendered=(SAO_PAULO, ARACAJU))
    assert "Aracaju" not in page(home, "index.html").text


@pytest.mark.parametrize(
    ("kind", "figure"),
    [
        ({}, "média móvel de 7 dias 359"),
        ({"weekly": True}, "na última semana 2.513"),
        ({"weekly": True, "estimated": True}, "na última semana (estimativa) 2.510"),
    ],
)
def test_the_latest_figure_is_in_the_unit_of_its_source_and_says_if_it_is_estimated(home, kind, figure):
    put_edition(home, "covid-19", "BR", DAY)
    archive.update_archive(home, NOBODY, publication(), [entry(BRAZIL, mean=359.0, **kind)], EMPTY_BOARD)
    assert figure in page(home, "index.html").text


@pytest.mark.parametrize("base_url", [None, "https://example.org/boletim"])
def test_the_feed_holds_the_latest_editions(home, base_url):
    for offset in range(FEED_ENTRIES + 2):
        publish(home, day(offset), operator=Operator(base_url=base_url))
    found_at = {"content-location": "http://localhost/covid-19/BR/feed.xml", "content-type": "application/atom+xml"}
    feed = feedparser.parse((home.archive / "covid-19/BR/feed.xml").read_bytes(), response_headers=found_at)
    assert (feed.bozo, feed.version, feed.feed.title) == (False, "atom10", "COVID-19 no Brasil")
    assert len({item.id for item in feed.entries}) == FEED_ENTRIES
    assert feed.entries[0].title == "Brasil: casos em alta (04/04/2021)"
    assert feed.entries[0].link.startswith(f"{base_url or 'http://localhost'}/covid-19/BR/2021-04-04/")
    assert feed.feed.updated_parsed[:3] == (2021, 4, 4)


def test_a_revision_replaces_its_edition_and_says_so(home):
    feeds = []
    for revision in (1, 2):
        publish(home, revision=revision)
        feeds.append(feedparser.parse((home.archive / "covid-19/BR/feed.xml").read_bytes()))
    (first,), (second,) = (feed.entries for feed in feeds)
    assert (second.id, second.updated_parsed > first.updated_parsed) == (first.id, True)
    assert second.summary.startswith("Edição corrigida. Os casos")
    assert "Edição corrigida" in page(home, "index.html").text


def test_an_edition_made_after_its_date_says_so_wherever_it_is_listed(home):
    publish(home, after_the_fact=True)
    for path in ("index.html", "covid-19/BR/index.html", "covid-19/BR/edicoes-de-2021-03.html", "covid-19/BR/feed.xml"):
        assert "retroativa" in page(home, path).text


def test_link_previews_use_the_base_address(home):
    publish(home, regions=(Region("São Carlos", "São Carlos"),), operator=Operator(base_url="https://example.org/b"))
    for path in ("index.html", "covid-19/São Carlos/index.html", "covid-19/São Carlos/ultimo.html"):
        meta = page(home, path).meta
        assert meta["og:image"] == "https://example.org/b/covid-19/S%C3%A3o%20Carlos/2021-03-20/grafico.png"
        assert "Os casos crescem em São Carlos." in meta["og:description"]


def test_simulated_data_are_marked_on_every_page(home):
    for offset in (0, 1):
        publish(home, day(offset), unrendered=(ARACAJU,), simulated=True)
    pages = [path for path in home.archive.rglob("*.*ml") if not path.parent.name.startswith("2021")]
    assert len(pages) > 12
    assert [path for path in pages if "Dados simulados" not in Page(path.read_bytes()).text] == []


def test_beside_a_real_monitor_only_the_simulated_one_is_marked(home):
    publish(home, monitor="demo", title="Exemplo", simulated=True)
    publish(home)
    text = page(home, "index.html").text
    assert text.index("COVID-19 no Brasil") < text.index("Exemplo no Brasil") < text.index("Dados simulados")
    assert "simulados" not in page(home, "covid-19/index.html").text


def test_hostile_names_stay_text_and_inside_the_archive(home, tmp_path):
    operator = Operator(HOSTILE, HOSTILE, base_url="https://example.org")
    place, town = Region(HOSTILE, HOSTILE), Region(f"/{HOSTILE}", HOSTILE, "municipality", HOSTILE)
    for offset in (0, 1):
        publish(home, day(offset), (place,), (town,), operator, title=HOSTILE)
    shown = HOSTILE.replace("\x0b", "\ufffd")
    assert {path for path in tmp_path.rglob("*") if path.is_file() and not path.is_relative_to(home.archive)} == {
        home.database
    }
    assert broken_links(home.archive) == []
    for path in (path for path in home.archive.rglob("*.html") if not path.parent.name.startswith("2021")):
        assert b"<script>" not in paths.as_served(path.read_bytes())
        assert HOSTILE.partition("\x0b")[0] in Page(paths.as_served(path.read_bytes())).text
    feed = ElementTree.parse(home.archive / paths.region_path("covid-19", HOSTILE, paths.FEED))
    assert feed.findtext("{*}author/{*}name") == shown
    assert feed.findtext("{*}entry/{*}title").startswith(shown)


def test_damaged_bookkeeping_is_named_and_can_be_deleted(home):
    publish(home)
    shelf = home.archive / "covid-19/BR/.shelf.json"
    shelf.write_text("{")
    with pytest.raises(EpiBoletimError, match=r"\.shelf\.json is damaged"):
        publish(home, day(40))
    shelf.unlink()
    publish(home, day(40))
    assert "edicoes-de-2021-03.html" in page(home, "covid-19/BR/index.html").links


def test_editions_that_the_operator_deleted_do_not_stop_a_day(home):
    publish(home, day(1))
    shutil.rmtree(home.archive / "covid-19/BR/2021-03-21")
    publish(home)
    assert archive.is_listed(home, "covid-19", "BR", DAY)
