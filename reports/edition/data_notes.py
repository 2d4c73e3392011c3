"""Which faults in the data a bulletin lists, and which are grave enough for its first page."""

import datetime as dt
from dataclasses import dataclass, replace

from epiboletim.forecasting.data.findings import Finding, FindingKind
from epiboletim.forecasting.pipeline.result import RegionResult

RECENT_DAYS = 21  # a fault this recent is inside the weeks that the trend compares
MOST_LISTED = 8
CORRECTED: tuple[FindingKind, ...] = ("late_reports_corrected", "late_reports_estimated")
_LATE: tuple[FindingKind, ...] = ("late_reports_left_out", "late_reports_assumed", *CORRECTED)
# Gravest first. Those in `_ALWAYS_GRAVE` describe today's data, whatever date they carry.
_GRAVE: tuple[FindingKind, ...] = (
    *("stale", "held_back", "outage", "fetch_failed", "older_file", "doubtful_last", "dump", "silent_states"),
    *_LATE,
    *("negative", "turned_weekly"),
)
_ALWAYS_GRAVE = {"stale", "held_back", "fetch_failed", "older_file", *_LATE}
_ONE_PER_SIGNAL = {"dump", "negative", *CORRECTED}


@dataclass(frozen=True)
class Note:
    finding: Finding
    signals: tuple[str, ...]  # every signal that has this same finding
    ongoing: bool  # it lasts until the bulletin's date
    grave: bool


def data_notes(result: RegionResult) -> list[Note]:
    """The grave ones first, then the newest."""
    signals: dict[Finding, list[str]] = {}
    short = {signal for signal, now in result.outlook.situation.items() if now.trend == "insufficient_data"}
    for finding in result.findings:
        if finding.kind == "few_counts" and finding.signal in short:
            continue  # it speaks of four weeks that the series does not have
        if finding.signal is None or finding.signal in result.history:
            shared = replace(finding, region=None, signal=None if finding.amount is None else finding.signal)
            same = signals.setdefault(shared, [])
            same += [finding.signal] if finding.signal and finding.signal not in same else []
    notes, seen = [], set()
    for finding in sorted(signals, key=lambda finding: _last_day(finding, result.reference_date), reverse=True):
        age = (result.reference_date - _last_day(finding, result.reference_date)).days
        key = (finding.kind, *signals[finding])
        grave = finding.kind in _ALWAYS_GRAVE or (finding.kind in _GRAVE and age <= RECENT_DAYS)
        repeated = finding.kind in _ONE_PER_SIGNAL and key in seen
        notes.append(Note(finding, tuple(signals[finding]), age <= 0, grave and not repeated))
        seen.add(key)
    return sorted(notes, key=lambda note: _rank(note, result.outlook.lead))


def _rank(note: Note, lead: str | None) -> tuple[int, bool, int]:
    """Late reports are ordinary, so those of the lead signal come first whatever their kind."""
    if not note.grave:
        return len(_GRAVE), False, 0
    rank = _GRAVE.index(note.finding.kind)
    if note.finding.kind in _LATE:
        return _GRAVE.index(_LATE[0]), lead not in note.signals, rank
    return rank, False, 0


def _last_day(finding: Finding, today: dt.date) -> dt.date:
    return finding.until or finding.date or today
