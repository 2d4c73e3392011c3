"""What is asked of the process that reads an upload, and what it answers. Templates put it into words."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from epiboletim.bot.sources.uploads.record import Upload
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings

Said = dict[str, Any]  # a Remark, as data


@dataclass(frozen=True)
class Task:
    home: Home
    settings: Settings
    monitor: str | None  # None: a new one
    uploads: Sequence[Upload]  # those that the monitor has
    name: str  # the file's
    answers: Mapping[str, str] | None = None  # None: nothing has been asked yet


class Question(BaseModel, frozen=True):
    key: str  # of its answer: a setting, or `columns:<title>` or `only:<title>`
    options: tuple[str, ...] = ()  # none: it is typed


class Place(BaseModel, frozen=True):
    id: str
    label: str
    totals: dict[str, float]  # by signal
    has_population: bool
    has_name: bool


class Cell(BaseModel, frozen=True):
    sheet: Said
    row: int
    column: str | None = None  # its letters. None: the figure is a sum of rows, of which this is the first
    title: str | None = None


class Figure(BaseModel, frozen=True):
    place: str
    signal: str
    date: dt.date
    value: float
    other: float | None  # what was held, for a revision; what comes before it, for a doubt
    is_total: bool = False  # a running one
    cell: Cell | None = None


class Changes(BaseModel, frozen=True):
    """Of the leading signal, between the data held and what they would be."""

    new_dates: list[dt.date]
    added: float  # on those dates
    revised: int  # figures, of any signal
    net: float  # their effect
    largest: list[Figure]
    new_places: list[str]
    new_signals: list[str]
    lost_places: list[str]
    lost: int  # figures that would be gone


class Bar(BaseModel, frozen=True):
    date: dt.date
    value: float | None
    held: float | None
    doubted: bool


class Understood(BaseModel, frozen=True):
    source: str
    of_patients: bool
    by_onset: bool
    weekly: bool
    first: dt.date
    last: dt.date
    signal: str  # the leading one
    totals: dict[str, float]  # of counts over the widest places; beds are those of the last day
    places: list[Place]  # widest first, then largest
    usual: list[str]  # ids of those that get a bulletin if none is chosen
    bars: list[Bar]
    doubts: list[Figure]  # the gravest
    doubted: int
    changes: Changes | None  # None: nothing is held
    follows: str | None  # the name of the upload whose place it takes
    lacking: list[str]  # the monitor's places, if the file has none of them
    is_repeat: bool
    is_older: bool  # than what is held


class Preview(BaseModel, frozen=True):
    answers: dict[str, str] = {}
    recalled: tuple[str, ...] = ()  # the keys of those that come from an earlier upload
    refusal: Said | None = None
    questions: tuple[Question, ...] = ()  # to be answered before the file can be kept
    adjustable: tuple[Question, ...] = ()
    notes: tuple[Said, ...] = ()
    understood: Understood | None = None
    upload: Upload | None = None  # only when nothing stands in the way of keeping it
