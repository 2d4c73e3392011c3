"""All regions' series as known on one day. A model is given nothing else, so it cannot see the future."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial, reduce
from typing import Any, Literal

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.details import Details, Thresholds
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.regions import Hierarchy, Region
from epiboletim.forecasting.grids import by_rows, filled_columns, of_rows, plain

Signal = Literal["cases", "deaths", "admissions", "ward", "icu"]
COUNTS: tuple[Signal, ...] = ("cases", "deaths", "admissions")
BEDS: tuple[Signal, ...] = ("ward", "icu")
SIGNALS = COUNTS + BEDS
_Change = Callable[[Any], Any]  # from a grid to another


@dataclass(frozen=True)
class LateReports:
    """Counts still waiting for reports. Arrays are (regions, days), laid out like the counts."""

    incomplete: Bools
    estimate: Floats  # median of the final count; NaN where settled, or where nothing can correct it
    log_sd: Floats  # standard deviation of the logarithm of that estimate
    assumed: Bools  # the estimate rests on the disease's usual delay, not on these data or on their publisher
    withdrawn: Bools | None = None  # the releases show that a count of this age may also fall

    def changed(self, change: _Change) -> "LateReports":
        return LateReports(**{name: change(grid) for name, grid in vars(self).items() if grid is not None})


class _Sent:
    def __getstate__(self: Any) -> dict[str, Any]:
        """Without the cached properties: a panel is pickled in one thread while another may be adding one."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True)
class Panel(_Sent):
    """Series as published, on a daily grid (regions, days) whose last column is `reference_date`.

    NaN is "not reported". A weekly source has each week's count on its Saturday and NaN on the other days.
    A week that its publisher only estimates is NaN in `values`, and incomplete in `late`.
    The grids of a large panel may be compact: see `forecasting.grids`.
    """

    reference_date: dt.date
    regions: tuple[Region, ...]
    values: Mapping[Signal, Floats]  # new counts, or occupied beds; only signals that the source has
    totals: Mapping[Signal, Floats] = field(default_factory=dict)  # running totals, opening balance included
    recovered: Floats | None = None  # running total, where a source publishes one
    late: Mapping[Signal, LateReports] = field(default_factory=dict)
    by_onset: bool = False  # counts are dated by symptom onset, not by report
    findings: tuple[Finding, ...] = ()
    details: Details | None = None
    thresholds: Mapping[str, Thresholds] = field(default_factory=dict)  # InfoGripe's, by region id

    @property
    def days(self) -> int:
        return int(next(iter(self.values.values())).shape[1])

    @property
    def start(self) -> dt.date:
        return self.date_of(0)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.regions)

    @property
    def rows(self) -> dict[str, int]:
        return self.hierarchy.rows

    def present(self, signal: Signal) -> Bools:
        """(regions, days): where the source gives a figure, if only its estimate of an incomplete week."""
        given = np.isfinite(self.values[signal])
        if signal in self.late:
            columns, incomplete = filled_columns(self.late[signal].incomplete)
            given[:, columns if len(columns) < self.days else slice(None)] |= incomplete
        return given

    def only_estimated(self, signal: Signal, row: int) -> bool:
        """Whether any of the row's weeks has an estimate and no count."""
        late = self.late.get(signal)
        return bool(late and np.isnan(self.values[signal][row][late.incomplete[row]]).any())

    @property
    def reported(self) -> Bools:
        """(regions, days): where any signal is present."""
        return np.asarray(reduce(np.logical_or, map(self.present, self.values)))

    def date_of(self, column: int) -> dt.date:
        return self.reference_date - dt.timedelta(days=self.days - 1 - int(column))

    def column_of(self, date: dt.date) -> int:
        return self.days - 1 - (self.reference_date - date).days

    def select(self, rows: Sequence[int]) -> "Panel":
        regions = tuple(self.regions[row] for row in rows)
        kept = {None, *(region.id for region in regions)}
        findings = tuple(finding for finding in self.findings if finding.region in kept)
        index = np.asarray(rows, dtype=np.intp)
        details = self.details and self.details.sliced(index, self.reference_date)
        return replace(self._changed(partial(of_rows, rows=index)), regions=regions, findings=findings, details=details)

    def unpacked(self) -> "Panel":
        """With plain arrays, which are quicker to read a row at a time."""
        return self._changed(plain)

    def _changed(self, change: _Change) -> "Panel":
        return replace(
            self,
            values={signal: change(values) for signal, values in self.values.items()},
            totals={signal: change(totals) for signal, totals in self.totals.items()},
            recovered=None if self.recovered is None else change(self.recovered),
            late={signal: late.changed(change) for signal, late in self.late.items()},
        )


@dataclass(frozen=True)
class CleanPanel(_Sent):
    """A panel made fit for models. The published counts stay untouched in `published`."""

    published: Panel
    # (regions, days), non-negative, faults smoothed out, late reports corrected, weekly counts spread over their
    # days. Finite from a region's first report to `last`, NaN outside.
    daily: Mapping[Signal, Floats]
    last: Mapping[Signal, Ints]  # (regions,) column of the last usable day; -1 if there is none
    log_sd: Mapping[Signal, Floats]  # (regions,) standard deviation of the log of the latest level; 0 if settled
    weekly: bool = False  # the latest data come once a week, so only Saturdays are targets
    findings: tuple[Finding, ...] = ()  # the panel's own and those of the cleaning
    day_status: Mapping[Signal, Ints] = field(
        default_factory=dict
    )  # (regions, days) of `cleaning.day_status.DayStatus`

    @property
    def reference_date(self) -> dt.date:
        return self.published.reference_date

    @property
    def regions(self) -> tuple[Region, ...]:
        return self.published.regions

    def select(self, rows: Sequence[int]) -> "CleanPanel":
        published, index = self.published.select(rows), np.asarray(rows, dtype=np.intp)
        return replace(
            self,
            published=published,
            daily={signal: of_rows(values, index) for signal, values in self.daily.items()},
            last={signal: last[index] for signal, last in self.last.items()},
            log_sd={signal: log_sd[index] for signal, log_sd in self.log_sd.items()},
            day_status={signal: day_status[index] for signal, day_status in self.day_status.items()},
            findings=tuple(f for f in self.findings if f.region is None or f.region in published.rows),
        )

    def unpacked(self) -> "CleanPanel":
        daily = {signal: plain(values) for signal, values in self.daily.items()}
        return replace(self, published=self.published.unpacked(), daily=daily)

    @cached_property
    def highest(self) -> dict[Signal, Floats]:
        """(regions,): the largest value in `daily`, or 0."""
        return {
            signal: by_rows(partial(np.fmax.reduce, axis=1, initial=0), daily) for signal, daily in self.daily.items()
        }
