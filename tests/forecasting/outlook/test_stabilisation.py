import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epiboletim.forecasting.outlook.stabilisation import compartments, holds_from
from support.outlooks import bell, day, exponential, on_saturdays, outlook_of, panel_of


def test_the_crossover_of_an_sir_epidemic_is_on_day_101():
    def sir(_, state):
        infections = 2.9 / 14 * state[0] * state[1] / 2.3e6
        return [-infections, infections - state[1] / 14]

    susceptible, infected = solve_ivp(sir, (0, 150), [2.3e6 - 3, 3], t_eval=np.arange(151), rtol=1e-9).y
    active, recovered = compartments(-np.diff(susceptible, prepend=2.3e6), np.zeros((1, 0)), 0, 14)
    assert active[0].max() == pytest.approx(infected.max(), rel=0.005)
    assert holds_from(recovered - active)[0] == pytest.approx(101, abs=1)


def test_holds_from_is_the_last_crossing():
    margins = np.array([[1, -1, 1, 2], [1, 1, 1, 1], [1, 1, 1, -1], [-3, -3, -3, 1.0]])
    assert holds_from(margins).tolist() == [1.5, 0, np.inf, 2.75]


def test_a_crossover_during_growth_is_no_stabilisation():
    found = outlook_of({"cases": exponential(0.02)}).stabilisation
    assert (found.crossover.state, found.rt_below_one.state) == ("reached", "not_in_sight")
    assert (found.both.state, found.both.date) == ("not_in_sight", None)


def test_a_plateau_is_no_stabilisation():
    both = outlook_of({"cases": exponential(-0.001)}, spread=0.1).stabilisation.both
    assert 0.25 < both.chance < 0.75
    assert both.state == "not_in_sight"


def test_the_chance_is_of_the_28th_day_as_the_scoreboard_checks_it():
    # Level counts are as likely to be falling then as rising, though most paths go on to a higher peak.
    outlook = outlook_of({"cases": exponential(0.02).clip(max=900)}, spread=0.1)
    assert outlook.peaks["cases"].later > 0.4
    assert outlook.stabilisation.both.chance == pytest.approx(0.5, abs=0.03)


def test_daily_data_give_a_less_sure_chance_than_weekly_data():
    course = bell(-35, width=40)
    weekly = panel_of({"cases": on_saturdays(course[:-28])})
    by_day, by_week = (outlook_of({"cases": course}, panel=p, spread=0.2).stabilisation.both for p in (None, weekly))
    assert 0.5 < by_day.chance < by_week.chance - 0.08


@pytest.mark.parametrize("course", [exponential(0.03), bell(-35)], ids=["rising", "falling"])
def test_no_chance_is_a_certainty_though_every_path_agrees(course):
    found = outlook_of({"cases": course}, spread=0.001).stabilisation
    assert all(0.02 <= one.chance <= 0.98 for one in (found.crossover, found.rt_below_one, found.both))
    assert abs(found.both.chance - 0.5) > 0.45


def test_after_the_peak_both_hold_from_the_later_date():
    found = outlook_of({"cases": bell(-35)}).stabilisation
    assert (found.both.state, found.both.date) == ("reached", found.rt_below_one.date)
    assert day(-35) <= found.both.date <= day(-25)
    assert found.active.median[found.active.dates.index(day(0))] == found.active_now < found.recovered_now


def test_a_coming_turn_is_projected_with_a_range():
    both = outlook_of({"cases": bell(5, width=15)}, spread=0.03).stabilisation.both
    assert both.state == "projected"
    assert day(5) <= both.dates.earliest <= both.date <= both.dates.latest <= day(20)


@pytest.mark.parametrize("peak", [-50, -30, -20, 0, 6])
def test_stabilisation_never_comes_before_the_peak(peak):
    # The highest week is a bump on the way down, so the smoothed slope turns before it.
    course = bell(peak - 14, 1000, 30) + bell(peak, 200, 3)
    outlook = outlook_of({"cases": course}, spread=0.03)
    top = day(int(np.convolve(course, np.ones(7))[: course.size].argmax()) - 149)
    dated = [milestone.date for milestone in (outlook.stabilisation.both, outlook.stabilisation.rt_below_one)]
    assert min(dated) > top


def test_a_wave_that_is_over_stays_over_while_rt_hovers_about_one():
    course = bell(-90, 100_000, 15) - 1000 + exponential(-0.015, 300)
    course[-28:] = course[-29]
    outlook = outlook_of({"cases": course}, spread=0.15)
    assert (outlook.ended_wave.peak_date, outlook.ended_wave.fall) == (day(-87), pytest.approx(0.996, abs=0.002))
    assert outlook.stabilisation.rt_below_one.chance < 0.75
    assert (outlook.stabilisation.both.state, outlook.stabilisation.both.chance) == ("reached", 0.98)


def test_a_towns_wave_is_over_though_its_cases_are_now_too_few_for_a_trend():
    outlook = outlook_of({"cases": bell(-80, 30, 15)})
    assert (outlook.trend, outlook.ended_wave.fall) == ("few_cases", 1)


def test_a_wave_that_has_only_begun_to_fall_is_not_over():
    assert outlook_of({"cases": bell(-30)}).ended_wave is None


def test_a_towns_counts_that_stop_dead_are_no_ended_wave():
    weeks = on_saturdays(np.repeat([0, 0, 1, 0, 2, 11, 16, 34, 0, 0, 0, 0, 0], 7) / 7)
    assert outlook_of({}, panel=panel_of({"cases": weeks})).ended_wave is None


def test_a_ripple_in_the_tail_is_not_the_wave_that_ended():
    course = bell(-190, 500, 15, past=280) + bell(-70, 20, 8, past=280) - 5
    assert outlook_of({"cases": course}).ended_wave.peak_date == day(-187)
