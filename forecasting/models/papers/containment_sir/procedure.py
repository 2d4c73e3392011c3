"""The paper's procedure: differential evolution on the relative error of notified cases and deaths.

A state or city takes the disease's parameters from its country, where the data hold it, and fits e, r, ti and tf.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy  # loads its optimisers on first use, and the daily run never uses them

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.models.papers.containment_sir import equations
from epiboletim.forecasting.models.papers.containment_sir.chaos import Moments, monte_carlo, polynomial_chaos
from epiboletim.forecasting.models.papers.numerics.least_squares import Bounds, Estimate, Values
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters
from epiboletim.forecasting.models.papers.numerics.parameters import held, require
from epiboletim.forecasting.models.papers.observations import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.study import Study

TABLE_3 = {
    "b": (0.01, 1.5),  # the table's range for b is misprinted
    "r": (0.0, 1.0),
    "ti": (0.0, 7.0),
    "tf": (8.0, 30.0),
    "theta": (0.01, 1.0),
    "m": (0.01, 0.034),
    "tau1": (2.0, 14.0),
    "tau2": (6.0, 22.0),
    "tau3": (7.0, 17.0),
    "e": (0.0, 1e-3),
}
OF_THE_DISEASE = ("b", "theta", "m", "tau1", "tau2", "tau3")
SETTABLE = tuple(parameter for parameter in equations.PARAMETERS if parameter.name in (*TABLE_3, "population"))
PAPER_DAYS = 45  # the table's bounds suit a first wave up to this age
IMPORTS_MUST_GAIN = 0.9  # imported cases are kept only if they cut the error to this share
WIDEST = 1.5  # standard deviation over mean, beyond which a relaxation table says nothing
AGREEMENT = 0.1  # of the mean: how far the two methods' moments may differ
STEPS = 2


@dataclass(frozen=True)
class _Problem:
    record: Observations
    fixed: Values

    @cached_property
    def outside(self) -> Floats:
        """P(t): the active cases of every other place in the data."""
        record, panel = self.record, self.record.panel
        tops = [row for row, region in enumerate(panel.regions) if region.parent not in panel.rows]
        reporting = [row for row in tops if np.isfinite(panel.values[record.signal][row]).any()]
        everywhere = sum((replace(record, row=row).active_on_panel for row in reporting), np.zeros(panel.days))
        return np.maximum(everywhere[record.span] - record.active, 0.0)

    @cached_property
    def bounds(self) -> Bounds:
        bounds, days = dict(TABLE_3), float(self.record.days)
        if days > PAPER_DAYS or not self.record.in_first_wave:
            bounds |= {"r": (0.0, 3.0), "ti": (0.0, days), "tf": (0.0, days), "m": (1e-5, 0.2)}
        return {name: limits for name, limits in bounds.items() if name not in self.fixed}

    def solve(self, values: Parameters) -> Curves:
        return equations.solve({**self.fixed, **values}, self.outside, self.record.days, STEPS)

    def misses(self, values: Parameters) -> list[Floats]:
        """Of each series, relative to its size."""
        curves = self.solve(values)
        pairs = [(curves["notified"], self.record.active)]
        pairs += [] if self.record.deaths is None else [(curves["O"], self.record.deaths)]
        # The floor keeps a town's one or two deaths from outweighing its cases.
        return [(fitted - seen) / max(float(np.linalg.norm(seen)), 10.0) for fitted, seen in pairs]

    def error(self, values: Parameters) -> Floats:
        p = {**self.fixed, **values}
        error = np.sum([np.linalg.norm(miss, axis=-1) for miss in self.misses(values)], axis=0)
        possible = (p["ti"] <= p["tf"]) & (p["notified0"] / p["theta"] < p["population"]) & np.isfinite(error)
        return np.where(possible, error, 1e12)

    def loose(self, values: Values) -> tuple[str, ...]:
        return Estimate.around(values, self.bounds, lambda x: np.concatenate(self.misses(x))).loose if values else ()

    def evolve(self) -> Values:
        if not self.bounds:
            return {}
        found = scipy.optimize.differential_evolution(
            lambda x: self.error(dict(zip(self.bounds, x, strict=True))),
            list(self.bounds.values()),
            popsize=max(10, 60 // len(self.bounds)),
            maxiter=500,
            tol=1e-3,
            recombination=0.9,
            rng=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return dict(zip(self.bounds, found.x.tolist(), strict=True))


def study(record: Observations, given: Mapping[str, float]) -> Study:
    settings = held(SETTABLE, given)
    require(settings.get("theta", 1) > 0, "theta must be above 0")
    country, inherited, loose = _from_country(record, settings)
    problem, values = _fit(record, inherited | settings)
    require(bool(problem.error(values) < 1e12), "no curve fits with the parameters that were set")
    p = {parameter.name: (problem.fixed | values)[parameter.name] for parameter in SETTABLE}
    p["notified0"] = problem.fixed["notified0"]
    curves = problem.solve(values)
    found = Study(record, p, undetermined=[*loose, *problem.loose(values)], details={"parameters_from": country})
    removal = equations.death_rate(p) + equations.recovery_rate(p)
    contact = np.interp(record.days, [p["ti"], p["tf"]], [1, p["r"]])
    transmission = contact * p["b"] * curves["S"][-1] / p["population"]
    found.figures = {"relative_error": float(problem.error(values)), "growth_rate": float(transmission - removal)}
    if {"b", "tau1", "tau3"} & set(found.undetermined):
        found.undetermined += ["r0", "rt"]
    else:
        found.figures |= {"r0": float(p["b"] / removal), "rt": float(transmission / removal)}
    found.compare("active", record.active, curves["notified"])
    if record.deaths is not None:
        found.compare("deaths", record.deaths, curves["O"])
    _add_beds(found, equations.needing_beds(p, curves["notified"]))
    _add_relaxation(found, problem.outside)
    return found


def _fit(record: Observations, fixed: Values) -> tuple[_Problem, Values]:
    fixed = fixed | {"population": record.population(fixed), "notified0": max(float(record.active[0]), 1.0)}
    closed, opened = _Problem(record, {"e": 0.0} | fixed), _Problem(record, fixed)
    alone = closed.evolve()
    if "e" not in fixed and opened.outside.any():
        with_imports = opened.evolve()
        if opened.error(with_imports) < IMPORTS_MUST_GAIN * closed.error(alone):
            return opened, with_imports
    return closed, alone


def _from_country(record: Observations, settings: Values) -> tuple[str | None, Values, list[str]]:
    """The country's id, the parameters that it hands down and those of them that its data leave loose."""
    above = record.panel.hierarchy.lineage(record.row)[1:]
    if not above or record.panel.regions[above[-1]].kind != "country":
        return None, {}, []
    country = replace(record, row=above[-1])
    try:
        began = [wave.start for wave in country.waves[1:] if wave.start <= record.first]
        country = replace(country, since=record.panel.date_of(max(began, default=0)))
        country.check()
        problem, values = _fit(country, {name: settings[name] for name in OF_THE_DISEASE if name in settings})
    except InsufficientDataError:
        return None, {}, []
    inherited = {name: values[name] for name in OF_THE_DISEASE if name in values}
    loose = [name for name in problem.loose(values) if name in inherited]
    return record.panel.regions[above[-1]].id, inherited, loose


def _add_beds(found: Study, patients: Floats) -> None:
    """The shares h and c, by least squares, where beds are reported."""
    panel = found.record.panel
    for bed in (bed for bed in BEDS if bed in panel.values):
        observed = panel.values[bed][found.record.row, found.record.span]
        if not (seen := np.isfinite(observed)).any():
            continue
        share = float(np.clip(patients[seen] @ observed[seen] / (patients[seen] @ patients[seen]), 0, 1))
        found.parameters["h" if bed == "ward" else "c"] = share
        found.compare(bed, observed, share * patients)


def _add_relaxation(found: Study, outside: Floats) -> None:
    record, day = found.record, found.record.days + equations.RELAXATION_DAYS

    def outputs(draws: Parameters) -> Curves:
        return equations.outcomes(found.parameters, draws, outside, record.days, day, STEPS)

    chaos, sampled = polynomial_chaos(outputs, equations.UNCERTAIN), monte_carlo(outputs, equations.UNCERTAIN)
    if not all(_is_believable(chaos[name], sampled[name]) for name in chaos):
        found.undetermined.append("relaxation")
        found.notes.append(
            "No relaxation table: over this many days, 10% on each parameter spreads the outcomes too far, "
            "or polynomial chaos and Monte Carlo disagree. The table under daily_run starts from the last day instead."
        )
        return
    found.dates["scenario_end"] = record.date_of(day)
    found.details["relaxation"] = {
        name: {
            "optimistic": max(mean - sd, 0.0),
            "mean": mean,
            "pessimistic": mean + sd,
            "sd": sd,
            "monte_carlo": sampled[name]._asdict(),
        }
        for name, (mean, sd) in chaos.items()
        if record.deaths is not None or "deaths" not in name
    }


def _is_believable(chaos: Moments, sampled: Moments) -> bool:
    apart = max(abs(chaos.mean - sampled.mean), abs(chaos.sd - sampled.sd))
    return apart <= AGREEMENT * max(sampled.mean, 1e-9) and sampled.sd <= WIDEST * sampled.mean
