"""Everything concluded about one region on one day. It is stored whole, and a bulletin is drawn from it alone."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.evaluation.tally import Verification
from epiboletim.forecasting.forecast.quantiles import Fit
from epiboletim.forecasting.outlook.statements import Ledger
from epiboletim.forecasting.outlook.whole import Outlook
from epiboletim.forecasting.pipeline.who import Who


@dataclass(frozen=True)
class History:
    """One signal's recent past: daily arrays that end on the reference date, NaN where there is nothing."""

    published: Floats  # new counts or beds as published; weekly data sit on Saturdays
    smoothed: Floats  # the cleaned series: its trailing 7-day mean for counts, itself for beds
    incomplete_from: dt.date | None = None  # first day still waiting for late reports
    counted_since: dt.date | None = None  # first day in the running total; None if it opens with a balance


@dataclass(frozen=True)
class Member:
    """One configured model in this region."""

    model: str
    fit: Fit
    medians: Mapping[Signal, Floats]  # at the four `week_horizons`; only the signals that it forecast
    weights: Mapping[Signal, float]


@dataclass(frozen=True)
class RegionResult:
    region: Region
    reference_date: dt.date
    weekly: bool
    by_onset: bool
    history: Mapping[Signal, History]  # only the signals that this region has
    quantiles: Mapping[Signal, Floats]  # the ensemble, (NEXT_DAYS, levels); a signal with no forecast is absent
    members: tuple[Member, ...]
    outlook: Outlook
    verification: Verification
    ledger: Ledger  # peak and crossover statements, and how they turned out
    findings: tuple[Finding, ...]
    nowcast_method: int = 1  # `nowcast.METHOD` when it was stored
    who: Who | None = None  # ages, viruses and severity, where the source has them


@dataclass(frozen=True)
class Carried:
    """What the next day takes over from a `RegionResult`. Stored fields go by name, so this much opens by itself."""

    verification: Verification
    ledger: Ledger
