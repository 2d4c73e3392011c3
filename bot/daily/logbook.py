"""One monitor's run as the operator hears of it: its outcome, and its line in the log of runs."""

import datetime as dt
import logging
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Self

from epiboletim.bot.daily.day import Day
from epiboletim.bot.daily.problems import cause_of, problems_of
from epiboletim.bot.daily.publishing import Published
from epiboletim.bot.store.results import StoredResult
from epiboletim.bot.store.reviews import Review
from epiboletim.bot.store.runs import finish_run, runs_on, start_run
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.memory import shortage_message
from epiboletim.forecasting.shortage import is_shortage

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    monitor: str
    date: dt.date
    status: Literal["published", "no_news", "failed"]
    message: str
    aborted: bool = False  # by an error, rather than failing for some regions


class Logbook:
    """Around a monitor's run. Bad data, a full disk or a lack of memory end as a failed `outcome`."""

    outcome: Outcome

    def __init__(self, db: sqlite3.Connection, monitor: str, date: dt.date, routine: bool, latest: bool) -> None:
        self._db, self._monitor, self._date, self._routine, self._latest = db, monitor, date, routine, latest
        self._run: int | None = None
        self._recovered: dict[dt.date, str] = {}

    def __enter__(self) -> Self:
        if self._routine and self._latest:
            with suppress(sqlite3.OperationalError):  # on a full disk, the download's error names the cause better
                self.start()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if not (isinstance(error, EpiBoletimError | OSError) or is_shortage(error)):
            return False
        message = "; ".join([*self._recovered.values(), shortage_message() if is_shortage(error) else str(error)])
        self.outcome = Outcome(self._monitor, self._date, "failed", message, aborted=True)
        if self._routine or self._run:
            finish_run(self._db, self.start(), "failed", message, cause=cause_of(error))
        return True

    def start(self) -> int:
        """From here on, a run that is killed is known to have been."""
        self._run = self._run or start_run(self._db, self._monitor, self._date)
        return self._run

    def recovered(self, date: dt.date, published: Published) -> None:
        if not published.failed:
            self._recovered[date] = f"finished the interrupted run of {date}: {', '.join(_counted(published))}"

    def finish(
        self,
        day: Day,
        known: Day,
        revisions: Mapping[int, int],
        results: Sequence[StoredResult],
        published: Published,
        same_as: dt.date | None,
        review: Review | None,
    ) -> None:
        """`known` is today's knowledge, where the edition is of an earlier `day`."""
        notes = [f"nothing new since the edition of {same_as}"] if same_as else _counted(published)
        if corrected := sum(revision > 1 for revision in revisions.values()):
            notes.append(f"{corrected} corrected because the data or the settings changed")
        if len(revisions) > published.written:
            notes.append(f"{len(revisions)} regions forecast")
        if review:
            notes = [*(notes if review.kind == "mail" else []), _awaited(review)]
        concluded = {result.region for result in results}
        failed = [id for row in revisions if (id := day.data.regions[row].id) not in concluded] + published.failed
        changed = not same_as and bool(revisions or published.written)
        resumed = not changed and not failed and day.date in self._recovered
        parts = [*self._recovered.values(), *([] if resumed else [", ".join(notes)])]
        message = "; ".join([*parts, f"no bulletin for {', '.join(failed[:30])}"] if failed else parts)
        self.outcome = Outcome(
            self._monitor, day.date, "failed" if failed else "published" if changed or resumed else "no_news", message
        )

        problems, status = problems_of(self._db, day), self.outcome.status
        for problem in problems:
            if problem.code not in ("source", "reference"):  # said when it was fetched
                log.warning("%s\n%s", problem.summary, problem.detail)
        # A stored day, run again, is worth a line only if it changes how things stand.
        last = next(reversed(runs_on(self._db, self._monitor, self._date)), None)
        said = [replace(problem, found_on=None) for problem in last.problems] if last else []
        if (
            self._run
            or self._latest
            or status != "no_news"
            or (last and last.status == "failed")
            or said != [*problems]
        ):
            finish_run(self._db, self.start(), status, message, known.last_data_date, known.stale, problems)


def _awaited(review: Review) -> str:
    if review.kind == "mail":
        return "mail held until an admin has looked at an implausible figure"
    if review.state == "rejected":
        return f"nothing new since the edition of {review.date}, which was rejected"
    return f"the edition of {review.date} awaits review in /admin/edicoes"


def _counted(published: Published) -> list[str]:
    written = f"{published.written} edition{'' if published.written == 1 else 's'} written"
    return [written, f"{published.unchanged} already published"] if published.unchanged else [written]
