"""Archives whose editions are small stand-ins, for tests of the pages around them."""

import base64
import datetime as dt
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

from epiboletim.bot.archive.index import update_archive
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.evaluation.tally import Tally
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.statements import LedgerTotals
from epiboletim.forecasting.pipeline.summary import Summary
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication, Wording
from epiboletim.reports.site.values import Entry, Scoreboard
from support.diseases import COVID

DAY = dt.date(2021, 3, 20)
BRAZIL = Region("BR", "Brasil", "country")
SERGIPE = Region("SE", "Sergipe", "state", "BR")
SAO_PAULO = Region("SP", "São Paulo", "state", "BR")
ARACAJU = Region("280030", "Aracaju", "municipality", "SE")
NOBODY = Operator()
EMPTY_BOARD = Scoreboard(Tally(), LedgerTotals())
PIXEL = base64.b64decode("iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGP4DwABAQEAsTj2FAAAAABJRU5ErkJggg==")


def publication(date=DAY, monitor="covid-19", title="COVID-19", **changes):
    wording = Wording("COVID-19", "caso", "casos")
    return Publication(monitor, title, date, wording, COVID, (Credit("Ministério da Saúde"),), **changes)


def entry(region, date=DAY, rendered=True, stored=(), **figures):
    figures = {
        "level": "high",
        "trend": "growth",
        "mean": 1234.5,
        "week_per_100k": 240.2,
        "change": 0.12,
        "rt": Range(1.01, 1.05, 1.1, 1.15, 1.2),
        "deaths_in_28_days": Range(500, 800, 900, 1100, 1500),
    } | figures
    summary = Summary(region, date, date, "cases", **figures)
    if not rendered:
        return Entry(summary)
    headlines = (f"Os casos crescem em {region.name}.", f"Notícia do dia {date.day}.")
    return Entry(summary, f"{region.name}: casos em alta", headlines, True, tuple(stored))


def put_edition(home, monitor, region_id, date):
    folder = home.archive / paths.edition_path(monitor, region_id, date)
    folder.mkdir(parents=True, exist_ok=True)
    links = paths.edition_links(monitor, region_id, date)
    anchors = "".join(f'<a href="{url}">{name}</a> ' for name, url in links.items() if name != "subscribe")
    (folder / "index.html").write_text(f"<h1>{date}</h1>{anchors}")
    (folder / "grafico.png").write_bytes(PIXEL)
    for name in paths.LATEST_FILES:
        (folder / name).write_text(f"{name} of {date}")


def publish(home, date=DAY, regions=(BRAZIL,), unrendered=(), operator=NOBODY, board=EMPTY_BOARD, stored=(), **changes):
    day = publication(date, **changes)
    for region in regions:
        put_edition(home, day.monitor, region.id, date)
    entries = [entry(region, date, stored=stored) for region in regions]
    update_archive(home, operator, day, [*entries, *(entry(r, date, rendered=False) for r in unrendered)], board)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Page(HTMLParser):
    """A page's tags, ids, links and visible text."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.ids, self.links, self.meta, self._text = [], set(), [], {}, []
        self.feed(html.decode() if isinstance(html, bytes) else html)

    def handle_starttag(self, tag, attributes):
        values = dict(attributes)
        self.tags.append(tag)
        self.ids.add(values.get("id"))
        self.links += [values[name] for name in ("href", "src", "srcset") if name in values]
        if values.get("http-equiv") == "refresh":
            self.links.append(values["content"].partition("url=")[2])
        if "property" in values:
            self.meta[values["property"]] = values["content"]

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self._text.append(data)

    @property
    def text(self):
        return " ".join("".join(self._text).split())


def broken_links(archive):
    """Every relative link, in every page, that leads to no file of the archive or to no anchor in it."""
    pages = {path.resolve(): Page(path.read_bytes()) for path in archive.rglob("*.html")}
    broken = []
    for path, page in pages.items():
        for url in (url for url in map(urlsplit, page.links) if not url.scheme):
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            inside = target.is_file() and target.is_relative_to(archive.resolve())
            if not inside or (url.fragment and unquote(url.fragment) not in pages[target].ids):
                broken.append(f"{path.relative_to(archive.resolve())}: {url.geturl()}")
    return broken
