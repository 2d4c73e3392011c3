from dataclasses import replace

import pytest

from epiboletim.forecasting.evaluation.tally import Verification
from epiboletim.forecasting.outlook.standing import AlertReason
from epiboletim.forecasting.outlook.statements import Ledger
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.forecasting.pipeline.summary import Summary, alert_change, disease_gravity, gravity, summarise, worsened
from support.outlooks import PLACE, TODAY, exponential, outlook_of

CALM = Summary(PLACE, TODAY, TODAY, "cases", "moderate", "stable")


def test_only_measured_beds_raise_an_alert():
    region = replace(PLACE, ward_capacity=10, icu_capacity=100)
    outlook = outlook_of({"cases": exponential(0), "icu": exponential(0, 65)}, region=region)
    summary = summarise(RegionResult(region, TODAY, False, False, {}, {}, (), outlook, Verification(), Ledger(), ()))
    assert (summary.bed_alert, summary.icu_occupancy, summary.ward_occupancy) == ("intermediate", 0.65, None)
    assert summary.overflow_chance < 0.1
    assert (summary.total_cases, summary.week_cases, summary.rt.median) == (150_000, 7000, 1)
    assert (summary.alert, summary.week_per_100k, summary.epidemic_ratio) == (4, 350, round(7000 / 2010, 3))


def test_worst_first_among_results_with_no_alert():
    order = [
        replace(CALM, bed_alert="critical", trend="fall"),
        replace(CALM, level="very_high", trend="strong_growth"),
        replace(CALM, week_per_100k=50.0),
        CALM,
        replace(CALM, level="low", trend="few_cases"),
    ]
    assert sorted(order[2:] + order[1::-1], key=gravity) == order


@pytest.mark.parametrize(
    ("before", "after", "worse"),
    [
        ({}, {"trend": "growth"}, True),
        ({"trend": "growth"}, {"trend": "strong_growth"}, True),
        ({}, {"level": "high"}, True),
        ({"bed_alert": "none"}, {"bed_alert": "intermediate"}, True),
        ({"trend": "strong_fall"}, {}, False),
        ({"trend": "fall"}, {"trend": "no_report", "level": "unknown"}, False),
        ({"level": "unknown"}, {}, False),
    ],
)
def test_worsening(before, after, worse):
    assert worsened(replace(CALM, **before), replace(CALM, **after)) is worse


def alerted(level, code="epidemic", **fields):
    return replace(CALM, alert=level, alert_reason=AlertReason(code, "cases"), **fields)


def test_places_go_by_alert_then_rate_and_diseases_by_their_own_epidemic_level():
    dengue = alerted(4, week_per_100k=80.0, epidemic_ratio=1.1, trend="strong_growth")
    srag = alerted(4, week_per_100k=9.0, epidemic_ratio=2.0, trend="fall")
    rest = [alerted(3, week_per_100k=500.0, trend="strong_growth"), CALM, alerted(1, week_per_100k=3.0)]
    assert sorted([*rest[::-1], srag, dengue], key=gravity) == [dengue, srag, *rest]
    assert sorted([*rest[::-1], dengue, srag], key=disease_gravity) == [srag, dengue, *rest]


@pytest.mark.parametrize(
    ("before", "after", "change", "worse"),
    [
        (alerted(2), alerted(4), 2, True),
        (alerted(4), alerted(3, trend="strong_growth"), -1, False),
        (alerted(1), alerted(1, trend="strong_growth"), 0, False),
        (alerted(1), alerted(2, "missing_reports"), 1, False),
        (alerted(4, bed_alert="none"), alerted(4, bed_alert="critical"), 0, True),
        (CALM, alerted(4), 0, False),
    ],
)
def test_a_change_of_alert(before, after, change, worse):
    assert (alert_change(before, after), worsened(before, after)) == (change, worse)
