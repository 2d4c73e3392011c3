"""The inputs of the regression and the network. Each is scaled so that a slope of 1 would be a large one."""

from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats, lagged, trailing_mean, trailing_sum
from epiboletim.forecasting.data.calendar import days_off, is_brazilian
from epiboletim.forecasting.models.levels import LEADS, to_log
from epiboletim.forecasting.models.pooled.convolution import Link
from epiboletim.forecasting.models.pooled.features.training import Examples
from epiboletim.forecasting.models.pooled.features.trend import Trend
from epiboletim.forecasting.models.pooled.seasonal import has_seasons, usual_change

COMMON = 0.6  # an input that all regions share has been seen far fewer times
HOLIDAY = 0.15  # about a day's share of a week


@dataclass(frozen=True)
class Inputs:
    now: list[Floats]  # each (points,)
    ahead: list[Floats]  # each (points, WEEKS): what the calendar says of each target week


def read_inputs(examples: Examples, link: Link | None) -> Inputs:
    holidays_now, holidays_ahead = _holidays(examples)
    now = [*_growth(examples), *_height(examples), *holidays_now]
    for other in examples.others.values():
        now += _other_growth(examples, other)
        if link is None or other is not link.leader:
            now += _ratios(examples, examples.own.log - other.log)
    if link:
        now += _ratios(examples, examples.own.log - link.expected)
        now.append(_tamed(examples.at(to_log(link.leader.level) - link.expected, of=link.leader), 1.5))
    return Inputs(now, [holidays_ahead, *_seasons(examples)])


def _tamed(values: Floats, limit: float = 0.8) -> Floats:
    """So that one wild week cannot carry a forecast away."""
    return np.asarray(limit * np.tanh(values / limit))


def _growth(examples: Examples) -> list[Floats]:
    own, at = examples.own, examples.at
    trust, pickups = at(own.trust), [own.pickup(3), own.pickup(1) * 3 / 7]
    steps = [at(own.growth, lag) for lag in (0, 7, 14, 21)] + [at(values) for values in (*pickups, own.stray)]
    common = [at(own.common_growth, lag) for lag in (0, 7, 14)] + [at(own.common(values)) for values in pickups]
    return [
        _tamed(steps[0], 1.5),
        *(_tamed(step) for step in steps[1:]),
        *(trust * _tamed(step) for step in steps),
        *(COMMON * _tamed(step) for step in common),
        (1 - trust) * _tamed(common[0]),
    ]


def _height(examples: Examples) -> list[Floats]:
    own, at = examples.own, examples.at
    quarter = own.above_mean(84)
    return [
        0.3 * at(quarter),
        0.3 * at(quarter) * (1 - at(own.trust)),
        0.3 * at(own.above_mean(28)) * (1 - at(own.trust)),
        0.3 * at(own.apart(quarter)),
        0.3 * at(own.apart(own.above_mean(182))),
        0.05 * at(own.above_mean(365)),
        0.1 * at(own.apart(own.incidence)),
        0.5 * at(own.counting_noise),
    ]


def _other_growth(examples: Examples, other: Trend) -> list[Floats]:
    def at(values: Floats, lag: int = 0) -> Floats:
        return _tamed(examples.at(values, lag, of=other))

    weight, pickup = np.sqrt(examples.at(other.trust, of=other)), other.pickup(3)
    steps = [*(at(other.growth, lag) for lag in (0, 7, 14)), at(pickup), at(other.pickup(1) * 3 / 7), at(other.stray)]
    common = [at(other.common_growth), at(other.common_growth, 7), at(other.common(pickup))]
    return [*(weight * step for step in steps), *(COMMON * step for step in common)]


def _ratios(examples: Examples, ratio: Floats) -> list[Floats]:
    """How far the (log) ratio to another signal is from its recent means, and from the other regions'."""
    own, at = examples.own, examples.at
    month, quarter, half_year = (ratio - trailing_mean(ratio, days) for days in (28, 84, 182))
    changes = [_tamed(at(change), 1.5) for change in (month, quarter)]
    return [
        *changes,
        *(at(own.trust) * change for change in changes),
        COMMON * at(own.common(month)),
        0.3 * at(own.apart(half_year)),
        0.3 * at(own.apart(ratio)),
    ]


def _holidays(examples: Examples) -> tuple[list[Floats], Floats]:
    panel = examples.own.data.published
    off = HOLIDAY * days_off(panel.start, panel.days + int(LEADS[-1]), is_brazilian(panel))
    week = trailing_sum((off + np.nan_to_num(lagged(off, 1))) / 2, 7)  # the loss shows on the day or the next
    now = [examples.at(week), examples.at(week, 7), examples.at(trailing_sum(off, 3))]
    return now, np.column_stack([examples.at(week, -lead) for lead in LEADS.tolist()])


def _seasons(examples: Examples) -> list[Floats]:
    own, at = examples.own, examples.at
    if not has_seasons(own):
        return []
    changes = [usual_change(own, lead) for lead in LEADS.tolist()]
    return [
        np.column_stack([at(change) for change in changes]),
        COMMON * np.column_stack([at(own.common(change)) for change in changes]),
    ]
