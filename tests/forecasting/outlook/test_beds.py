from dataclasses import replace

import numpy as np
import pytest

from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.beds import alert_of, overflow_chance
from epiboletim.forecasting.outlook.values import Gap
from support.diseases import COVID
from support.outlooks import PLACE, day, exponential, outlook_of, panel_of, quantiles_of


def with_capacity(icu):
    return replace(PLACE, icu_capacity=icu)


def test_fiocruz_scale():
    assert [alert_of(share) for share in (0.599, 0.6, 0.799, 0.8)] == [
        "none",
        "intermediate",
        "intermediate",
        "critical",
    ]


def test_a_census_gives_occupancy_and_the_day_of_overflow():
    course = exponential(0.02, today=170)
    beds = outlook_of({"icu": course}, region=with_capacity(200), spread=0.03).beds["icu"]
    assert (beds.basis, beds.occupancy, beds.alert, beds.estimated_occupancy) == ("census", 0.85, "critical", None)
    assert beds.ahead[1].demand == Range.of(quantiles_of(course, "icu", 0.03)[13])
    assert beds.ahead[1].occupancy.median == pytest.approx(beds.ahead[1].demand.median / 200, abs=1e-4)
    assert beds.overflow_chance > 0.9
    assert beds.overflow.earliest < beds.overflow.median == day(9) < beds.overflow.latest


def test_ample_capacity_has_no_overflow_date_and_a_full_hospital_needs_none():
    ample, full = (outlook_of({"icu": exponential(0, 100)}, region=with_capacity(n)).beds["icu"] for n in (400, 90))
    assert (ample.overflow, ample.over_capacity) == (None, False)
    assert (full.overflow, full.over_capacity) == (None, True)
    assert 0.02 <= ample.overflow_chance < 0.03
    assert full.overflow_chance == 0.98


@pytest.mark.parametrize(("paths", "chance"), [(5, 0.103), (20, 0.2), (50, 1 / 3), (80, 0.5), (95, 0.685)])
def test_the_share_of_paths_that_overflow_is_drawn_towards_the_usual_rate(paths, chance):
    occupied = np.full((100, 28), 90.0)
    occupied[:paths, 10] = 101
    assert overflow_chance(occupied, 100) == pytest.approx(chance, abs=0.001)


def test_paths_that_are_over_from_the_first_day_are_taken_at_their_word():
    occupied = np.full((100, 28), 90.0)
    occupied[:80] = 101
    assert overflow_chance(occupied, 100) == 0.8


def test_an_old_census_raises_no_alert():
    panel = panel_of({"icu": np.append(np.arange(50.0, 96), np.full(30, np.nan))}, with_capacity(100))
    beds = outlook_of({}, panel=panel).beds["icu"]
    assert (beds.date, beds.occupancy, beds.alert, beds.ahead) == (day(-30), 0.95, None, ())


def test_an_estimate_from_shares_obeys_littles_law_and_never_passes_for_a_measurement():
    beds = outlook_of({"cases": exponential(0)}, region=with_capacity(300)).beds["icu"]
    assert (beds.basis, beds.occupancy, beds.alert) == ("shares", None, None)
    assert beds.now.median == pytest.approx(1000 * 0.025 * 11, rel=0.04)
    assert beds.estimated_occupancy.low95 < 0.4 < 2 < beds.estimated_occupancy.high95
    assert beds.share.low95 < 0.025 < beds.share.high95
    assert 0.3 < beds.overflow_chance < 0.7
    assert beds.curve.median[beds.curve.dates.index(day(28))] == beds.ahead[-1].demand.median


def test_admissions_come_before_cases_and_leave_less_doubt():
    from_cases = outlook_of({"cases": exponential(0)}).beds["ward"]
    beds = outlook_of({"cases": exponential(0), "admissions": exponential(0, 30)}).beds["ward"]
    assert beds.basis == "admissions"
    assert beds.now.median == pytest.approx(20 * 9, rel=0.04)
    assert beds.now.high95 / beds.now.low95 < from_cases.now.high95 / from_cases.now.low95 / 3


def test_each_kind_of_bed_has_its_own_basis():
    beds = outlook_of({"cases": exponential(0), "icu": exponential(0, 80)}).beds
    assert (beds["ward"].basis, beds["icu"].basis) == ("shares", "census")


def test_a_profile_without_intensive_care_estimates_none():
    beds = outlook_of({"cases": exponential(0)}, disease=replace(COVID, icu_share=0.0)).beds
    assert beds["icu"] == Gap("no_signal")
    assert beds["ward"].now.median == pytest.approx(450, rel=0.04)


@pytest.mark.parametrize(("deaths", "least", "most"), [(1.5, 0.08, 0.2), (22.5, 0.9, 1.1), (90, 2.5, 4)])
def test_deaths_set_the_share_of_cases_that_are_admitted(deaths, least, most):
    disease = replace(COVID, hospital_fatality=0.3)  # so the profile expects 22.5 deaths in 1,000 cases
    assumed = outlook_of({"cases": exponential(0)}, disease=disease).beds["icu"]
    beds = outlook_of({"cases": exponential(0), "deaths": exponential(0, deaths)}, disease=disease).beds["icu"]
    assert (assumed.share_from_deaths, beds.share_from_deaths) == (False, True)
    assert least < beds.now.median / assumed.now.median < most
    assert beds.share.high95 / beds.share.low95 < assumed.share.high95 / assumed.share.low95


def test_deaths_that_stopped_coming_set_no_share():
    deaths = np.append(np.full(100, 20.0), np.full(50, np.nan))
    panel = panel_of({"cases": np.full(150, 1000), "deaths": deaths})
    beds = outlook_of({"cases": exponential(0)}, panel=panel, disease=replace(COVID, hospital_fatality=0.3)).beds
    assert not beds["icu"].share_from_deaths
