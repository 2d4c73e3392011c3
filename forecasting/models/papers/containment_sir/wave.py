"""The containment model on the current wave.

The paper's bounds fit March 2020. Here contact may rise as well as fall, the ramp may lie anywhere up to today, and
the durations come from the disease. A country is fitted first and hands b and theta down to its states and cities.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.models.papers.containment_sir import equations
from epiboletim.forecasting.models.papers.numerics.marquardt import Unknown
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters, each_day
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import PopulationCurve, only_where, pinned
from epiboletim.forecasting.models.papers.wave_fit.window import LONGEST, Window, on_days

DRAWN = ("b", "r", "theta", "m", "tau1", "tau2", "tau3")
_RANDOM = np.random.default_rng(0)
_HALVES = {name: _RANDOM.permutation(32)[:, None] / 16 - 31 / 32 for name in DRAWN}
DRAWS = {name: np.vstack([half, -half]) for name, half in _HALVES.items()}  # a mirrored Latin hypercube on -1 to 1


class ContainmentSir(PopulationCurve):
    def __init__(self, window: Window) -> None:
        super().__init__(window)
        disease = window.disease
        incubation = min(disease.generation_interval.mean, disease.recovery_days / 2)
        self.durations = {
            "tau1": incubation,
            "tau2": disease.case_to_death.mean,
            "tau3": disease.recovery_days - incubation,
        }
        self.lines = [window.data.published.hierarchy.lineage(row) for row in window.rows]

    def unknowns(self) -> Sequence[Unknown]:
        reproduction, first_count = super().unknowns()
        inherited = self._from_country()
        # The population must be able to hold every infection, notified or not.
        least_theta = np.log(np.clip(1.5 * self.window.wave_size / self.people, 0.02, 1.0))
        theta = np.maximum(inherited[:, 1], least_theta)
        return (
            replace(
                reproduction,
                low=np.fmax(inherited[:, 0], reproduction.low),
                high=np.fmin(inherited[:, 0], reproduction.high),
            ),
            Unknown(np.log(0.3), 1.0, np.fmax(theta, least_theta), np.fmin(theta, 0.0)),
            first_count,
            Unknown(np.asarray(reproduction.centre) / 2, 1.0, reproduction.low, reproduction.high),
            Unknown(0.2, 0.4, -1.0, 0.9),
            Unknown(0.8, 0.3, 0.1, 1.0),
            Unknown(0.0, 0.1, 0.0, 1.0),
        )

    def parameters(self, *unknowns: Floats) -> Parameters:
        """From the reproduction numbers before and after the ramp, and its place as shares of the window.

        The last unknown is the share of the quietest week's cases that came from outside.
        """
        before, theta, first_count, after = np.exp(unknowns[:4])
        begins, lasts, imported = unknowns[4:]
        recovery_days, days = self.window.disease.recovery_days, self.window.days
        stay_ratio = (self.durations["tau1"] + self.durations["tau2"]) / recovery_days
        return {
            "b": before / recovery_days,
            "r": after / before,
            "ti": begins * days,
            "tf": (begins + lasts * (1 - begins)) * days,
            "theta": theta,
            "m": np.minimum(theta * self._lethality * stay_ratio, 0.9),
            **self.durations,
            "e": imported * self._most_imported / theta,
            "population": self.people,
            "notified0": np.minimum(first_count * recovery_days / before, theta * self.people / 2),
        }

    def solve(self, p: Parameters, days: int) -> Curves:
        curves = equations.solve(p, self._outside, days)
        return curves | {"reported": each_day(p["theta"]) * (curves["I"] + curves["R"] + curves["O"])}

    def total_deaths(self) -> Floats:
        """O lags the cases, which deaths dated by their case's onset do not."""
        return super().total_deaths() if self.window.data.published.by_onset else self.curves["O"]

    def beds(self) -> dict[Signal, Floats]:
        observed = [bed for bed in BEDS if bed in self.window.data.daily]
        return dict.fromkeys(observed, equations.needing_beds(self.fitted, self.curves["notified"])) if observed else {}

    def shown_parameters(self) -> Parameters:
        shown = super().shown_parameters()
        return {**shown, "m": np.where(self._has_deaths, shown["m"], np.nan)}

    def figures(self) -> dict[str, Floats]:
        rt = self._transmission_today / (equations.death_rate(self.fitted) + equations.recovery_rate(self.fitted))
        return {"rt": pinned(rt)} | (self._relaxation_table(pinned(rt, 0.5)) if self.window.signal == "cases" else {})

    def days(self) -> dict[str, Floats]:
        end = self.window.days + 1.0 * equations.RELAXATION_DAYS
        return {"scenario_end": end} if self.window.signal == "cases" else {}

    @cached_property
    def _transmission_today(self) -> Floats:
        return np.asarray(self.fitted["b"] * self.fitted["r"] * self.today(self.curves["S"]) / self.people)

    def _relaxation_table(self, rt: Floats) -> dict[str, Floats]:
        """Ten days from today's active cases, with 10% on each parameter; only where today's `rt` is known."""
        best = self.best(self.fitted)
        restart = {**best, "b": self._transmission_today[0], "r": 1.0, "ti": 0.0, "tf": 0.0}
        people = self.today(self.curves["S"][0]) + self.window.active / best["theta"]
        restart = {**restart, "notified0": self.window.active, "population": people}
        outcomes = equations.outcomes(restart, DRAWS, self._outside[:, -1:], 0.0, equations.RELAXATION_DAYS)
        table: dict[str, Floats] = {}
        for name, values in outcomes.items():
            moments = {name: values.mean(axis=0).round(1), f"{name}_sd": values.std(axis=0).round(1)}
            table |= only_where(np.isfinite(rt) & (self._has_deaths | ("deaths" not in name)), moments)
        return table

    @cached_property
    def _has_deaths(self) -> Bools:
        deaths = self.window.deaths
        return np.zeros(len(self.people), dtype=bool) if deaths is None else deaths.usable[:, 0]

    @cached_property
    def _lethality(self) -> Floats | float:
        """Recent deaths for each reported case that left the active ones."""
        if (deaths := self.window.deaths) is None:
            return 0.01
        removed = 7 * on_days(self.window.active_by_day, self.window.origin[:, None] + deaths.days - 3)
        weights = deaths.recency**3
        return np.asarray(
            (np.sum(weights * deaths.observed, axis=1) + 0.01)
            / (np.sum(weights * removed, axis=1) / self.window.disease.recovery_days + 0.01)
        )

    @cached_property
    def _outside(self) -> Floats:
        """P(t): the active cases in the rest of the nearest region that contains this one, held flat from today."""
        window = self.window
        rows, index = np.unique([line[:2][-1] for line in self.lines], return_inverse=True)
        parents = replace(window, rows=rows)
        columns = np.minimum(
            window.origin[:, None] + np.arange(LONGEST + 1), np.minimum(window.last, parents.last[index])[:, None]
        )
        return np.maximum(on_days(parents.active_by_day[index], columns) - on_days(window.active_by_day, columns), 0.0)

    @cached_property
    def _most_imported(self) -> Floats:
        """The value of e theta at which imports alone would give the quietest week's cases."""
        curve, outside = self.window.curve, self._outside.max(axis=1)
        quietest = np.min(np.where(curve.usable, curve.observed, np.inf), axis=1) / 7
        return np.where(outside > 0, np.minimum(quietest / outside, 1e-3), 0.0)

    def _from_country(self) -> Floats:
        """(regions, 2): the country's first two unknowns, or NaN for a region that has to find its own."""
        tops: Ints = np.array([line[-1] for line in self.lines])
        heirs = (tops != self.window.rows) & self.window.waves.can_be_fitted(self.window.signal)[tops]
        inherited = np.full((len(tops), 2), np.nan)
        if heirs.any():
            countries, index = np.unique(tops[heirs], return_inverse=True)
            found, key = self.window.waves.found, (ContainmentSir, self.window.signal, *countries.tolist())
            if key not in found:
                found[key] = ContainmentSir(replace(self.window, rows=countries)).solution
            inherited[heirs] = found[key][:2, 0, index].T
        return inherited
