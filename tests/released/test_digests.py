"""A stored day is corrected when its digest changes, so the same inputs must keep the digests that were released."""

import dataclasses
import datetime as dt

import pytest

from epiboletim.bot.daily.day import open_day
from epiboletim.bot.daily.job import fetchers
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings

DATE = dt.date(2024, 3, 30)
PROFILE = """
[diseases.own]
name = "Outra"
generation_interval = { mean = 5.2, sd = 2.8 }
case_to_death = { mean = 14, sd = 9 }
case_to_admission = { mean = 3, sd = 3.5 }
ward_stay = { mean = 9.5, sd = 7 }
icu_stay = { mean = 8.2, sd = 5.7 }
recovery_days = 12
ward_share = 0.044
icu_share = 0.00002
"""
EVERY_SETTING = """
disease = "own"
models = ["baseline", "sir"]
places.SE = { population = 2_000_000, ward_capacity = 600, icu_capacity = 150, models = ["baseline"] }
scenarios = [{ name = "Volta às aulas", contact_change = 0.15, start = 2024-04-08 }, { name = "B", contact_change = 1 }]
"""
# Otherwise most profiles correct the last weeks for late reports, which the first release did not.
SOURCE = '{ location = "dados.csv", settled = true }'
# As the first release computed them.
RELEASED = {
    'disease = "covid-19"': "0e34c488617f67a133a767dd",
    'disease = "covid-19-srag"': "6e6456c68e6201f47a1058a6",
    'disease = "srag"': "0179e71b47516801919f6a35",
    'disease = "influenza"': "271953d02417620da23ea1e9",
    'disease = "dengue"': "68822a4c6dc2e3b1f9ff4bc2",
    EVERY_SETTING: "d620c231df3b13d618759f8d",
}


def day_with(folder, monitor, profile=PROFILE):
    home = Home(folder)
    rows = [f"SE,{DATE - dt.timedelta(weeks=week)},{300 - 7 * week},{week % 3}" for week in range(20)]
    (folder / "dados.csv").write_text("\n".join(["location,date,new_cases,new_deaths", *rows, ""]))
    home.settings.write_text(f"{profile}\n[monitors.m]\nsources = [{SOURCE}]\n{monitor}", encoding="utf-8")
    settings = load_settings(home.settings)
    return open_day(fetchers(home, settings, Choices(), DATE)["m"](), DATE)


@pytest.mark.parametrize("monitor", RELEASED, ids=lambda text: text.split('"')[1])
def test_the_same_inputs_give_the_released_digest(tmp_path, monitor):
    assert day_with(tmp_path, monitor).input_fingerprint(0) == RELEASED[monitor]


def widened(value, **changes):
    """The same value in a class of another name, with a further field."""
    known = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return dataclasses.make_dataclass("Renamed", ["added", *known])(added=1, **known | changes)


def test_a_new_field_or_class_name_changes_no_digest(tmp_path):
    day = day_with(tmp_path, EVERY_SETTING)
    plan = day.monitor.plan
    disease = widened(plan.disease, ward_stay=widened(plan.disease.ward_stay))
    monitor = dataclasses.replace(day.monitor, plan=dataclasses.replace(plan, disease=disease))
    assert dataclasses.replace(day, monitor=monitor).input_fingerprint(0) == RELEASED[EVERY_SETTING]
