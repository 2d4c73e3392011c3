"""A dengue bulletin in a record season, made by the real analysis from simulated years."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.config.diseases import builtin_profiles
from epiboletim.reports.bulletin import Wording
from support.bulletins import bulletin_of, on_saturdays, result_of

DATE = dt.date(2024, 2, 24)  # the Saturday of week 8
DENGUE = disease_of(builtin_profiles()["dengue"])
HEIGHTS = {2019: 150, 2020: 60, 2021: 40, 2022: 90, 2023: 120, 2024: 1500}  # cases a day, in early April


@cache
def dengue_cases():
    """By day, up to DATE."""
    days = np.arange(dt.date(2018, 10, 7).toordinal(), DATE.toordinal() + 1)
    waves = (top * np.exp(-0.5 * ((days - dt.date(year, 4, 5).toordinal()) / 40) ** 2) for year, top in HEIGHTS.items())
    return np.random.default_rng(0).poisson(3 + sum(waves)).astype(float)


@cache
def dengue_result():
    cases = dengue_cases()
    series = {"cases": on_saturdays(cases), "deaths": on_saturdays(np.random.default_rng(0).poisson(cases / 200))}
    return result_of(models=("seasonal", "containment-sir"), date=DATE, disease=DENGUE, **series)


def dengue_bulletin(result, previous=None, **outlook):
    """`outlook` replaces parts of the result's."""
    wording = Wording("Dengue", "caso provável", "casos prováveis")
    result = replace(result, outlook=replace(result.outlook, **outlook))
    return bulletin_of(result, previous, monitor="dengue", date=DATE, wording=wording, disease=DENGUE)
