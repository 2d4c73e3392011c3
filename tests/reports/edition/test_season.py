"""What page 1 and boletim.json say of a season, its alert and its answers."""

import datetime as dt
import json
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from epiboletim.forecasting.evaluation.tally import Check, Verification
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.answer_values import BedAnswer, BedStock, PeakAnswer, StabilisationAnswer
from epiboletim.forecasting.outlook.standing import AlertLevel, AlertReason, Ground, PublishedLevel
from epiboletim.forecasting.outlook.statements import AnswerScore, AnswerStatement, Ledger, LedgerTotals
from epiboletim.forecasting.outlook.values import DateRange, Gap
from epiboletim.reports import portuguese
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.exports import figures_json
from epiboletim.reports.edition.figures.front import main
from epiboletim.reports.edition.headlines import alert_reasons, cards, headlines
from epiboletim.reports.edition.render import render_edition
from epiboletim.reports.theme.jinja import macros, plain
from epiboletim.reports.theme.palette import ALERT_COLOURS
from support.bulletins import NOBODY, Page, squeezed
from support.dengue import DATE, dengue_bulletin, dengue_cases, dengue_result
from support.dictionary import disagreements
from support.runs import succeed

WEEKS_SO_FAR = 20  # from week 41 of 2023


def week(offset):
    return DATE + dt.timedelta(weeks=offset)


def changed(alert=None, **answers):
    result = dengue_result()
    level = AlertLevel(alert, (AlertReason("low", "cases"),)) if alert else result.outlook.alert
    return dengue_bulletin(result, alert=level, answers=replace(result.outlook.answers, **answers))


def card(bulletin, question):
    return next(squeezed(f"{c.reply} | {c.detail}") for c in cards(bulletin, NOBODY) if c.question == question)


def page_of(bulletin):
    return Page(render_edition(bulletin, NOBODY, downloads=False)["index.html"]).text


def test_the_sentences_set_the_season_against_the_last_and_project_its_cases():
    days = dengue_cases()
    so_far, before = days[-7 * WEEKS_SO_FAR :].sum(), days[-7 * (52 + WEEKS_SO_FAR) : -7 * 52].sum()
    said = [squeezed(sentence) for sentence in headlines(changed(), NOBODY)]
    assert 3 <= len(said) <= 5
    (season,) = (sentence for sentence in said if "2023/24" in sentence)
    assert season.startswith(f"A temporada 2023/24 soma {portuguese.number(so_far)} casos prováveis")
    assert f"({portuguese.number(so_far / 23)} por 100 mil habitantes, desde a SE 41/2023)" in season
    assert (
        f"{portuguese.times(so_far / before)} o total do mesmo período de 2022/23 ({portuguese.number(before)})"
        in season
    )
    ahead = dengue_result().outlook.answers.ahead["cases"].count
    assert squeezed(f"{portuguese.rounded(ahead.median)} casos prováveis nas próximas quatro semanas") in said[-1]


def test_the_json_has_the_alert_the_channel_and_the_season_as_the_dictionary_says():
    figures = json.loads(figures_json(Content(changed()), []))
    assert list(disagreements(figures, "boletim", "", set())) == []
    assert (figures["alert"]["level"], figures["alert"]["reasons"][0]["code"]) == (4, "record")
    channel = figures["channel"]
    assert (channel["dates"][0], channel["dates"][-1]) == (figures["season"]["start"], figures["season"]["end"])
    assert [len(channel[key]) for key in ("dates", "q1", "median", "q3")] == [52] * 4
    assert figures["season"]["so_far"] == dengue_cases()[-7 * WEEKS_SO_FAR :].sum()


@pytest.mark.parametrize("width", ["wide", "narrow"])
def test_the_main_chart_names_all_that_it_draws(width):
    names = {label.text for label in main(Content(changed()), NOBODY, width).labels}
    assert {"SE", "1", "notificados", "projeção", "canal endêmico", "2022/23", "limiar epidêmico"} <= names


def test_the_control_diagram_prints_its_rule_and_declares_no_stage():
    text = page_of(changed())
    assert "em 5 temporadas (2018/19 a 2022/23), sem suavização e sem excluir anos epidêmicos" in text
    assert "Está atendido o critério de alerta" in text
    channel = replace(dengue_result().outlook.channel, seasons=(2020, 2021, 2022, 2023), excluded=(2019,))
    assert "sem suavização e sem 2018/19." in page_of(dengue_bulletin(dengue_result(), channel=channel))


def test_each_ground_of_an_alert_has_a_sentence_of_its_own():
    words = macros(NOBODY, "alert.html")
    said = {
        code: plain(words.reason(AlertReason(code, "cases", 3200, 0.6 if "intermediate" in code else 1000, 5, DATE)))
        for code in get_args(Ground)
    }
    assert len(set(said.values())) == len(said)
    assert all(sentence[0].isupper() and sentence.endswith(".") for sentence in said.values())
    assert squeezed(said["record"]).endswith("3,2 vezes o máximo anterior (1.000, na SE 8/2024).")


def test_green_does_not_hide_growth():
    assert "Nível verde, com tendência de alta" in page_of(changed(alert=1))
    assert alert_reasons(changed(alert=1), NOBODY).endswith("Os números, porém, estão crescendo.")


def test_an_alert_for_growth_alone_says_that_counts_are_under_the_level():
    bulletin = dengue_bulletin(dengue_result(), alert=AlertLevel(2, (AlertReason("growth", "cases", 0.2),)))
    assert "ainda está abaixo do limiar epidêmico" in alert_reasons(bulletin, NOBODY)


def test_the_publishers_level_has_its_credit():
    bulletin = dengue_bulletin(dengue_result(), published_level=PublishedLevel("infodengue", 3, DATE, None))
    assert "No InfoDengue (Fiocruz e FGV), o nível da SE 8/2024 é “laranja”." in page_of(bulletin)


def test_text_on_every_alert_colour_has_the_contrast_of_wcag_aa():
    def luminance(colour):
        shares = (int(colour[at : at + 2], 16) / 255 for at in (1, 3, 5))
        linear = (s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares)
        return 0.05 + sum(weight * s for weight, s in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    assert min(max(map(luminance, pair)) / min(map(luminance, pair)) for pair in ALERT_COLOURS.values()) >= 4.5


@pytest.mark.parametrize(
    ("basis", "state", "weeks", "expected"),
    [
        ("season", "ahead", (2, 4, 8), "Por volta de março | A SE 12 (17 a 23 de março) é a mais provável; pode ser"),
        ("season", "ahead", (3, 4, 6), "17 a 23 de março | A SE 12 é a mais provável; pode ser entre 10/03 e 06/04."),
        ("season", "open", (0, 2, 5), "Agora, ou em breve | A SE 10 (3 a 9 de março)"),
        ("season", "open", (-2, -2, 3), "Pode ter passado | O mais provável é que tenha sido na SE 6"),
        ("season", "passed", (-2, -2, -2), "Deve ter passado | Foi na SE 6 (4 a 10 de fevereiro), com 900 casos"),
        ("usual", "ahead", (3, 6, 9), "Costuma ser em abril | Sem projeção. Nas 5 temporadas anteriores"),
    ],
)
def test_the_peak_is_a_week_with_its_range(basis, state, weeks, expected):
    peak = PeakAnswer("cases", basis, state, DateRange(*map(week, weeks)), 0.4, None, week(-2), 900, 5)
    assert card(changed(peak=peak), "Quando é o pico?").startswith(expected)


@pytest.mark.parametrize(
    ("alert", "state", "above", "expected"),
    [
        (4, "expected", True, "Entre maio e junho | A saída do nível epidêmico é esperada para a SE 23"),
        (4, "expected", True, "Chance de ocorrer até 29/06: 90%."),
        (2, "expected", False, "Pode piorar antes | Chance de passar do limiar epidêmico nesta temporada: 60%."),
        (1, "reached", False, "Já saiu da epidemia"),
        (3, "reached", False, "Abaixo do limiar, por ora"),
        (1, "never_above", False, "por ora | Chance de passar do limiar epidêmico nesta temporada: 10%, ou mais"),
        (3, "never_above", False, "Abaixo do limiar, por ora"),
    ],
)
def test_stabilisation_gives_no_comfort_that_the_alert_denies(alert, state, above, expected):
    dates = DateRange(week(12), week(15), week(18))
    answer = StabilisationAnswer("cases", "level", state, 0.9, dates, week(-3), 500, above, 0.6)
    bulletin = changed(alert, stabilisation=answer)
    assert expected in card(bulletin, "Quando estabiliza?")
    assert "limiar epidêmico, de 500 casos prováveis por semana" in page_of(bulletin)


def with_beds(alert, state="enough", beds=100, at_the_peak=100):
    """Against a register of 2,500."""

    def spread(median):
        return Range(*(median * factor for factor in (0.4, 0.8, 1, 1.3, 3)))

    demand, share, later = spread(beds), spread(beds / 2500), (spread(at_the_peak), spread(at_the_peak / 2500))
    ward = BedAnswer(state, False, demand, demand, week(4), None, BedStock(2500), share, share, 0.01, *later)
    return changed(alert, beds={"ward": ward, "icu": Gap("few_cases")})


def test_beds_from_the_register_are_an_estimate_and_their_thresholds_an_assumption():
    assert card(with_beds(1, at_the_peak=200), "Os leitos bastam?").endswith(
        "Demanda estimada de 100 leitos clínicos (40 a 300) em até 4 semanas: "
        "4% dos que o SUS tem, sem contar outras doenças. No pico, 200 (80 a 600)."
    )
    assert "chega a 5% deles e falta acima de 20%; não são critérios oficiais" in page_of(with_beds(1))


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        ((1,), "devem bastar"),
        ((4,), "por ora, devem bastar"),
        ((1, "enough", 100, 130), "pressão no pico"),
        ((4, "short", 2600, 2600), "podem faltar"),
        ((4, "short", 5000, 5000), "devem faltar"),
    ],
)
def test_the_card_and_the_table_give_one_verdict_on_the_beds(answer, verdict):
    bulletin = with_beds(*answer)
    assert card(bulletin, "Os leitos bastam?").startswith(f"{verdict.capitalize()} |")
    assert f"Avaliação {verdict}" in page_of(bulletin)


def test_in_a_rise_the_reader_is_given_the_upper_quartile_to_plan_on():
    ahead = dengue_result().outlook.answers.ahead
    ahead = {**ahead, "cases": replace(ahead["cases"], count=Range(2000, 3500, 4000, 5200, 9000))}
    advice = "há 25% de chance de passar de 5.200 em quatro semanas."
    assert headlines(changed(ahead=ahead), NOBODY)[-1].endswith(advice)
    assert "Planeje" not in " ".join(headlines(changed(1, ahead=ahead), NOBODY))


def starting_late(signal):
    """With the season's first 12 weeks missing, as in a file of one calendar year."""
    seasons = dengue_result().outlook.seasons
    reported = np.where(np.arange(WEEKS_SO_FAR) < 12, np.nan, seasons[signal].curve.reported)
    own = replace(seasons[signal], curve=replace(seasons[signal].curve, reported=reported))
    return dengue_bulletin(dengue_result(), seasons={**seasons, signal: own})


def test_a_total_is_not_dated_from_before_its_data():
    bulletin = starting_late("cases")
    text = page_of(bulletin)
    assert "Desde a SE 1/2024, os dados somam" in text and "2023/24, desde a SE 1 " in text
    assert "SE 41" not in text and "mesmo período" not in text
    assert "sem dados" in {label.text for label in main(Content(bulletin), NOBODY, "wide").labels}
    assert "Desde a SE 1/2024: " in card(starting_late("deaths"), "Quantos óbitos?")


def test_a_small_base_gets_no_ratio():
    record = AlertReason("record", "cases", 108, 9, date=DATE)
    assert "o máximo anterior era 9," in plain(macros(NOBODY, "alert.html").reason(record))
    seasons = dengue_result().outlook.seasons
    seasons = {**seasons, "cases": replace(seasons["cases"], so_far_last_season=32)}
    assert "contra 32 no mesmo período" in " ".join(
        headlines(dengue_bulletin(dengue_result(), seasons=seasons), NOBODY)
    )


def test_the_deaths_card_has_the_seasons_projection():
    seasons = dengue_result().outlook.seasons
    deaths = replace(seasons["deaths"], so_far=71, total=Range(250, 400, 570, 800, 1800))
    bulletin = dengue_bulletin(dengue_result(), seasons={**seasons, "deaths": deaths})
    assert card(bulletin, "Quantos óbitos?").endswith("71 óbitos; ao final, 570 (250 a 1.800).")


def test_the_annex_of_a_growing_wave_offers_no_comfort():
    text = page_of(changed())
    assert "O Rt está acima de 1" in text
    assert "já passou da fase aguda" not in text


def test_a_source_without_deaths_gets_no_card_but_is_told_how_to_add_them():
    outlook, gap = dengue_result().outlook, Gap("no_signal")
    answers = replace(outlook.answers, ahead={**outlook.answers.ahead, "deaths": gap})
    cases = {"situation": {"cases": outlook.situation["cases"]}, "seasons": {"cases": outlook.seasons["cases"]}}
    text = page_of(dengue_bulletin(dengue_result(), deaths=gap, answers=answers, **cases))
    assert ("Quantos óbitos?" in text, "acrescente uma coluna “óbitos”" in text) == (False, True)


def test_what_changed_begins_with_the_alert():
    before = changed(alert=2).result
    assert "O nível subiu de amarelo para vermelho." in page_of(dengue_bulletin(dengue_result(), before))


@pytest.mark.parametrize(("header", "words"), [("Casos prováveis", "prováveis"), ("Casos novos", "notificados")])
def test_cases_are_probable_where_the_source_counts_those(tmp_path, header, words):
    rows = [f"SE;{week(back - 5):%d/%m/%Y};{count}" for back, count in enumerate((30, 42, 25, 38, 20, 35))]
    (tmp_path / "dengue.csv").write_text("\n".join([f"UF;Data;{header}", *rows]))
    settings = '[monitors.dengue]\ndisease = "dengue"\nsources = "dengue.csv"\nmodels = ["baseline"]\n'
    (tmp_path / "epiboletim.toml").write_text(settings)
    succeed("run", "--home", tmp_path, "--date", DATE, "--no-send")
    figures = json.loads((tmp_path / f"archive/dengue/SE/{DATE}/boletim.json").read_bytes())
    assert f"Desde a SE 3/2024, os dados somam 190 casos {words}" in squeezed(" ".join(figures["headlines"]))


def test_nowcasts_and_peaks_are_checked_and_their_misses_shown():
    nowcast = Check("cases", week(-9), week(-10), 1, Range(80, 95, 100, 105, 120), 150, False)
    dates = DateRange(week(-6), week(-5), week(-4))
    peak = AnswerStatement(
        "peak", "cases", week(-12), False, week(-20), DATE, "ahead", dates, actual=week(-2), held=False
    )
    totals = LedgerTotals(answers_on_the_day={"peak": AnswerScore(4, 3)})
    record = {
        "verification": Verification(nowcast_checks=(nowcast,)),
        "ledger": Ledger(totals=totals, answers_settled=(peak,)),
    }
    text = page_of(dengue_bulletin(replace(dengue_result(), **record)))
    assert "23/12 16/12 100 (80 a 120) 150 ↑ fora" in text
    assert "Pico 02/12 entre 13/01 e 27/01 10/02 × erramos 3 de 4" in text
