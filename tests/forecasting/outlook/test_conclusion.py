"""Thin and odd data through the real cleaning, models and ensemble."""

import dataclasses
import itertools
import math
from collections.abc import Mapping

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import SIGNALS
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.ensemble import combine
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.models import DEFAULT_MODELS
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.ledger import review
from epiboletim.forecasting.outlook.values import DateRange, Gap, Peak, Scenario
from epiboletim.forecasting.pipeline.members import Plan, fit_members
from epiboletim.forecasting.pipeline.seasons import fit_seasons
from support.diseases import COVID
from support.outlooks import bell, day, on_saturdays, outlook_of, panel_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:epiboletim.forecasting.outlook")
TOWN = Region("X", "Vila", population=8000, ward_capacity=10, icu_capacity=2)
SCENARIOS = (Scenario("", -0.2), Scenario("", 0.2))


def parts(value):
    yield value
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping | tuple):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from parts(part)


def assert_sound(outlook):
    for part in parts(outlook):
        assert not isinstance(part, np.generic)
        if isinstance(part, float):
            assert math.isfinite(part)
        elif isinstance(part, Range | DateRange):
            assert list(vars(part).values()) == sorted(vars(part).values())
        elif isinstance(part, Peak):
            assert min(part.passed, part.soon, part.later) > 0
            assert part.wave_start <= part.highest_date <= outlook.reference_date


def concluded(panel, models=DEFAULT_MODELS):
    data = clean(panel)
    members = fit_members(data, Plan(COVID, tuple(models)))
    quantiles = {signal: values[0] for signal, values in combine(data, members, []).forecast.quantiles.items()}
    fits = {model: forecast.fits["X"] for model, forecast in members.items() if "X" in forecast.fits}
    outlook = conclude(data, 0, quantiles, fits, COVID, SCENARIOS)
    assert_sound(outlook)
    assert_sound(review(None, outlook, data, 0, False))
    return outlook


@pytest.mark.parametrize(
    ("cases", "trend", "reason"),
    [
        pytest.param(np.zeros(120), "few_cases", "few_cases", id="all zero"),
        pytest.param([1, 3, 4, 9, 15], "insufficient_data", "short_series", id="five days"),
        pytest.param(np.isin(np.arange(120), [40, 110, 119]), "few_cases", "few_cases", id="three cases"),
        pytest.param(np.append(np.tile([35, 44, 41], 30), np.zeros(30)), "no_report", "no_report", id="frozen total"),
    ],
)
def test_thin_data_say_why_nothing_is_concluded(cases, trend, reason):
    outlook = concluded(panel_of({"cases": cases, "deaths": np.zeros(len(cases))}, TOWN))
    assert outlook.trend == trend
    assert outlook.situation["cases"].total == sum(cases)
    assert {outlook.reproduction, outlook.peaks["cases"], outlook.stabilisation, outlook.scenarios} == {Gap(reason)}
    assert set(outlook.beds.values()) == {Gap(reason)}
    assert isinstance(outlook.deaths, Gap) or outlook.deaths.ahead[-1].new.high95 < 20


def test_a_region_without_any_report():
    outlook = concluded(panel_of({"cases": np.full(30, np.nan)}), ["baseline"])
    assert (outlook.lead, outlook.last_date, outlook.trend, outlook.situation) == (None, None, "insufficient_data", {})


@pytest.mark.parametrize(
    "signals", [c for size in (1, 2, 5) for c in itertools.combinations(SIGNALS, size)], ids="+".join
)
def test_any_subset_of_signals(signals):
    outlook = outlook_of({signal: bell(5, 300) for signal in signals}, region=Region("X", ""), scenarios=SCENARIOS)
    assert_sound(outlook)
    incidence = bool({"cases", "admissions"} & set(signals))
    assert set(outlook.situation) == set(signals) <= set(outlook.scenarios[1].totals)
    assert isinstance(outlook.deaths, Gap) == ("deaths" not in signals)
    assert isinstance(outlook.stabilisation, Gap) != incidence
    assert isinstance(outlook.beds["icu"], Gap) != (incidence or "icu" in signals)


@pytest.mark.parametrize(("silence", "lead"), [(20, "cases"), (70, "icu")])
def test_only_an_abandoned_signal_loses_the_lead(silence, lead):
    cases = np.append(np.full(150 - silence, 100.0), np.full(silence, np.nan))
    assert outlook_of({}, panel=panel_of({"cases": cases, "icu": bell(0)[:-28].round()})).lead == lead


def test_without_a_forecast_the_present_is_still_described():
    outlook = outlook_of({}, panel=panel_of({"cases": bell(30)[:-28].round()}))
    assert outlook.reproduction.rt.low95 > 1
    assert outlook.peaks["cases"] == outlook.beds["icu"] == Gap("no_forecast")


@given(st.integers(0, 10_000), st.integers(1, 150), st.integers(0, 40), st.booleans(), st.sampled_from([0.3, 5, 4000]))
def test_no_series_gives_an_unsound_outlook(seed, days, lag, weekly, size):
    rng, date = np.random.default_rng(seed), day(seed % 7)

    def counts():
        daily = rng.poisson(size * np.exp(np.cumsum(rng.normal(0, 0.15, days)))) * rng.choice([0, 1, 1, 1, 4], days)
        daily = np.append(daily, np.full(lag, np.nan))
        return on_saturdays(daily, date) if weekly else daily

    outlook = concluded(panel_of({"cases": counts(), "deaths": counts(), "icu": counts()}, TOWN, date), ["baseline"])
    if not isinstance(outlook.deaths, Gap):
        totals = [ahead.total.low95 for ahead in outlook.deaths.ahead]
        assert outlook.situation["deaths"].total <= totals[0] <= totals[1] <= totals[2]


@given(
    st.integers(0, 10_000),
    st.integers(-10, 380),
    st.sampled_from([0, 3, 20, 50]),
    st.booleans(),
    st.sampled_from([0.02, 5, 400]),
)
def test_no_seasonal_series_gives_unsound_answers(seed, offset, lag, weekly, size):
    rng, date, disease = np.random.default_rng(seed), day(offset), dataclasses.replace(COVID, season_start=12)

    def counts():
        daily = rng.poisson(size * np.exp(2 * np.sin(np.arange(800) / 58 + seed) + np.cumsum(rng.normal(0, 0.03, 800))))
        daily = np.append(daily, np.full(lag, np.nan))
        return on_saturdays(daily, date) if weekly else daily

    data = clean(panel_of({"cases": counts(), "deaths": counts()}, dataclasses.replace(TOWN, population=10**7), date))
    quantiles = {s: own[0] for s, own in fit_members(data, Plan(disease, ()))["baseline"].quantiles.items()}
    outlook = conclude(data, 0, quantiles, {}, disease, (), fit_seasons(data, disease))
    assert_sound((outlook.answers, outlook.seasons, review(None, outlook, data, 0, False)))
    peak, end, stated = outlook.answers.peak, outlook.answers.stabilisation, outlook.peaks["cases"]
    if isinstance(stated, Peak) and not isinstance(peak, Gap):
        assert peak.passed == stated.passed
    if not isinstance(end, Gap) and not isinstance(peak, Gap) and end.dates:
        assert end.dates.median > peak.dates.median
    for season in outlook.seasons.values():
        assert (np.diff(season.curve.bands, axis=0, prepend=0) >= 0).all()
