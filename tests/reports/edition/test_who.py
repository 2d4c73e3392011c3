"""Ages, viruses and severity, from a source's details to the page."""

import datetime as dt
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from epiboletim.bot.store.codec import decode, encode
from epiboletim.forecasting.data.details import Detail, Details
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.outlook.standing import Severity, Share
from epiboletim.forecasting.pipeline.who import Severe, Who, who_of
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.exports import figures_json
from epiboletim.reports.edition.figures.gallery import Gallery
from epiboletim.reports.theme.jinja import environment
from support.bulletins import NOBODY, SERGIPE, TODAY, Page, bulletin_of, growing, result_of
from support.dictionary import disagreements

VILLAGE = Region("311770", "Vila", "municipality", "MG", population=12_000)
SEASON_WEEKS = 11  # from week 1 to TODAY
NAN = np.nan


def who(region=SERGIPE, until=TODAY, **groups):
    """Each group, such as `age__0_4__cases`, has one count for all of 20 weeks, or one for each."""
    counts = {Detail(*name.split("__")): np.broadcast_to(own, (1, 20)).astype("f4") for name, own in groups.items()}
    details = Details(TODAY, counts).sliced(slice(None), until)
    return who_of(details, 0, region, {"cases": np.full(200, 100.0)}, until, 1)


@cache
def plain_result():
    return result_of(cases=growing())


def section(found, severity=None):
    result = plain_result()
    content = Content(bulletin_of(replace(result, who=found, outlook=replace(result.outlook, severity=severity))))
    template = environment(NOBODY).get_template("edition/sections/who.html")
    text = Page(template.render(e=content, gallery=Gallery(content, NOBODY), pdf=False).encode()).text
    return text, json.loads(figures_json(content, []))["who"]


def test_only_the_season_is_summed_and_nothing_after_the_date():
    late = [1] * 18 + [9000] * 2
    (ages,) = who(until=TODAY - dt.timedelta(days=10), age__15_plus__cases=late, age__0_14__cases=3).breakdowns
    assert list(ages.counts.items()) == [("0_14", 3 * (SEASON_WEEKS - 2)), ("15_plus", SEASON_WEEKS - 2)]
    assert (ages.start, ages.end) == (dt.date(2021, 1, 9), TODAY - dt.timedelta(weeks=2))


def test_bands_that_the_source_changed_are_not_counted_twice():
    old, new = [10] * 15 + [NAN] * 5, [NAN] * 15 + [10] * 5
    (ages,) = who(age__0_14__cases=old, age__0_4__cases=new, age__5_14__cases=new, age__15_plus__cases=20).breakdowns
    assert ages.counts == {"0_4": 50, "5_14": 50, "15_plus": 100}


def test_a_small_place_shows_no_group_of_under_five_people():
    one = [0] * 19 + [1]
    ages = {"age__0_4__cases": one, "age__5_14__cases": 2, "age__15_plus__cases": 5, "age__15_plus__deaths": 3}
    found = who(
        VILLAGE, **ages, virus__vsr__cases=3, virus__rino__cases=1, virus__adno__cases=one, severity__icu__cases=one
    )
    assert [own.counts for own in found.breakdowns] == [{"0_14": 23, "15_plus": 55}, {"vsr": 33, "other": 12}]
    assert found.severity.outcomes == {"icu": Severe(None, None)}
    assert "Internações em UTI: menos de 5" in section(found)[0]


def test_too_few_people_give_no_shares_and_no_data_no_section():
    assert who(age__0_4__cases=[0] * 19 + [4], age__5_plus__cases=1) is None
    assert section(None) == ("", None)


def test_the_page_and_the_file_tell_ages_viruses_and_severity():
    ages = {"age__0_1__cases": 30, "age__65_plus__cases": 10, "age__0_1__deaths": 1, "age__65_plus__deaths": 4}
    found = who(**ages, virus__vsr__cases=20, virus__flu_a__cases=[0] * 16 + [30] * 4, severity__icu__cases=70)
    severity = Severity(
        Share(150, 0.015, (0.01, 0.02), "mobilisation"), Share(8, 0.0008, (0.0005, 0.0007), "alert"), 31
    )
    text, figures = section(decode(Who, encode(found)), severity)
    for words in (
        "Menos de 2 anos: 75% dos casos; 65 anos ou mais: 80% dos óbitos",
        "Influenza A: 60% dos positivos recentes",
        "Casos: VSR, 65%; Influenza A, 35%.",
        "150 casos com sinais de alarme ou graves (1,5% dos casos, acima do critério de mobilização, que é de 1%)",
        "(0,08% dos casos, acima do critério de alerta, que é de 0,07%)",
        "Internações em UTI: 770 (10,0% dos casos)",
        "Óbitos em investigação: 31.",
    ):
        assert words in text
    seen = set()
    assert not list(disagreements(figures, "quem", "", seen)) and len(seen) == 4


@pytest.mark.parametrize("ages", [{"age__0_9__cases": 5, "age__10_plus__cases": 9}, {}])
def test_deaths_in_other_bands_are_never_set_beside_the_cases(ages):
    found = who(**ages, age__0_59__deaths=2, age__60_plus__deaths=6)
    assert list(found.columns("age")) == ["cases" if ages else "deaths"]
    assert ("60 anos ou mais: 75% dos óbitos" in section(found)[0]) == (not ages)
