"""HTML to PDF. The page can load nothing but the charts handed in with it, and a failed picture stops the render."""

import logging
import mimetypes
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from weasyprint import CSS, HTML
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher, URLFetcherResponse

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing
from epiboletim.reports.edition.pdf_charts import PrintedChart
from epiboletim.reports.edition.pdf_short_cuts import PackagedPage
from epiboletim.reports.theme import fonts
from epiboletim.reports.theme.jinja import environment

_FOLDER = "file:///edition/"  # only a name for relative addresses to resolve against: no file is opened
_LOCK = threading.Lock()  # the fonts, and the log in which errors are watched for, are shared


def render_pdf(html: str, charts: Mapping[str, Drawing], operator: Operator) -> bytes:
    images = {_FOLDER + name: PrintedChart(drawing) for name, drawing in charts.items()}
    rules = environment(operator).get_template("styles/pdf.css").render(family=fonts.FAMILY)
    with _LOCK, _failing_on_errors():
        stylesheet, font_config = _style(rules)
        kind = HTML if operator.templates else PackagedPage
        page = kind(string=html, base_url=_FOLDER, url_fetcher=_Fetcher({}))
        return bytes(page.write_pdf(stylesheets=[stylesheet], font_config=font_config, cache=images))


class _Fetcher(URLFetcher):  # type: ignore[misc]
    def __init__(self, files: Mapping[str, bytes]) -> None:
        super().__init__(allowed_protocols={"data"})
        self._files = {_FOLDER + name: content for name, content in files.items()}

    def fetch(self, url: str, headers: Any = None) -> Any:
        if url in self._files:
            return URLFetcherResponse(url, self._files[url], {"Content-Type": mimetypes.guess_type(url)[0] or ""})
        if not url.startswith("data:"):
            raise ValueError("it is not a file of this edition")
        return super().fetch(url, headers)


@lru_cache(maxsize=8)
def _style(text: str) -> tuple[Any, Any]:
    font_config = FontConfiguration()
    fetcher = _Fetcher({"regular.ttf": fonts.REGULAR.read_bytes(), "bold.ttf": fonts.BOLD.read_bytes()})
    return CSS(string=text, base_url=_FOLDER, url_fetcher=fetcher, font_config=font_config), font_config


@contextmanager
def _failing_on_errors() -> Iterator[None]:
    """WeasyPrint leaves a hole where an image is missing or corrupt, and tells only its logger."""
    errors: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage()[:300])
        return record.levelno < logging.ERROR

    logger = logging.getLogger("weasyprint")
    level = logger.level
    logger.setLevel(min(logger.getEffectiveLevel(), logging.ERROR))
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
        logger.setLevel(level)
    if errors:
        raise ValueError(f"The PDF could not be made: {errors[0]}")
