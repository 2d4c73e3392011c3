"""Projected deaths."""

import math
from collections.abc import Mapping

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.forecast.quantiles import Fit, Range
from epiboletim.forecasting.outlook.situation import published_total
from epiboletim.forecasting.outlook.trajectories import PATHS, Trajectories, range_of
from epiboletim.forecasting.outlook.values import DeathsAhead, FinalToll, ProjectedDeaths

LARGEST_TOLL = 0.02  # of the population: beyond it a curve has run away
LARGEST_MULTIPLE = 20  # of the total projected in 28 days


def project_deaths(
    paths: Trajectories, quantiles: Floats, panel: Panel, row: int, fits: Mapping[str, Fit]
) -> ProjectedDeaths:
    ends = paths.week_ends
    new = np.cumsum(7 * paths.mean[:, ends], axis=1)
    total, unreported = published_total(panel, row, "deaths"), _unreported(paths, panel, row)
    ahead = []
    for weeks in (1, 2, 4):
        end, deaths = ends[weeks - 1], new[:, weeks - 1]
        # One week is the ensemble's own target, so it is quoted rather than sampled.
        expected = Range.of(quantiles[end - paths.series.lag]) if weeks == 1 else range_of(deaths, 2)
        running = None if total is None else range_of(total + unreported + deaths, 2)
        ahead.append(DeathsAhead(7 * weeks, paths.date_of(end), expected, running))
    return ProjectedDeaths(
        tuple(ahead),
        range_of(unreported) if unreported.any() else None,
        _final_tolls(fits, ahead[-1].total, panel, row) if ahead[-1].total else (),
    )


def _unreported(paths: Trajectories, panel: Panel, row: int) -> Floats:
    """(PATHS,) deaths up to the first forecast week that the published total lacks: late reports and days unseen."""
    series, published = paths.series, panel.values["deaths"][row]
    last, unseen = panel.column_of(series.last_date), max(int(paths.week_ends[0]) - 6, 0)
    missing = np.zeros(PATHS)
    if unseen:
        missing += (paths.daily[:, :unseen].sum(axis=1) - np.nansum(published[last + 1 :])).clip(0)
    if "deaths" in panel.late:
        estimate = panel.late["deaths"].estimate[row, : last + 1]
        late = np.nansum((estimate - published[: last + 1]).clip(0))
        missing += late * np.exp(series.log_sd * paths.surprise)
    return missing


def _final_tolls(fits: Mapping[str, Fit], projected: Range, panel: Panel, row: int) -> tuple[FinalToll, ...]:
    """A model counts from its wave's start. `projected` is the running total in four weeks."""
    ceiling = min(LARGEST_MULTIPLE * projected.median, LARGEST_TOLL * (panel.regions[row].population or math.inf))
    tolls = []
    for model, fit in fits.items():
        if fit.status == "ok" and "final_deaths" in fit.figures and "wave_start" in fit.dates:
            before = panel.totals["deaths"][row, : max(panel.column_of(fit.dates["wave_start"]), 0)]
            total = float(np.sum(before[np.isfinite(before)][-1:])) + fit.figures["final_deaths"]
            if projected.median <= total <= ceiling:
                tolls.append(FinalToll(model, float(round(total))))
    return tuple(sorted(tolls, key=lambda toll: (toll.total, toll.model)))
