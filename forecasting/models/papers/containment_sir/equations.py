"""The equations of the containment model.

    S' = -a(t) b S I/N                                  beta = m/(tau1 + tau2)
    I' = a(t) b S I/N + e P(t) - (beta + gamma) I       gamma = (1 - m)/(tau1 + tau3)
    R' = gamma I                                        notified = theta I
    O' = beta I                                         ward, icu = h, c times notified(t - theta tau1)

Contact a(t) falls in a straight line from 1 at ti to r at tf. P(t) is the infected outside the region.
"""

from collections.abc import Mapping

import numpy as np
from numba import njit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.models.papers.numerics import ode
from epiboletim.forecasting.models.papers.numerics.ode import Curves, Parameters, Value, each_day
from epiboletim.forecasting.models.papers.numerics.parameters import POPULATION, Parameter, checked, require

BED_SHARES = {"ward_brazil": 0.0683, "icu_brazil": 0.0647, "ward_italy": 0.534, "icu_italy": 0.085}  # its table 1
RELAXATION = 1.5  # times the contained contact...
RELAXATION_DAYS = 10  # ...reached over this many days, which is also as far as the authors trust the model
UNCERTAINTY = 0.1  # each of UNCERTAIN is uniform within this share of its value
UNCERTAIN = ("b", "r", "ti", "tf", "theta", "m", "tau1", "tau2", "tau3")
NEVER = 1e9

PARAMETERS = (
    Parameter("b", "transmission rate, a day"),
    Parameter("r", "contact under containment, as a share of the usual"),
    Parameter("ti", "day on which containment begins", "any"),
    Parameter("tf", "day on which it is complete", "any"),
    Parameter("theta", "share of the infected who are notified", "share"),
    Parameter("m", "chance of dying", "share"),
    Parameter("tau1", "days of incubation", "positive"),
    Parameter("tau2", "days from symptoms to death"),
    Parameter("tau3", "days from symptoms to recovery"),
    Parameter("e", "share of the infected outside who come in, a day", default=0),
    Parameter("h", "share of the notified in ward beds", "share", BED_SHARES["ward_brazil"]),
    Parameter("c", "share of the notified in intensive care", "share", BED_SHARES["icu_brazil"]),
    POPULATION,
    Parameter("notified0", "notified on day 0"),
    Parameter("outside", "infected outside the region, P, held constant", default=0),
    Parameter("relax_from", "day from which contact rises to 1.5 r over ten days; never unless given", default=NEVER),
)
_CONSTANTS = 9  # after them come the values of P(t), one a day; the last holds from then on


@njit(inline="always")
def _derivative(t: float, y: Floats, p: Floats, n: int) -> tuple[float, float, float, float]:
    susceptible, infected = y[0, n], y[1, n]
    b, r, ti, tf, beta, gamma = p[0, n], p[1, n], p[2, n], p[3, n], p[4, n], p[5, n]
    e, population, relax_from = p[6, n], p[7, n], p[8, n]
    contact = 1.0 if t <= ti else r if t >= tf else 1 - (1 - r) * (t - ti) / (tf - ti)
    if t > relax_from:
        contact *= 1 + (RELAXATION - 1) * min((t - relax_from) / RELAXATION_DAYS, 1.0)
    infections = contact * b * susceptible * infected / population
    imported = e * p[min(_CONSTANTS + int(t), len(p) - 1), n]
    return -infections, infections + imported - (beta + gamma) * infected, gamma * infected, beta * infected


@njit(cache=True, error_model="numpy")
def _kernel(states: Floats, constants: Floats, steps: int) -> None:
    ode.runge_kutta(_derivative, states, constants, steps)


def death_rate(p: Parameters) -> Value:
    return p["m"] / (p["tau1"] + p["tau2"])


def recovery_rate(p: Parameters) -> Value:
    return (1 - p["m"]) / (p["tau1"] + p["tau3"])


def solve(p: Parameters, outside: Floats, days: int, steps: int = 1) -> Curves:
    """`outside` (..., days) is P(t) from day 0."""
    i0 = p["notified0"] / p["theta"]
    initial = {"S": p["population"] - i0, "I": i0, "R": 0.0, "O": 0.0}
    rates = p["b"], p["r"], p["ti"], p["tf"], death_rate(p), recovery_rate(p), p["e"]
    constants = [*rates, p["population"], p.get("relax_from", NEVER)]
    curves = ode.integrate(_kernel, initial, constants, days, steps, outside[..., : days + 1])
    return curves | {"notified": each_day(p["theta"]) * curves["I"]}


def needing_beds(p: Parameters, notified: Floats) -> Floats:
    """notified(t - theta tau1), interpolated geometrically, and held at its first value before day 0."""
    t = np.broadcast_to(np.fmax(np.arange(notified.shape[-1]) - each_day(p["theta"] * p["tau1"]), 0), notified.shape)
    before, after = (np.take_along_axis(notified, day.astype(np.intp), axis=-1) for day in (np.floor(t), np.ceil(t)))
    return np.asarray(np.maximum(before, 0) ** (1 - t % 1) * np.maximum(after, 0) ** (t % 1))


def outcomes(p: Parameters, draws: Parameters, outside: Floats, relax_from: float, day: int, steps: int = 1) -> Curves:
    """The paper's table 2 for one day: with containment kept and relaxed, and the beds under both sets of shares.

    `draws` say where each uncertain parameter lies in its range, from -1 to 1.
    """
    p = {**p, **{name: p[name] * (1 + UNCERTAINTY * draw) for name, draw in draws.items()}}
    table: dict[str, Floats] = {}
    for scenario, start in (("kept", NEVER), ("relaxed", relax_from)):
        curves = solve({**p, "relax_from": start}, outside, day, steps)
        patients = needing_beds(p, curves["notified"])[..., -1]
        table |= {f"{scenario}_notified": curves["notified"][..., -1], f"{scenario}_deaths": curves["O"][..., -1]}
        table |= {f"{scenario}_{bed}": share * patients for bed, share in BED_SHARES.items()}
    return table


def simulate(given: Mapping[str, float], days: int) -> Curves:
    p = checked(PARAMETERS, given)
    require(p["theta"] > 0, "theta must be above 0")
    require(p["ti"] <= p["tf"], "ti cannot come after tf")
    require(p["notified0"] / p["theta"] <= p["population"], "notified0/theta cannot exceed the population")
    steps = ode.fine_steps(max(p["b"] * max(p["r"], 1) * RELAXATION, float(death_rate(p) + recovery_rate(p))))
    curves = solve(p, np.array([p["outside"]]), days, steps)
    patients = needing_beds(p, curves["notified"])
    return curves | {"ward": p["h"] * patients, "icu": p["c"] * patients}
