"""Compartment models solved by the classical Runge-Kutta method, for many sets of parameters at once."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats

Value = Floats | float
Parameters = Mapping[str, Value]  # arrays broadcast against each other; each curve gains a last axis of days
Curves = dict[str, Floats]
Derivative = Callable[[float, Floats, Floats, int], tuple[float, ...]]  # the day, states, constants and a lane
Kernel = Callable[[Floats, Floats, int], None]

FASTEST_RATE = 200  # per day
LANES = 32  # runs that go step by step together, so that the processor takes several in one instruction
NO_SERIES = np.empty(0)


@njit(inline="always")
def runge_kutta(derivative: Derivative, states: Floats, constants: Floats, steps: int) -> None:
    """Fills `states` (runs, compartments, days) from its first day, in `steps` steps a day.

    Inlined into each model's kernel, because numba cannot cache a function that takes another as an argument.
    """
    runs, size, days = states.shape
    shape = size, LANES
    y, probe, k, slope = np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape)
    p, h = np.zeros((constants.shape[1], LANES)), 1.0 / steps
    for first in range(0, runs, LANES):
        lanes = min(LANES, runs - first)
        for n in range(lanes):
            for i in range(size):
                y[i, n] = probe[i, n] = states[first + n, i, 0]
            for i in range(len(p)):
                p[i, n] = constants[first + n, i]
        for step in range((days - 1) * steps):
            for offset, weight, reach in ((0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 1.0, 0.0)):
                for n in range(lanes):
                    rates = derivative((step + offset) * h, probe, p, n)
                    for i in range(len(rates)):
                        k[i, n] = rates[i]
                for i in range(size):
                    for n in range(lanes):
                        slope[i, n] += weight * k[i, n]
                        probe[i, n] = y[i, n] + reach * h * k[i, n]
            day = step // steps + 1
            for i in range(size):
                for n in range(lanes):
                    y[i, n] = probe[i, n] = y[i, n] + h / 6 * slope[i, n]
                    slope[i, n] = 0.0
                for n in range(lanes):
                    states[first + n, i, day] = y[i, n]


def integrate(
    kernel: Kernel, initial: Parameters, constants: Sequence[Value], days: int, steps: int, daily: Floats = NO_SERIES
) -> Curves:
    """Each compartment on days 0 to `days`. The derivative is given `constants`, then a series `daily` (..., days)."""
    first, fixed = side_by_side(list(initial.values())), side_by_side(constants)
    shape = np.broadcast_shapes(first.shape[:-1], fixed.shape[:-1])
    states = np.empty((*shape, len(initial), days + 1))
    states[..., 0] = first
    rows = np.empty((*shape, len(constants) + daily.shape[-1]))
    rows[..., : len(constants)], rows[..., len(constants) :] = fixed, daily
    kernel(states.reshape(-1, len(initial), days + 1), rows.reshape(-1, rows.shape[-1]), steps)
    return {name: states[..., index, :] for index, name in enumerate(initial)}


def side_by_side(values: Sequence[Value]) -> Floats:
    stacked = np.empty((*np.broadcast(*values).shape, len(values)))
    for position, value in enumerate(values):
        stacked[..., position] = value
    return stacked


def each_day(value: Value) -> Floats:
    """A parameter with a last axis added, to combine it with a curve."""
    return np.asarray(value, dtype=np.float64)[..., None]


def fine_steps(rate: float) -> int:
    """Steps a day that keep the error negligible when the fastest flow is `rate` a day."""
    if rate > FASTEST_RATE:
        raise ValueError(f"these parameters give a rate of {rate:.3g} a day; the most allowed is {FASTEST_RATE}")
    return max(8, math.ceil(8 * rate))
