"""Small neural networks, trained afresh on the panel, for what a linear regression cannot bend to.

Each has one hidden layer and gives, for every week ahead, a median and a scale on either side of it. They minimise
the pinball loss, by Adam (Kingma and Ba 2015), for a fixed number of steps: the cost does not grow with the panel.
"""

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.models.levels import WEEKS
from epiboletim.forecasting.models.pooled.features.inputs import read_inputs
from epiboletim.forecasting.models.pooled.features.link import link_of
from epiboletim.forecasting.models.pooled.features.spread import error_shape, recent_jitter, within_reason
from epiboletim.forecasting.models.pooled.features.training import Examples

F32 = np.float32
NETWORKS, HIDDEN, STEPS, BATCH = 2, 32, 300, 128
LEARNING_RATE, DECAY = 0.01, 0.1
MOMENTUM_RATE, POWER_RATE = 0.1, 0.01  # Adam's 1 - beta1 and 1 - beta2
OWN_GROWTH, COMMON_GROWTH, PERSISTENCE = 0.4, 0.3, 0.7  # of the fading growth that the networks correct
MEDIAN_GAIN = 0.2  # from an output to a change in the log
INPUT_GAIN, INPUT_NOISE = 3.0, 0.15
SIZE_EMPHASIS = 0.2
LEAST_EVIDENCE = 80.0  # in `Examples.weights`; with less it would learn the examples by heart
UNSEEN = 1.3  # errors on days that it has not seen are larger
TRAINED_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95], dtype=np.float32)
STANDARD = np.log(TRAINED_LEVELS / (1 - TRAINED_LEVELS)) / np.float32(np.log(4))
REACH = np.arange(1, WEEKS + 1, dtype=np.float32) ** 0.8  # brings the weeks' changes to one scale


def quantiles(examples: Examples, disease: Disease) -> Floats | None:
    past, own, at = examples.past, examples.own, examples.at
    if examples.weights[np.isfinite(examples.outcomes[:, -1])].sum() < LEAST_EVIDENCE:
        return None
    weights = examples.emphasis(SIZE_EMPHASIS)
    inputs = _inputs(examples, disease, weights)
    growth = OWN_GROWTH * at(own.reliability) * np.tanh(at(own.growth)) + COMMON_GROWTH * np.tanh(at(own.common_growth))
    start = np.outer(growth, np.cumsum(PERSISTENCE ** np.arange(WEEKS))).astype(np.float32) / REACH
    unit = 0.3 * np.sqrt(at(own.noise) + 0.05)[:, None]
    targets = examples.outcomes / REACH - start[:past]
    layers = _train(inputs[:past], targets, unit[:past], weights)
    median, below, above = _heads(layers.forward(inputs)[1].mean(axis=0), unit)
    errors, known = targets - median[:past], np.isfinite(targets)
    errors /= np.where(errors < 0, below[:past], above[:past])
    shape = error_shape(errors[known], np.broadcast_to(weights[:, None] / WEEKS, known.shape)[known])
    scale = np.minimum(np.where(shape < 0, below[past:, :, None], above[past:, :, None]), 1)
    return ((start + median)[past:] * REACH)[..., None] + within_reason(UNSEEN * scale * shape * REACH[:, None])


def _inputs(examples: Examples, disease: Disease, weights: Floats) -> Floats:
    own, at = examples.own, examples.at
    present, calendar = read_inputs(examples, link_of(examples, disease))
    heights = [at(height()) for height in (own.above_record, own.above_low, own.above_high)]
    inputs = np.column_stack(
        [
            *present,
            *(values[:, [0, 1, 3]] for values in calendar),
            *(0.2 * np.clip(height, -4, 4) for height in heights),
            0.3 * np.log(at(own.noise) + 0.05),
            0.3 * np.log(recent_jitter(examples) + 0.05),
            0.1 * at(own.incidence - np.nanmean(at(own.incidence))),
            at(own.reliability),
        ]
    )
    seen = inputs[: examples.past]
    inputs = np.clip(inputs, seen.min(axis=0), seen.max(axis=0))  # a network extrapolates wildly
    return np.asarray(INPUT_GAIN * (inputs - weights @ seen / weights.sum()), dtype=np.float32)


class _Layers:
    """The weights of all the networks, as views of one vector."""

    def __init__(self, inputs: int) -> None:
        shapes = [(inputs, HIDDEN), (1, HIDDEN), (HIDDEN, 3 * WEEKS), (1, 3 * WEEKS)]
        ends = np.cumsum([NETWORKS * rows * columns for rows, columns in shapes])
        self.vector = np.zeros(ends[-1], dtype=np.float32)
        self.inner, self.inner_bias, self.outer, self.outer_bias = (
            part.reshape(NETWORKS, *shape) for part, shape in zip(np.split(self.vector, ends[:-1]), shapes, strict=True)
        )

    def forward(self, inputs: Floats) -> tuple[Floats, Floats]:
        hidden = np.maximum(inputs @ self.inner + self.inner_bias, 0)
        return hidden, hidden @ self.outer + self.outer_bias


def _heads(outputs: Floats, unit: Floats) -> tuple[Floats, Floats, Floats]:
    scales = np.exp(np.minimum(outputs[..., WEEKS:] / 2, 5)) * unit
    return MEDIAN_GAIN * outputs[..., :WEEKS], scales[..., :WEEKS], scales[..., WEEKS:]


# Compiled, as the arrays are too small for numpy to be quick. All stays in single precision.
@njit(cache=True)
def _loss_slopes(targets: Floats, median: Floats, below: Floats, above: Floats) -> Floats:
    """The pinball loss's gradient in the outputs; 0 where the target is NaN."""
    found, slopes = np.zeros((NETWORKS, BATCH, 3 * WEEKS), F32), np.empty(len(STANDARD), F32)
    for network, row, week in np.ndindex(NETWORKS, BATCH, WEEKS):
        at = network, row, week
        if not np.isfinite(targets[at]):
            continue
        error, total = targets[at] - median[at], F32(0)
        for i in range(len(STANDARD)):
            slopes[i] = F32(error < STANDARD[i] * (below[at] if STANDARD[i] < 0 else above[at])) - TRAINED_LEVELS[i]
            total += slopes[i]
        lower = STANDARD[0] * slopes[0] + STANDARD[1] * slopes[1]
        upper = STANDARD[3] * slopes[3] + STANDARD[4] * slopes[4]
        found[network, row, week] = F32(MEDIAN_GAIN) * total
        found[network, row, WEEKS + week] = lower * below[at] / F32(2)
        found[network, row, 2 * WEEKS + week] = upper * above[at] / F32(2)
    return found


@njit(cache=True, error_model="numpy")
def _adam_step(vector: Floats, slopes: Floats, momentum: Floats, power: Floats, warmed: float) -> None:
    for i in range(len(vector)):
        momentum[i] += F32(MOMENTUM_RATE) * (slopes[i] - momentum[i])
        power[i] += F32(POWER_RATE) * (slopes[i] * slopes[i] - power[i])
        pace = momentum[i] / (np.sqrt(power[i] / F32(warmed)) + F32(1e-6))
        vector[i] -= F32(LEARNING_RATE) * (pace + F32(DECAY) * vector[i])


def _train(inputs: Floats, targets: Floats, unit: Floats, weights: Floats) -> _Layers:
    """Returns the mean of the weights over the second half of the steps, which forecasts better than the last."""
    random, width = np.random.default_rng(0), inputs.shape[1]
    layers, slopes, mean = _Layers(width), _Layers(width), _Layers(width)
    layers.inner[:] = random.normal(scale=0.5 / np.sqrt(width), size=layers.inner.shape)
    chances = weights.astype(np.float64)
    batches = random.choice(len(inputs), (STEPS, NETWORKS, BATCH), p=chances / chances.sum())
    noise = INPUT_NOISE * random.standard_normal((STEPS + BATCH, width), dtype=np.float32)
    momentum, power = np.zeros_like(layers.vector), np.zeros_like(layers.vector)
    for step, batch in enumerate(batches):
        seen = inputs.take(batch, axis=0) + noise[step : step + BATCH]
        hidden, outputs = layers.forward(seen)
        outer = _loss_slopes(targets[batch], *_heads(outputs, unit[batch]))
        inner = (outer @ layers.outer.mT) * (hidden > 0)
        slopes.outer[:], slopes.outer_bias[:] = hidden.mT @ outer, outer.sum(axis=1, keepdims=True)
        slopes.inner[:], slopes.inner_bias[:] = seen.mT @ inner, inner.sum(axis=1, keepdims=True)
        _adam_step(layers.vector, slopes.vector, momentum, power, 1 - (1 - POWER_RATE) ** (step + 1))
        if step >= STEPS // 2:
            mean.vector += layers.vector / (STEPS - STEPS // 2)
    return mean
