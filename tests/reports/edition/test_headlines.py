from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from epiboletim.forecasting.data.findings import Finding, FindingKind
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.models import MODELS
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.headlines import chart_description, headlines, title_line
from epiboletim.reports.theme.jinja import macros, plain
from support.bulletins import BRAZIL, NOBODY, SERGIPE, bulletin_of, day, growing, result_of, squeezed, with_record


@pytest.fixture(scope="module")
def rising():
    return result_of(cases=growing(), deaths=growing(20))


def said(result, **changes):
    return [squeezed(sentence) for sentence in headlines(bulletin_of(result, **changes), NOBODY)]


def test_growth_leads_with_the_figures_of_the_data(rising):
    first, *others = said(rising)
    cases = growing()
    assert first.startswith("O número de casos está crescendo em Sergipe")
    assert f"média móvel de {cases[-7:].mean():.0f} por dia" in first
    assert f"{cases[-7:].sum() / cases[-21:-14].sum() - 1:.0%} a mais que duas semanas antes" in first
    assert 2 <= len(others) <= 4
    assert others[0].startswith("Os óbitos estão em alta")
    assert "casos nas próximas quatro semanas (intervalo de 95%" in others[1]


def test_full_beds_come_before_a_fall_in_cases():
    result = result_of(replace(SERGIPE, icu_capacity=100), cases=growing(rate=-0.03), icu=np.full(120, 92))
    first, second, *_ = said(result)
    assert first.startswith("A ocupação dos leitos de UTI é de 92%, em alerta crítico.")
    assert "está caindo" in second
    assert title_line(bulletin_of(result), NOBODY) == "Sergipe: alerta vermelho, casos em queda; UTI em alerta crítico"


@pytest.mark.parametrize("signal", ["cases", "admissions"])
def test_estimated_beds_are_no_headline_and_raise_no_alert(signal):
    result = result_of(replace(SERGIPE, icu_capacity=10), **{signal: growing()})
    assert result.outlook.beds["icu"].over_capacity
    assert not {"leitos", "UTI", "alerta"} & set(" ".join(said(result)).split())


def test_a_forecast_that_goes_against_the_trend_is_in_the_headline(rising):
    assert "não confirma" not in said(rising)[0]
    situation = {**rising.outlook.situation, "cases": replace(rising.outlook.situation["cases"], contrary_week=4)}
    result = replace(rising, outlook=replace(rising.outlook, situation=situation))
    median = rising.quantiles["cases"][27, 11] / 7
    assert f"A projeção não confirma a alta: {median:.0f} por dia" in said(result)[0]
    assert title_line(bulletin_of(result), NOBODY) == "Sergipe: alerta vermelho, casos em crescimento"
    result = replace(result, quantiles={"cases": result.quantiles["cases"] / 3})
    assert title_line(bulletin_of(result), NOBODY).endswith("casos em crescimento, que a projeção não confirma")


def test_an_outage_comes_first_and_is_never_a_fall():
    sentences = said(result_of(cases=[*growing(rate=0), *[0] * 9]))
    assert sentences[0] == "Sem notificação de casos desde 12/03. A falta de registros não significa queda."
    assert "caindo" not in " ".join(sentences)


def test_a_dump_is_named_and_kept_out_of_the_trend():
    cases = growing(rate=0)
    cases[-3] = 105_700
    sentences = " ".join(said(result_of(cases=cases)))
    assert "105.700 casos" in sentences
    assert "crescendo" not in sentences


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ([0] * 90, "nenhum caso nos 7 dias"),
        ([0] * 88 + [1, 0], "1 caso nos 7 dias"),
        ([1, 3, 9], "Dados insuficientes"),
    ],
)
def test_tiny_series_get_no_trend(cases, expected):
    assert expected in said(result_of(cases=cases))[0]


def test_brazil_counts_its_growing_states(rising):
    falling = result_of(replace(SERGIPE, id="AL", name="Alagoas"), cases=growing(800, rate=-0.03))
    sentences = said(replace(rising, region=BRAZIL), children=(falling, rising))
    assert "Há alerta vermelho em todas as 2 unidades da federação (Sergipe e Alagoas)." in sentences
    older = [replace(child, outlook=replace(child.outlook, alert=None)) for child in (falling, rising)]
    sentences = said(replace(rising, region=BRAZIL), children=older)
    assert "Há sinal de crescimento em 1 das 2 unidades da federação: Sergipe." in sentences


def test_silent_states_and_full_beds_reach_the_countrys_headlines(rising):
    silent = result_of(replace(SERGIPE, id="SP", name="São Paulo"), cases=[*growing(), *[0] * 9])
    full = result_of(replace(SERGIPE, icu_capacity=100), cases=growing(), icu=np.full(120, 92))
    sentences = " ".join(said(replace(rising, region=BRAZIL), children=(silent, full)))
    assert "faltam notificações recentes de São Paulo." in sentences
    assert "Os leitos estão em alerta crítico em 1." in sentences


def with_peaks(result, passed, soon, later):
    peaks = {
        signal: replace(result.outlook.peaks[signal], passed=passed, soon=soon, later=later, dates=None)
        for signal in ("cases", "deaths")
    }
    return replace(result, outlook=replace(result.outlook, peaks=peaks))


def peak_sentence(result):
    return plain(macros(NOBODY, "edition/headlines.html").peak(Content(bulletin_of(result))))


def test_growth_is_told_in_the_past_when_the_peak_is_behind_and_a_fall_is_forecast(rising):
    falling = {signal: quantiles / 5 for signal, quantiles in rising.quantiles.items()}
    first, *others = said(replace(with_peaks(rising, 0.8, 0.1, 0.1), quantiles=falling))
    assert first.startswith("O número de casos vinha crescendo")
    assert "em alta" not in " ".join(others)
    unsure = replace(with_peaks(rising, 0.7, 0.2, 0.1), quantiles=falling)
    assert "vinha" not in " ".join(said(unsure))


def test_a_rebound_under_an_old_peak_is_still_growth(rising):
    result = with_peaks(rising, 0.8, 0.1, 0.1)
    assert said(result)[0].startswith("O número de casos está crescendo")
    assert peak_sentence(result).endswith("e a alta atual não deve superá-lo.")


@pytest.mark.parametrize(
    ("chances", "expected"),
    [
        ((0.1, 0.28, 0.62), "provavelmente ainda está por vir (90% de chance)"),
        ((0.62, 0.19, 0.19), "Não se sabe se o pico de casos já passou"),
        ((0.8, 0.15, 0.05), "provavelmente já passou (80% de chance)"),
    ],
)
def test_the_peak_is_only_called_likely_from_three_in_four(rising, chances, expected):
    assert expected in peak_sentence(with_peaks(rising, *chances))


def test_a_fall_that_ends_in_a_dump_is_uncertain_and_the_cause_comes_next():
    result = result_of(cases=[*growing(rate=-0.03), 105_700], deaths=growing(200, days=121))
    first, second, *others = said(result)
    assert first.startswith("A tendência de casos é incerta em Sergipe")
    assert second.startswith("Provável represamento, ou erro: o registro de 105.700 casos")
    assert "estabilização" not in " ".join(others)
    assert title_line(bulletin_of(result), NOBODY) == "Sergipe: alerta vermelho, tendência incerta de casos"


def test_the_chance_of_running_out_of_beds_is_never_near_certain():
    result = result_of(replace(SERGIPE, icu_capacity=100), icu=np.full(120, 98))
    for chance, expected in ((0.999, "é de mais de 90%"), (0.4, "é de 40%"), (0.0, "é de menos de 10%")):
        beds = {**result.outlook.beds, "icu": replace(result.outlook.beds["icu"], overflow_chance=chance)}
        assert expected in said(replace(result, outlook=replace(result.outlook, beds=beds)))[0]


def test_a_large_change_without_a_trend_is_not_called_stability(rising):
    for change, level, expected in (
        (0.4, "low", "casos oscilando"),
        (0.05, "low", "casos estáveis"),
        (0.05, "very_high", "casos em patamar muito alto"),
    ):
        situation = {"cases": replace(rising.outlook.situation["cases"], trend="stable", change=change, level=level)}
        result = replace(rising, outlook=replace(rising.outlook, situation=situation))
        assert title_line(bulletin_of(result), NOBODY).endswith(expected)


def test_the_largest_silent_places_are_named_first(rising):
    silent = result_of(cases=[*growing(), *[0] * 9])
    states = [replace(silent, region=replace(SERGIPE, id=f"U{n}", name=f"E{n}", population=n)) for n in range(1, 7)]
    assert "recentes de E6, E5, E4 e mais 3." in " ".join(said(rising, children=states))


def test_hits_on_next_to_nothing_earn_no_trust():
    assert Content(bulletin_of(with_record(result_of(cases=np.zeros(90))))).trust == "few_cases"


def test_a_total_says_when_it_starts():
    assert "Total acumulado desde março de 2021: 13 casos." in said(result_of(cases=[np.nan] * 40 + [1, 3, 9]))


def test_the_title_says_simulated_and_corrected(rising):
    title = title_line(bulletin_of(rising, simulated=True, revision=2), NOBODY)
    assert title == "[Simulação] [Correção] Sergipe: alerta vermelho, casos em crescimento"


def test_plain_text_is_not_escaped(rising):
    result = replace(rising, region=replace(SERGIPE, id="x", name="Olho d'Água <b>&"))
    assert "em Olho d'Água <b>&:" in said(result)[0]
    assert chart_description(bulletin_of(result), NOBODY).startswith("Casos em crescimento")


@pytest.mark.parametrize("signal", ["deaths", None])
@pytest.mark.parametrize("kind", get_args(FindingKind))
def test_every_kind_of_finding_has_its_sentence(rising, kind, signal):
    finding = Finding(kind, "SE", signal, day(-9), day(-2), 1234, 2000, "Painel")
    content = Content(bulletin_of(replace(rising, findings=(finding,))))
    (note,) = content.notes
    sentence = plain(getattr(macros(NOBODY, "edition/findings.html"), kind)(content, finding, note))
    assert sentence[0].isupper()
    assert sentence.endswith(".")
    assert not any(fault in sentence for fault in ("None", " ,", " .", "1234", "deaths", "–"))


def test_every_model_has_a_portuguese_name():
    assert set(MODELS) <= set(macros(NOBODY, "labels.html").MODEL)


def test_only_recent_faults_are_grave_and_signals_share_a_sentence(rising):
    findings = (
        Finding("dump", "SE", "cases", day(-60), amount=9000),
        Finding("repeated_rows", "SE", amount=2),
        *(Finding("outage", "SE", signal, day(-12), day(-8)) for signal in ("cases", "deaths")),
    )
    result = replace(rising, findings=findings)
    assert [note.finding.kind for note in Content(bulletin_of(result)).warnings] == ["outage"]
    assert any("de casos e óbitos de 08/03 a 12/03" in sentence for sentence in said(result))


@pytest.mark.parametrize(
    ("record", "trust"),
    [
        ({}, "sound"),
        ({"held": 15}, "poor_record"),
        ({"held": 4, "checked": 4}, "short_record"),
        ({"observed": (100, 100, 130, 140)}, "recent_misses"),
    ],
)
def test_trust_follows_the_record(rising, record, trust):
    assert Content(bulletin_of(with_record(rising, **record))).trust == trust


@pytest.mark.parametrize(("low", "words"), [(6, "6 a 11.000"), (2000, "2.000 a 11.000")])
def test_a_small_lower_bound_is_not_read_as_thousands(low, words):
    bounds = Range(low, 3000, 4000, 5000, 11_000)
    for template in ("edition/phrases.html", "labels.html"):
        assert squeezed(plain(macros(NOBODY, template).interval(bounds))) == words
