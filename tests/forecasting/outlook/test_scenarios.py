from dataclasses import replace

import numpy as np
import pytest

from epiboletim.forecasting.epidemic.renewal import generation_weights, rt_of
from epiboletim.forecasting.outlook.values import Scenario
from support.diseases import COVID
from support.outlooks import PLACE, day, exponential, outlook_of

COURSES = {"cases": exponential(0), "deaths": exponential(0, 20), "icu": exponential(0, 250)}


def courses_of(*scenarios, region=PLACE):
    return outlook_of(COURSES, scenarios=scenarios, region=region).scenarios


def test_the_first_course_is_the_published_forecast():
    outlook = outlook_of(COURSES, region=replace(PLACE, icu_capacity=280))
    assert outlook.scenarios[0].totals["deaths"] == outlook.deaths.ahead[-1].new
    assert outlook.scenarios[0].overflow_chance == {"icu": outlook.beds["icu"].overflow_chance}


@pytest.mark.parametrize("scenario", [Scenario("same", 0.0), Scenario("far off", 0.5, day(90))])
def test_no_change_within_sight_changes_nothing(scenario):
    published, course = courses_of(scenario)
    assert course.totals == published.totals
    assert {difference.high95 for difference in course.difference.values()} == {0}


@pytest.mark.parametrize("change", [-0.3, 0.2])
def test_rt_changes_by_the_same_fraction_as_contacts(change):
    curve = courses_of(Scenario("", change), region=replace(PLACE, population=None))[1].curve.median
    weights = generation_weights(COVID.generation_interval)
    assert rt_of(np.log(curve[-1:] / curve[-2]), weights) == pytest.approx(1 + change, abs=0.02)


def test_cases_move_first_then_beds_and_deaths():
    published, more = courses_of(Scenario("", 0.2), region=replace(PLACE, icu_capacity=330))
    gain = {signal: more.totals[signal].median / published.totals[signal].median for signal in COURSES}
    assert gain["cases"] > gain["deaths"] > 1.05
    assert more.overflow_chance["icu"] > published.overflow_chance["icu"] + 0.3


def test_a_later_start_does_less_and_a_past_one_starts_tomorrow():
    _, past, later = courses_of(Scenario("", -0.2, day(-30)), Scenario("", -0.2, day(14)))
    assert (past.scenario.start, later.scenario.start) == (day(1), day(14))
    assert past.difference["cases"].median < 3 * later.difference["cases"].median < 0


def test_extreme_changes_stay_between_nothing_and_the_population():
    _, none, wild = courses_of(Scenario("", -1.0), Scenario("", 20.0))
    assert 0 < none.totals["cases"].median < 7000
    assert wild.totals["cases"].median < 1.1 * PLACE.population


@pytest.mark.parametrize("change", [-1.2, float("nan"), float("inf")])
def test_an_impossible_change_is_refused(change):
    with pytest.raises(ValueError, match="contact_change"):
        Scenario("", change)
