"""The alert, the control diagram and the records, on made-up weeks."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from epiweeks import Week
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.store.codec import decode, encode
from epiboletim.config.diseases import builtin_profiles
from epiboletim.config.settings import Settings
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.details import Detail, Details, Thresholds
from epiboletim.forecasting.data.panel import LateReports
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.standing import GREEN, ORANGE, RED, YELLOW
from epiboletim.forecasting.outlook.whole import Outlook
from support.outlooks import PLACE, exponential, outlook_of, panel_of

PROFILES = {name: disease_of(profile) for name, profile in builtin_profiles().items()}
DENGUE = PROFILES["dengue"]
DATE = Week(2024, 11).enddate()  # the season's 23rd week
QUIET = [20] * 300  # in a million people, so the epidemic level is the floor's 125 and 10 more
CREDIT = Credit("Publisher")


def on_grid(weeks, lag=0, blank=np.nan):
    days = np.full(7 * len(weeks) + lag, blank)
    days[6 : 7 * len(weeks) : 7] = weeks
    return days


def judged(weeks, people=1_000_000, disease=DENGUE, date=DATE, lag=0, signal="cases", deaths=None, **fields):
    values = {signal: on_grid(weeks, lag)} | ({"deaths": on_grid(deaths, lag)} if deaths else {})
    place = Region("X", "Lugar", population=people)
    panel = panel_of(values, place, date + dt.timedelta(lag), by_onset=True, **fields)
    return conclude(clean(panel), 0, {}, {}, disease, ())


def verdict(outlook):
    return outlook.alert.level, outlook.alert.reasons[0].code


def waiting(weeks, estimates, log_sd, assumed=False):
    last = on_grid(np.arange(len(weeks)) >= len(weeks) - len(estimates), blank=False)[None]
    estimate = on_grid([np.nan] * (len(weeks) - len(estimates)) + estimates)[None]
    return {"cases": LateReports(last, estimate, np.where(last, log_sd, np.nan), last & assumed)}


def by_season(count, last=DATE, first=Week(2017, 41).enddate()):  # noqa: B008
    weeks = (Week.fromdate(first + dt.timedelta(weeks=n)) for n in range((last - first).days // 7 + 1))
    return [count(week.year + (week.week >= 41), week.week) for week in weeks]


def test_a_record_epidemic_on_a_plateau_is_red():
    outlook = judged([*QUIET, 60, 200, 700, *[2000] * 8])
    record, epidemic = outlook.alert.reasons[:2]
    assert (outlook.trend, *verdict(outlook)) == ("stable", RED, "record")
    assert (record.value, record.against, outlook.records.week_ratio) == (2000, 20, 100)
    assert (epidemic.code, epidemic.value, epidemic.against, epidemic.weeks) == ("epidemic", 2000, 135, 10)
    assert (outlook.epidemic.basis, outlook.epidemic.since) == ("floor", DATE - dt.timedelta(weeks=8))


@pytest.mark.parametrize("people", [3000, 1_000_000, None])
def test_a_handful_above_a_quiet_channel_is_green(people):
    outlook = judged([0, 1] * 150 + [2, 2, 2, 3, 2], people)
    assert (outlook.channel.stage, *verdict(outlook)) == ("alert", GREEN, "low")


@pytest.mark.parametrize("weeks", [[30], [20, 30], [22, 25, 21, 24, 23, 26, 22, 30]])
def test_the_highest_week_of_a_short_file_is_no_record(weeks):
    outlook = judged(weeks)
    assert (outlook.alert.level, outlook.records, outlook.channel) == (GREEN, None, None)


def test_the_same_rate_is_an_epidemic_in_one_place_and_usual_in_another():
    busy = judged(by_season(lambda season, week: 600 if week <= 20 and season < 2024 else 40) + [150] * 6)
    assert (busy.epidemic.count, busy.epidemic.basis, busy.alert.level) == (610, "own_past", GREEN)
    assert judged(QUIET + [150] * 3).alert.level == RED


def test_no_past_makes_a_very_high_rate_usual():
    assert judged([3000] * 300).alert.level == RED


@pytest.mark.parametrize("name", PROFILES)
@pytest.mark.parametrize("signal", ["cases", "deaths", "admissions"])
def test_every_profile_and_count_goes_from_green_to_red(name, signal):
    ceiling = PROFILES[name].alert.rates(signal)[1] * 1000
    levels = [
        judged([round(share * ceiling)] * 12, 100_000_000, PROFILES[name], signal=signal).alert.level
        for share in (0.1, 0.4, 0.8, 1.2)
    ]
    assert levels == [GREEN, YELLOW, ORANGE, RED]


def test_with_no_population_the_past_is_the_yardstick_and_with_neither_nothing_is_green():
    assert [judged(QUIET + [last] * 3, None).alert.level for last in (20, 200)] == [GREEN, RED]
    outlook = judged([200] * 10, None)
    assert (*verdict(outlook), outlook.alert.provisional, outlook.epidemic) == (YELLOW, "no_yardstick", True, None)


def test_a_new_disease_that_doubles_is_not_green_however_small():
    assert verdict(outlook_of({"cases": exponential(0.1, 15, past=35)})) == (YELLOW, "growth")


def test_growth_towards_the_epidemic_level_is_orange():
    assert verdict(judged([*QUIET, 25, 32, 42, 55, 70, 88])) == (ORANGE, "growth")


@pytest.mark.parametrize(("pace", "expected"), [(1.15, (GREEN, "low")), (1.25, (YELLOW, "growth"))])
def test_low_counts_on_course_for_the_level_within_two_months_are_not_green(pace, expected):
    weeks = by_season(lambda season, week: 60_000 if week <= 20 and season < 2024 else 4000)
    outlook = judged([*weeks[:-8], *(round(15_000 / pace**back) for back in range(7, -1, -1))], 100_000_000)
    assert outlook.trend == "strong_growth"
    assert verdict(outlook) == expected


def test_the_weeks_above_the_level_are_those_on_the_chart():
    reasons = judged([*QUIET, 200, 220, 130, 200, 210, 220]).alert.reasons
    assert [reason.weeks for reason in reasons if reason.code == "epidemic"] == [3]


def test_counts_that_hover_at_the_level_stay_red_until_two_weeks_are_under_it():
    course = [140, 145, 130, 140, 128, 138, 125, 120]
    levels = [judged([*QUIET, 60, 100, *course[:weeks]]).alert.level for weeks in range(2, 9)]
    assert levels == [RED] * 6 + [ORANGE]


def test_a_collapse_does_not_lower_the_level_and_a_later_dip_does_not_revive_one():
    assert verdict(judged([*QUIET, 200, 300, 400, 400, 90, 80, 70])) == (RED, "unconfirmed_fall")
    assert judged([*QUIET, 200, 220, 180, 130, 100, 70, 60, 22]).alert.level == YELLOW


@pytest.mark.parametrize(("lag", "level"), [(14, GREEN), (24, YELLOW), (60, YELLOW)])
def test_stale_data_are_not_green(lag, level):
    outlook = judged(QUIET, lag=lag)
    assert (outlook.alert.level, outlook.alert.provisional) == (level, level == YELLOW)
    assert level == GREEN or (outlook.alert.reasons[0].date, outlook.level) == (DATE, "unknown")


def test_an_epidemic_whose_reports_stop_stays_red():
    assert judged(QUIET + [500] * 5, lag=40).alert.level == RED


def test_the_alert_rests_on_the_corrected_weeks():
    weeks = [*QUIET, 60, 45, 30, 10]
    assert judged(weeks, late=waiting(weeks, [150, 220, 300], 0.2)).alert.level == RED


@pytest.mark.parametrize(
    ("estimate", "log_sd", "expected"),
    [(20, 0.2, (GREEN, "low")), (20, 1.2, (YELLOW, "may_be_higher")), (140, 2.0, (YELLOW, "may_be_higher"))],
)
def test_an_estimate_that_could_be_an_epidemic_is_not_green(estimate, log_sd, expected):
    weeks = [*QUIET, 8, 2]
    assert verdict(judged(weeks, late=waiting(weeks, [estimate] * 2, log_sd))) == expected


@pytest.mark.parametrize(
    ("kind", "occupied", "level"), [("icu", 50, GREEN), ("icu", 65, YELLOW), ("icu", 80, RED), ("ward", 85, ORANGE)]
)
def test_full_beds_raise_a_quiet_alert(kind, occupied, level):
    region = replace(PLACE, population=20_000_000, ward_capacity=100, icu_capacity=100)
    assert outlook_of({"cases": exponential(0, 20), kind: exponential(0, occupied)}, region=region).alert.level == level


def test_a_critical_census_that_stops_is_not_green():
    region, icu = replace(PLACE, population=20_000_000, icu_capacity=100), np.r_[np.full(85, 90.0), [np.nan] * 15]
    outlook = outlook_of({}, panel=panel_of({"cases": np.full(100, 20), "icu": icu}, region))
    assert (*verdict(outlook), outlook.alert.reasons[0].signal) == (YELLOW, "missing_reports", "icu")


def test_deaths_raise_the_alert_where_few_cases_are_found():
    outlook = judged([100] * 12, disease=PROFILES["covid-19"], deaths=[40] * 12)
    assert (*verdict(outlook), outlook.alert.reasons[0].signal) == (RED, "high_incidence", "deaths")


def test_the_channel_is_the_quartiles_of_five_seasons():
    sizes = {2018: 9000, 2019: 100, 2020: 200, 2021: 400, 2022: 300, 2023: 1000, 2024: 350}
    weeks = by_season(lambda season, week: sizes[season] + week)
    outlook = judged(weeks)
    channel, numbers = outlook.channel, np.r_[41:53, 1:41]
    assert (channel.seasons, channel.dates[0]) == ((2019, 2020, 2021, 2022, 2023), Week(2023, 41).enddate())
    assert (np.array([channel.q1, channel.median, channel.q3]) - numbers == [[200], [300], [400]]).all()
    assert (channel.stage, channel.weeks_above_q3) == ("mobilisation", 0)
    assert channel.weeks_above_median == 23 + 52

    own = judged(weeks, disease=replace(DENGUE, channel=replace(DENGUE.channel, years=6, exclude=(2023, 2021)))).channel
    assert (own.seasons, own.excluded) == ((2018, 2019, 2020, 2022), (2021, 2023))
    assert [own.q1[0], own.median[0], own.q3[0]] == list(np.quantile([9000, 100, 200, 300], [0.25, 0.5, 0.75]) + 41)

    so_far, before = (23 * sizes[season] + numbers[:23].sum() for season in (2024, 2023))
    to_date, records = outlook.to_date, outlook.records
    assert (to_date.season, to_date.per_100k, to_date.last_season_per_100k) == (2024, so_far / 10, before / 10)
    assert (to_date.last_season_weeks == 1000 + numbers).all()
    assert (records.week, records.week_date, records.season) == (9052, Week(2017, 52).enddate(), 2018)
    assert records.season_ratio == round(so_far / (52 * 9000 + numbers.sum()), 3)
    assert decode(Outlook, encode(outlook)).alert == outlook.alert


def test_week_53_takes_week_52():
    last = Week(2021, 5).enddate()
    channel = judged(by_season(lambda _, week: 100 + week, last), date=last).channel
    assert channel.median[10:15].tolist() == [151, 152, 152, 101, 102]


@pytest.mark.parametrize(("weeks", "stage"), [(3, None), (4, "alert")])
def test_a_criterion_takes_four_weeks_running(weeks, stage):
    assert judged(QUIET + [25] * weeks).channel.stage == stage


def test_the_pandemic_is_no_part_of_what_is_usual_for_srag():
    last = Week(2025, 20).enddate()
    weeks = by_season(lambda season, _: 900 if season < 2022 else 30, last)
    outlook = judged(weeks, disease=PROFILES["srag"], date=last)
    assert (outlook.channel.seasons, outlook.records.week) == ((2022, 2023, 2024), 30)


def test_severe_cases_and_deaths_are_shares_of_the_seasons_cases():
    told = {
        Detail("severity", group, "cases"): np.full((1, 106), count, np.float32)
        for group, count in (("warning", 12), ("severe", 3))
    }
    severity = judged([1000] * 60, deaths=[1] * 60, details=Details(DATE, told)).severity
    assert (severity.severe.count, severity.severe.share, severity.severe.stage) == (345, 0.015, "mobilisation")
    assert (severity.deaths.count, severity.deaths.share, severity.deaths.stage) == (23, 0.001, "alert")
    assert judged([10] * 60, deaths=[0] * 59 + [1]).severity.deaths.stage is None
    assert judged([1000] * 60).severity is None


@pytest.mark.parametrize(
    ("given", "shown", "level"), [([1, 2], 2, GREEN), ([3, np.nan], 3, YELLOW), ([4, *[np.nan] * 5], None, GREEN)]
)
def test_infodengues_level_is_shown_while_it_is_current(given, shown, level):
    outlook = judged(QUIET, details=Details(DATE, {}, np.array([given], np.float32), CREDIT))
    published = outlook.published_level
    assert (published and published.level, outlook.alert.level) == (shown, level)
    assert not published or published.credit == CREDIT


@pytest.mark.parametrize(("weeks", "level"), [([5, 13], 1), ([10, 10], 2), ([20, 38], 3), ([30, 50], 5)])
def test_infogripes_level_is_of_the_last_two_weeks(weeks, level):
    thresholds = {"X": Thresholds((1, 2, 3, 4), CREDIT)}
    published = judged([15] * 20 + weeks, disease=PROFILES["srag"], thresholds=thresholds).published_level
    assert (published.level, published.per_100k) == (level, sum(weeks) / 20)


@given(
    st.lists(st.sampled_from([0, 1, 30, 5000, -3, np.nan]), min_size=1, max_size=9),
    st.sampled_from([1, 7, 40]),
    st.sampled_from([None, 800, 5_000_000]),
    st.sampled_from(list(PROFILES.values())),
    st.integers(0, 400),
    st.integers(0, 40),
)
def test_any_weeks_get_a_level_with_finite_reasons(weeks, repeats, people, disease, days, lag):
    date = DATE + dt.timedelta(weeks=days // 7)
    alert = judged([4, *weeks * repeats], people, disease, date, lag).alert
    assert GREEN <= alert.level <= RED and (alert.level == GREEN) == (alert.reasons[0].code == "low")
    assert np.isfinite([number or 0 for reason in alert.reasons for number in (reason.value, reason.against)]).all()
    assert lag <= 21 or alert.level > GREEN


@pytest.mark.parametrize(
    "own", [{"alert": {"cases": [75, 10]}}, {"channel": {"years": 2}}, {"channel": {"exclude": [24]}}]
)
def test_impossible_settings_are_refused(own):
    with pytest.raises(ValidationError, match=next(iter(own))):
        Settings(diseases={"dengue": own})


def test_a_setting_changes_only_its_own_part_of_a_profile():
    own = disease_of(Settings(diseases={"dengue": {"channel": {"exclude": [2024]}}}).profiles["dengue"])
    assert own == replace(DENGUE, channel=replace(DENGUE.channel, exclude=(2024,)))
