"""The UFSCar procedure: a constant beta by regression, a beta for each day, and an exponential through those.

A day's beta is an average over all earlier days, so the paper's exponential can miss the infected by far. It is
reported, and serves as one start for least squares on the infected themselves, which gives the parameters.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers import variable_beta_sir as model
from epiboletim.forecasting.models.papers.parameters import POPULATION, held
from epiboletim.forecasting.models.papers.studies.estimate import Values, estimate
from epiboletim.forecasting.models.papers.studies.record import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.studies.sir import GAMMA, STEPS
from epiboletim.forecasting.models.papers.studies.study import FOLLOWED, Comparison, Study

SETTABLE = (GAMMA, POPULATION)
BOUNDS = {"at_last": (0.01, 20.0), "at_first": (0.01, 40.0), "decay": (1e-4, 1.0)}  # of beta N/gamma
SETTLED = 0.2  # a day's beta is used once this share of the cases has been removed; before that it is erratic
LOOSEST_PROJECTION = 0.5


def study(record: Observations, given: Mapping[str, float]) -> Study:
    gamma, people = held(SETTABLE, given).get("gamma", model.GAMMA), record.population(given)
    susceptible, infected = people - record.cases, record.infected(gamma)
    removed = np.maximum(record.cases - infected, 0.0)
    days = np.flatnonzero(removed > SETTLED * np.maximum(record.cases, 1))
    if np.ptp(removed) == 0 or len(days) < 4:
        raise InsufficientDataError("too few cases have been removed for beta to be estimated")
    slope = float(np.polyfit(removed, np.log(susceptible), 1)[0])
    betas = gamma * np.log(people / susceptible[days]) / removed[days]  # S is N where R is 0
    initial = {"gamma": gamma, "s0": float(susceptible[0]), "i0": max(float(infected[0]), 1.0), "r0": float(removed[0])}

    def rates(values: Values) -> Values:
        at_last, at_first = values["at_last"] * gamma / people, values["at_first"] * gamma / people
        return {"beta_inf": at_last, "beta_amp": at_first - at_last, "decay": values["decay"]}

    def curve(values: Values, name: str = "reported", until: int = record.days + FOLLOWED) -> Floats:
        return model.solve(rates(values) | initial, until, STEPS)[name]

    def rt(values: Values) -> float:
        return float(model.effective_reproduction(rates(values) | initial, curve(values, "S", record.days))[-1])

    def new_cases(ahead: int, values: Values) -> float:
        total = curve(values, until=record.days + ahead)
        return float(total[-1] - total[record.days])

    starts = [
        {"at_last": 1.0, "at_first": first, "decay": decay} for first, decay in ((2.5, 0.015), (5, 0.08), (1.2, 0.01))
    ]
    daily = estimate(lambda values: (model.transmission(rates(values), days * 1.0) - betas) * people, BOUNDS, starts)
    fit = estimate(lambda values: curve(values, "I", record.days) - infected, BOUNDS, [daily.values, *starts])

    p = rates(fit.values) | initial
    curves = model.solve(p, record.days + FOLLOWED, STEPS)
    names = {"at_last": "beta_inf", "at_first": "beta_amp", "decay": "decay"}
    found = Study(p, undetermined=[names[name] for name in fit.loose])
    found.figures = {"slope": slope, "constant_beta": -gamma * slope}
    found.add_figure("rt", fit, rt)
    found.details["exponential_through_daily_betas"] = rates(daily.values)
    found.comparisons = {
        "active": Comparison.daily(infected, curves["I"]),
        "cases": Comparison.daily(record.cases, curves["reported"]),
        "beta": Comparison(days * 1.0, betas, model.transmission(rates(daily.values), days * 1.0)),
    }
    if found.add_course(record, fit, curve):
        found.add_compartments(record, curves)
    for name, ahead in model.PROJECTIONS.items():
        found.add_figure(f"cases_{name}", fit, partial(new_cases, ahead), LOOSEST_PROJECTION)
        if f"cases_{name}" in found.figures:
            found.figures[f"active_{name}"] = float(curves["I"][record.days + ahead])
    return found
