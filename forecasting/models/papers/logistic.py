"""The logistic curve of Costa (2020), after Cherniha and Davydovych.

u' = u (a - b u)                total cases
v' = k0 exp(-alpha t) u         total deaths
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import expit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.marquardt import Unknown, minimise
from epiboletim.forecasting.models.papers.ode import Curves, Parameters, each_day, fine_steps
from epiboletim.forecasting.models.papers.parameters import Parameter, checked
from epiboletim.forecasting.models.papers.wave_curve import SPAN, WaveCurve
from epiboletim.forecasting.models.papers.window import LONGEST, week_ending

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


def deaths(p: Parameters, days: int, steps: int = 1) -> Floats:
    """By the midpoint rule, since the paper's closed form (equation 6) holds only for alpha = a/2."""
    t = (np.arange(days * steps) + 0.5) / steps
    rate = each_day(p["k0"]) * np.exp(-each_day(p["alpha"]) * t) * cases(p, t)
    added = np.cumsum(rate, axis=-1)[..., steps - 1 :: steps] / steps
    return each_day(p["v0"]) + np.insert(added, 0, 0.0, axis=-1)


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    p["alpha"] = given.get("alpha", p["a"] / 2)
    steps = fine_steps(max(p["a"], p["alpha"]))
    return {"cases": cases(p, np.arange(days + 1.0)), "deaths": deaths(p, days, steps)}


class Logistic(WaveCurve):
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

    def solve(self, parameters: Parameters, days: int) -> Curves:
        return {"reported": cases(parameters, np.arange(days + 1.0))}

    def total_deaths(self) -> Floats:
        return deaths({**self.fitted, **self._lethality}, SPAN)

    def shown_parameters(self) -> Parameters:
        if self.window.deaths is None:
            return self.fitted
        died = self.window.deaths.observed.any(axis=1)
        return {**self.fitted, **{name: np.where(died, value, np.nan) for name, value in self._lethality.items()}}

    @cached_property
    def _lethality(self) -> Parameters:
        points = self.window.points("deaths")
        best = {name: np.asarray(value)[0] for name, value in self.fitted.items()}

        def parameters(x: Floats) -> Parameters:
            alpha = best["a"] * x[..., 0]
            k0 = np.exp(x[..., 1] + alpha * self.window.days) / self.today(self.curves["reported"][0])
            return {"v0": self.window.since_wave_start("deaths", self.window.origin), "k0": k0, "alpha": alpha}

        def residuals(x: Floats) -> Floats:
            return points.residuals(week_ending(deaths({**best, **parameters(x)}, LONGEST), points.days))

        unknowns = (Unknown(0.5, 0.25, 0.02, 2.0), Unknown(np.log(points.observed[:, 0] / 7 + 0.1), 3.0))
        return parameters(minimise(residuals, unknowns, points.recency.sum(axis=1) + 0.1).best)
