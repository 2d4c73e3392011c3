import math

import numpy as np
import pytest

from epiboletim.forecasting.data.panel import LateReports
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.epidemic.renewal import generation_weights
from epiboletim.forecasting.outlook.growth import estimate_growth
from epiboletim.forecasting.outlook.situation import press_rule, trend_of
from epiboletim.forecasting.outlook.values import Gap
from support.diseases import COVID
from support.outlooks import bell, day, exponential, on_saturdays, outlook_of, panel_of, series_of


def test_totals_and_rates_are_the_published_ones():
    cases, deaths = np.full(60, 100.0), np.full(60, 2.0)
    cases[-3] = -50
    totals = {"cases": 5000 + np.cumsum(cases)[None], "deaths": 97 + np.cumsum(deaths)[None]}
    outlook = outlook_of({}, panel=panel_of({"cases": cases, "deaths": deaths}, totals=totals))
    situation = outlook.situation["cases"]
    assert (situation.total, situation.week_published, situation.latest) == (10_850, 550, 100)
    assert situation.total_per_100k == 542.5
    assert outlook.situation["deaths"].week_per_100k == 0.7
    assert outlook.lethality == 217 / 10_850


def test_no_population_means_no_rates():
    situation = outlook_of({"cases": exponential(0)}, region=Region("X", "Lugar")).situation["cases"]
    assert (situation.mean, situation.total_per_100k, situation.week_per_100k) == (1000, None, None)


@pytest.mark.parametrize(
    ("chance", "trend"),
    [
        (0.95, "strong_growth"),
        (0.75, "growth"),
        (0.74, "stable"),
        (0.26, "stable"),
        (0.25, "fall"),
        (0.05, "strong_fall"),
    ],
)
def test_the_trend_scale(chance, trend):
    assert trend_of(chance) == trend


def test_the_press_rule():
    assert [press_rule(change) for change in (0.151, 0.15, -0.15, -0.151)] == ["rising", "stable", "stable", "falling"]


def test_growth_gives_its_doubling_time_and_decline_its_halving_time():
    rising = outlook_of({"cases": exponential(math.log(2) / 14, 5000, past=70)}).situation["cases"]
    falling = outlook_of({"cases": exponential(-math.log(2) / 21)}).situation["cases"]
    assert (rising.trend, rising.press_rule, rising.halving_days) == ("strong_growth", "rising", None)
    assert (rising.doubling_days, rising.change) == pytest.approx((14, 1), rel=0.02)
    assert (falling.trend, falling.doubling_days) == ("strong_fall", None)
    assert falling.halving_days == pytest.approx(21, rel=0.02)


@pytest.mark.parametrize(
    ("course", "level"),
    [(bell(0), "very_high"), (bell(-90), "low"), (exponential(0, 100), "moderate"), (bell(0, 20, past=40), "low")],
)
def test_the_level_is_the_size_that_the_alert_rests_on(course, level):
    assert outlook_of({"cases": course}).level == level


def test_a_backlog_is_in_the_total_and_out_of_the_trend():
    cases = np.random.default_rng(0).poisson(1000, 120).astype(float)
    cases[-4] += 100_000
    situation = outlook_of({}, panel=panel_of({"cases": cases})).situation["cases"]
    assert situation.total == cases.sum()
    assert situation.week_published > 100_000
    assert (situation.trend, situation.week) == ("uncertain", pytest.approx(7000, rel=0.03))


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_an_outage_is_no_report_and_never_a_fall(filler):
    course = exponential(0.01)
    cases = course[:-28].round()
    cases[-12:] = filler
    outlook = outlook_of({"cases": course}, panel=panel_of({"cases": cases}))
    assert (outlook.trend, outlook.level, outlook.last_date) == ("no_report", "unknown", day(-12))
    assert outlook.reproduction == outlook.peaks["cases"] == outlook.stabilisation == Gap("no_report")


def test_the_first_reports_after_an_outage_are_no_fall_either():
    cases = np.concatenate([np.full(120, 1000.0), np.zeros(6), [1000.0]])
    situation = outlook_of({}, panel=panel_of({"cases": cases}, date=day(3))).situation["cases"]
    assert (situation.week_published, situation.trend) == (1000, "uncertain")


def incomplete_last_week(estimate, log_sd):
    cases = on_saturdays(np.full(210, 100.0))
    cases[-1] = 178
    incomplete = (np.arange(210) == 209)[None]
    cells = np.where(incomplete, estimate, np.nan), np.where(incomplete, log_sd, np.nan)
    late = LateReports(incomplete, *cells, np.zeros_like(incomplete))
    return outlook_of({}, panel=panel_of({"cases": cases}, late={"cases": late}, by_onset=True)).situation["cases"]


def test_an_incomplete_week_is_read_from_its_estimate():
    situation = incomplete_last_week(719, 0.2)
    assert (situation.week_published, situation.week, situation.estimated) == (178, 719, True)
    assert situation.trend == "stable"


def test_a_doubtful_estimate_says_less_than_a_sure_one():
    assert incomplete_last_week(1000, 0.01).trend == "strong_growth"
    assert incomplete_last_week(1000, 0.6).trend == "stable"


def test_an_incomplete_week_without_an_estimate_is_left_out():
    situation = incomplete_last_week(np.nan, np.nan)
    assert (situation.date, situation.trend, situation.estimated) == (day(-7), "uncertain", False)


@pytest.mark.parametrize("rt", [0.8, 1.0, 1.4])
def test_rt_of_an_epidemic_that_follows_the_renewal_equation(rt):
    weights = generation_weights(COVID.generation_interval)
    cases = [5000.0] * weights.size
    for _ in range(98):
        cases.append(rt * np.dot(cases[: -weights.size - 1 : -1], weights))
    assert outlook_of({"cases": np.array(cases)}).reproduction.rt.median == pytest.approx(rt, abs=0.02)


@pytest.mark.parametrize(("level", "erratic"), [(30, 0.0), (5000, 0.1), (5000, 0.3)])
def test_growth_intervals_hold_under_over_dispersion(level, erratic):
    rng, held, misled = np.random.default_rng(1), [], []
    for _ in range(200):
        slopes = np.cumsum(rng.normal(0, 0.1, 20))
        logs = np.cumsum(slopes - slopes[-8])
        weeks = rng.poisson(level * np.exp(logs - logs[-1] + rng.normal(0, erratic, 20)))
        growth, truth = estimate_growth(series_of(np.repeat(weeks / 7, 7))), (logs[-1] - logs[-3]) / 2
        low95, low50, _, high50, high95 = growth.quantiles[-1]
        held.append((low50 <= truth <= high50, low95 <= truth <= high95))
        misled.append(growth.chance >= 0.95 if truth < 0 else growth.chance <= 0.05)
    half, most = np.mean(held, axis=0)
    assert 0.42 <= half <= 0.68
    assert most >= 0.93
    assert np.mean(misled) <= 0.02
