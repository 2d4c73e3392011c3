"""What an edition prints, selected and derived once for its text, tables, charts and JSON."""

import datetime as dt
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from epiboletim.forecasting.data.panel import BEDS, COUNTS, Signal
from epiboletim.forecasting.outlook.answer_values import PeakAnswer
from epiboletim.forecasting.outlook.standing import AlertReason
from epiboletim.forecasting.outlook.values import Gap, Peak
from epiboletim.forecasting.pipeline.result import Member
from epiboletim.forecasting.pipeline.summary import Summary, summarise
from epiboletim.reports.bulletin import Bulletin
from epiboletim.reports.edition.beds import BedView
from epiboletim.reports.edition.course import CourseView, peak_of
from epiboletim.reports.edition.data_notes import CORRECTED, MOST_LISTED, Note, data_notes
from epiboletim.reports.edition.older import answers_in, with_released_reasons
from epiboletim.reports.edition.season import SeasonView
from epiboletim.reports.edition.track_record import ENOUGH_CHECKS, TrackRecord
from epiboletim.reports.edition.where import MOST_ROWS, Where

MOST_REASONS = 3
LESSER_GROUNDS = ("high_incidence", "above_channel", "growth")
SOUND_COVERAGE = 0.85


@dataclass(frozen=True)
class Changes:
    """Against the region's previous edition."""

    before: Summary
    added: dict[Signal, float]  # to the published running totals; negative after a revision
    peak_before: Peak | None
    peak_answer_before: PeakAnswer | None


class Content(TrackRecord, CourseView, BedView):
    """Templates know it as `e`, the edition."""

    def __init__(self, bulletin: Bulletin) -> None:
        super().__init__(bulletin.result)
        self.bulletin = bulletin
        self.publication = bulletin.publication
        self.region = bulletin.result.region
        self.outlook = with_released_reasons(bulletin.result.outlook)
        self.date = bulletin.publication.date
        self.weekly = bulletin.result.weekly
        self.where = Where(bulletin)
        self.lead = self.outlook.lead
        self.summary = summarise(bulletin.result)
        self.counts = [signal for signal in COUNTS if signal in self.outlook.situation]
        self.signals = self.counts or [signal for signal in BEDS[::-1] if signal in self.outlook.situation]
        self.answers = self.outlook.answers or answers_in(self.outlook)
        own = self.outlook.seasons.get(self.lead) if self.lead else None
        self.season = SeasonView(self.outlook, own) if own else None
        # Contacts, containment, variants and the recovered are its words alone, and only its PDF has the annex.
        self.covid = "covid" in self.publication.wording.name.casefold()

    def scale(self, signal: Signal) -> int:
        """From a daily mean to the unit that readers see: a day, or a week if the data are weekly."""
        return 7 if self.weekly and signal in COUNTS else 1

    @property
    def counted_since(self) -> dt.date | None:
        """Where the running totals start, if every one of them is known to."""
        starts = [self.result.history[signal].counted_since for signal in self.counts]
        return min(filter(None, starts)) if starts and all(starts) else None

    def incidence(self, signal: Signal, earlier: bool = False) -> float | None:
        """The season's total so far, or last season's, per 100 thousand."""
        total, people = self.season.total(signal, earlier) if self.season else None, self.region.population
        return 1e5 * total / people if total is not None and people else None

    def lagging(self, signal: Signal) -> bool:
        """Whether the last day of data is further back than a weekend, or than a weekly source's usual delay."""
        return (self.date - self.outlook.situation[signal].date).days > (14 if self.weekly else 3)

    def worth_drawing(self, signal: Signal) -> bool:
        """Whether a signal's history has more to show than zeros or a few days."""
        published = self.result.history[signal].published
        return bool((published > 0).any()) and self.outlook.situation[signal].trend != "insufficient_data"

    @property
    def corrected(self) -> bool:
        """Whether the week that the trend rests on differs from the one published."""
        weeks = [(now.week, now.week_published) for now in self.outlook.situation.values()]
        return any(used is not None and abs(used - (published or 0)) >= 0.5 for used, published in weeks)

    @property
    def alert_reasons(self) -> list[AlertReason]:
        """The gravest few. Beside an epidemic, its incidence, channel and growth are left to the sentences."""
        reasons = self.outlook.alert.reasons if self.outlook.alert else ()
        epidemic = {reason.signal for reason in reasons if reason.code == "epidemic"}
        return [r for r in reasons if r.code not in LESSER_GROUNDS or r.signal not in epidemic][:MOST_REASONS]

    @property
    def alert_by_size(self) -> bool:
        """Whether the level's usual name fits: one that rests on beds or on missing data tells no size."""
        return bool(self.alert_reasons) and self.alert_reasons[0].code not in (
            *("critical_occupancy", "missing_reports", "no_yardstick"),
        )

    @cached_property
    def _notes(self) -> list[Note]:
        return data_notes(self.result)

    @property
    def notes(self) -> list[Note]:
        return self._notes[:MOST_LISTED]

    @property
    def notes_left_out(self) -> int:
        return len(self._notes) - len(self.notes)

    @property
    def warnings(self) -> list[Note]:
        return [note for note in self.notes if note.grave]

    def warnings_beyond(self, topics: Container[str]) -> list[Note]:
        """Those that the headlines on these topics leave unsaid."""
        said = any(topic in topics for topic in ("silent_data", "cause_of_doubt", "doubtful_data", "late_reports"))
        # That late reports are corrected for needs saying once, not for each count.
        repeats = [note for note in self.warnings if note.finding.kind in CORRECTED][1:]
        return [note for note in self.warnings[1 if said else 0 :] if note not in repeats]

    @cached_property
    def changes(self) -> Changes | None:
        previous = self.bulletin.previous
        if previous is None:
            return None
        added = {
            signal: now.total - before.total
            for signal, now in self.outlook.situation.items()
            if (before := previous.outlook.situation.get(signal)) and now.total is not None and before.total is not None
        }
        peak = (previous.outlook.answers or answers_in(previous.outlook)).peak
        return Changes(
            summarise(previous), added, peak_of(previous, self.lead), None if isinstance(peak, Gap) else peak
        )

    @cached_property
    def children(self) -> list[Summary]:
        """Worst first."""
        return self.where.inside

    @property
    def gravest_children(self) -> list[Summary]:
        return self.children[:MOST_ROWS]

    @property
    def children_kind(self) -> str:
        kinds = {child.region.kind for child in self.children}
        return kinds.pop() if kinds in ({"state"}, {"health_region"}, {"municipality"}) else "other"

    def children_with(self, *trends: str) -> list[Summary]:
        return [child for child in self.children if child.trend in trends]

    @property
    def silent_children(self) -> list[Summary]:
        """The most populous first: theirs is the largest hole in the totals."""
        return sorted(self.children_with("no_report"), key=lambda child: -(child.region.population or 0))

    @property
    def trust(self) -> Literal["sound", "faulty_data", "few_cases", "recent_misses", "poor_record", "short_record"]:
        # Late reports that were corrected are the ordinary state of a weekly source.
        # So are those that are only assumed, unless they are of the lead signal.
        faults = [
            note
            for note in self.warnings
            if note.finding.kind not in CORRECTED
            and (note.finding.kind != "late_reports_assumed" or self.lead in note.signals)
        ]
        odd = self.lead and self.outlook.situation[self.lead].doubt in ("outage", "sudden_drop", "overdue")
        if faults or odd or self.outlook.trend == "no_report" or self.silent_children:
            return "faulty_data"
        if self.astray:
            return "recent_misses"
        if self.outlook.trend == "few_cases":
            return "few_cases"  # forecasts of next to nothing are easy hits
        if self.coverage is None or self.coverage.checked < ENOUGH_CHECKS:
            return "short_record"
        return "sound" if self.coverage.held >= SOUND_COVERAGE * self.coverage.checked else "poor_record"

    @cached_property
    def members(self) -> list[Member]:
        """The models that forecast something, heaviest first."""
        ran = [member for member in self.result.members if member.medians]
        return sorted(ran, key=lambda member: [-member.weights.get(signal, 0) for signal in self.signals])

    def models_with(self, *statuses: str) -> list[str]:
        """The models that gave no forecast, by their fit's status."""
        return [member.model for member in self.result.members if member.fit.status in statuses and not member.medians]
