"""Compartment models solved by the classical Runge-Kutta method, for many sets of parameters at once."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats

Value = Floats | float
Parameters = Mapping[str, Value]  # arrays broadcast against each other; each curve gains a last axis of days
Curves = dict[str, Floats]
Derivative = Callable[[float, Floats, Floats], tuple[float, ...]]
Kernel = Callable[[Floats, Floats, int], None]

FASTEST_RATE = 200  # per day
NO_SERIES = np.empty(0)


@njit(inline="always")
def runge_kutta(derivative: Derivative, states: Floats, constants: Floats, steps: int) -> None:
    """Fills `states` (runs, compartments, days) from its first day, in `steps` steps a day.

    Inlined into each model's kernel, because numba cannot cache a function that takes another as an argument.
    """
    runs, size, days = states.shape
    y, probe, slope = np.empty(size), np.empty(size), np.empty(size)
    h = 1.0 / steps
    for run in range(runs):
        p = constants[run]
        for i in range(size):
            y[i] = probe[i] = states[run, i, 0]
            slope[i] = 0.0
        for step in range((days - 1) * steps):
            for offset, weight, reach in ((0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 1.0, 0.0)):
                k = derivative((step + offset) * h, probe, p)
                for i in range(size):
                    slope[i] += weight * k[i]
                    probe[i] = y[i] + reach * h * k[i]
            for i in range(size):
                y[i] = probe[i] = y[i] + h / 6 * slope[i]
                slope[i] = 0.0
                states[run, i, step // steps + 1] = y[i]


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
    return np.stack(np.broadcast_arrays(*values), axis=-1, dtype=np.float64)


def each_day(value: Value) -> Floats:
    """A parameter with a last axis added, to combine it with a curve."""
    return np.asarray(value, dtype=np.float64)[..., None]


def fine_steps(rate: float) -> int:
    """Steps a day that keep the error negligible when the fastest flow is `rate` a day."""
    if rate > FASTEST_RATE:
        raise ValueError(f"these parameters give a rate of {rate:.3g} a day; the most allowed is {FASTEST_RATE}")
    return max(8, math.ceil(8 * rate))
