"""On each paper's own places and dates, our fit is at least as close to the data as the paper's constants."""

import datetime as dt
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.models.papers import PAPERS
from epiboletim.forecasting.models.papers.containment_sir import equations
from epiboletim.forecasting.models.papers.observations import Observations
from support.diseases import COVID
from support.outbreaks import BELO_HORIZONTE, CONTAINMENT, LOGISTIC, SAO_PAULO, SIR, VARIABLE_BETA, exposure

BRAZIL, STATES, CITIES = "ministry/brazil.csv", "ministry/states.csv", "ministry/five_cities.csv"
EARLY_CITIES, ITALY = "brasilio/caso_full.csv.gz", "other/dpc-covid19-ita-andamento-nazionale.csv"
WORLD = tuple(f"other/time_series_covid19_{name}_global.csv" for name in ("confirmed", "deaths", "recovered"))


@pytest.fixture(scope="module")
def record(real_data):
    read = cache(lambda names: read_files([real_data / name for name in names]))

    def of(names, region, since, until):
        panel = read(names).panel(dt.date.fromisoformat(until))
        return Observations(panel, panel.rows[read(names).resolve(region).id], COVID, dt.date.fromisoformat(since))

    return of


def rmse(fitted, observed):
    return np.sqrt(np.mean((fitted - observed) ** 2))


def test_logistic_on_brazil(record):
    brazil = record((BRAZIL,), "BR", "2020-03-18", "2020-04-29")
    found = PAPERS["logistic"].study(brazil, {})
    ours, paper = (PAPERS["logistic"].simulate(p, 42) for p in (found.parameters, LOGISTIC))

    def curve(t, a, size):
        return size / (1 + (size / brazil.cases[0] - 1) * np.exp(-a * t))

    least_squares, _ = curve_fit(curve, np.arange(43), brazil.cases, p0=(LOGISTIC["a"], 180_000))
    assert [found.parameters["a"], found.figures["final_cases"]] == approx(least_squares, rel=1e-3)
    assert rmse(ours["cases"], brazil.cases) <= rmse(paper["cases"], brazil.cases)
    assert rmse(ours["deaths"], brazil.deaths) <= rmse(paper["deaths"], brazil.deaths)
    assert "expect its final size to be passed" in found.notes[0]


def test_variable_beta_sir_on_brazil(record):
    brazil = record((BRAZIL,), "BR", "2020-03-17", "2021-07-04")
    found = PAPERS["variable-beta-sir"].study(brazil, {})
    beta = 3.5266e-10  # the paper's, with gamma = 1/15
    assert (found.figures["slope"], found.figures["constant_beta"]) == approx((-15 * beta, beta), rel=0.005, abs=0)
    ours, paper = (PAPERS["variable-beta-sir"].simulate(p, brazil.days) for p in (found.parameters, VARIABLE_BETA))
    assert rmse(ours["I"], brazil.active) <= rmse(paper["I"], brazil.active)
    assert rmse(ours["R"], brazil.cases - brazil.active) <= rmse(paper["R"], brazil.cases - brazil.active)


@pytest.mark.parametrize(
    ("model", "papers"), [("sir", [SIR]), ("exposure-sir", [exposure(0.1), exposure(0.5)])], ids=["sir", "exposure-sir"]
)
def test_sergipe(record, model, papers):
    sergipe = record((STATES,), "SE", "2020-03-14", "2020-05-02")
    found = PAPERS[model].study(sergipe, {})
    for p in papers:
        curves = PAPERS[model].simulate(p, 49)
        reported = (curves["I"] + curves["R"])[-len(sergipe.cases) :] / 3
        assert found.comparisons["cases"].rmse <= rmse(reported, sergipe.cases)


def test_sergipes_growth_slopes(record):
    sergipe = record((STATES,), "SE", "2020-03-14", "2020-05-02")
    found = PAPERS["exposure-sir"].study(sergipe, {}).details["growth_slopes"]
    days = np.arange(1, 51)[-len(sergipe.cases) :]
    lines = [np.polyfit(np.log(days[side]), np.log(sergipe.cases[side]), 1)[0] for side in (days <= 25, days > 25)]
    assert [found["before"], found["after"]] == approx(lines)
    assert lines == approx([1.185, 4.861], rel=0.15)  # the paper's slopes, which the Ministry's counts only approach


@pytest.mark.parametrize(
    ("city", "papers"),
    [
        ("355030", [SAO_PAULO]),
        ("310620", [BELO_HORIZONTE]),
        # The paper gives no f for Varginha, so it is allowed the best of many.
        ("317070", [{"a": 0.3762, "b": 0.3202, "f": f, "i0": 1} for f in np.geomspace(1e3, 135_558, 40)]),
    ],
    ids=["São Paulo", "Belo Horizonte", "Varginha"],
)
def test_scaled_sir_on_the_three_cities(record, city, papers):
    place = record((CITIES,), city, "2020-02-26", "2020-10-28")
    ours = PAPERS["scaled-sir"].study(place, {}).comparisons["weekly_cases"]
    ends = ours.days.astype(int) + (place.date_of(0) - place.since).days
    for p in papers:
        susceptible = PAPERS["scaled-sir"].simulate(p, 247)["S"]
        assert ours.rmse <= rmse(susceptible[ends - 7] - susceptible[ends], ours.observed)


def constants(*values):
    return dict(
        zip(("b", "r", "ti", "tf", "theta", "m", "tau1", "tau2", "tau3", "e", "population"), values, strict=True)
    )


PLACES = {
    "Brazil": ((BRAZIL,), "BR", "2020-02-26", "2020-03-27", CONTAINMENT | {"e": 0.46e-6}),
    "Minas Gerais": (
        *((BRAZIL, STATES), "MG", "2020-03-08", "2020-03-27"),
        CONTAINMENT | {"ti": 0, "tf": 9, "r": 0.61, "e": 1.6e-6, "population": 20.87e6},
    ),
    "Juiz de Fora": (
        *((BRAZIL, EARLY_CITIES), "313670", "2020-03-14", "2020-03-28"),
        CONTAINMENT | {"ti": 0, "tf": 8, "r": 0.56, "e": 0.0, "population": 568e3},
    ),
    "Italy": (
        *((ITALY,), "ITA", "2020-02-24", "2020-03-24"),
        constants(0.269, 0.535, 7, 28, 0.0826, 0.0334, 13.9, 7.5, 16.9, 102.1e-6, 60.48e6),
    ),
    "South Korea": (
        *(WORLD, "Korea, South", "2020-02-15", "2020-03-21"),
        constants(0.56, 0.057, 0, 23, 0.846, 0.0141, 12.9, 9.8, 9.9, 3.1e-6, 51.47e6),
    ),
}


@pytest.mark.parametrize("name", PLACES)
def test_containment_sir(record, name):
    *where, paper = PLACES[name]
    place = record(*where)
    found = PAPERS["containment-sir"].study(place, {"population": paper["population"]})
    world = record(WORLD, "Italy", str(place.date_of(0)), where[-1]).panel
    infected = np.nansum(world.totals["cases"], axis=0) - np.nansum(world.recovered, axis=0)

    def error(notified, deaths):
        pairs = (notified, place.active), (deaths, place.deaths)
        return sum(np.linalg.norm(fitted - seen) / max(np.linalg.norm(seen), 10) for fitted, seen in pairs)

    ours = error(found.comparisons["active"].fitted, found.comparisons["deaths"].fitted)
    for outside in (np.zeros(1), infected[-len(place.active) :] - place.active):
        theirs = equations.solve(paper | {"notified0": found.parameters["notified0"]}, outside, place.days, 8)
        assert ours <= error(theirs["notified"], theirs["O"])
