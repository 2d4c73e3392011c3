import datetime as dt

import pytest

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.outlook.conclusion import conclude
from support.diseases import COVID


@pytest.fixture(scope="module")
def states(real_data):
    return read_files([real_data / "ministry/states.csv", real_data / "ministry/brazil.csv"])


def present(dataset, region, date):
    data = clean(dataset.panel(dt.date.fromisoformat(date)))
    return conclude(data, data.published.rows[region], {}, {}, COVID, ())


def test_amazonas_in_january_2021(states):
    outlook = present(states, "AM", "2021-01-16")
    assert (outlook.trend, outlook.level) == ("strong_growth", "very_high")
    assert (outlook.situation["cases"].total, outlook.situation["deaths"].total) == (229_367, 6123)
    assert 1 < outlook.reproduction.rt.low95 < outlook.reproduction.rt.high95 < 2


def test_rio_de_janeiros_backlog_is_neither_growth_nor_fall(states):
    cases = present(states, "RJ", "2021-09-18").situation["cases"]
    assert (cases.total, cases.week_published) == (1_266_882, 107_794)
    assert (cases.trend, cases.chance_of_growth) == ("uncertain", None)


@pytest.mark.parametrize(("region", "date"), [("RJ", "2021-09-20"), ("AC", "2020-10-24"), ("BR", "2021-12-14")])
def test_doubtful_falls_are_not_announced(states, region, date):
    assert present(states, region, date).trend == "uncertain"


def test_sao_paulos_outage_is_no_report(states):
    outlook = present(states, "SP", "2021-12-14")
    assert {situation.trend for situation in outlook.situation.values()} == {"no_report"}
    assert present(states, "SP", "2021-12-18").trend == "no_report"


def test_the_ministry_turning_weekly_is_no_collapse(states):
    assert present(states, "SP", "2023-03-22").situation["cases"].week > 5000


def test_sao_paulos_incomplete_week_is_no_fall(real_data):
    dataset = read_files([real_data / "infogripe/estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv"])
    cases = present(dataset, "SP", "2026-02-25").situation["cases"]
    assert (cases.week_published, cases.week, cases.estimated) == (178, 719, True)
    assert cases.chance_of_growth > 0.5


@pytest.mark.parametrize(
    ("region", "date"),
    [("RJ", "2021-12-24"), ("RS", "2021-12-26"), ("RJ", "2022-01-05"), ("RS", "2022-01-01"), ("AL", "2022-05-31")],
)
def test_a_trickle_is_no_fall_and_the_surge_after_it_is_not_stable(states, region, date):
    outlook = present(states, region, date)
    assert (outlook.trend in ("no_report", "uncertain"), outlook.ended_wave) == (True, None)
