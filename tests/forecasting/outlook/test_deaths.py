import numpy as np
import pytest

from epiboletim.forecasting.data.panel import LateReports
from epiboletim.forecasting.forecast.quantiles import Fit, Range
from support.outlooks import TODAY, day, exponential, on_saturdays, outlook_of, panel_of, quantiles_of

FLAT = exponential(0, today=10)


def test_one_week_is_the_ensembles_target_and_totals_start_from_the_published_one():
    course = exponential(0.02, today=50)
    outlook = outlook_of({"deaths": course})
    week, fortnight, month = outlook.deaths.ahead
    assert week.new == Range.of(quantiles_of(course)[6])
    assert [(ahead.days, ahead.date) for ahead in outlook.deaths.ahead] == [(7, day(7)), (14, day(14)), (28, day(28))]
    assert (fortnight.new.median, month.new.median) == pytest.approx(
        (course[-28:-14].sum(), course[-28:].sum()), rel=0.01
    )
    assert month.total.median == pytest.approx(outlook.situation["deaths"].total + month.new.median, abs=0.02)
    assert outlook.deaths.unreported is None


def test_a_sum_is_narrower_than_its_added_quantiles():
    month = outlook_of({"deaths": FLAT}, spread=0.15).deaths.ahead[-1].new
    added = Range.of(quantiles_of(FLAT, spread=0.15)[6::7].sum(axis=0))
    assert added.low95 < month.low95 < added.low50 < added.high50 < month.high95 < added.high95


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_the_running_total_includes_days_not_yet_reported(filler):
    deaths = np.append(np.full(141, 50.0), np.full(9, filler))
    projected = outlook_of({"deaths": 5 * FLAT}, panel=panel_of({"deaths": deaths})).deaths
    assert projected.unreported.median == pytest.approx(450, rel=0.01)
    assert projected.ahead[0].total.median == pytest.approx(50 * 157, rel=0.001)


def test_weekly_data_project_epidemiological_weeks():
    wednesday = day(4)
    panel = panel_of({"deaths": on_saturdays(np.full(144, 10.0), wednesday)}, date=wednesday)
    projected = outlook_of({"deaths": FLAT}, panel=panel).deaths
    assert [ahead.date for ahead in projected.ahead] == [day(7), day(14), day(28)]
    assert [ahead.total.median for ahead in projected.ahead] == pytest.approx([1470, 1540, 1680], rel=0.002)


def test_late_reports_are_added_to_the_running_total():
    deaths = on_saturdays(np.full(140, 10.0))
    deaths[-1] = 20
    incomplete = (np.arange(140) == 139)[None]
    late = LateReports(
        incomplete, np.where(incomplete, 70, np.nan), np.where(incomplete, 0.2, np.nan), incomplete & False
    )
    projected = outlook_of({"deaths": FLAT}, panel=panel_of({"deaths": deaths}, late={"deaths": late})).deaths
    assert projected.unreported.low95 < 40 < 60 < projected.unreported.high95
    assert projected.ahead[0].total.median == pytest.approx(1470, rel=0.002)


def test_final_tolls_are_running_totals_and_only_believable_ones_stay():
    def fit(final_deaths, status="ok"):
        return Fit(status, figures={"final_deaths": final_deaths}, dates={"wave_start": day(-49)})

    fits = {
        "sound": fit(900),
        "already passed": fit(510),
        "under the median of four weeks": fit(779),
        "runaway": fit(1e6),
        "loose": fit(900, "undetermined"),
        "silent": Fit(dates={"wave_start": TODAY}),
    }
    tolls = outlook_of({"deaths": FLAT}, fits=fits).deaths.final_tolls
    assert [(toll.model, toll.total) for toll in tolls] == [("sound", 1900)]
