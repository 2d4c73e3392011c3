from dataclasses import replace

import pytest

from epiboletim.forecasting.evaluation.tally import Verification
from epiboletim.forecasting.outlook.statements import Ledger
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.forecasting.pipeline.summary import Summary, gravity, summarise, worsened
from support.outlooks import PLACE, TODAY, exponential, outlook_of

CALM = Summary(PLACE, TODAY, TODAY, "cases", "moderate", "stable")


def test_only_measured_beds_raise_an_alert():
    region = replace(PLACE, ward_capacity=10, icu_capacity=100)
    outlook = outlook_of({"cases": exponential(0), "icu": exponential(0, 65)}, region=region)
    summary = summarise(RegionResult(region, TODAY, False, False, {}, {}, (), outlook, Verification(), Ledger(), ()))
    assert (summary.bed_alert, summary.icu_occupancy, summary.ward_occupancy) == ("intermediate", 0.65, None)
    assert summary.overflow_chance < 0.1
    assert (summary.total_cases, summary.week_cases, summary.rt.median) == (150_000, 7000, 1)


def test_worst_first():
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
