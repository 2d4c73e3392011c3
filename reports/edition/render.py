"""One bulletin as the files of its folder in the archive."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager

from epiboletim.reports import paths
from epiboletim.reports.bulletin import Bulletin, Operator
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.exports import figures_json, forecasts_csv
from epiboletim.reports.edition.figures.front import preview_png
from epiboletim.reports.edition.figures.gallery import Gallery
from epiboletim.reports.edition.headlines import sentences
from epiboletim.reports.theme.jinja import environment, plain, template_errors_named


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A PDF's layout stays alive until it is written, so collecting garbage meanwhile only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
@template_errors_named()
def render_edition(bulletin: Bulletin, operator: Operator, downloads: bool = True) -> dict[str, bytes]:
    """File name to content: the page, its pictures and the downloads. The same bulletin gives the same bytes."""
    content = Content(bulletin)
    headlines = sentences(content, operator)
    gallery = Gallery(content, operator)
    where = (content.publication.monitor, content.region.id, content.date)
    values = {
        "e": content,
        "headlines": headlines,
        "gallery": gallery,
        "simulated": content.publication.simulated,
        "paths": paths,
        "links": paths.edition_links(*where),
        "folder": paths.edition_path(*where),
    }
    template = environment(operator).get_template("edition/page.html")
    page = re.sub(r"\n[ \n]+", "\n", template.render(values, pdf=False))  # without the templates' indentation
    drawn = {paths.INDEX: page.encode(), paths.PREVIEW: preview_png(content, operator), **gallery.files}
    if not downloads:
        return drawn
    from epiboletim.reports.edition.pdf import render_pdf  # slow to import, and most processes make no PDF

    printed = template.render(values, pdf=True)
    return drawn | {
        paths.PDF: render_pdf(printed, gallery.drawings, operator),
        paths.FIGURES: figures_json(content, [plain(sentence) for sentence in headlines.values()]),
        paths.FORECASTS: forecasts_csv(content),
    }
