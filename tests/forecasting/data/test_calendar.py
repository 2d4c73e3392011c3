import datetime as dt

import pytest

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.data.calendar import days_off, is_brazilian
from epiboletim.forecasting.data.regions import Region
from support.epidemics import panel_of


@pytest.mark.parametrize(
    ("day", "in_brazil", "elsewhere"),
    [
        ("2023-02-21", True, False),  # Carnival
        ("2023-04-07", True, True),  # Good Friday
        ("2023-04-10", False, True),  # Easter Monday
        ("2023-06-08", True, False),  # Corpus Christi
        ("2023-11-20", False, False),
        ("2024-11-20", True, False),
        ("2024-12-25", True, True),
    ],
)
def test_holidays(day, in_brazil, elsewhere):
    start = dt.date(2022, 12, 1)
    column = (dt.date.fromisoformat(day) - start).days
    assert [days_off(start, 800, brazilian)[column] > 0 for brazilian in (True, False)] == [in_brazil, elsewhere]


def test_a_holiday_costs_its_share_of_a_working_day():
    holy_week = days_off(dt.date(2025, 4, 16), 7, True)  # Tiradentes' Day fell on Easter Monday
    assert holy_week.tolist() == [0, 0.3, 1, 0, 0, 1, 0]
    assert days_off(dt.date(2025, 9, 7), 1, True) == 0.3  # a Sunday
    assert [days_off(dt.date(2025, 5, 1), 1, brazilian)[0] for brazilian in (True, False)] == [1, 0.7]


def test_only_brazilian_places_get_brazils_holidays():
    assert is_brazilian(panel_of(regions=[Region("SE", "Sergipe", "state", "BR")], cases=[1]))
    assert not is_brazilian(panel_of(regions=[Region("Italy", "Italy", "country")], cases=[1]))


@pytest.mark.parametrize(
    ("regions", "brazilian"),
    [
        ([Region(f"DRS {n}", "", parent="SP") for n in range(17)] + [Region("SP", "", "state", "BR")], True),
        ([Region("Zona Norte", "", parent="SE")], True),  # also Sweden's code
        ([Region("Hospital Regional", ""), Region("Colômbia", "")], True),
        ([Region("Local", "")], True),
        ([Region("Total", "", population=213_000_000), Region("Resto", "", population=213_000_000)], True),
        ([Region("Austria", ""), Region("Alemanha", ""), Region("FR", "")], False),
        ([Region("Lombardia", "", parent="ITA")], False),
        ([Region("Hubei, China", "", parent="China"), Region("China", "", "country")], False),
        ([Region(f"State {n}", "", population=6_500_000) for n in range(52)], False),
    ],
)
def test_a_place_is_brazilian_unless_the_data_say_otherwise(regions, brazilian):
    assert is_brazilian(panel_of(regions=regions, cases=[[1]] * len(regions))) == brazilian


def test_seades_health_regions_keep_carnival(real_data):
    dataset = read_files([real_data / "seade/plano_sp_leitos_internacoes_serie_nova_variacao_semanal.csv"])
    carnival = dt.date(2022, 3, 1)
    assert days_off(carnival, 1, is_brazilian(dataset.panel(carnival))) == 1
