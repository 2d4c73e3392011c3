"""What a day hands to the archive, and what the archive remembers of it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.evaluation.tally import Tally
from epiboletim.forecasting.outlook.statements import LedgerTotals
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.forecasting.pipeline.summary import Summary
from epiboletim.reports.bulletin import Publication, Wording

CURRENT_DAYS = 35  # a monitor whose last edition is further behind the others' is no longer news


@dataclass(frozen=True)
class Entry:
    """One forecast region on the day."""

    summary: Summary
    title_line: str | None = None  # these two are needed only where `rendered`
    headlines: tuple[str, ...] = ()
    rendered: bool = False  # its edition's folder is in the archive
    stored: tuple[dt.date, ...] = ()  # other days of this region that the server can render on request


@dataclass(frozen=True)
class Scoreboard:
    """A monitor's record so far. It comes with a whole day's entries, never with one rendered on request."""

    tally: Tally  # summed over all regions, like the ledger
    ledger: LedgerTotals
    featured: RegionResult | None = None  # the widest region, whose checked forecasts are drawn


@dataclass(frozen=True)
class DiseaseRow:
    """What one monitor last said of a place."""

    publication: Publication
    summary: Summary
    published: bool  # that edition is in the archive


# The values below are kept in the archive as JSON: a new field needs a default.


@dataclass(frozen=True)
class Listing:
    """An edition, as calendars and feeds know it."""

    summary: Summary
    title_line: str
    headlines: tuple[str, ...]
    revision: int
    after_the_fact: bool
    simulated: bool

    @property
    def date(self) -> dt.date:
        return self.summary.reference_date


@dataclass(frozen=True)
class EditionSpan:
    """How far a region's editions reach."""

    months: tuple[dt.date, ...] = ()  # first day of each month with an edition, oldest first
    stored: tuple[dt.date, ...] = ()  # the latest of `Entry.stored`


@dataclass(frozen=True)
class MapFigure:
    path: str
    kind: str  # of its places
    title: str
    description: str
    width: int
    height: int


@dataclass(frozen=True)
class LatestDay:
    """A monitor's latest day, for the home page."""

    monitor: str
    title: str
    date: dt.date
    wording: Wording
    credits: tuple[Credit, ...]
    after_the_fact: bool
    simulated: bool
    lead: Listing | None  # the widest region with an edition
    states: tuple[Summary, ...]  # worst first, like `others`
    others: tuple[Summary, ...]
    published: tuple[str, ...]  # ids, among all these, whose edition of `date` is in the archive
    places: int  # how many regions were forecast
    seasonal: bool = False
    figures: tuple[MapFigure, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)  # how many of each kind
    positions: Mapping[str, int] = field(default_factory=dict)  # of `states` and `others`, each among its kind


@dataclass(frozen=True)
class ListedPlace:
    """A region that was forecast on some day."""

    id: str
    name: str
    kind: str
    parent: str | None
    has_page: bool
    place: str | None = None  # the id that readers know it by. If it `has_page`, so has the place
