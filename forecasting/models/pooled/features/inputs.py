"""The inputs of the regression and the network. Each is scaled so that a slope of 1 would be a large one."""

import numpy as np

from epiboletim.forecasting.arrays import Floats, lagged, trailing_sum
from epiboletim.forecasting.data.calendar import days_off, is_brazilian
from epiboletim.forecasting.models.levels import LEADS
from epiboletim.forecasting.models.pooled.features.link import Link
from epiboletim.forecasting.models.pooled.features.reading import Feature
from epiboletim.forecasting.models.pooled.features.training import Examples, shared
from epiboletim.forecasting.models.pooled.features.trend import Trend

COMMON = 0.6  # an input that all regions share has been seen far fewer times
HEIGHT = 0.3  # a level against its mean, or a ratio against other regions', ranges wider than a week's growth
HOLIDAY = 0.15  # about a day's share of a week


@shared
def read_inputs(examples: Examples, link: Link | None) -> tuple[list[Floats], list[Floats]]:
    """Those of the present, each (points,), and what the calendar says of the target weeks, each (points, WEEKS)."""
    holidays_now, holidays_ahead = _holidays(examples)
    now = [*_growth(examples), *_height(examples), *holidays_now]
    for other in examples.others.values():
        now += _other_growth(examples, other)
        if link is None or other is not link.leader:
            now += _ratios(examples, _log_ratio(examples.own, other))
    if link:
        now += _ratios(examples, link.ratio)
        now.append(_tamed(examples.at(link.leader.log - link.expected, of=link.leader), 1.5))
    return now, [holidays_ahead, *_seasons(examples)]


def _tamed(values: Floats, limit: float = 0.8) -> Floats:
    """So that one wild week cannot carry a forecast away."""
    return np.asarray(limit * np.tanh(values / limit))


def _growth(examples: Examples) -> list[Floats]:
    own, at = examples.own, examples.at
    reliability, accelerations = at(own.reliability), [own.acceleration(3), own.acceleration(1) * 3 / 7]
    steps = [at(own.growth, lag) for lag in (0, 7, 14, 21)]
    steps += [at(values) for values in (*accelerations, own.outlier_adjustment)]
    common = [at(own.common_growth, lag) for lag in (0, 7, 14)] + [at(own.common(values)) for values in accelerations]
    return [
        _tamed(steps[0], 1.5),
        *(_tamed(step) for step in steps[1:]),
        *(reliability * _tamed(step) for step in steps),
        *(COMMON * _tamed(step) for step in common),
        (1 - reliability) * _tamed(common[0]),
    ]


def _height(examples: Examples) -> list[Floats]:
    own, at = examples.own, examples.at
    quarter = own.above_mean(84)
    return [
        HEIGHT * at(quarter),
        HEIGHT * at(quarter) * (1 - at(own.reliability)),
        HEIGHT * at(own.above_mean(28)) * (1 - at(own.reliability)),
        HEIGHT * at(own.apart(quarter)),
        HEIGHT * at(own.apart(own.above_mean(182))),
        0.05 * at(own.above_mean(365)),
        0.1 * at(own.apart(own.incidence)),
        0.5 * at(own.counting_noise),
    ]


def _other_growth(examples: Examples, other: Trend) -> list[Floats]:
    def at(values: Floats, lag: int = 0) -> Floats:
        return _tamed(examples.at(values, lag, of=other))

    weight, acceleration = np.sqrt(examples.at(other.reliability, of=other)), other.acceleration(3)
    steps = [at(other.growth, lag) for lag in (0, 7, 14)]
    steps += [at(values) for values in (acceleration, other.acceleration(1) * 3 / 7, other.outlier_adjustment)]
    common = [at(other.common_growth), at(other.common_growth, 7), at(other.common(acceleration))]
    return [*(weight * step for step in steps), *(COMMON * step for step in common)]


def _log_ratio(own: Trend, other: Trend) -> Feature:
    return lambda block: np.asarray(block.log(own.signal) - block.log(other.signal))


def _ratios(examples: Examples, feature: Feature) -> list[Floats]:
    """How far the (log) ratio to another signal is from its recent means, and from the other regions'."""
    own, at = examples.own, examples.at
    ratio = own.reader.read(feature)
    month, quarter, half_year = (ratio - own.reader.mean(feature, days) for days in (28, 84, 182))
    changes = [_tamed(at(change), 1.5) for change in (month, quarter)]
    return [
        *changes,
        *(at(own.reliability) * change for change in changes),
        COMMON * at(own.common(month)),
        HEIGHT * at(own.apart(half_year)),
        HEIGHT * at(own.apart(ratio)),
    ]


def _holidays(examples: Examples) -> tuple[list[Floats], Floats]:
    panel = examples.own.data.published
    off = HOLIDAY * days_off(panel.start, panel.days + int(LEADS[-1]), is_brazilian(panel))
    week = trailing_sum((off + np.nan_to_num(lagged(off, 1))) / 2, 7)  # the loss shows on the day or the next
    now = [examples.on_days(week), examples.on_days(week, 7), examples.on_days(trailing_sum(off, 3))]
    return now, np.column_stack([examples.on_days(week, -lead) for lead in LEADS.tolist()])


def _seasons(examples: Examples) -> list[Floats]:
    if not examples.own.has_seasons:
        return []
    own, common = zip(*(usual_changes(examples, lead) for lead in LEADS.tolist()), strict=True)
    return [np.column_stack(own), COMMON * np.column_stack(common)]


@shared
def usual_changes(examples: Examples, days: int) -> tuple[Floats, Floats]:
    """`Trend.usual_change` at each point: the region's own, and all regions'."""
    change = examples.own.usual_change(days)
    return examples.at(change), examples.at(examples.own.common(change))
