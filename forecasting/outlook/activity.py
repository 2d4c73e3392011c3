"""The level that a region has on its publisher's own scale."""

import numpy as np

from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.outlook.past import WEEK, Past
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.standing import PublishedLevel

CURRENT_WEEKS = 3  # an older level no longer describes today


def published_level(data: CleanPanel, row: int, series: Series, past: Past, disease: Disease) -> PublishedLevel | None:
    details = data.published.details
    if not details or details.alert is None:
        return None
    levels = details.alert[row, ::-1]
    back = int(np.isfinite(levels).argmax()) if levels.size else 0
    date = details.last_week - back * WEEK
    if not levels.size or np.isnan(levels[back]) or date < series.last_date - CURRENT_WEEKS * WEEK:
        return None
    return PublishedLevel("infodengue", int(levels[back]), date, details.alert_credit)
