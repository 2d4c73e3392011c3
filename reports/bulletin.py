"""The one value that a bulletin's text, tables, charts and files are all drawn from."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports.sheets import Layer


@dataclass(frozen=True)
class Wording:
    """How a disease is spoken of, from its profile."""

    name: str  # "COVID-19"
    case: str  # "caso", "caso de SRAG"
    cases: str
    note: str = ""  # what the counts are and are not

    def of_probable_cases(self) -> "Wording":
        """For a source that leaves out the discarded notifications. An office's own words stay."""
        if self.cases != "casos notificados":
            return self
        note = (
            "Casos prováveis são os notificados, menos os já descartados." if "descartada" in self.note else self.note
        )
        return Wording(self.name, "caso provável", "casos prováveis", note)


@dataclass(frozen=True)
class Publication:
    """What all the editions of one monitor and day share."""

    monitor: str
    title: str
    date: dt.date
    wording: Wording
    disease: Disease
    credits: tuple[Credit, ...]
    revision: int = 1  # above 1: a correction, which says so
    after_the_fact: bool = False  # made later than its date
    simulated: bool = False
    team_note: str = ""  # plain text, written by the admins who approved it


@dataclass(frozen=True)
class Operator:
    """Who runs this instance, and how its pages are dressed."""

    name: str = ""
    contact: str = ""
    logo: Path | None = None
    templates: Path | None = None  # files here override the packaged ones
    base_url: str | None = None  # no trailing slash


@dataclass(frozen=True)
class Bulletin:
    publication: Publication
    result: RegionResult
    previous: RegionResult | None = None  # the region's last edition
    children: tuple[RegionResult, ...] = ()  # Brazil's states, whole, for their curves
    superseded: tuple[int, ...] = ()  # earlier revisions whose files lie beside it, as boletim-r1.pdf and so on
    layers: tuple[Layer, ...] = ()  # the places inside, or those of a town's health region
