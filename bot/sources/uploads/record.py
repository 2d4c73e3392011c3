"""What is known of a file that an admin has sent."""

import datetime as dt
from collections.abc import Sequence

from pydantic import Field

from epiboletim.bot.sources.download.shelf import Download
from epiboletim.config.sources import ReadSettings

DOUBT_DAYS = 7  # files sent this close together go into the same edition


class Upload(Download, frozen=True):
    name: str
    series: int  # the uploads of one series are releases of one source
    first_date: dt.date
    reading: ReadSettings
    answers: dict[str, str] = Field(default_factory=dict)  # what `reading` was made from, for the next file
    doubted: bool = False  # it was kept though its preview pointed at a figure


def by_series(uploads: Sequence[Upload]) -> dict[int, list[Upload]]:
    """Each series oldest first, as `uploads` are. The series that was added to last comes first."""
    return {n: [one for one in uploads if one.series == n] for n in dict.fromkeys(u.series for u in reversed(uploads))}


def in_doubt(uploads: Sequence[Upload]) -> bool:
    """Whether an edition made from them needs someone to look at it first."""
    current = [series[-1] for series in by_series(uploads).values()]
    return any(one.doubted and (current[0].date - one.date).days < DOUBT_DAYS for one in current)
