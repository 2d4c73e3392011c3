"""An edition's files from its stored parts, with no database and no archive: a worker can do it."""

from dataclasses import dataclass, replace
from pathlib import Path

from epiboletim.bot.store.results import StoredResult
from epiboletim.forecasting.pipeline.summary import summarise
from epiboletim.reports.bulletin import Bulletin, Operator, Publication
from epiboletim.reports.edition.headlines import headlines, title_line
from epiboletim.reports.edition.render import render_edition
from epiboletim.reports.sheets import Layer
from epiboletim.reports.site.values import Entry


@dataclass(frozen=True)
class StoredBulletin:
    """A bulletin's parts, still packed: cheap to gather and to send to a worker."""

    publication: Publication
    result: StoredResult
    previous: StoredResult | None
    children: list[StoredResult]
    layers: tuple[Layer, ...]

    def bulletin(self) -> Bulletin:
        previous = self.previous.opened() if self.previous else None
        children = tuple(child.opened() for child in self.children)
        return Bulletin(self.publication, self.result.opened(), previous, children, layers=self.layers)


@dataclass(frozen=True)
class RenderTask:
    stored: StoredBulletin
    operator: Operator
    folder: Path
    in_archive: bool  # this revision is already there, so only the archive's entry is wanted
    superseded: tuple[int, ...]


@dataclass(frozen=True)
class Rendered:
    entry: Entry
    files: dict[str, bytes]  # none if the edition is already in the archive


def render(task: RenderTask) -> Rendered:
    bulletin, operator = replace(task.stored.bulletin(), superseded=task.superseded), task.operator
    sentences = tuple(headlines(bulletin, operator))
    entry = Entry(summarise(bulletin.result), title_line(bulletin, operator), sentences, rendered=True)
    return Rendered(entry, {} if task.in_archive else render_edition(bulletin, operator))
