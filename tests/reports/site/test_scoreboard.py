import datetime as dt
from types import SimpleNamespace

import numpy as np

from epiboletim.forecasting.evaluation.outcomes import SUMS
from epiboletim.forecasting.evaluation.tally import Check, Tally, Verification
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.statements import LedgerTotals, Score
from epiboletim.reports.site.scoreboard import charts_of, scoreboard_pages
from epiboletim.reports.site.values import Scoreboard
from support.archives import BRAZIL, DAY, NOBODY, SERGIPE, Page, publication


def sums(after_the_fact, week, n, ratio, cover50, cover95):
    values = {"n": n, "wis": 1, "log_wis": ratio, "baseline_wis": 1, "baseline_log_wis": 1}
    array = np.zeros((2, 4, len(SUMS)))
    array[int(after_the_fact), week - 1] = [(values | {"cover50": cover50, "cover95": cover95})[name] for name in SUMS]
    return array


def check(week, weeks_ago, observed, after_the_fact=False, high95=140):
    end = DAY - dt.timedelta(weeks=weeks_ago)
    predicted = Range(60, 90, 100, 110, high95)
    return Check("cases", end - dt.timedelta(weeks=week), end, week, predicted, observed, after_the_fact)


def result(region, *checks):
    return SimpleNamespace(region=region, verification=Verification(checks))


def sections(tally, ledger=None, featured=None):
    """The text about forecasts published on the day, and that about those made later."""
    files = scoreboard_pages(NOBODY, publication(), Scoreboard(Tally(tally), ledger or LedgerTotals(), featured))
    page = Page(files["covid-19/acertamos.html"].replace(b"<td>", b" <td>"))
    assert {f"covid-19/{link}" for link in page.links if link.endswith(".svg")} == set(list(files)[:-1])
    on_the_day, _, later = page.text.partition("Projeções retroativas")
    return on_the_day, later


def test_forecasts_made_later_never_count_as_published():
    on_the_day, later = sections(
        {"ensemble": {"cases": sums(False, 1, 100, 1.25, 30, 70) + sums(True, 2, 400, 0.6, 200, 380)}}
    )
    assert "em 100 projeções conferidas" in on_the_day
    assert "em 70% das vezes. O erro foi 25% maior" in on_the_day
    assert "estreitos demais" in on_the_day
    assert "Erro relativo 1,25 – – –" in on_the_day
    assert "em 95% das vezes. O erro foi 40% menor" in later
    assert "Erro relativo – 0,60 – –" in later
    assert "estreitos" not in later


def test_an_error_many_times_the_references_is_not_given_as_a_percentage():
    on_the_day, _ = sections({"ensemble": {"deaths": sums(False, 1, 7, 3711.5, 5, 7)}})
    assert "O erro foi mais que o dobro do de repetir a última semana" in on_the_day


def test_with_only_later_forecasts_the_page_says_that_none_published_was_checked():
    on_the_day, later = sections({"ensemble": {"deaths": sums(True, 1, 5, 0.5, 3, 5)}})
    assert "Nenhuma projeção deste tipo" in on_the_day
    assert "São poucas projeções" in later


def test_models_are_listed_best_first_with_their_coverage():
    tally = {name: {"cases": sums(False, 1, 50, ratio, 20, 45)} for name, ratio in [("ensemble", 0.8), ("sir", 0.7)]}
    on_the_day, _ = sections(tally)
    assert on_the_day.index("SIR") < on_the_day.index("0,7040% e 90%") < on_the_day.index("Combinação publicada")


def test_a_miss_is_not_rounded_away():
    assert "em 99,7% das vezes" in sections({"ensemble": {"cases": sums(False, 1, 1000, 1, 500, 997)}})[0]


def test_statements_are_scored_apart_too():
    ledger = LedgerTotals({"peak": Score(10, 5, 1.2, 8, 6)}, {"crossover": Score(4, 1, 2.0, 0, 0)})
    on_the_day, later = sections({}, ledger)
    assert "Pico 10 75%6 de 8 0,12referência: 0,25" in on_the_day
    assert "Cruzamento de ativos e recuperados 4 – 0,50" in later


def test_charts_count_misses_at_the_nearest_and_furthest_horizon():
    checks = [check(1, 0, 100), check(1, 1, 141), check(2, 0, 100), check(3, 0, 100), check(1, 2, 0, True)]
    featured = result(SERGIPE, *checks)
    on_the_day, later = sections(
        {"ensemble": {"cases": sums(False, 1, 4, 1, 3, 3) + sums(True, 1, 1, 1, 0, 0)}}, None, featured
    )
    assert "Sergipe, 1 semana antes: 1 de 2 na faixa de 95%" in on_the_day
    assert "Sergipe, 3 semanas antes: 1 de 1" in on_the_day
    assert "Sergipe, 1 semana antes: 0 de 1" in later


def test_a_chart_may_cut_an_interval_but_never_an_observation():
    (chart,) = charts_of(result(BRAZIL, check(1, 0, 500, high95=10**6)), after_the_fact=False)
    assert chart.cut
    assert 500 < chart.top < 2000
