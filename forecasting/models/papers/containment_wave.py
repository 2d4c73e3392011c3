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
from epiboletim.forecasting.models.papers import containment_sir as model
from epiboletim.forecasting.models.papers.marquardt import Unknown
from epiboletim.forecasting.models.papers.ode import Curves, Parameters, each_day
from epiboletim.forecasting.models.papers.wave_curve import WaveCurve, only_with, pinned
from epiboletim.forecasting.models.papers.window import LONGEST, Window, can_be_fitted, on_days

_RANDOM = np.random.default_rng(0)
_HALF = np.stack([_RANDOM.permutation(32) for _ in range(7)]) / 16 - 31 / 32
DRAWS = np.concatenate([_HALF, -_HALF], axis=1)[..., None]  # a mirrored Latin hypercube on -1 to 1: (7, draws, 1)


class ContainmentSir(WaveCurve):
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
        self.people = window.susceptible()

    def unknowns(self) -> Sequence[Unknown]:
        window = self.window
        reproduction = window.log_reproduction(1 / window.disease.recovery_days)
        inherited = self._from_country()
        # The population must be able to hold every infection, notified or not.
        least_theta = np.log(np.clip(1.5 * window.wave_size / self.people, 0.02, 1.0))
        theta = np.maximum(inherited[:, 1], least_theta)
        return (
            replace(
                reproduction,
                low=np.fmax(inherited[:, 0], reproduction.low),
                high=np.fmin(inherited[:, 0], reproduction.high),
            ),
            Unknown(np.log(0.3), 1.0, np.fmax(theta, least_theta), np.fmin(theta, 0.0)),
            window.log_first_count,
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

    def solve(self, parameters: Parameters, days: int) -> Curves:
        curves = model.solve(parameters, self._outside, days)
        return curves | {"reported": each_day(parameters["theta"]) * (curves["I"] + curves["R"] + curves["O"])}

    def total_deaths(self) -> Floats:
        """O lags the cases, which deaths dated by their case's onset do not."""
        return super().total_deaths() if self.window.data.published.by_onset else self.curves["O"]

    def beds(self) -> dict[Signal, Floats]:
        observed = [bed for bed in BEDS if bed in self.window.data.daily]
        return dict.fromkeys(observed, model.needing_beds(self.fitted, self.curves["notified"])) if observed else {}

    def shown_parameters(self) -> Parameters:
        shown = {**self.fitted, "m": np.where(self._has_deaths, self.fitted["m"], np.nan)}
        return only_with(self.window.population(), shown)

    def figures(self) -> dict[str, Floats]:
        rt = self._transmission_today / (model.death_rate(self.fitted) + model.recovery_rate(self.fitted))
        return {"rt": pinned(rt)} | (self._relaxation_table(pinned(rt, 0.5)) if self.window.signal == "cases" else {})

    def days(self) -> dict[str, Floats]:
        return {"scenario_end": self.window.days + 1.0 * model.RELAXATION_DAYS} if self.window.signal == "cases" else {}

    @cached_property
    def _transmission_today(self) -> Floats:
        return np.asarray(self.fitted["b"] * self.fitted["r"] * self.today(self.curves["S"]) / self.people)

    def _relaxation_table(self, rt: Floats) -> dict[str, Floats]:
        """Ten days from today's active cases, with 10% on each parameter; only where today's `rt` is known."""
        best = {name: np.broadcast_to(value, self.anchor.shape)[0] for name, value in self.fitted.items()}
        restart = best | {"b": self._transmission_today[0], "r": 1.0, "ti": 0.0, "tf": 0.0}
        restart |= {
            "notified0": self.window.active,
            "population": self.today(self.curves["S"][0]) + self.window.active / best["theta"],
        }
        for name, draws in zip(("b", "r", "theta", "m", "tau1", "tau2", "tau3"), DRAWS, strict=True):
            restart[name] = restart[name] * (1 + model.UNCERTAINTY * draws)
        table = {}
        for scenario, relax_from in (("kept", model.NEVER), ("relaxed", 0.0)):
            results = model.outcomes(restart | {"relax_from": relax_from}, self._outside[:, -1:], model.RELAXATION_DAYS)
            for name, values in results.items():
                known = np.isfinite(rt) & (self._has_deaths | (name != "deaths"))
                table[f"{scenario}_{name}"] = np.where(known, values.mean(axis=0).round(1), np.nan)
                table[f"{scenario}_{name}_sd"] = np.where(known, values.std(axis=0).round(1), np.nan)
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
        parents = replace(window, rows=np.array([line[:2][-1] for line in self.lines]))
        columns = np.minimum(
            window.origin[:, None] + np.arange(LONGEST + 1), np.minimum(window.last, parents.last)[:, None]
        )
        return np.maximum(on_days(parents.active_by_day - window.active_by_day, columns), 0.0)

    @cached_property
    def _most_imported(self) -> Floats:
        """The value of e theta at which imports alone would give the quietest week's cases."""
        curve, outside = self.window.curve, self._outside.max(axis=1)
        quietest = np.min(np.where(curve.usable, curve.observed, np.inf), axis=1) / 7
        return np.where(outside > 0, np.minimum(quietest / outside, 1e-3), 0.0)

    def _from_country(self) -> Floats:
        """(regions, 2): the country's first two unknowns, or NaN for a region that has to find its own."""
        tops: Ints = np.array([line[-1] for line in self.lines])
        heirs = (tops != self.window.rows) & can_be_fitted(self.window.data, self.window.signal)[tops]
        inherited = np.full((len(tops), 2), np.nan)
        if heirs.any():
            countries, index = np.unique(tops[heirs], return_inverse=True)
            inherited[heirs] = ContainmentSir(replace(self.window, rows=countries)).solution.best[index, :2]
        return inherited
