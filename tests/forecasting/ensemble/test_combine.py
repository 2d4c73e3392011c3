import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import LateReports
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.ensemble import RECORD_WEEKS, combine
from epiboletim.forecasting.forecast.past import remember
from epiboletim.forecasting.forecast.quantiles import MEDIAN, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models.levels import NORMAL
from epiboletim.forecasting.pipeline.members import Plan, fit_members
from support.diseases import COVID
from support.epidemics import SATURDAY, assert_sound, by_week, panel_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

REGIONS = 9
NOISE = 0.2
WEEKS = 1000 * np.exp(np.random.default_rng(0).normal(0, NOISE, (REGIONS, 20)))
WEEKS[:, 0] = 10_000  # an old wave, far above the forecasts
DATA = clean(panel_of(cases=np.repeat(WEEKS / 7, 7, axis=1)))


def member(median=1000.0, log_sd=NOISE, regions=REGIONS):
    quantiles = np.reshape(median, (-1, 1, 1)) * np.exp(log_sd * NORMAL)
    return Forecast(NEXT_DAYS, {"cases": np.broadcast_to(quantiles, (regions, 28, 23)).copy()})


def record_of(members):
    past = remember(DATA, members, after_the_fact=True)
    return [replace(past, reference_date=SATURDAY - dt.timedelta(weeks=back)) for back in range(RECORD_WEEKS, 0, -1)]


def ensemble(members, record=(), data=DATA):
    return combine(data, members, record).forecast.quantiles["cases"]


def log_sd(quantiles):
    return np.log(quantiles[0, 6, 16] / quantiles[0, 6, 6]) / (2 * NORMAL[16])


def test_the_member_with_the_better_record_gets_the_weight():
    members = {"right": member(), "wrong": member(2000)}
    assert combine(DATA, members, []).weights["right"]["cases"] == pytest.approx(0.5)
    combination = combine(DATA, members, record_of(members))
    weights = [combination.weights[model]["cases"] for model in members]
    assert (weights[0] > 0.9).all()
    assert sum(weights) == pytest.approx(1)
    assert combination.forecast.quantiles["cases"][..., MEDIAN] == pytest.approx(1000, rel=0.07)


def test_intervals_move_towards_the_errors_in_the_record():
    sure, vague = {"only": member(log_sd=NOISE / 4)}, {"only": member(log_sd=NOISE * 3)}
    assert 1.5 * log_sd(ensemble(sure)) < log_sd(ensemble(sure, record_of(sure))) < NOISE
    assert NOISE < log_sd(ensemble(vague, record_of(vague))) < 0.7 * log_sd(ensemble(vague))


def test_a_wild_newcomer_barely_moves_the_forecast():
    assert ensemble({"regression": member(), "wild": member(1e7)})[..., MEDIAN] == pytest.approx(1000, rel=0.05)


def test_a_region_is_forecast_by_the_members_that_it_has():
    members = {"a": member([np.nan, np.nan, *[1000] * 7]), "b": member([np.nan, *[500] * 8])}
    combination = combine(DATA, members, record_of(members))
    quantiles = combination.forecast.quantiles["cases"]
    assert_sound(quantiles)
    assert np.isnan(quantiles[0]).all()
    assert quantiles[1, :, MEDIAN] == pytest.approx(500, rel=1e-4)
    assert [combination.weights[model]["cases"][1] for model in members] == [0, 1]


def test_a_record_of_other_regions_models_or_undue_targets_changes_nothing():
    members = {"a": member(), "b": member(2000)}
    strangers = [replace(past, regions=tuple("abcdefghi")) for past in record_of(members)]
    undue = [remember(DATA, members, after_the_fact=False)]
    for record in (strangers, undue, record_of({"c": member(), "ensemble": member(5)})):
        assert np.array_equal(ensemble(members, record), ensemble(members))


def test_the_intervals_are_no_narrower_than_the_doubt_about_the_level():
    doubted = replace(DATA, log_sd={"cases": np.full(REGIONS, 0.4)})
    assert log_sd(ensemble({"only": member(log_sd=0.01)}, data=doubted)) == pytest.approx(0.4, rel=0.01)


def test_a_rise_far_past_the_record_is_restrained_and_stays_under_the_population():
    assert 10_000 < ensemble({"only": member(200_000)})[0, 0, MEDIAN] < 50_000
    town = clean(panel_of(population=900, cases=np.full(60, 50)))
    assert ensemble({"only": member(regions=1)}, data=town).max() == 900


def test_small_forecasts_are_whole_numbers():
    quantiles = ensemble({"only": member(0.3, 1)})
    assert (quantiles == quantiles.round()).all()
    assert quantiles[0, 0, MEDIAN] == 0 < quantiles[0, 0, -1]


@pytest.mark.parametrize(("country_count", "agree"), [(300, True), (600, False)])
def test_brazil_is_the_sum_of_its_states_when_all_are_there(country_count, agree):
    regions = [Region("BR", "Brasil", "country"), *(Region(name, name, "state", "BR") for name in ("SP", "SE"))]
    data = clean(panel_of(regions=regions, cases=np.outer([country_count, 200, 100], np.ones(60))))
    country, *states = ensemble({"only": member([2000, 900, 400], regions=3)}, data=data)[..., MEDIAN]
    assert country == pytest.approx(sum(states) if agree else 2000, rel=1e-4)


def test_municipalities_errors_do_not_widen_the_other_regions_intervals():
    kinds = ["other"] * 3 + ["municipality"] * 6
    regions = tuple(replace(region, kind=kind) for region, kind in zip(DATA.regions, kinds, strict=True))
    members = {"only": member([1000] * 3 + [300] * 6)}
    quantiles = ensemble(members, record_of(members), replace(DATA, published=replace(DATA.published, regions=regions)))
    assert log_sd(quantiles) < 1.3 * NOISE < 2 * NOISE < log_sd(quantiles[3:])


def test_a_country_is_not_scaled_to_a_few_states_whose_weeks_are_only_estimated():
    estimate = by_week(np.outer([100, 2], np.ones(168)))
    incomplete = np.isfinite(estimate) & (np.arange(168) >= 98)
    late = LateReports(incomplete, np.where(incomplete, estimate, np.nan), 0.1 * incomplete, incomplete & False)
    regions = [Region("BR", "Brasil", "country"), Region("SE", "Sergipe", "state", "BR")]
    panel = panel_of(regions=regions, cases=np.where(incomplete, np.nan, estimate))
    data = clean(replace(panel, late={"cases": late}, by_onset=True))
    forecast = combine(data, fit_members(data, Plan(COVID, ())), ()).forecast
    assert forecast.quantiles["cases"][:, 6, 11] == pytest.approx([700, 14], rel=0.01)


def test_a_count_that_has_just_halved_may_come_back():
    weeks = by_week(np.full(168, 100.0))
    weeks[-1] = 200
    data = clean(panel_of(cases=weeks))
    forecast = combine(data, fit_members(data, Plan(COVID, ())), ()).forecast
    assert forecast.quantiles["cases"][0, 6, [11, 21]] == pytest.approx([200, 700], rel=0.1)


@pytest.mark.parametrize(
    ("towns", "expected"), [((60, 40), [2000, 1000, 1000, 600, 400]), ((30, 40), [2000, 1000, 1000, 420, 280])]
)
def test_health_regions_follow_their_state_and_towns_their_region_if_all_are_there(towns, expected):
    regions = [Region("SE", "Sergipe", "state", "BR"), *(Region(id, id, "health_region", "SE") for id in "AB")]
    regions += [Region(id, id, "municipality", "SE", health_region="A") for id in "ab"]
    counts = np.outer([200, 100, 100, *towns], np.ones(60))
    counts[:, 0] *= 100  # an old wave, far above the forecasts
    data = clean(panel_of(regions=regions, cases=counts))
    medians = ensemble({"only": member([2000, 800, 800, 420, 280], regions=5)}, data=data)[:, 6, MEDIAN]
    assert medians == pytest.approx(expected, rel=0.01)
