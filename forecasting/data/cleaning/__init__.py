"""From published series to series that a model can be fitted on. The published counts are never changed."""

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

DOUBTFUL_LOG_SD = 0.3
WEEKLY_OR_MORE = 4  # counts in four weeks


def clean(panel: Panel) -> CleanPanel:
    starts = weekly_starts(panel)
    turned = max(starts.values())
    weekly = turned < panel.days
    panel = hold_back(panel, weekly)
    status: dict[Signal, Ints] = {}
    daily, last, log_sds, findings = {}, {}, {}, list(panel.findings)
    for signal, start in starts.items():
        spans = report_spans(panel, start)
        reports = _usable_reports(panel, signal, spans)
        daily[signal], status[signal] = _repaired(panel, signal, reports, spans, status.get("cases"))
        last[signal] = last_true(np.isfinite(daily[signal]))
        log_sds[signal] = _log_sd(panel, signal, status[signal], last[signal])
        if signal not in BEDS:
            log_sds[signal] = np.hypot(log_sds[signal], inherit_repairs(panel, reports, daily[signal], status[signal]))
        findings += series_findings(panel, signal, daily[signal], status[signal], last[signal])
    if weekly and turned > max(panel.days - RECENT_DAYS, 0):
        findings.append(Finding("turned_weekly", date=panel.date_of(turned)))
    return CleanPanel(panel, daily, last, log_sds, weekly, tuple(findings), status)


def in_batches(data: CleanPanel) -> bool:
    """Whether any place has lately reported only once or twice a week."""
    return any(lately_in_batches(status).any() for status in data.day_status.values())


def _usable_reports(panel: Panel, signal: Signal, spans: Ints) -> Floats:
    reports = panel.values[signal]
    if late := panel.late.get(signal):
        reports = np.where(late.incomplete, late.estimate, reports)
    return np.where(spans > 0, reports, np.nan).astype(np.float64)


def _repaired(
    panel: Panel, signal: Signal, reports: Floats, spans: Ints, case_status: Ints | None
) -> tuple[Floats, Ints]:
    if signal in BEDS:
        daily, status = repair_beds(reports, weekly=bool(spans[-1] != 1))
    else:
        frozen = _frozen(reports, case_status)
        daily, status = repair_counts(np.where(frozen, np.nan, reports), spans, not panel.by_onset, case_status)
        status[frozen] = DayStatus.OUTAGE
    # Where the whole file ends, or the counts still wait for reports, no region is out.
    status[:, int(last_true(np.isfinite(reports).sum(axis=0) > 0)) + 1 :] = DayStatus.UNKNOWN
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
