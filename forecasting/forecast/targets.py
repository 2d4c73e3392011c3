"""What a forecast is about."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Ints
from epiboletim.forecasting.data.calendar import SATURDAY

HORIZON = 28  # days; as far as the latest trend says anything


@dataclass(frozen=True)
class Target:
    """One figure of a signal. With no `kind` it is the level: a count's 7-day total, or the beds on the day."""

    horizon: int  # days from the reference date to the target's last day
    kind: str = ""  # names any other figure, such as the total of a period

    def name(self, signal: str) -> str:
        return f"{signal}_{self.kind}" if self.kind else signal


Targets = tuple[Target, ...]
NEXT_DAYS: Targets = tuple(map(Target, range(1, HORIZON + 1)))
MOST_WEEKS = 68  # from mid-year to the end of the next dengue season
SEASON_KINDS = ("peak_date", "peak_size", "season_total")


def saturdays_ahead(reference_date: dt.date, weeks: int) -> Targets:
    first = (SATURDAY - reference_date.weekday()) % 7 or 7
    return tuple(map(Target, range(first, 7 * weeks + 1, 7)))


def horizons_of(targets: Sequence[Target]) -> Ints:
    return np.array([target.horizon for target in targets], dtype=np.int64)


def short_range(targets: Targets) -> Targets:
    """Those that a model of the latest trend can give."""
    return tuple(target for target in targets if target in NEXT_DAYS)


def weeks_back(reference_date: dt.date, weeks: int) -> Targets:
    """The last `weeks` Saturdays on or before the date, oldest first."""
    latest = -((reference_date.weekday() - SATURDAY) % 7)
    return tuple(Target(latest - 7 * back) for back in reversed(range(weeks)))


def week_horizons(reference_date: dt.date, weekly: bool) -> tuple[int, ...]:
    """Days ahead of the targets 1 to 4 weeks out: those that are scored and tabled."""
    return tuple(range(saturdays_ahead(reference_date, 1)[0].horizon if weekly else 7, HORIZON + 1, 7))
