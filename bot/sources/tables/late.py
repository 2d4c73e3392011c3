"""Marks the weeks that still wait for reports, and corrects them by the best means that a source allows."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epiboletim.bot.sources.parsing.dates import saturday_of
from epiboletim.bot.sources.tables.line_lists import without_missing_years
from epiboletim.bot.sources.tables.source import SMALL_TABLE_ROWS, Release
from epiboletim.bot.sources.tables.table import VALUE, Table, completed
from epiboletim.config.diseases import LateSettings
from epiboletim.config.sources import INCOMPLETE_WEEKS
from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.nowcast import AGES, LOOKBACK, UsualDelay, nowcast, unsettled, withdrawals
from epiboletim.forecasting.data.panel import COUNTS, LateReports, Panel, Signal
from epiboletim.forecasting.grids import filled_columns
from epiboletim.forecasting.parallel import chunks

DEATH_WEEKS = 2  # where nothing else is said, a death is known this much later than its case
READ_TOGETHER = 2  # earlier releases
STOPPED_COUNTS = 20  # in a week
UNSTATED_LOG_SD = 0.3  # of an estimate that comes with no interval


@dataclass(frozen=True)
class Expectation:
    """What is taken to hold of late reports where the data do not show them."""

    profile: LateSettings
    incomplete_weeks: int | None  # the operator's: leave these out, and assume no delay

    def delay(self, signal: Signal) -> UsualDelay | None:
        profile = self.profile
        if self.incomplete_weeks is not None:
            return None
        if signal == "deaths" and profile.deaths:
            return UsualDelay(profile.deaths, profile.spread)
        lag = DEATH_WEEKS if signal == "deaths" else 0
        return UsualDelay(profile.cases, profile.spread, lag) if profile.cases else None

    def weeks_left_out(self, signal: Signal) -> int:
        weeks = INCOMPLETE_WEEKS if self.incomplete_weeks is None else self.incomplete_weeks
        return weeks + DEATH_WEEKS if weeks and signal == "deaths" else weeks


def waits(table: Table, expected: bool) -> bool:
    """Whether the table's last weeks may be incomplete. `expected`: they are for this disease, however dated."""
    counts = [signal for signal in table.signals if signal in COUNTS]
    estimated = any(table.has_figures(f"estimate_{signal}") for signal in counts)
    return bool(counts) and not table.settled and (table.by_onset or expected or estimated)


def with_late_reports(table: Table, earlier: Sequence[Release], made: int | None, expectation: Expectation) -> Table:
    """For one release. `made` is the day of the file, where that is known; otherwise it is the day that it ends."""
    if not waits(table, expectation.profile.expected):
        return _as_final(table)
    table = _without_prefilled(completed(table, with_totals=False))
    for signal, known in _as_known(table, earlier).items():
        last = table.last_day_of(signal)
        age = None if made is None else max((made - last) // 7, -1)
        weeks, published = _own(known, signal, age, expectation), _publishers(table, signal, last)
        preferred = published.incomplete.any(axis=1) | np.isfinite(published.log_sd[:, 0])
        if np.isfinite(weeks.estimate).any() and not weeks.assumed.any():
            # What was learnt from the releases comes first, except where the publisher withholds the counts.
            preferred = (np.isnan(known[0]) & np.isfinite(published.estimate)).any(axis=1)
        table = _marked(table, signal, last, _either(preferred, published, weeks))
    return table


def _without_prefilled(table: Table) -> Table:
    """A year's sheet may come with zeros in the weeks to come. Real counts do not stop dead in every place."""
    counts = np.zeros(len(table.rows))
    for column in filter(table.__contains__, (*VALUE.values(), "estimate_cases")):
        np.add(counts, np.abs(table[column]), out=counts, where=~np.isnan(table[column]))
    last = int(table.days[counts > 0].max(initial=1))
    prefilled = table.last_day - last > 7 and counts[table.days > last - 7].sum() >= STOPPED_COUNTS
    return table.where(table.days <= last) if prefilled else table


def weeks_of_line_list(table: Table, day: int, expectation: Expectation) -> Table:
    """Whole weeks as entered by `day`, corrected from how late earlier weeks were entered."""
    day = min(day, table.last_entry)
    last, last_onset = saturday_of(day + 1) - 7, table.last_onset
    table = table.assign({"date": saturday_of(table.days)})
    table = table.where(((table["entered"] <= day) | table.settled) & (table.days <= last))
    weekly = without_missing_years(summed(table, 7, last), table)
    recent = table.where(table.days > last - 7 * (AGES + LOOKBACK))
    for signal in () if table.settled else filter(COUNTS.__contains__, weekly.signals):
        # Without the outcome's date, a death would seem to have been known on the day its case was.
        back = LOOKBACK if signal != "deaths" or "deaths_dated" in table else 0
        known = np.stack([_entered_by(recent, signal, day - 7 * k, last - 7 * k) for k in range(back + 1)])
        weekly = _marked(weekly, signal, last, _own(known, signal, 0, expectation))
    return weekly.where(weekly.days <= last_onset)


def summed(table: Table, step: int, last: int) -> Table:
    """A line list's counts whenever entered, with a zero for each date up to `last` on which it has nobody."""
    dates = np.arange(table.days.min(initial=last + 1), last + 1, step)
    listed = np.bincount(table.places, minlength=len(table.regions)) > 0
    places = np.flatnonzero(listed).astype(np.int32)
    cells = (np.cumsum(listed) - 1)[table.places] * len(dates) + (table.days - dates[:1].sum()) // step
    columns = {"place": places.repeat(len(dates)), "date": np.tile(dates.astype(np.int32), len(places))}
    for name in table.rows.filter(regex="^new_").columns:
        some = table[name] > 0
        columns[name] = np.bincount(cells[some], table[name][some], len(columns["date"])).astype(float, copy=False)
    return replace(table, rows=pd.DataFrame(columns, copy=False))


def _own(known: Floats, signal: Signal, age: int | None, expectation: Expectation) -> LateReports:
    """(regions, AGES): by the late reports seen, else by the usual delay, else left out. `age` is the last week's."""
    reported, nowhere = known[0], np.zeros(known[0].shape, dtype=bool)
    recent = np.arange(AGES) + (age or 0) < expectation.weeks_left_out(signal)
    if learnt := nowcast(known):
        behind = np.isnan(reported[:, :1]) & recent  # a place with no row for the last week may be later than the rest
        return LateReports(unsettled(reported, *learnt) | behind, *learnt, nowhere, withdrawals(known))
    if delay := expectation.delay(signal):
        age = delay.likely_age(reported) if age is None else age
        incomplete = nowhere | delay.unsettled(age)
        return LateReports(incomplete, *delay.nowcast(reported, age), incomplete)
    blank = np.full_like(reported, np.nan)
    return LateReports(nowhere | recent, blank, blank, nowhere)


def _publishers(table: Table, signal: Signal, last: int) -> LateReports:
    """(regions, AGES), as the file gives them."""
    reported, estimate, log_sd = (_weeks(table, f"{column}_{signal}", last) for column in ("new", "estimate", "log_sd"))
    incomplete = unsettled(reported, estimate, log_sd)
    estimate = np.fmax(estimate, reported)
    return LateReports(incomplete, estimate, log_sd, np.zeros_like(incomplete))


def _either(first_rows: Bools, first: LateReports, second: LateReports) -> LateReports:
    nowhere = np.zeros_like(first.incomplete)
    grids = ([nowhere if grid is None else grid for grid in vars(weeks).values()] for weeks in (first, second))
    return LateReports(*(np.where(first_rows[:, None], one, other) for one, other in zip(*grids, strict=True)))


def _entered_by(table: Table, signal: Signal, day: int, last: int) -> Floats:
    age = (last - table.days) // 7
    rows = (age >= 0) & (age < AGES) & (table["entered"] <= day)
    cells = table.places[rows] * AGES + age[rows]
    counts = np.bincount(cells, np.nan_to_num(table[f"new_{signal}"][rows]), len(table.regions) * AGES)
    return counts.reshape(-1, AGES).astype(float)


def _weeks(table: Table, column: str, last: int) -> Floats:
    """(regions, AGES): totals of the seven days ending on `last`, and of each seven before."""
    days = table.grid(column, last - 7 * AGES + 1, last).reshape(-1, AGES, 7)[:, ::-1]
    return np.where(np.isnan(days).all(axis=2), np.nan, np.nansum(days, axis=2))


def _as_known(table: Table, earlier: Sequence[Release]) -> dict[Signal, Floats]:
    """The release and those whole weeks before it, as `nowcast` takes them. A gap of any length is one blank week."""
    end = table.last_day
    shortfalls = {signal: end - table.last_day_of(signal) for signal in table.signals if signal in COUNTS}
    if not shortfalls:
        return {}
    ending = {release.last_day: release for release in reversed(earlier)}

    def weeks_of(then: Table, day: int) -> Floats:
        return np.stack([_weeks(then, f"new_{signal}", day - shortfall) for signal, shortfall in shortfalls.items()])

    def read(day: int) -> Floats | None:
        if (then := ending[day].load()) is None:
            return None
        return weeks_of(completed(then, with_totals=False).renumbered(table.regions), day)

    known = [weeks_of(table, end)]
    # Each of the country's releases takes seconds to read, mostly in libraries that let another thread run.
    with ThreadPoolExecutor(READ_TOGETHER) as pool:
        for days in chunks([day for day in sorted(ending)[::-1] if day < end and (end - day) % 7 == 0], READ_TOGETHER):
            if len(known) > LOOKBACK:
                break
            several = pool.map if len(table.rows) > SMALL_TABLE_ROWS else map
            for day, weeks in zip(days, several(read, days), strict=True):
                if weeks is not None:
                    known += [np.full_like(weeks, np.nan)] * (end - day > 7) + [weeks]
                    end = day
    return dict(zip(shortfalls, np.stack(known[: LOOKBACK + 1], axis=1), strict=True))


def _as_final(table: Table) -> Table:
    """Only a week with an estimate and no count is incomplete: it has nothing that could be final."""
    nowhere, blank = np.zeros((len(table.regions), AGES), dtype=bool), np.full((len(table.regions), AGES), np.nan)
    for signal in COUNTS:
        if table.has_figures(f"estimate_{signal}"):
            table = _marked(table, signal, table.last_day, LateReports(nowhere, blank, blank, nowhere))
    return table


def _marked(table: Table, signal: Signal, last: int, weeks: LateReports) -> Table:
    """From weeks, (regions, AGES), to the table's rows."""
    counted, uncounted = np.isfinite(table[f"new_{signal}"]), table.only_estimated(signal)
    # A zero, unlike a blank, overrules an older file's mark when the two are stacked.
    marks = np.where(counted | uncounted, np.float32(0), np.float32(np.nan))
    columns = {name: marks.copy() for name in ("incomplete", "assumed", "withdrawn")}
    columns |= {name: np.full(len(marks), np.nan) for name in ("estimate", "log_sd")}
    rows = np.flatnonzero((counted & (table.days > last - 7 * AGES)) | uncounted)  # few, of a table of many years
    age, uncounted = np.maximum(last - table.days[rows], 0) // 7, uncounted[rows]
    cell = table.places[rows], np.minimum(age, AGES - 1)
    corrected = weeks.incomplete[cell] & ~uncounted
    # Daily rows share their week's estimate evenly: its last days are the least complete, so their pattern is false.
    week = np.ravel_multi_index(cell, weeks.incomplete.shape)
    rows_in_week = np.bincount(week, corrected | uncounted)[week].clip(1)
    estimate = np.where(corrected, weeks.estimate[cell] / rows_in_week, np.nan)
    log_sd = weeks.log_sd[cell]
    if uncounted.any():
        estimate = np.where(uncounted, table[f"estimate_{signal}"][rows], estimate)
        log_sd = np.where(uncounted, table[f"log_sd_{signal}"][rows], log_sd)
    columns["incomplete"][rows] = corrected | uncounted
    columns["assumed"][rows] = corrected & weeks.assumed[cell]
    columns["withdrawn"][rows] = corrected & (False if weeks.withdrawn is None else weeks.withdrawn[cell])
    columns["estimate"][rows] = estimate
    columns["log_sd"][rows] = np.where(np.isnan(estimate), np.nan, np.nan_to_num(log_sd, nan=UNSTATED_LOG_SD))
    added = {f"{name}_{signal}": pd.Series(own, table.rows.index, copy=False) for name, own in columns.items()}
    return replace(table, rows=table.rows.assign(**added))


def late_reports(table: Table, signal: Signal, first: int, last: int) -> LateReports:
    marks = [table[f"{mark}_{signal}"] == 1 for mark in ("incomplete", "assumed", "withdrawn")]
    incomplete, assumed, withdrawn = (table.compact_grid(marked, marked, first, last) for marked in marks)
    estimate, log_sd = (
        table.compact_grid(table[f"{column}_{signal}"], marks[0], first, last) for column in ("estimate", "log_sd")
    )
    return LateReports(incomplete, estimate, log_sd, assumed, withdrawn)


def late_findings(panel: Panel, source: str) -> list[Finding]:
    findings = []
    for signal, late in panel.late.items():
        columns, incomplete = filled_columns(late.incomplete)
        since = max(int(columns[incomplete.any(axis=0)].min(initial=panel.days)) - 6, 0)
        values, estimates, assumed = panel.values[signal][:, since:], late.estimate[:, since:], late.assumed[:, since:]
        for row in np.flatnonzero(incomplete.any(axis=1)):
            first, last = columns[incomplete[row]][[0, -1]]
            cell, week = (row, last - since), (row, slice(max(last - since - 6, 0), last - since + 1))
            found = Finding("late_reports_left_out", panel.regions[row].id, signal, detail=source)
            if np.isnan(estimates[cell]):
                findings.append(replace(found, date=panel.date_of(first), until=panel.date_of(last)))
                continue
            counts, estimate = values[week], float(round(np.nansum(estimates[week])))
            amount = float(np.nansum(counts)) if np.isfinite(counts).any() else None
            found = replace(found, kind="late_reports_assumed" if assumed[cell] else "late_reports_corrected")
            found = replace(found, kind="late_reports_estimated") if amount is None else found
            findings.append(replace(found, date=panel.date_of(last), amount=amount, estimate=estimate))
    return findings
