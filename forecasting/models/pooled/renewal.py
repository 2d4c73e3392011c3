"""The renewal equation, with an Rt that drifts back to 1.

Rt follows from a growth rate. That rate starts as a blend of the region's own and all regions', fades week by week,
and is pushed down while the level stands above its recent mean, as susceptibles run short and people take care.
"""

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.epidemic.renewal import rt_of
from epiboletim.forecasting.models.levels import LEADS
from epiboletim.forecasting.models.pooled.features.spread import with_spread
from epiboletim.forecasting.models.pooled.features.training import Examples, shared
from epiboletim.forecasting.models.pooled.features.trend import Trend

PERSISTENCE = 0.72  # of growth, from one week to the next
FEEDBACK = 0.04  # weekly growth lost per unit of log level above the 12-week mean
BRAKING = 0.2  # share of the latest slowdown that goes on...
BRAKING_PERSISTENCE = 0.6  # ...and of that, from one week to the next
ACCELERATION = 0.6  # weight of the last three days' growth against the week's
NOISE_UNDONE = 0.4  # share of a noisy region's departure from the others that is expected to vanish
FASTEST = 1.5  # weekly growth or decline that is believed
MEMORY = 42  # days of the generation interval


def quantiles(examples: Examples, disease: Disease) -> Floats:
    return with_spread(examples, renewal_changes(examples, disease))


def renewal_changes(examples: Examples, disease: Disease) -> Floats:
    """The change in `log`, (points, WEEKS)."""
    own = examples.own
    apart = own.growth - own.common_growth
    departure = np.clip(examples.at(apart) + examples.at(apart, 7) / 2, -2, 2)
    noise = NOISE_UNDONE * (1 - examples.at(own.reliability)) * departure
    return examples.log_change(project(examples, own, disease)[:, LEADS - 1] * np.exp(-noise)[:, None])


@shared
def project(examples: Examples, trend: Trend, disease: Disease) -> Floats:
    """The level of `trend` on each of the coming days, as a multiple of the latest; (points, days)."""
    growth, slowdown = _starting_growth(examples, trend)
    height = examples.at(trend.above_mean(84), of=trend)
    interval = disease.generation_interval.weights(MEMORY + 1)[:0:-1]
    interval, ages = (interval / interval.sum()).astype(np.float32), np.arange(MEMORY, 0, -1, dtype=np.float32)
    rates = np.linspace(-3, 3, 121)
    reproduction = rt_of(rates, interval[::-1])
    levels = np.empty((MEMORY + LEADS[-1], len(growth)), dtype=np.float32)
    levels[:MEMORY] = np.exp(-np.outer(ages - 1, growth) / 7)
    for day in range(LEADS[-1]):
        above = np.maximum(height + np.log(levels[MEMORY + day - 1]), 0)
        growth = PERSISTENCE ** (1 / 7) * growth + (slowdown * BRAKING_PERSISTENCE ** (day / 7) - FEEDBACK * above) / 7
        levels[MEMORY + day] = np.interp(growth, rates, reproduction) * (interval @ levels[day : MEMORY + day])
    return levels[MEMORY:].T


def _starting_growth(examples: Examples, trend: Trend) -> tuple[Floats, Floats]:
    def at(values: Floats, lag: int = 0) -> Floats:
        return examples.at(values, lag, of=trend)

    reliability = at(trend.reliability)
    share = reliability * (0.45 + 0.275 * reliability)
    latest = trend.growth + ACCELERATION * np.nan_to_num(trend.acceleration(3))
    own, common = (np.clip(at(values), -FASTEST, FASTEST) for values in (latest, trend.common(latest)))
    now = share * own + (1 - share) * common
    before = share * at(trend.growth, 7) + (1 - share) * at(trend.common_growth, 7)
    slowdown = BRAKING * reliability * np.clip(now - before, -FASTEST, 0) * np.clip(before / 0.3, 0, 1)
    return np.tanh(now), slowdown
