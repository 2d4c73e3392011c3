"""The year of a disease that comes back every year."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

from epiweeks import Week


@dataclass(frozen=True)
class Season:
    start: dt.date  # the Saturday of its first week
    end: dt.date  # and of its last

    @property
    def weeks(self) -> int:
        return (self.end - self.start).days // 7 + 1


@cache
def season_of(date: dt.date, first_week: int) -> Season:
    """The season that the week of `date` lies in, where seasons begin with that epidemiological week."""
    week = Week.fromdate(date)
    year = week.year if week.week >= first_week else week.year - 1
    return Season(Week(year, first_week).enddate(), Week(year + 1, first_week).enddate() - dt.timedelta(weeks=1))
