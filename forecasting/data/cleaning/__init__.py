"""From published series to series that a model can be fitted on. The published counts are never changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, last_true, runs
from epiboletim.forecasting.data.cleaning.beds import repair_beds
from epiboletim.forecasting.data.cleaning.cadence import report_spans, weekly_starts
from epiboletim.forecasting.data.cleaning.country import inherit_repairs
from epiboletim.forecasting.data.cleaning.counts import repair_counts
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.cleaning.faults import RECENT_DAYS, lately_in_batches, series_findings
from epiboletim.forecasting.data.cleaning.holding import hold_back
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.nowcast import Z95
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Panel, Signal
from epiboletim.forecasting.grids import Runs, filled_columns, is_compact, row_blocks

DOUBTFUL_LOG_SD = 0.3
WEEKLY_OR_MORE = 4  # counts in four weeks


@dataclass(frozen=True)
class _Reach:
    """What the whole file says of one signal's reports."""

    spans: Ints  # as `report_spans` gives them
    end: int  # the last column on which any place has a usable report

    @classmethod
    def of(cls, panel: Panel, signal: Signal, weekly_start: int) -> "_Reach":
        spans, usable = report_spans(panel, weekly_start), np.isfinite(panel.values[signal])
        if late := panel.late.get(signal):
            columns, incomplete = filled_columns(late.incomplete)
            usable[:, columns] = np.where(incomplete, np.isfinite(late.estimate[:, columns]), usable[:, columns])
        return cls(spans, int(last_true(usable.any(axis=0) & (spans > 0))))


def clean(panel: Panel) -> CleanPanel:
    starts = weekly_starts(panel)
    turned = max(starts.values())
    weekly = turned < panel.days
    panel = hold_back(panel, weekly)
    reach = {signal: _Reach.of(panel, signal, start) for signal, start in starts.items()}
    data = _in_blocks(panel, reach) if any(map(is_compact, panel.values.values())) else _cleaned(panel, reach)
    findings = list(panel.findings)
    for signal in starts:
        findings += series_findings(panel, signal, data.daily[signal], data.day_status[signal], data.last[signal])
    if weekly and turned > max(panel.days - RECENT_DAYS, 0):
        findings.append(Finding("turned_weekly", date=panel.date_of(turned)))
    return replace(data, weekly=weekly, findings=tuple(findings))


def in_batches(data: CleanPanel) -> bool:
    """Whether any place has lately reported only once or twice a week."""
    return any(lately_in_batches(status).any() for status in data.day_status.values())


def _cleaned(panel: Panel, reach: Mapping[Signal, _Reach]) -> CleanPanel:
    panel, published = panel.unpacked(), panel
    status: dict[Signal, Ints] = {}
    daily, last, log_sds = {}, {}, {}
    for signal, own in reach.items():
        reports = _usable_reports(panel, signal, own.spans)
        daily[signal], status[signal] = _repaired(panel, signal, reports, own, status.get("cases"))
        last[signal] = last_true(np.isfinite(daily[signal]))
        log_sds[signal] = _log_sd(panel, signal, status[signal], last[signal])
        if signal not in BEDS:
            log_sds[signal] = np.hypot(log_sds[signal], inherit_repairs(panel, reports, daily[signal], status[signal]))
    return CleanPanel(published, daily, last, log_sds, day_status=status)


def _in_blocks(panel: Panel, reach: Mapping[Signal, _Reach]) -> CleanPanel:
    """`_cleaned`, a few places at a time. A country takes its states along, for their repairs."""
    held = tuple(finding for finding in panel.findings if finding.kind == "held_back")
    bare, shape = (
        replace(panel, totals={}, recovered=None, findings=held, details=None),
        (len(panel.regions), panel.days),
    )
    status = {signal: np.empty(shape, np.int8) for signal in reach}
    last = {signal: np.empty(shape[0], np.intp) for signal in reach}
    log_sds = {signal: np.empty(shape[0]) for signal in reach}
    runs_of: dict[Signal, list[Runs]] = {signal: [] for signal in reach}
    for block in row_blocks(shape):
        rows = range(shape[0])[block]
        states = [state for row in rows for state in panel.hierarchy.states.get(row, ()) if state not in rows]
        part, own = _cleaned(bare.select([*rows, *states]), reach), slice(len(rows))
        for signal in reach:
            runs_of[signal].append(Runs.of(part.daily[signal][own]))
            status[signal][block], last[signal][block] = part.day_status[signal][own], part.last[signal][own]
            log_sds[signal][block] = part.log_sd[signal][own]
    daily = {signal: cast(Floats, Runs.stacked(parts)) for signal, parts in runs_of.items()}
    return CleanPanel(panel, daily, last, log_sds, day_status=status)


def _usable_reports(panel: Panel, signal: Signal, spans: Ints) -> Floats:
    reports = panel.values[signal]
    if late := panel.late.get(signal):
        reports = np.where(late.incomplete, late.estimate, reports)
    return np.where(spans > 0, reports, np.nan).astype(np.float64, copy=False)


def _repaired(
    panel: Panel, signal: Signal, reports: Floats, reach: _Reach, case_status: Ints | None
) -> tuple[Floats, Ints]:
    spans = reach.spans
    if signal in BEDS:
        daily, status = repair_beds(reports, weekly=bool(spans[-1] != 1))
    else:
        frozen = _frozen(reports, case_status)
        daily, status = repair_counts(np.where(frozen, np.nan, reports), spans, not panel.by_onset, case_status)
        status[frozen] = DayStatus.OUTAGE
    # Where the whole file ends, or the counts still wait for reports, no region is out.
    status[:, reach.end + 1 :] = DayStatus.UNKNOWN
    if late := panel.late.get(signal):
        status[late.incomplete.any(axis=1, keepdims=True) & np.isnan(daily)] = DayStatus.UNKNOWN
    for found in panel.findings:
        if found.kind == "held_back" and found.signal == signal and found.region and found.date:
            row, column = panel.rows[found.region], panel.column_of(found.date)
            if np.isnan(reports[row, column]):
                status[row, last_true(np.isfinite(daily[row])) + 1 :] = DayStatus.UNKNOWN  # its report did come
    return daily, status


def _frozen(reports: Floats, case_status: Ints | None) -> Bools:
    """Days of an outage of cases through which this signal, too sparse to show one, stayed at zero as well."""
    frozen = np.zeros(reports.shape, dtype=bool)
    for row, start, stop in runs(case_status == DayStatus.OUTAGE) if case_status is not None else ():
        before = np.nansum(reports[row, max(start - 28, 0) : start])
        frozen[row, start:stop] = before >= WEEKLY_OR_MORE and not np.nan_to_num(reports[row, start:stop]).any()
    return frozen


def _log_sd(panel: Panel, signal: Signal, status: Ints, last: Ints) -> Floats:
    log_sds = np.where((status == DayStatus.DOUBTFUL).any(axis=1), DOUBTFUL_LOG_SD, 0.0)
    if late := panel.late.get(signal):
        # Models apply it to 1 + count: a tenth of a death that is in doubt ten times over must not become ten deaths.
        estimate, log_sd = (values[np.arange(len(last)), last].clip(0) for values in (late.estimate, late.log_sd))
        log_sds = np.hypot(log_sds, np.nan_to_num(np.log1p(estimate * np.exp(Z95 * log_sd)) - np.log1p(estimate)) / Z95)
    return np.asarray(np.where(last >= 0, log_sds, 0.0))
