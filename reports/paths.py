"""Where everything is in the archive. These addresses are public, and e-mails link to them: they never change.

Paths are POSIX text from the archive's root; `link` and `address` turn one into a URL. The only folders are monitors,
regions and dates. The site's own files sit beside them, and are told apart by their suffixes.
"""

import datetime as dt
import hashlib
import posixpath
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote

INDEX = "index.html"
GLOSSARY = "como-ler.html"
DICTIONARY = "dados.html"
SUBSCRIBE = "assinar"  # answered by the server alone
SEARCH_SCRIPT = "busca.js"
SCOREBOARD = "acertamos.html"  # in a monitor's folder, like the next two
PLACES = "locais.html"
SEARCH_INDEX = "locais.js"
FEED = "feed.xml"  # in a region's folder, like the names below
LATEST = "ultimo.html"
PDF, FIGURES, FORECASTS, PREVIEW = "boletim.pdf", "boletim.json", "previsoes.csv", "grafico.png"  # in an edition's
LATEST_FILES = {PDF: "ultimo.pdf", FIGURES: "ultimo.json", FORECASTS: "ultimo.csv"}  # their copies in the region's

_PLAIN_NAME = re.compile(r"[^\W_]([\w ,.'()-]*[\w)])?")
_RESERVED = re.compile(r".*\.(html|xml|json|js|css|csv|pdf|png|svg|tmp)|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)
_NEIGHBOUR = re.compile(r"(antes|depois)-de-(\d{4}-\d\d-\d\d)\.html")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def slug(text: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", unaccented(text)))[:40].rstrip("-")


def region_folder(region_id: str) -> str:
    """The id itself where every file system takes it as one plain name, else a slug that no id can equal."""
    encoded = region_id.encode(errors="backslashreplace")
    if _PLAIN_NAME.fullmatch(region_id) and not _RESERVED.fullmatch(region_id) and len(encoded) <= 100:
        return region_id
    return f"{slug(region_id) or 'local'}~{hashlib.sha256(encoded).hexdigest()[:12]}"


def region_path(monitor: str, region_id: str, name: str = INDEX) -> str:
    return f"{monitor}/{region_folder(region_id)}/{name}"


def edition_path(monitor: str, region_id: str, date: dt.date) -> str:
    """The edition's folder."""
    return region_path(monitor, region_id, date.isoformat())


def superseded(name: str, revision: int) -> str:
    """What an edition's file is called once a correction has taken its place."""
    return name.replace(".", f"-r{revision}.")


def previous_page(date: dt.date) -> str:
    """An edition is never touched again, so it finds its neighbours through two small pages that can be."""
    return f"antes-de-{date}.html"


def next_page(date: dt.date) -> str:
    return f"depois-de-{date}.html"


def month_page(date: dt.date) -> str:
    return f"edicoes-de-{date:%Y-%m}.html"


def towns_page(state_id: str) -> str:
    """In a monitor's folder."""
    return f"municipios-{region_folder(state_id)}.html"


def ranking_page(state_id: str) -> str:
    """In a monitor's folder: a state's health regions and towns on the latest day, worst first."""
    return f"situacao-{region_folder(state_id)}.html"


def map_file(kind: str, area: str | None = None) -> str:
    """In a monitor's folder: the latest day's map of a state's places of one kind, or that of the monitor's page."""
    return f"mapa-alerta-{slug(kind)}{f'-{region_folder(area)}' if area else ''}.svg"


def place_page(place_id: str) -> str:
    """A place across its diseases, at the root. The id is the one that readers know, whatever each monitor's is."""
    return f"local-{region_folder(place_id)}.html"


def wanted_place(path: str) -> str | None:
    """The `region_folder` in the path of a place's page. None for any other path."""
    return found[1] if (found := re.fullmatch(r"local-([^/]+)\.html", path)) else None


def link(source: str, target: str) -> str:
    """The relative URL of the file `target` in the page `source`."""
    here, there = source.split("/")[:-1], target.split("/")
    shared = len(posixpath.commonprefix([here, there[:-1]]))
    return "../" * (len(here) - shared) + quote("/".join(there[shared:]))


def address(base_url: str, path: str) -> str:
    """The absolute URL of a path; a folder's index goes by the folder's address."""
    return f"{base_url}/{quote(path.removesuffix(INDEX))}"


def subscribe_link(source: str, region_id: str | None = None) -> str:
    """Only for use between `SERVED_START` and `SERVED_END`."""
    return link(source, SUBSCRIBE) + (f"?regiao={quote(region_id, safe='')}" if region_id else "")


def edition_links(monitor: str, region_id: str, date: dt.date) -> dict[str, str]:
    """Relative URLs from an edition's page."""
    page = f"{edition_path(monitor, region_id, date)}/{INDEX}"
    return {
        "home": link(page, INDEX),
        "region": f"../{INDEX}",
        "previous": f"../{previous_page(date)}",
        "next": f"../{next_page(date)}",
        "latest": f"../{LATEST}",
        "feed": f"../{FEED}",
        "glossary": link(page, GLOSSARY),
        "dictionary": link(page, DICTIONARY),
        "scoreboard": link(page, f"{monitor}/{SCOREBOARD}"),
        "subscribe": subscribe_link(page, region_id),  # only between `SERVED_START` and `SERVED_END`
    }


# What works only under `serve` is written inside this HTML comment. Escaped text can neither open nor close one.
SERVED_START = "<!--servidor "
SERVED_END = " servidor-->"


def as_served(page: bytes) -> bytes:
    """A page of the archive with its server-only parts showing."""
    return page.replace(SERVED_START.encode(), b"").replace(SERVED_END.encode(), b"")


@dataclass(frozen=True)
class Wanted:
    """The edition that must be in the archive before a path is answered."""

    monitor: str
    folder: str  # `region_folder` of the region's id
    which: Literal["latest", "on", "before", "after"]
    date: dt.date | None = None  # None for "latest"


def wanted_edition(path: str) -> Wanted | None:
    """For a decoded request path, such as `covid-19/317070/`. None if it depends on no edition."""
    monitor, folder, name, *_ = [*path.lstrip("/").split("/"), "", ""]
    if not monitor or not folder or _RESERVED.fullmatch(folder):
        return None
    try:
        if _DATE.fullmatch(name):
            return Wanted(monitor, folder, "on", dt.date.fromisoformat(name))
        if neighbour := _NEIGHBOUR.fullmatch(name):
            date = dt.date.fromisoformat(neighbour[2])
            return Wanted(monitor, folder, "before" if neighbour[1] == "antes" else "after", date)
    except ValueError:
        return None
    return Wanted(monitor, folder, "latest") if name in ("", INDEX, FEED, LATEST, *LATEST_FILES.values()) else None
