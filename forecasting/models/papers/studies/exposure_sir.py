"""Freitas and Sandes's procedure: the model against 3 and 9 times the reported total, and the log-log slopes."""

from collections.abc import Mapping
from dataclasses import asdict

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers import exposure_sir as model
from epiboletim.forecasting.models.papers.growth_slopes import best_slopes, slopes_at
from epiboletim.forecasting.models.papers.parameters import POPULATION, Parameter, held, require
from epiboletim.forecasting.models.papers.studies.estimate import Values, estimate
from epiboletim.forecasting.models.papers.studies.record import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.studies.sir import GAMMA, STEPS, starting_points
from epiboletim.forecasting.models.papers.studies.study import FOLLOWED, Comparison, Study

SETTABLE = (GAMMA, POPULATION, Parameter("break_day", "last day of the first slope, from day 1", "positive"))
BREAK_DAY = 25  # the paper's


def study(record: Observations, given: Mapping[str, float]) -> Study:
    """The parameters and figures at the top are those for the lesser under-reporting."""
    settings = held(SETTABLE, given)
    fixed = {"gamma": settings.get("gamma", 1 / record.disease.recovery_days), "population": record.population(given)}
    possible = [ratio for ratio in model.PER_REPORTED if ratio * record.cases.max() < fixed["population"]]
    if not possible:
        raise InsufficientDataError("the population cannot hold 3 true cases for each one reported")
    runs = {ratio: _run(record, fixed, ratio) for ratio in possible}
    found = runs[possible[0]]
    found.details["true_cases_per_reported"] = {
        str(ratio): {
            "parameters": run.parameters,
            "figures": run.figures,
            "dates": run.dates,
            "undetermined": run.undetermined,
        }
        for ratio, run in runs.items()
    }
    for ratio in possible[1:]:
        found.comparisons[f"cases_{ratio}"] = runs[ratio].comparisons["cases"]
    if len(possible) < len(model.PER_REPORTED):
        found.notes.append("The population cannot hold 9 true cases for each one reported.")
    first_day = 1 + (record.date_of(0) - record.since).days if record.since else 1
    asked = slopes_at(record.cases, round(settings.get("break_day", BREAK_DAY)), first_day)
    require(asked is not None or "break_day" not in settings, "break_day must leave 7 days of data on each side")
    found.details["growth_slopes"] = asked and asdict(asked)
    found.details["growth_slopes_at_best_break"] = (best := best_slopes(record.cases, first_day)) and asdict(best)
    return found


def _run(record: Observations, fixed: Values, per_reported: int) -> Study:
    def parameters(values: Values) -> Values:
        return {"beta1": values["factor"] * values["beta2"], "beta2": values["beta2"], **fixed, "i0": values["i0"]}

    def total(values: Values, days: int = record.days + FOLLOWED) -> Floats:
        curves = model.solve(parameters(values), days, STEPS)
        return (curves["I"] + curves["R"]) / per_reported

    fit = estimate(
        lambda values: total(values, record.days) - record.cases,
        {"beta2": (1e-3, 3.0), "i0": (1e-4, per_reported * float(record.cases.max())), "factor": (1e-3, 1.0)},
        [start | {"factor": 0.25} for start in starting_points(record, "beta2", fixed["gamma"], per_reported)],
    )
    p = parameters(fit.values)
    curves = model.solve(p, record.days + FOLLOWED, STEPS)
    found = Study(p, undetermined=[name.replace("factor", "beta1") for name in fit.loose])
    found.comparisons["cases"] = Comparison.daily(record.cases, total(fit.values))
    found.figures["true_cases"] = per_reported * float(record.cases[-1])
    left = float(curves["S"][record.days]) / p["population"]
    found.add_figure("r0", fit, lambda values: values["beta2"] / p["gamma"])
    found.add_figure("rt", fit, lambda values: left * values["beta2"] / p["gamma"])
    if "factor" in fit.loose:
        found.undetermined.append("exposure_factor")
    else:
        found.figures["exposure_factor"] = fit.values["factor"]
    if found.add_course(record, fit, total):
        found.add_compartments(record, curves)
    return found
