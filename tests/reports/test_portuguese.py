import datetime as dt
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.reports import portuguese as pt


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        (pt.number, (1234567,), "1.234.567"),
        (pt.number, (31.25, 1), "31,3"),
        (pt.number, (-19581,), "−19.581"),
        (pt.number, (-0.2,), "0"),
        (pt.number, (float("nan"),), "–"),
        (pt.number, (None,), "–"),
        (pt.rounded, (86.6,), "87"),
        (pt.rounded, (1234,), "1.230"),
        (pt.rounded, (45_678,), "46 mil"),
        (pt.rounded, (999_999,), "1 milhão"),
        (pt.rounded, (1_200_400,), "1,2 milhão"),
        (pt.rounded, (2_340_000,), "2,34 milhões"),
        (pt.digits, (45_678,), "46.000"),
        (pt.compact, (1500,), "1,5 mil"),
        (pt.compact, (0.5,), "0,5"),
        (pt.mean, (21.74,), "21,7"),
        (pt.mean, (905.6,), "906"),
        (pt.parameter, (0.13549,), "0,135"),
        (pt.parameter, (7.5e-7,), "7,5&nbsp;×&nbsp;10<sup>−7</sup>"),
        (pt.percent, (0.312, 1), "31,2%"),
        (pt.change, (0.12,), "+12%"),
        (pt.change, (-0.08,), "−8%"),
        (pt.change, (-0.001,), "0%"),
        (pt.chance, (0,), "menos de 1%"),
        (pt.chance, (1,), "mais de 99%"),
        (pt.counted, (1, "óbito", "óbitos"), "1 óbito"),
        (pt.counted, (1001, "óbito", "óbitos"), "1.001 óbitos"),
        (pt.about, (1.2e6, "caso", "casos"), "1,2 milhão de casos"),
        (pt.about, (1.3, "caso", "casos"), "1 caso"),
        (pt.long_date, (dt.date(2021, 3, 1),), "1º de março de 2021"),
        (pt.epiweek, (dt.date(2021, 1, 2),), "53/2020"),
        (pt.epiweek, (dt.date(2026, 12, 21),), "51/2026"),
        (pt.epiweek_dates, (dt.date(2021, 1, 1),), "27/12 a 02/01"),
        (pt.in_place, (Region("AC", "Acre"),), "no Acre"),
        (pt.in_place, (Region("BA", "Bahia"),), "na Bahia"),
        (pt.in_place, (Region("GO", "Goiás"),), "em Goiás"),
        (pt.in_place, (Region("6", "DRS 06 Bauru"),), "no DRS 06 Bauru"),
        (pt.of_place, (Region("PB", "Paraíba"),), "da Paraíba"),
        (pt.of_place, (Region("317070", "Varginha"),), "de Varginha"),
        (pt.listed, (["a", "b", "c"],), "a, b e c"),
    ],
)
def test_brazilian_usage(function, arguments, expected):
    assert function(*arguments).replace("\u00a0", " ") == expected


@given(st.floats(0, 1))
def test_no_chance_is_certain(probability):
    assert pt.chance(probability) not in ("0%", "100%")


def test_a_chance_and_its_opposite_add_up():
    for thousandths in range(10, 991):
        both = (pt.chance(thousandths / 1000), pt.chance(1 - thousandths / 1000))
        if all(text[0].isdigit() for text in both):
            assert sum(int(text[:-1]) for text in both) == 100


@given(st.floats(100, 1e11))
def test_rounding_keeps_two_or_three_digits(value):
    assert pt.significant(value) == pytest.approx(value, rel=0.017)
    assert len(str(pt.significant(value)).rstrip("0")) <= 3
    assert not re.search(r"\.\d{1,2}\b", pt.rounded(value))


def test_a_projected_total_is_not_rounded_below_the_published_one():
    assert pt.running_total(Range(154_692, 0, 154_760, 0, 154_903), 154_691) == ("154.691", "154.760", "154.900")
