"""Faults found in the data, as values: the templates put them into words."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

FindingKind = Literal[
    # Seen in a series.
    "dump",  # amount: the count reported on `date`
    "negative",  # amount: the negative count
    "outage",  # no report from `date` to `until`
    "doubtful_last",  # amount: a last count that may be taken back
    "reverted_spike",  # amount: a jump on `date` taken back on `until`
    "silent_states",  # amount: the share of a country's count whose states had an outage in the last three weeks
    "held_back",  # amount: the implausible last figure of `date`; estimate: how far it is from the one before
    "batches",  # the place reports once or twice a week, most lately on `date`
    "turned_weekly",  # weekly from `date`
    "few_counts",  # amount: the last four weeks' total
    # Seen in a file or a download; `detail` is the source's name.
    "late_reports_corrected",  # week ending on `date`: `amount` reported, `estimate` expected
    "late_reports_assumed",  # the same, where the estimate rests on the disease's usual delay
    "late_reports_estimated",  # the same, where the publisher gives its `estimate` and no count
    "late_reports_left_out",  # weeks from `date` to `until` are incomplete and unused
    "revised",  # amount: net change to counts already published, from `date` to `until`
    "repeated_rows",  # amount: identical rows dropped
    "conflicting_rows",  # amount: rows that repeat a place and date with other figures
    "stale",  # the newest data are of `date`
    "fetch_failed",  # the last good download, of `date`, was used
    "older_file",  # the source sent an older or smaller file; the last good one was used
    "fallback_used",
    "future_dates",  # amount: rows dated after the download, left out
    "swapped_dates",  # amount: rows whose day and month look exchanged
]


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    region: str | None = None  # None: every region
    signal: str | None = None
    date: dt.date | None = None
    until: dt.date | None = None
    amount: float | None = None
    estimate: float | None = None
    detail: str = ""
