"""A published model fitted to the current wave of many regions. Each model's file fills in the equations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.models.papers.marquardt import Solution, Unknown, deviation, minimise
from epiboletim.forecasting.models.papers.ode import Curves, Parameters, Value
from epiboletim.forecasting.models.papers.window import LONGEST, Window, days_ending, on_days, week_ending

AHEAD = 182  # days for which a fitted curve is followed
SPAN = LONGEST + AHEAD
DELAY_DAYS = 56
PINNED = 0.25  # largest deviation of the log of a figure that is still offered


class WaveCurve(ABC):
    """Fitted quantities are (sigma points, regions, ...), with the best fit first."""

    def __init__(self, window: Window) -> None:
        self.window = window

    @abstractmethod
    def unknowns(self) -> Sequence[Unknown]:
        """What the search moves, chosen to be nearly independent and free of constraints."""

    @abstractmethod
    def parameters(self, *unknowns: Floats) -> Parameters:
        """The paper's parameters for these values of the unknowns."""

    @abstractmethod
    def solve(self, parameters: Parameters, days: int) -> Curves:
        """The paper's curves, and under "reported" the running total of reported cases."""

    def shown_parameters(self) -> Parameters:
        """NaN where one is not to be shown."""
        return self.fitted

    def figures(self) -> dict[str, Floats]:
        """Each (regions,), NaN where the data do not determine it."""
        return {}

    def days(self) -> dict[str, Floats]:
        """Dates that only this model gives, as days of the window; NaN for none."""
        return {}

    def beds(self) -> dict[Signal, Floats]:
        """Occupied beds on each day, up to a factor."""
        return {}

    def total_deaths(self) -> Floats:
        """Running total, up to a factor. Models that say nothing of deaths delay their cases."""
        window, today = self.window, self.window.days[:, None]
        observed = np.nan_to_num(days_ending(window.counts, window.last, LONGEST + DELAY_DAYS))
        days = np.arange(1 - DELAY_DAYS, SPAN + 1)
        past = on_days(observed, days - today + LONGEST + DELAY_DAYS - 1)
        future = np.pad(np.diff(self.anchored), ((0, 0), (0, 0), (DELAY_DAYS, 0)))
        cases = np.where(days <= today, past, future)
        delayed = np.lib.stride_tricks.sliding_window_view(cases, DELAY_DAYS, axis=-1)
        return np.cumsum(
            np.einsum("...i,i", delayed, window.disease.case_to_death.weights(DELAY_DAYS)[::-1].copy()), -1
        )

    @cached_property
    def solution(self) -> Solution:
        points = self.window.curve

        def residuals(x: Floats) -> Floats:
            total = self.solve(self.parameters(*np.moveaxis(x, -1, 0)), int(self.window.days.max()))["reported"]
            return points.residuals(week_ending(total, points.days))

        return minimise(residuals, self.unknowns(), points.recency.sum(axis=1))

    @cached_property
    def fitted(self) -> Parameters:
        return self.parameters(*np.moveaxis(self.solution.sigma_points(), -1, 0))

    @cached_property
    def curves(self) -> Curves:
        return self.solve(self.fitted, SPAN)

    @cached_property
    def anchor(self) -> Floats:
        points = self.window.curve
        return points.anchor(week_ending(self.curves["reported"], points.days))

    @cached_property
    def anchored(self) -> Floats:
        """The running total of reported cases, scaled so that it passes through the latest weekly count."""
        return self.curves["reported"] * self.anchor[..., None]

    def today(self, curve: Floats, ahead: int = 0) -> Floats:
        """A curve's value on the last day of data, or some days after it."""
        return on_days(curve, self.window.days[:, None] + ahead)[..., 0]


def pinned(values: Value, tolerance: float = PINNED) -> Floats:
    """The best fit's value of a positive quantity (sigma points, regions), or NaN where the data leave it loose."""
    return np.where(deviation(np.log(values)) <= tolerance, np.asarray(values)[0], np.nan)


def only_with(population: Floats, parameters: Parameters) -> Parameters:
    """Parameters that rest on a stand-in for the population are not shown."""
    return {name: np.where(np.isnan(population), np.nan, value) for name, value in parameters.items()}
