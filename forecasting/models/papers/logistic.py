"""The logistic curve, after Cherniha and Davydovych.

    u' = u (a - b u)                total cases
    v' = k0 exp(-alpha t) u         total deaths

Costa, E. J. H. (2020). Modelo matemático para previsão da curva epidemiológica de COVID-19 no Brasil.
Revista Científica Multidisciplinar Núcleo do Conhecimento, year 5, edition 5, volume 2, pages 5-16.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import expit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.numerics import ode
from epiboletim.forecasting.models.papers.numerics.least_squares import Values
from epiboletim.forecasting.models.papers.numerics.marquardt import Unknown
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters, each_day
from epiboletim.forecasting.models.papers.numerics.parameters import Parameter, checked, held
from epiboletim.forecasting.models.papers.observations import Observations
from epiboletim.forecasting.models.papers.study import FOLLOWED, Study, final_size, fit_total
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import WaveCurve
from epiboletim.forecasting.models.papers.wave_fit.window import LONGEST

PARAMETERS = (
    Parameter("a", "growth rate, a day", "positive"),
    Parameter("b", "braking: the final size is a/b"),
    Parameter("u0", "total cases on day 0", "positive"),
    Parameter("v0", "total deaths on day 0", default=0),
    Parameter("k0", "deaths a day for each case, on day 0", default=0),
    Parameter("alpha", "daily decline of that rate; a/2 unless given", default=0),
)


def cases(p: Parameters, t: Floats) -> Floats:
    """The paper's equation 5, written so that it cannot overflow."""
    a, b, u0 = (each_day(p[name]) for name in ("a", "b", "u0"))
    return np.asarray(a * u0 / (a * np.exp(-a * t) - b * u0 * np.expm1(-a * t)))


def solve(p: Parameters, days: int) -> Curves:
    return {"reported": cases(p, np.arange(days + 1.0))}


def deaths(p: Parameters, days: int, steps: int = 1) -> Floats:
    """By the midpoint rule, since the paper's closed form (equation 6) holds only for alpha = a/2."""
    t = (np.arange(days * steps) + 0.5) / steps
    rate = each_day(p["k0"]) * np.exp(-each_day(p["alpha"]) * t) * cases(p, t)
    added = np.cumsum(rate, axis=-1)[..., steps - 1 :: steps] / steps
    return each_day(p["v0"]) + np.insert(added, 0, 0.0, axis=-1)


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    p["alpha"] = given.get("alpha", p["a"] / 2)
    steps = ode.fine_steps(max(p["a"], p["alpha"]))
    return {"cases": cases(p, np.arange(days + 1.0)), "deaths": deaths(p, days, steps)}


# The daily fit


class Logistic(WaveCurve):
    solve = staticmethod(solve)

    def unknowns(self) -> Sequence[Unknown]:
        level, slope = self.window.trend
        today = level + slope * self.window.days
        return (
            Unknown(np.log(np.maximum(0.04, 1.3 * np.abs(slope))), 1.0, np.log(0.005), np.log(0.6)),
            Unknown(-np.tanh(slope * 20), 2.5, -8.0, 12.0),
            Unknown(today, 3.0, -10.0, 25.0),
        )

    def parameters(self, *unknowns: Floats) -> Parameters:
        """From the growth rate, the log odds of the share of the wave that has come, and today's count."""
        log_a, progress, log_count = unknowns
        a = np.exp(log_a)
        size = np.exp(log_count) / (a * expit(progress) * expit(-progress))
        return {"a": a, "b": a / size, "u0": size * expit(progress - a * self.window.days)}

    def total_deaths(self) -> Floats:
        return deaths({**self.fitted, **self.lethality}, self.span)

    @cached_property
    def lethality(self) -> Parameters:
        window, points, best = self.window, self.window.points("deaths"), self.best(self.fitted)

        def parameters(fading: Floats, log_deaths: Floats) -> Parameters:
            """From alpha/a and today's deaths."""
            alpha = best["a"] * fading
            k0 = np.exp(log_deaths + alpha * window.days) / self.today(self.curves["reported"][0])
            return {"v0": window.since_wave_start("deaths", window.origin), "k0": k0, "alpha": alpha}

        unknowns = (Unknown(0.5, 0.25, 0.02, 2.0), Unknown(np.log(points.observed[:, 0] / 7 + 0.1), 3.0))
        return parameters(*points.fit(lambda *x: deaths({**best, **parameters(*x)}, LONGEST), unknowns)[:, 0])


# The paper's procedure

SETTABLE = (Parameter("alpha", "daily decline of the death rate", "share"),)


def study(record: Observations, given: Mapping[str, float]) -> Study:
    """Least squares on the totals, with u0 and v0 as published on day 0."""
    settings, u0, latest = held(SETTABLE, given), float(record.cases[0]), float(record.cases[-1])

    def parameters(values: Values) -> Values:
        return {"a": values["a"], "b": values["a"] / values["size"], "u0": u0}

    def curves(values: Values, days: int) -> Curves:
        return solve(parameters(values), days)

    growth = np.log(latest / u0) / record.days
    starts = [{"a": growth * faster, "size": latest * larger} for faster, larger in ((1, 10), (1.5, 1.5), (3, 1))]
    fit = fit_total(record, curves, {"a": (1e-4, 2.0), "size": (u0, 1e4 * latest)}, starts)
    found = Study(record, parameters(fit.values), undetermined=[name.replace("size", "b") for name in fit.loose])
    found.compare("cases", record.cases, curves(fit.values, record.days)["reported"])
    ends = found.add_course(fit, curves)
    if record.deaths is not None:
        _add_deaths(found, record.deaths, settings.get("alpha", found.parameters["a"] / 2), ends)
    return found


def _add_deaths(found: Study, observed: Floats, alpha: float, ends: bool) -> None:
    """Deaths are proportional to k0, so least squares has a closed form."""
    shape = deaths(found.parameters | {"v0": 0.0, "k0": 1.0, "alpha": alpha}, len(observed) + FOLLOWED, steps=8)
    seen = shape[: len(observed)]
    k0 = max(float(seen @ (observed - observed[0]) / (seen @ seen)), 0.0)
    found.parameters |= {"v0": float(observed[0]), "k0": k0, "alpha": alpha}
    fitted = observed[0] + k0 * shape
    found.compare("deaths", observed, fitted)
    if ends and (size := final_size(fitted, observed)) is not None:
        found.figures["final_deaths"] = size
        found.add_peak("deaths", fitted)
    else:
        found.undetermined += ["final_deaths", "peak_deaths"]
