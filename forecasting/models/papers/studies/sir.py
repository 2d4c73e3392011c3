"""Least squares on total cases. gamma is fitted where the data fix it, and otherwise comes from the disease."""

from collections.abc import Mapping

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers import sir as model
from epiboletim.forecasting.models.papers.parameters import POPULATION, Parameter, held
from epiboletim.forecasting.models.papers.studies.estimate import Estimate, Values, estimate
from epiboletim.forecasting.models.papers.studies.record import Observations
from epiboletim.forecasting.models.papers.studies.study import FOLLOWED, Comparison, Study

GAMMA = Parameter("gamma", "removal rate, a day", "rate")
SETTABLE = (GAMMA, Parameter("mu", "birth and death rate, a day", "share"), POPULATION)
GAMMAS = (1 / 30, 1 / 2)
STEPS = 4


def study(record: Observations, given: Mapping[str, float]) -> Study:
    fixed = {"gamma": 1 / record.disease.recovery_days, "mu": 0.0} | held(SETTABLE, given)
    fixed["population"] = record.population(given)

    def total(values: Values, days: int = record.days + FOLLOWED) -> Floats:
        return model.solve(fixed | values, days, STEPS)["reported"]

    def residuals(values: Values) -> Floats:
        return total(values, record.days) - record.cases

    def rt(values: Values) -> float:
        susceptible = model.solve(fixed | values, record.days, STEPS)["S"]
        return float(model.effective_reproduction(fixed | values, susceptible)[-1])

    bounds = {"beta": (1e-3, 3.0), "i0": (1e-4, float(record.cases.max()))}
    fit = estimate(residuals, bounds, starting_points(record, "beta", fixed["gamma"]))
    if "gamma" not in given:
        freed = estimate(residuals, bounds | {"gamma": GAMMAS}, [fit.values | {"gamma": fixed["gamma"]}])
        fit = freed if fixes_gamma(freed) else fit
    p = fixed | fit.values
    curves = model.solve(p, record.days + FOLLOWED, STEPS)
    found = Study(
        p, undetermined=list(fit.loose), comparisons={"cases": Comparison.daily(record.cases, total(fit.values))}
    )
    found.add_figure("r0", fit, lambda values: float(model.basic_reproduction(fixed | values)))
    found.add_figure("rt", fit, rt)
    if found.add_course(record, fit, total):
        found.add_compartments(record, curves)
    if p["mu"] > 0:
        found.details["equilibria"] = {name: _described(state) for name, state in model.equilibria(p).items()}
    return found


def starting_points(record: Observations, rate: str, gamma: float, per_reported: float = 1) -> list[Values]:
    growth = float(np.log(record.cases[-1] / record.cases[0]) / record.days)
    return [{rate: gamma + growth * share, "i0": per_reported * record.cases[0]} for share in (0.3, 1, 2.5)]


def fixes_gamma(fit: Estimate) -> bool:
    return "gamma" not in fit.loose and fit.doubt(lambda values: values["gamma"]) < 0.1


def _described(state: model.Equilibrium) -> dict[str, object]:
    return {
        "S": state.susceptible,
        "I": state.infected,
        "R": state.removed,
        "eigenvalues": [{"real": value.real, "imaginary": value.imag} for value in state.eigenvalues],
        "stable": state.stable,
        "period_days": state.period,
    }
