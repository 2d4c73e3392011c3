"""Costa's procedure: least squares on the totals, with u0 and v0 as published on day 0."""

from collections.abc import Mapping

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers import logistic as model
from epiboletim.forecasting.models.papers.parameters import Parameter, held
from epiboletim.forecasting.models.papers.studies.estimate import Values, estimate
from epiboletim.forecasting.models.papers.studies.record import Observations
from epiboletim.forecasting.models.papers.studies.study import FOLLOWED, Comparison, Study, final_size

SETTABLE = (Parameter("alpha", "daily decline of the death rate", "share"),)


def study(record: Observations, given: Mapping[str, float]) -> Study:
    settings, u0, latest = held(SETTABLE, given), float(record.cases[0]), float(record.cases[-1])

    def parameters(values: Values) -> Values:
        return {"a": values["a"], "b": values["a"] / values["size"], "u0": u0}

    def total(values: Values, days: int = record.days + FOLLOWED) -> Floats:
        return model.cases(parameters(values), np.arange(days + 1.0))

    growth = np.log(latest / u0) / record.days
    fit = estimate(
        lambda values: total(values, record.days) - record.cases,
        {"a": (1e-4, 2.0), "size": (u0, 1e4 * latest)},
        [{"a": growth * faster, "size": latest * larger} for faster, larger in ((1, 10), (1.5, 1.5), (3, 1))],
    )
    found = Study(parameters(fit.values), undetermined=[name.replace("size", "b") for name in fit.loose])
    found.comparisons["cases"] = Comparison.daily(record.cases, total(fit.values))
    ends = found.add_course(record, fit, total)
    if record.deaths is not None:
        deaths = _fit_deaths(found, record.deaths, settings.get("alpha", found.parameters["a"] / 2))
        if ends and (size := final_size(deaths, record.deaths)) is not None:
            found.figures["final_deaths"] = size
            found.add_peak("deaths", record, deaths)
        else:
            found.undetermined += ["final_deaths", "peak_deaths"]
    return found


def _fit_deaths(found: Study, observed: Floats, alpha: float) -> Floats:
    """Deaths are proportional to k0, so least squares has a closed form."""
    shape = model.deaths(found.parameters | {"v0": 0.0, "k0": 1.0, "alpha": alpha}, len(observed) + FOLLOWED, steps=8)
    seen = shape[: len(observed)]
    k0 = max(float(seen @ (observed - observed[0]) / (seen @ seen)), 0.0)
    found.parameters |= {"v0": float(observed[0]), "k0": k0, "alpha": alpha}
    deaths: Floats = observed[0] + k0 * shape
    found.comparisons["deaths"] = Comparison.daily(observed, deaths)
    return deaths
