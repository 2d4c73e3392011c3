"""Something that the operator has to look at."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

Code = Literal[
    "failed", "overdue", "stale", "source", "reference", "no_forecast", "held_back", "mail", "paused", "disk"
]


@dataclass(frozen=True)
class Problem:
    code: Code
    monitor: str | None
    summary: str
    detail: str  # for the operator alone: it may name paths and hosts
    found_on: dt.date | None = None  # the date of the run that found it, if one did
