"""A paper's model fitted to the current wave of many regions. Each paper's file fills in the equations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.epidemic.delays import kernel
from epiboletim.forecasting.models.papers.numerics.marquardt import Unknown, deviation
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters, Value
from epiboletim.forecasting.models.papers.wave_fit.window import LONGEST, Window, on_days, week_ending

AHEAD = 182  # days for which a fitted curve is followed
DELAY_DAYS = 56
PINNED = 0.25  # largest deviation of the log of a figure that is still offered


class WaveCurve(ABC):
    """Fitted quantities are (sigma points, regions, ...), with the best fit first."""

    span = LONGEST + AHEAD  # days of each curve; a forecast alone needs fewer

    def __init__(self, window: Window) -> None:
        self.window = window

    @abstractmethod
    def unknowns(self) -> Sequence[Unknown]:
        """What the search moves, chosen to be nearly independent and free of constraints."""

    @abstractmethod
    def parameters(self, *unknowns: Floats) -> Parameters:
        """The paper's parameters for these values of the unknowns."""

    @abstractmethod
    def solve(self, p: Parameters, days: int) -> Curves:
        """The paper's curves, and under "reported" the running total of reported cases."""

    @cached_property
    def lethality(self) -> Parameters:
        """The parameters of a model's own equation for deaths, fitted after those of the cases; each (regions,)."""
        return {}

    def shown_parameters(self) -> Parameters:
        """NaN where one is not to be shown."""
        if self.window.deaths is None:
            return self.fitted
        return {**self.fitted, **only_where(self.window.deaths.observed.sum(axis=1) > 0, self.lethality)}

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
        window, days = self.window, np.arange(1 - DELAY_DAYS, self.span + 1)
        columns = window.origin[:, None] + days
        future = np.pad(np.diff(self.anchored), ((0, 0), (0, 0), (DELAY_DAYS, 0)))
        cases = np.where(days <= window.days[:, None], on_days(window.counts, columns) * (columns >= 0), future)
        delayed = np.lib.stride_tricks.sliding_window_view(cases, DELAY_DAYS, axis=-1)
        weights = kernel(window.disease, "cases", "deaths", DELAY_DAYS)
        return np.cumsum(np.einsum("...i,i", delayed, weights[::-1].copy()), -1)

    @cached_property
    def solution(self) -> Floats:
        """The values of the unknowns, one after another."""
        days = int(self.window.days.max())
        return self.window.curve.fit(lambda *x: self.solve(self.parameters(*x), days)["reported"], self.unknowns())

    @cached_property
    def fitted(self) -> Parameters:
        return self.parameters(*self.solution)

    @cached_property
    def curves(self) -> Curves:
        return self.solve(self.fitted, self.span)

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

    def best(self, parameters: Parameters) -> dict[str, Floats]:
        """Those of the best fit alone, each (regions,)."""
        return {name: np.broadcast_to(value, self.anchor.shape)[0] for name, value in parameters.items()}


class PopulationCurve(WaveCurve):
    """A model that runs in the region's population, with the disease's removal rate."""

    def __init__(self, window: Window, per_reported: int = 1) -> None:
        super().__init__(window)
        self.per_reported = per_reported  # true cases
        self.people, self.gamma = window.susceptible(per_reported), window.disease.removal_rate
        self.has_population = np.isfinite(window.population(per_reported))

    def unknowns(self) -> Sequence[Unknown]:
        """The logs of the reproduction number and of the count on day 0."""
        return self.window.log_reproduction(self.gamma), self.window.log_first_count

    def first_infected(self, reproduction: Floats, first_count: Floats) -> Floats:
        """I(0): those who would cause the count of day 0."""
        return np.minimum(self.per_reported * first_count / (reproduction * self.gamma), self.people / 2)

    def shown_parameters(self) -> Parameters:
        """Parameters that rest on a stand-in for the population are not shown."""
        return only_where(self.has_population, self.fitted)


def pinned(values: Value, tolerance: float = PINNED) -> Floats:
    """The best fit's value of a positive quantity (sigma points, regions), or NaN where the data leave it loose."""
    return np.where(deviation(np.log(values)) <= tolerance, np.asarray(values)[0], np.nan)


def only_where(known: Bools, values: Parameters) -> dict[str, Floats]:
    return {name: np.where(known, value, np.nan) for name, value in values.items()}
