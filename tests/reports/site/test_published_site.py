"""The site as the real pipeline writes it: from disk, behind a plain web server, and under `serve`."""

# ruff: noqa: F811
import csv
import dataclasses
import datetime as dt
import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from typing import get_args

import feedparser
import pandas as pd
import pytest

from epiboletim.bot.system.home import Home
from epiboletim.forecasting.data import findings, panel
from epiboletim.forecasting.epidemic.simulated import simulate_epidemic
from epiboletim.forecasting.outlook import answer_values, standing, statements, values
from support.archives import broken_links
from support.browser import DESKTOP, browser, page, serious_findings, sideways_scroll  # noqa: F401
from support.dictionary import disagreements, fields
from support.runs import succeed
from support.serving import Service

DAYS = ("2021-01-09", "2021-03-20")
LONG_NAME = "Região de Saúde <b>Metropolitana</b> {{ 7*7 }} " + "Pindamonhangaba" * 3
SETTINGS = f"""
[operator]
name = {json.dumps(LONG_NAME)}
[monitors.covid-19]
models = ["baseline"]
regions = ["BR"]
on_request = ["all"]
[monitors.covid-19.places.BR]
icu_capacity = 900
ward_capacity = 2500
"""
PAGES = [
    "index.html",
    "como-ler.html",
    "dados.html",
    "covid-19/acertamos.html",
    "covid-19/locais.html",
    "covid-19/municipios-SE.html",
    "covid-19/BR/index.html",
    "covid-19/BR/edicoes-de-2021-03.html",
    "covid-19/BR/depois-de-2021-03-20.html",
    "covid-19/BR/2021-03-20/index.html",
]
RARE = {
    "fim": values.EndedWave,
    "final": values.FinalToll,
    "afirmacao": statements.Statement,
    "placar": statements.Score,
    "periodo": values.DateRange,
    "achado": findings.Finding,
    "curva_da_temporada": values.SeasonCurve,
    "ate_agora": standing.SeasonToDate,
    "nivel_da_fonte": standing.PublishedLevel,
    "canal": standing.Channel,
    "recordes": standing.Records,
    "gravidade_da_temporada": standing.Severity,
    "parcela": standing.Share,
    "cadastro": answer_values.BedStock,
    "resposta_do_pico": answer_values.PeakAnswer,
    "resposta_da_estabilizacao": answer_values.StabilisationAnswer,
    "resposta_conferida": statements.AnswerStatement,
    "placar_de_respostas": statements.AnswerScore,
}
WHO = {"quem", "divisao", "desfechos", "desfecho"}  # checked in test_who.py
SEASONAL = {"temporada", "sabados", "temporada_conferida", "placar_de_faixas"}  # checked with the seasons' own tests


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    home, end = Home(folder / "home"), dt.date.fromisoformat(DAYS[-1])
    states = dict.fromkeys(["AC", "AL", "AM", "BA", "MS", "PE", "RN", "SE", "SP"], 2_000_000)
    others = simulate_epidemic(end, 330, places={"280030": 600_000, LONG_NAME: 100_000}, country=None)
    table = pd.concat([simulate_epidemic(end, 330, places=states).drop(columns="ward"), others.drop(columns="ward")])
    table.to_csv(folder / "data.csv", index=False)
    home.root.mkdir()
    home.settings.write_text(SETTINGS)
    for day in DAYS:
        succeed("run", "--no-send", "--data", folder / "data.csv", "--date", day, "--home", home.root)
    return home


@pytest.fixture(scope="module")
def web_server(home):
    """The archive's address below the root of a server that knows nothing about it."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=home.root)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/archive"
        server.shutdown()


def follow(page, name, destination):
    page.get_by_role("link", name=name).first.click()
    page.wait_for_url(f"**/{destination}")


def test_no_link_is_broken(home):
    assert broken_links(home.archive) == []


@pytest.mark.parametrize("place", ["disk", "web server"])
def test_from_the_home_page_to_a_past_edition_and_its_pdf(home, web_server, page, place):
    root = home.archive.as_uri() if place == "disk" else web_server
    page.goto(f"{root}/index.html")
    follow(page, "Edições anteriores", "covid-19/BR/index.html")
    follow(page, "9 de janeiro de 2021", "BR/2021-01-09/index.html")
    pdf = page.get_by_role("link", name="PDF").first.evaluate("link => link.href")
    assert pdf == f"{root}/covid-19/BR/2021-01-09/boletim.pdf"
    assert page.request.get(pdf.replace(root, web_server)).body().startswith(b"%PDF")
    page.locator("a[href*=depois-de]").first.click()
    page.wait_for_url("**/BR/2021-03-20/index.html")
    page.locator("a[href*=antes-de]").first.click()
    page.wait_for_url("**/BR/2021-01-09/index.html")
    page.goto(f"{root}/covid-19/BR/ultimo.html", wait_until="commit")
    page.wait_for_url("**/BR/2021-03-20/index.html")


@pytest.mark.parametrize("path", PAGES)
def test_a_page_is_whole_and_accessible_on_a_phone_and_fits_a_desktop(web_server, page, path):
    assert page.goto(f"{web_server}/{path}").ok
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert page.evaluate("[...document.images].filter(i => i.complete && !i.naturalWidth).map(i => i.src)") == []
    assert LONG_NAME in page.locator("footer").last.inner_text()
    assert (sideways_scroll(page), serious_findings(page)) == (0, [])
    page.set_viewport_size(DESKTOP)
    assert sideways_scroll(page) == 0


def test_under_serve_a_place_that_was_not_rendered_is_found_and_opens(home, page, tmp_path):
    served = Home(shutil.copytree(home.root, tmp_path / "home"))
    served.settings.unlink()  # with no settings, nothing is scheduled
    with Service(served) as service:
        page.goto(service.url)
        page.get_by_role("searchbox").fill("regiao de saude")
        page.get_by_role("search").get_by_role("link", name=LONG_NAME).click(timeout=120_000)
        assert page.locator("h1").inner_text() == LONG_NAME
        assert sideways_scroll(page) == 0
        assert page.get_by_role("link", name="Assinar por e-mail").is_visible()
        feed = feedparser.parse(page.request.get(page.url.replace("index.html", "feed.xml")).body())
    assert (feed.bozo, LONG_NAME in feed.feed.title) == (False, True)
    assert broken_links(served.archive) == []


def test_the_dictionary_is_true_to_the_files(home):
    seen = set()
    for day in DAYS:
        folder = home.archive / "covid-19/BR" / day
        assert list(disagreements(json.loads((folder / "boletim.json").read_bytes()), "boletim", "", seen)) == []
        header = next(csv.reader((folder / "previsoes.csv").read_text().splitlines()))
        assert header == [name for name, _ in fields.COLUMNS]
    assert fields.OBJECTS.keys() - seen <= RARE.keys() | SEASONAL | WHO


@pytest.mark.parametrize("name", RARE)
def test_the_dictionary_is_true_to_parts_that_an_edition_may_lack(name):
    documented = {key for names, _, _ in fields.OBJECTS[name][1] for key in names.split()}
    stored = {field.name for field in dataclasses.fields(RARE[name])}
    assert stored <= documented
    assert all(hasattr(RARE[name], key) for key in documented - stored)


@pytest.mark.parametrize(
    ("codes", "literal"),
    [
        ("criterio", standing.Ground),
        ("sinal", panel.Signal),
        ("tendencia", values.Trend),
        ("nivel", values.Level),
        ("alerta", values.Alert),
        ("assunto", statements.Subject),
        ("duvida", values.Doubt),
        ("motivo", values.Reason),
        ("problema", findings.FindingKind),
    ],
)
def test_the_dictionary_lists_every_code(codes, literal):
    assert set(fields.CODES[codes][1]) == set(get_args(literal))
