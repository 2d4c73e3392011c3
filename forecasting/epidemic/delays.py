"""How a day's cases show up later as admissions, deaths and occupied beds."""

from functools import cache

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.epidemic.disease import Delay, Disease

MEMORY = 120  # days


def stay_of(disease: Disease, kind: Signal) -> Delay:
    return disease.ward_stay if kind == "ward" else disease.icu_stay


@cache
def kernel(disease: Disease, source: Signal, signal: Signal, days: int = MEMORY) -> Floats:
    """What one case, or admission, that leads to `signal` adds to it 0, 1, ... `days` - 1 days later."""
    if signal == source:
        return np.ones(1)
    if signal == "deaths":
        return disease.case_to_death.weights(days)
    admitted = disease.case_to_admission.weights(days) if source == "cases" else np.ones(1)
    if signal == "admissions":
        return admitted
    return np.convolve(admitted, stay_of(disease, signal).survival(days))[:days]


def convolved(past: Floats, future: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted sums of earlier days over `past` (days,), and over each continuation in `future` (paths, days)."""
    days = future.shape[1]
    carried = np.convolve(np.concatenate([past, np.zeros(days)]), weights)[: past.size + days]
    # Negative delays index the zeros at the end.
    response = np.concatenate([weights, np.zeros(2 * days)])[np.subtract.outer(np.arange(days), np.arange(days))]
    return carried[: past.size], carried[past.size :] + future @ response.T


def still_active(counts: Floats, gamma: float) -> Floats:
    """What is left of daily counts (..., days) that come evenly through their day and are removed at rate `gamma`."""
    active = np.moveaxis(counts, -1, 0) * (-np.expm1(-gamma) / gamma)
    days = 1
    while days < len(active):  # each pass doubles the number of earlier days taken in
        active[days:] = active[days:] + np.exp(-gamma * days) * active[:-days]
        days *= 2
    return np.asarray(np.moveaxis(active, 0, -1))
