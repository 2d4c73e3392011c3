"""Page 1's answers for a disease with a season, and for one without."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.store.codec import decode, encode
from epiboletim.config.diseases import builtin_profiles
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import LateReports, Panel
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models.seasons import Analogues
from epiboletim.forecasting.outlook.answer_values import BedStock
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.ledger import review
from epiboletim.forecasting.outlook.relief import back_under
from epiboletim.forecasting.outlook.statements import AnswerScore
from epiboletim.forecasting.outlook.values import Gap
from epiboletim.forecasting.outlook.whole import Outlook
from epiboletim.forecasting.pipeline.seasons import fit_seasons
from support.outlooks import PLACE, TODAY, bell, day, outlook_of, panel_of
from support.seasons import seasonal_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:epiboletim.forecasting.outlook")
DENGUE = disease_of(builtin_profiles()["dengue"])
TABLE = seasonal_table(years=5, size=8000.0, seed=1)
WEEK, START = dt.timedelta(weeks=1), dt.date(2023, 10, 14)
JANUARY, AUGUST, NOVEMBER = dt.date(2024, 1, 13), dt.date(2024, 8, 17), dt.date(2024, 11, 30)
SEASON = TABLE[(TABLE.location == "MG") & (TABLE.date >= str(START))].new_cases.to_numpy()[:52]
PEAK = START + int(SEASON.argmax()) * WEEK


def data_on(date, table=TABLE, kind="state", late=False):
    """The first row is MG. With `late`, the last three weeks have half their reports, and a usual delay says so."""
    known, places = table[table.date <= str(date)], list(table.location.unique())
    columns = (known.date - known.date.min()).dt.days + 6
    values = {}
    for signal in (signal for signal in ("cases", "deaths") if f"new_{signal}" in table):
        values[signal] = np.full((len(places), (date - known.date.min().date()).days + 7), np.nan)
        values[signal][known.location.map(places.index), columns] = known[f"new_{signal}"]
    regions = tuple(Region(place, place, kind, population=2_000_000) for place in places)
    panel = Panel(date, regions, values, by_onset=True)
    if late:
        waiting = np.isfinite(values["cases"]) & (np.arange(panel.days) >= panel.days - 21)
        estimates = LateReports(waiting, np.where(waiting, values["cases"], np.nan), 0.2 * waiting, waiting)
        halved = np.where(waiting, values["cases"] // 2, values["cases"])
        panel = replace(panel, values=values | {"cases": halved}, late={"cases": estimates})
    return clean(panel)


def edition(data, stocks=None):
    quantiles = {signal: own[0] for signal, own in Analogues().forecast(data, DENGUE, NEXT_DAYS).quantiles.items()}
    models = {signal: model.of(0) for signal, model in fit_seasons(data, DENGUE).items()}
    return conclude(data, 0, quantiles, {}, DENGUE, (), models, stocks), quantiles


@pytest.fixture(scope="module")
def january():
    return edition(data_on(JANUARY))


def test_in_january_the_peak_and_the_end_of_the_epidemic_are_dated(january):
    outlook, _ = january
    peak, end, season = outlook.answers.peak, outlook.answers.stabilisation, outlook.seasons["cases"]
    assert (peak.basis, peak.state, end.basis, end.state) == ("season", "ahead", "level", "expected")
    assert peak.dates.earliest <= PEAK <= peak.dates.latest
    assert (peak.dates.median, peak.size) == (START + dt.timedelta(season.peak_days.median), season.peak_size)
    assert (outlook.peaks["cases"].dates, outlook.peaks["cases"].passed) == (peak.dates, peak.passed)
    assert outlook.peaks["ward"].dates.median >= peak.dates.median
    assert end.level == outlook.epidemic.count
    assert end.dates.earliest <= START + int(np.flatnonzero(end.level <= SEASON)[-1] + 1) * WEEK <= end.dates.latest
    assert end.dates.earliest > peak.dates.earliest and end.dates.median > peak.dates.median


def test_the_curve_is_the_data_then_the_four_week_forecast_then_the_season(january):
    outlook, quantiles = january
    season, ahead = outlook.seasons["cases"], outlook.answers.ahead["cases"]
    curve = season.curve
    assert (curve.reported.tolist(), curve.settled, curve.bands.shape) == (SEASON[:14].tolist(), 14, (5, 38))
    assert [Range(*week) for week in curve.bands[:, :4].T.astype(float).round(2)] == [
        Range.of(quantiles["cases"][end]) for end in (6, 13, 20, 27)
    ]
    assert (np.diff(curve.bands, axis=0) >= 0).all()
    assert curve.bands[2].max() <= season.peak_size.median
    assert season.so_far + curve.bands[2].sum() == pytest.approx(season.total.median, rel=0.2)
    assert (ahead.first, ahead.last) == (dt.date(2024, 1, 14), dt.date(2024, 2, 10))
    assert ahead.count.median == pytest.approx(curve.bands[2, :4].sum(), rel=0.05)
    assert outlook.answers.ahead["deaths"].count == outlook.deaths.ahead[-1].new
    assert decode(Outlook, encode(outlook)).answers == outlook.answers


@pytest.mark.parametrize(("date", "weeks"), [(dt.date(2024, 9, 25), 54), (dt.date(2024, 10, 8), 52)])
def test_the_curve_keeps_the_four_weeks_at_either_end_of_a_season(date, weeks):
    curve = edition(data_on(date))[0].seasons["cases"].curve
    assert curve.settled + curve.bands.shape[1] == weeks


def test_after_the_season_the_peak_has_passed_and_counts_are_under_even_with_late_reports():
    outlook, _ = edition(data_on(AUGUST, late=True))
    peak, end, curve = outlook.answers.peak, outlook.answers.stabilisation, outlook.seasons["cases"].curve
    assert (peak.state, set(vars(peak.dates).values()), peak.highest) == ("passed", {PEAK}, SEASON.max())
    assert (end.state, end.since) == ("reached", START + int(np.flatnonzero(end.level <= SEASON)[-1] + 1) * WEEK)
    assert curve.reported.size - curve.settled == 3
    assert curve.bands[2, :3] == pytest.approx(SEASON[curve.settled :][:3], abs=2)


def test_a_fall_that_rests_on_the_usual_delay_leaves_the_peak_open():
    date = PEAK + 4 * WEEK
    assert edition(data_on(date))[0].answers.peak.state == "passed"
    peak = edition(data_on(date, late=True))[0].answers.peak
    assert (peak.state, peak.passed, peak.dates.latest) == ("open", None, date + 4 * WEEK)


def test_a_quiet_place_is_not_expected_to_rise_above_the_level_and_a_town_has_no_annex():
    outlook, _ = edition(
        data_on(JANUARY, seasonal_table(years=5, size=40.0).drop(columns="new_deaths"), "municipality")
    )
    assert (outlook.answers.stabilisation.state, outlook.answers.peak.state) == ("never_above", "ahead")
    assert outlook.answers.ahead["deaths"] == Gap("no_signal")
    assert outlook.scenarios == outlook.stabilisation == Gap("not_for_towns")


def test_with_no_forecast_the_peak_is_where_it_has_usually_come():
    peak = conclude(data_on(JANUARY), 0, {}, {}, DENGUE, ()).answers.peak
    assert (peak.basis, peak.state, peak.seasons, peak.passed) == ("usual", "ahead", 3, None)
    assert abs(peak.dates.median - dt.date(2024, 4, 10)) <= 4 * WEEK


def test_three_deaths_a_year_among_larger_places_stay_about_three():
    table, own = TABLE.copy(), TABLE.location == "MG"
    table.loc[own, "new_deaths"] = np.random.default_rng(0).poisson(
        15 * TABLE.new_cases[own] / TABLE.new_cases[own].sum()
    )
    total = edition(data_on(NOVEMBER, table))[0].seasons["deaths"].total
    assert 1 <= total.median <= 6 and total.high95 >= 8


def test_the_return_under_the_level_is_for_good_and_does_not_wait_for_the_next_season():
    weeks = np.array([[1, 9, 1, 9, 1, 9], [1, 1, 1, 1, 9, 9], [1, 1, 9, 9, 9, 1], [1, 1, 1, 9, 9, 9]])
    assert back_under(weeks, 4, 5).tolist() == [4, 0, 5, np.inf]


def test_the_seasons_answers_are_checked_once_it_has_ended_and_a_miss_counts(january):
    outlook, _ = january
    said = review(None, outlook, data_on(JANUARY), 0, False)
    assert [one.question for one in said.answers_pending] == ["cases", "deaths", "peak", "stabilisation"]
    wrong = TABLE.assign(new_cases=TABLE.new_cases.where(~TABLE.date.between("2024-01-14", "2024-02-20"), 60_000))
    silent = replace(outlook, reference_date=NOVEMBER, answers=None)
    for table, held in ((TABLE, 1), (wrong, 0)):
        checked = review(said, silent, data_on(NOVEMBER, table), 0, False)
        scores = checked.totals.answers_on_the_day
        assert (scores["cases"], scores["peak"], checked.answers_pending) == (*[AnswerScore(1, held)] * 2, ())
    settled = {one.question: one for one in review(said, silent, data_on(NOVEMBER), 0, False).answers_settled}
    assert (settled["cases"].observed, settled["peak"].actual) == (SEASON[14:18].sum(), PEAK)
    assert settled["stabilisation"].held


def test_a_peak_that_has_passed_is_entered_once():
    data = data_on(AUGUST)
    outlook, _ = edition(data)
    ledger = review(
        review(None, outlook, data, 0, False), replace(outlook, reference_date=AUGUST + 4 * WEEK), data, 0, False
    )
    assert sorted(one.question for one in ledger.answers_pending) == [
        *["cases"] * 2,
        *["deaths"] * 2,
        "peak",
        "stabilisation",
    ]


@pytest.mark.parametrize(
    ("times", "pooled", "state"),
    [(100, None, "enough"), (12, None, "tight"), (2, None, "short"), (2, "state", "tight")],
)
def test_estimated_beds_are_set_against_the_register(january, times, pooled, state):
    unknown = january[0].answers.beds["ward"]
    assert (unknown.state, unknown.measured, unknown.share_now) == ("unknown", False, None)
    stock = BedStock(times * unknown.highest.median, pooled=pooled)
    beds = edition(data_on(JANUARY), {"ward": stock})[0].answers.beds["ward"]
    assert (beds.state, beds.stock, beds.capacity) == (state, stock, None)
    assert beds.share_highest.median == pytest.approx(1 / times, abs=1e-4)
    assert beds.season_highest.median > beds.highest.median > beds.now.median


@pytest.mark.parametrize(("capacity", "state"), [(400, "enough"), (230, "tight"), (170, "short")])
def test_a_census_is_set_against_the_offices_capacity_and_checked(capacity, state):
    census, region = bell(-8, 200, past=178).round(), replace(PLACE, icu_capacity=capacity)
    outlook = outlook_of({"icu": census[:178]}, region=region, spread=0.01)
    assert (outlook.answers.beds["icu"].state, outlook.answers.beds["icu"].measured) == (state, True)
    said = review(None, outlook, clean(panel_of({"icu": census[:150]}, region)), 0, False)
    later = clean(panel_of({"icu": census[:178]}, region, day(28)))
    (checked,) = review(said, replace(outlook, reference_date=day(28)), later, 0, False).answers_settled
    assert (checked.question, checked.observed, checked.held) == ("beds", census.max(), True)


def test_few_admissions_among_many_cases_still_give_the_beds():
    beds = outlook_of({"cases": bell(20), "admissions": np.tile([1.0, 0], 89)}).beds["ward"]
    assert (beds.basis, round(beds.now.median)) == ("admissions", 3)


def test_a_rising_wave_has_a_peak_and_a_later_stabilisation_beyond_the_four_weeks():
    outlook = outlook_of({"cases": bell(35)})
    peak, end = outlook.answers.peak, outlook.answers.stabilisation
    assert outlook.stabilisation.both.state == "not_in_sight"
    assert (peak.basis, peak.state, end.basis, end.state) == ("wave", "ahead", "wave", "expected")
    assert TODAY < peak.dates.earliest <= day(38) <= peak.dates.latest
    assert all(own > top for own, top in zip(vars(end.dates).values(), vars(peak.dates).values(), strict=True))
