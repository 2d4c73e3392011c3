import numpy as np
import pytest

from epiboletim.forecasting.data.waves import split_waves, wave_starts
from support.outbreaks import bell

WEEKDAYS = np.array([1.3, 1.3, 1.2, 1.2, 1.1, 0.6, 0.3])


def reported(expected, seed=0):
    random = np.random.default_rng(seed)
    pattern = np.resize(WEEKDAYS, len(expected))
    return random.poisson(expected * pattern * random.lognormal(0, 0.15, len(expected))).astype(float)


def three_waves():
    return reported(5 + bell(700, 100, 400) + bell(700, 330, 2000) + bell(700, 560, 150))


def test_waves_of_unlike_sizes_are_found_with_their_peaks():
    waves = split_waves(three_waves())
    assert [wave.peak for wave in waves] == pytest.approx([100, 330, 560], abs=7)
    assert [wave.start for wave in waves[1:]] == [wave.end + 1 for wave in waves[:-1]]
    assert all(wave.over for wave in waves)


def test_a_wave_begins_at_the_take_off_and_not_in_the_middle_of_a_long_lull():
    waves = split_waves(reported(300 + bell(600, 60, 3000) + bell(600, 500, 3000)))
    assert 400 < waves[-1].start < 470


@pytest.mark.parametrize("level", [0.1, 1, 10, 1000])
def test_a_noisy_plateau_is_split_less_than_once_in_five_years(level):
    false_starts = sum(len(split_waves(reported(np.full(730, level), seed))) - 1 for seed in range(20))
    assert false_starts < 40 / 5


def test_a_holiday_dip_does_not_start_a_wave():
    expected = np.linspace(500, 1500, 200)
    expected[120:130] *= 0.4
    assert len(split_waves(reported(expected))) == 1


def test_a_rising_wave_is_not_over():
    assert [wave.over for wave in split_waves(three_waves()[:320])] == [True, False]


def test_nothing_after_the_last_day_is_read():
    series = three_waves()
    last = np.arange(20, 700, 17)
    cut = [split_waves(series[: column + 1])[-1].start for column in last]
    assert wave_starts(np.tile(series, (len(last), 1)), last).tolist() == cut
    assert len(set(cut)) == 3


def test_series_without_counts_have_no_wave():
    daily = np.array([np.zeros(30), np.full(30, np.nan)])
    assert wave_starts(daily, np.array([29, -1])).tolist() == [29, -1]
    assert split_waves(daily[0]) == split_waves(daily[1]) == ()


def test_the_first_wave_begins_with_the_first_count():
    (wave,) = split_waves(np.array([np.nan, 0, 0, 2, 1, np.nan]))
    assert (wave.start, wave.end) == (3, 4)
