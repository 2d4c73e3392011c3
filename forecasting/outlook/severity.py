"""The season's severe cases and deaths as shares of its cases, which contingency plans watch."""

from collections.abc import Mapping

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.details import Detail, Details
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import ChannelRule
from epiboletim.forecasting.outlook.past import WEEK, Weeks
from epiboletim.forecasting.outlook.situation import FEWEST_FOR_LETHALITY
from epiboletim.forecasting.outlook.standing import Severity, Share, Stage
from epiboletim.forecasting.outlook.values import SeasonOutlook

SEVERE = (Detail("severity", "warning", "cases"), Detail("severity", "severe", "cases"))
INVESTIGATED = (Detail("severity", "investigated", "deaths"),)
FEWEST_FOR_STAGE = 3  # one death in a small town is over any limit


def severity_of(
    data: CleanPanel, row: int, weeks: Mapping[Signal, Weeks], season: SeasonOutlook, rule: ChannelRule
) -> Severity | None:
    """Each share is of the cases of the weeks that tell it: a source of deaths may have begun late, or stopped."""
    details, cases = data.published.details, weeks["cases"]

    def in_season(own: Weeks) -> Floats:
        return own.at(own.index_of(season.start) + np.arange((season.end - season.start) // WEEK + 1))

    def share(part: Weeks | None, limits: tuple[float, float] | None) -> Share | None:
        if part is None:
            return None
        counts = in_season(part)
        told = np.isfinite(counts)
        return _share(float(counts[told].sum()), float(np.nansum(in_season(cases)[told])), limits)

    severe = share(_added(details, row, SEVERE), rule.severe_limits)
    deaths = share(weeks.get("deaths"), rule.death_limits)
    pending = _added(details, row, INVESTIGATED)
    investigated = float(np.nansum(own)) if pending and np.isfinite(own := in_season(pending)).any() else None
    return Severity(severe, deaths, investigated) if severe or deaths or investigated else None


def _added(details: Details | None, row: int, kinds: tuple[Detail, ...]) -> Weeks | None:
    if not details or not (rows := [details.counts[kind][row] for kind in kinds if kind in details.counts]):
        return None
    counts = np.where(np.isfinite(rows).any(axis=0), np.nansum(rows, axis=0, dtype=np.float64), np.nan)
    return Weeks(details.last_week - (counts.size - 1) * WEEK, counts)


def _share(count: float, cases: float, limits: tuple[float, float] | None) -> Share | None:
    if cases < FEWEST_FOR_LETHALITY or count > cases:
        return None
    stage: Stage | None = None
    if limits and count >= FEWEST_FOR_STAGE and count / cases > limits[0]:
        stage = "alert" if count / cases > limits[1] else "mobilisation"
    return Share(count, round(count / cases, 6), limits or (), stage)
