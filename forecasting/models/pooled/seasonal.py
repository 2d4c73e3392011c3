"""A weekly series does what it did in the same weeks of earlier years, plus what is left of this year's own push."""

import numpy as np

from epiboletim.forecasting.arrays import Floats, lagged, trailing_mean
from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import Targets
from epiboletim.forecasting.models.levels import LEADS, WEEKS
from epiboletim.forecasting.models.pooled.features.spread import with_spread
from epiboletim.forecasting.models.pooled.features.training import Examples, forecast_each
from epiboletim.forecasting.models.pooled.features.trend import Trend

YEARS = (364, 728, 1099, 1463, 1827)  # whole weeks
SMOOTHING = 21  # days
STEEPEST = 0.27  # weekly growth; anything beyond it in an earlier year was an outbreak, not the season
PERSISTENCE = 0.6


class Seasonal:
    pooled = True

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        return forecast_each(data, targets, _quantiles) if data.weekly else Forecast((), {})


def has_seasons(trend: Trend) -> bool:
    return bool(np.isfinite(trend.log[:, : -YEARS[0] - 56]).any())


def usual_change(trend: Trend, days: int) -> Floats:
    """(regions, days): how `log` changed over the next `days` days in earlier years, shrunk if they are few."""
    smooth = trailing_mean(trend.log, SMOOTHING)
    limit = STEEPEST * (abs(days) / 7) ** 0.7
    total, count = np.zeros_like(smooth), np.ones_like(smooth)
    for age, year in enumerate(YEARS):
        start = year - SMOOTHING // 2
        change = np.clip(lagged(smooth, start - days) - lagged(smooth, start), -limit, limit)
        total += 0.8**age * np.nan_to_num(change)
        count += 0.8**age * np.isfinite(change)
    return total / count


def _quantiles(examples: Examples) -> Floats | None:
    own, at = examples.own, examples.at
    if not has_seasons(own):
        return None

    def season(days: int) -> Floats:
        change = usual_change(own, days)
        return (at(change) + at(own.common(change))) / 2

    trust = at(own.trust)
    fortnight = (own.growth + lagged(own.growth, 7)) / 2
    growth = trust * at(fortnight) / 2 + (1 - trust / 2) * at(own.common(fortnight))
    push = np.outer(np.tanh(growth + season(-14) / 2), np.cumsum(PERSISTENCE ** np.arange(1, WEEKS + 1)))
    noise = (1 - trust) * (at(own.growth) - growth) * 0.6
    changes = np.column_stack([season(lead) for lead in LEADS.tolist()]) + push - noise[:, None]
    seasoned = np.isfinite(own.latest(own.log, YEARS[0]))
    return np.where(seasoned[:, None, None], with_spread(examples, changes), np.nan)
