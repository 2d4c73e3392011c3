"""A negative binomial regression for series of a few counts a week, which a logarithm describes badly.

It forecasts only those. Its quantiles are whole numbers, and are zero where zero is the likely outcome.
"""

import numpy as np
from scipy.special import gammaln

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import LEVELS
from epiboletim.forecasting.models.levels import LEADS, OFFSET, WEEKS, to_log
from epiboletim.forecasting.models.pooled.features.link import link_of
from epiboletim.forecasting.models.pooled.features.spread import DAMPING
from epiboletim.forecasting.models.pooled.features.training import Examples
from epiboletim.forecasting.models.pooled.renewal import project

FEW = 15  # counts a week, in the last week and over the last four
LARGEST = 400  # count that is learnt from or forecast
SHAPES = 2.0 ** np.arange(-2, 5.5, 0.5)  # the variance is mean + mean^2 / shape
PRIOR_SLOPES = (0.9, -0.2, 0.4, 0.5, 0.15)  # of the first inputs; the others' are 0
PRIOR_SHAPE = 3.0
PENALTY = 2.0


def quantiles(examples: Examples, disease: Disease) -> Floats | None:
    own, past = examples.own, examples.past
    few = np.maximum(examples.at(own.level), examples.at(own.month_level)) < FEW
    if own.signal in BEDS or not few[past:].any():
        return None
    levels, drift, logs = _inputs(examples), _drift(examples, disease), examples.at(own.log)
    counts = np.clip(np.round(np.exp(examples.outcomes + logs[:past, None]) - OFFSET), 0, LARGEST)
    predicted = np.full((len(own.last), WEEKS, len(LEVELS)), np.nan)
    for week in range(WEEKS):
        inputs = np.column_stack([drift[:, week], *levels])
        known = few[:past] & np.isfinite(counts[:, week])
        slopes, shape = _fit(inputs[:past][known], counts[known, week], examples.weights[known], week)
        means = _means(inputs[past:][few[past:]], slopes)
        predicted[few[past:], week] = count_quantiles(means, shape)
    return to_log(predicted) - logs[past:, None, None]


def _drift(examples: Examples, disease: Disease) -> Floats:
    """The log change that the renewal model expects, (points, WEEKS): of the leading signal, where there is one."""
    if not (link := link_of(examples, disease)):
        return np.asarray(np.log(project(examples, examples.own, disease)[:, LEADS - 1]))
    leader = link.leader
    under_way = np.clip(examples.at(leader.log - link.expected, of=leader), -2, 2)
    return np.asarray(np.log(project(examples, leader, disease)[:, LEADS - 7]) + under_way[:, None])


def _inputs(examples: Examples) -> list[Floats]:
    own, at = examples.own, examples.at
    inputs = [
        np.ones(len(examples.rows)),
        np.log(at(own.level) + 0.5),
        np.log(at(own.month_level) + 0.25),
        np.log(at(own.mean_level(112)) + 0.1),
        0.3 * at(own.apart(own.log - own.incidence)),  # the population
        np.tanh(at(own.common_growth) + at(own.common_growth, 7)),
    ]
    for other in examples.others.values():
        inputs += [
            0.5 * at(values, of=other) for values in (other.above_mean(112), other.growth, other.apart(other.log))
        ]
    return inputs


def _means(inputs: Floats, slopes: Floats) -> Floats:
    return np.asarray(np.exp(np.clip(inputs @ slopes, -8, np.log(10 * FEW))))


def _fit(inputs: Floats, counts: Floats, weights: Floats, week: int) -> tuple[Floats, float]:
    """The slopes by penalised Fisher scoring, then the likeliest shape."""
    prior = np.pad(PRIOR_SLOPES, (0, inputs.shape[1] - len(PRIOR_SLOPES)))
    slopes, usual_shape = prior, PRIOR_SHAPE / np.sqrt(week + 1)
    for _ in range(6):
        means = _means(inputs, slopes)
        working_weights = weights / (1 + means / usual_shape)
        pull = inputs.T @ (working_weights * np.minimum(counts - means, 6 * means + 3)) - PENALTY * (slopes - prior)
        information = (inputs.T * working_weights * means) @ inputs + PENALTY * np.eye(len(prior))
        slopes = slopes + np.linalg.solve(information, DAMPING * pull)
    chances = log_chances(counts, _means(inputs, slopes), SHAPES[:, None])
    fits = chances @ weights - np.log(SHAPES / usual_shape) ** 2
    return slopes, float(SHAPES[np.argmax(fits)])


def log_chances(counts: Floats, means: Floats, shapes: Floats) -> Floats:
    """(shapes, counts), from shapes as a column. SciPy's own takes longer to import than this member takes to run."""
    every, share = np.arange(LARGEST + 1), shapes / (shapes + means)
    ways = gammaln(shapes + every) - gammaln(every + 1) - gammaln(shapes)
    return np.asarray(ways[:, counts.astype(int)] + shapes * np.log(share) + counts * np.log1p(-share))


def count_quantiles(means: Floats, shape: float) -> Floats:
    """(means, levels), none above `LARGEST`: each is the number of counts whose cumulative chance falls short of it."""
    found, rows, miss = np.zeros((len(means), len(LEVELS))), np.arange(len(means)), means / (shape + means)
    total = chance = (shape / (shape + means)) ** shape
    for count in range(LARGEST):
        if not (going := total < LEVELS[-1]).any():
            break
        rows, total, chance = rows[going], total[going], chance[going]
        found[rows] += total[:, None] < LEVELS
        chance = chance * miss[rows] * (shape + count) / (count + 1)
        total = total + chance
    return found
