"""The level that a region has on its publisher's own scale."""

from bisect import bisect_right

import numpy as np

from epiboletim.forecasting.data.details import Details, Thresholds
from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.outlook.past import WEEK
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.standing import PublishedLevel

CURRENT_WEEKS = 3  # an older level no longer describes today


def published_level(data: CleanPanel, row: int, series: Series, disease: Disease) -> PublishedLevel | None:
    region, details = data.regions[row], data.published.details
    if series.silent:
        return None
    if details and details.alert is not None:
        return _as_given(details, row, series)
    thresholds, usual = (
        data.published.thresholds.get(region.id),
        series.last_date >= (disease.usual_from or series.last_date),
    )
    if thresholds and usual and region.population and series.signal == "cases" and series.daily.size >= 14:
        return _by_thresholds(thresholds, series, region.population)
    return None


def _as_given(details: Details, row: int, series: Series) -> PublishedLevel | None:
    assert details.alert is not None
    if not (given := np.flatnonzero(np.isfinite(details.alert[row]))).size:
        return None
    date = details.last_week - int(details.alert.shape[1] - 1 - given[-1]) * WEEK
    if date < series.last_date - CURRENT_WEEKS * WEEK:
        return None
    return PublishedLevel("infodengue", int(details.alert[row, given[-1]]), date, details.alert_credit)


def _by_thresholds(thresholds: Thresholds, series: Series, population: int) -> PublishedLevel:
    """InfoGripe's rule: the mean of the last two weeks' estimated incidence."""
    rate, steps = 1e5 * float(series.weeks(2).mean()) / population, thresholds.per_100k
    level, shown = 1 + bisect_right(steps, rate), tuple(round(step, 3) for step in steps)
    return PublishedLevel("infogripe", level, series.last_date, thresholds.credit, round(rate, 3), shown)
