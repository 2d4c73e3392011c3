import datetime as dt
import itertools

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import ImageFont

from epiboletim.reports.charts.canvas import Label
from epiboletim.reports.charts.labelling import LINE_HEIGHT, date_ticks, in_a_column, value_ticks
from epiboletim.reports.charts.timeline import Timeline
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.figures import front, series
from support.bulletins import NOBODY, TODAY, bulletin_of, day, growing, on_saturdays, result_of


@pytest.mark.parametrize(
    ("top", "whole", "ticks"),
    [
        (2100, True, [0, 500, 1000, 1500, 2000]),
        (10, True, [0, 2, 4, 6, 8, 10]),
        (2.2, True, [0, 1, 2]),
        (0.7, False, [0, 0.2, 0.4, 0.6]),
    ],
)
def test_an_axis_has_up_to_six_round_ticks(top, whole, ticks):
    assert value_ticks(top, whole) == ticks


def test_a_line_meets_the_ticks_of_its_values_and_breaks_at_a_gap():
    chart = Timeline(day(-4), TODAY, 2100)
    chart.line([day(n) for n in range(-4, 1)], [0, 1000, np.nan, 2000, 2000], "#123456")
    drawing = chart.drawing()
    (line,) = (shape for shape in drawing.shapes if shape.stroke == "#123456")
    labels = {label.text: label for label in drawing.labels}
    assert len(line.pieces) == 2
    assert line.pieces[0][1] == pytest.approx((labels["17/03"].x, labels["1\u00a0mil"].y))


def test_a_rule_goes_when_there_is_no_room_for_its_name():
    chart = Timeline(day(-90), TODAY, 10)
    for number in range(9):
        chart.mark(day(-45), f"marca número {number}", "#123456")
    drawing = chart.drawing()
    named = sum(label.text.startswith("marca") for label in drawing.labels)
    assert sum(shape.stroke == "#123456" for shape in drawing.shapes) == named < 9


@given(st.floats(1, 1e9))
def test_value_ticks_are_few_and_whole(top):
    ticks = value_ticks(top, whole_numbers=True)
    assert 2 <= len(ticks) <= 6
    assert all(float(tick).is_integer() and tick <= top * 1.000001 for tick in ticks)


@given(st.integers(7, 1500), st.integers(130, 500))
def test_any_period_has_ticks_inside_it(days, room):
    first = TODAY - dt.timedelta(days)
    ticks = date_ticks(first, TODAY, TODAY, room)
    assert 1 < len(ticks) <= room / 24
    assert all(first <= date <= TODAY for date, _ in ticks)


@given(st.lists(st.floats(0, 120), max_size=12))
def test_crowded_labels_keep_their_order_and_their_distance(heights):
    spread = in_a_column([Label(0, y, str(y)) for y in heights], 0, 120)
    assert [float(label.text) for label in spread] == sorted(heights)
    assert all(above.y - below.y >= LINE_HEIGHT - 1e-9 for below, above in itertools.pairwise(spread))
    assert all(0 <= label.y <= 120 for label in spread)


def test_a_dump_is_named_and_does_not_flatten_the_chart():
    cases = growing(rate=0)
    cases[-10] = 105_700
    chart = front.main_timeline(Content(bulletin_of(result_of(cases=cases))), NOBODY, (500, 180))
    assert chart.top < 4000
    assert "↑ 105.700 em 11/03" in [label.text for label in chart.drawing().labels]


@pytest.mark.parametrize(("cases", "level"), [(growing(rate=0), 1000), (on_saturdays(growing(rate=0, days=126)), 7000)])
def test_past_and_fan_share_a_unit(cases, level):
    content = Content(bulletin_of(result_of(cases=cases)))
    past = series.past_of(content.result, "cases", 6)
    assert np.nanmean(past.published) == pytest.approx(level, rel=0.05)
    assert past.end[1] == pytest.approx(level, rel=0.05)
    assert series.fan_of(content, "cases", past).levels[-1, 2] == pytest.approx(level, rel=0.05)


@pytest.mark.parametrize("name", ["transmissão +20%", "recuperados ↑", "Rt = 1", "mediana"])
def test_a_name_at_the_edge_fits_in_the_widest_fallback_font(name):
    chart = Timeline(day(-28), TODAY, 10)
    chart.name(5, name)
    drawing = chart.drawing()
    (label,) = (label for label in drawing.labels if label.text == name)
    dejavu = ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", 1000)
    assert label.x + dejavu.getlength(name) * label.size / 1000 <= drawing.width
