"""What a run has to tell the operator. Each run works it out anew, so a problem lasts exactly as long as its cause."""

import errno
import sqlite3
from collections.abc import Iterator, Sequence

import numpy as np

from epiboletim.bot.daily.day import Day
from epiboletim.bot.daily.doubts import step_of_total
from epiboletim.bot.store.batches import newest_batch
from epiboletim.bot.store.results import load_result
from epiboletim.bot.store.runs import Code, Facts, Problem
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark, as_data
from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.grids import filled_columns
from epiboletim.forecasting.outlook.conclusion import LEAD_ORDER
from epiboletim.forecasting.shortage import is_shortage

TOLERATED_SHARE = 0.25  # of the main signal's count, in towns and the like with no forecast
MOST_NAMED = 30
TOLD_FINDINGS = frozenset({"held_back"})
_Found = tuple[Code, str, str, Facts]


def problems_of(db: sqlite3.Connection, day: Day) -> tuple[Problem, ...]:
    """Call once the day is stored, or found to hold nothing new."""
    monitor, found = day.monitor.id, (*_broken_sources(day), *_missing_forecasts(db, day), *_held_back(day))
    return tuple(
        Problem(code, monitor, f"{monitor}: {summary}", detail, facts=facts) for code, summary, detail, facts in found
    )


def cause_of(error: BaseException | None) -> Facts:
    """What kind of thing stopped a run, which decides who can mend it."""
    if is_shortage(error):
        return {"kind": "memory"}
    if isinstance(error, EpiBoletimError):
        said = {"said": as_data(str(error))} if isinstance(str(error), Remark) else {}
        return {"kind": "data" if error.permanent else "unreachable", **said}
    return {"kind": "disk" if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT) else "system"}


def _broken_sources(day: Day) -> Iterator[_Found]:
    if broken := day.monitor.dataset.broken:
        yield "source", "a source is broken" if len(broken) == 1 else "sources are broken", "\n".join(broken), {}
    if faults := day.monitor.reference_faults:
        yield "reference", "a reference table cannot be brought up to date", "\n".join(faults), {}


def _missing_forecasts(db: sqlite3.Connection, day: Day) -> Iterator[_Found]:
    """In the edition that readers now see. A country or a state always counts; smaller places count by their size."""
    panel, batch = day.data.published, newest_batch(db, day.monitor.id, day.date)
    rows = [row for row, region in enumerate(panel.regions) if region.id in day.monitor.followed]
    signal = next(
        (one for one in LEAD_ORDER if one in panel.values and np.isfinite(panel.values[one])[rows].any()), None
    )
    if signal is None or batch is None:
        return
    values, lacking = panel.values[signal], []
    for row in rows:
        result = load_result(db, day.monitor.id, panel.regions[row].id, batch.publication.date)
        if result and signal in result.history and signal not in result.quantiles:
            lacking.append(row)
    wide = any(panel.regions[row].kind in ("country", "state") for row in lacking)
    if wide or (lacking and _size(values, lacking) >= TOLERATED_SHARE * _size(values, rows)):
        lines = [f"{panel.regions[row].id}: {_last_figure(day, np.isfinite(values[row]))}" for row in lacking]
        advice = "Check the source. What has stopped for good can be left out of `regions`, or of a source's `signals`."
        summary = f"the edition of {batch.publication.date} has no forecast of {signal}"
        summary += f" for {len(lacking)} of {len(rows)} regions"
        places = [panel.regions[row].label for row in lacking[:MOST_NAMED]]
        facts = {"signal": signal, "places": places, "count": len(lacking)}
        yield "no_forecast", summary, f"{_listed(lines)}\n{advice}", facts


def _size(values: Floats, rows: Sequence[int]) -> float:
    return float(np.nansum(np.abs(filled_columns(values)[1][rows])))


def _last_figure(day: Day, reported: Bools) -> str:
    columns = np.flatnonzero(reported)
    if not columns.size:
        return "no figure"
    return f"{columns.size:,} figures, the last of {day.data.published.date_of(columns[-1])}"


def _held_back(day: Day) -> Iterator[_Found]:
    watched = {None, *day.monitor.followed, *day.monitor.prerendered}
    if held := [one for one in day.data.findings if one.kind in TOLD_FINDINGS and one.region in watched]:
        summary = "an implausible figure is held back" if len(held) == 1 else "implausible figures are held back"
        advice = "The bulletin goes without it. Check the figure at the source."
        labels = {region.id: region.label for region in day.data.regions}
        figures = [
            {"place": labels.get(one.region or ""), "signal": one.signal, "date": str(one.date), "amount": one.amount}
            | {"step": step_of_total(day.data.published, one)}
            for one in held[:MOST_NAMED]
        ]
        detail = f"{_listed([_figure(finding) for finding in held])}\n{advice}"
        yield "held_back", summary, detail, {"figures": figures, "count": len(held)}


def _figure(finding: Finding) -> str:
    amount = "" if finding.amount is None else f": {finding.amount:,.0f}"
    return f"{finding.region or 'every region'}, {finding.signal} of {finding.date}{amount}"


def _listed(lines: Sequence[str]) -> str:
    more = [f"and {len(lines) - MOST_NAMED:,} more"] if len(lines) > MOST_NAMED else []
    return "\n".join([*lines[:MOST_NAMED], *more])
