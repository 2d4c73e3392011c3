"""An office's new counts are never differenced, and its running totals are only when that is plain."""

from itertools import accumulate

import pandas as pd
import pytest

from epiboletim.bot.system.errors import EpiBoletimError
from support.containers import workbook
from support.office import RISE, UNEVEN_RISE, WAVE, dates, read, weekly, weeks
from support.sources import column, dataset_of


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (weeks(WAVE, "Total de casos"), WAVE),
        (weeks(WAVE, "TOTAL DE NOTIFICAÇÕES"), WAVE),
        (weeks([*RISE, 410, 300], "Casos totais"), [*RISE, 410, 300]),
        (weeks([0, 2, 0, 1, 3, 0], "Total de casos prováveis"), [0, 2, 0, 1, 3, 0]),
        (dates(WAVE, "Total de casos"), WAVE),
        (weeks(RISE) + f"TOTAL;;;{sum(RISE):,}\n".replace(",", "."), RISE),
        (weeks(RISE, "Total de casos") + f";;Soma;{sum(RISE)}\n", RISE),
        ("Casos de dengue por semana epidemiológica\n" + weeks(RISE), RISE),
        (weeks(RISE) + "Obs.: dados não acumulados\n", RISE),
        (weeks(RISE).replace("SE", "Semana de início dos sintomas"), RISE),
        (weeks(UNEVEN_RISE, "Casos prováveis"), UNEVEN_RISE),
        (weeks([*RISE, 200], "Casos prováveis"), [*RISE, 200]),
        (weeks([*RISE, 390], "Total de casos"), [*RISE, 390]),
        (weeks([210, 236, 301, 270, *UNEVEN_RISE[4:]]), [210, 236, 301, 270, *UNEVEN_RISE[4:]]),
        (dates([0, 0, 0, 2, 0, 0], "Total de casos"), [0, 0, 0, 2, 0, 0]),
    ],
    ids=range(15),
)
def test_new_counts_are_never_differenced(tmp_path, text, expected):
    assert list(*map(dict.values, read(tmp_path, text).values())) == expected


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        (weeks(list(accumulate(WAVE)), "Casos acumulados"), WAVE),
        (weeks(list(accumulate(WAVE))) + "Nota: os casos são acumulados desde a SE 1.\n", WAVE),
        ("Dengue: dados acumulados\n" + weeks(list(accumulate(WAVE)), "Casos prováveis"), WAVE),
        (weeks(list(accumulate(WAVE))) + f"Total;;;{sum(WAVE)}\n", WAVE),
        (weeks(list(accumulate(WAVE * 3)), "Confirmados"), WAVE * 3),
        (weeks(list(accumulate([9000, *WAVE]))), [9000, *WAVE]),
        (dates(list(accumulate(WAVE * 2)), "Confirmados"), WAVE * 2),
        (dates([100, 104, 111], "Total de casos"), [100, 4, 7]),
        (dates(list(accumulate([*WAVE, -3, *WAVE])), "Total de casos"), [*WAVE, -3, *WAVE]),
        (weeks([*accumulate([500, *WAVE]), *accumulate(WAVE)], "Casos acumulados", first=42), [0, *WAVE, *WAVE]),
        (dates(list(accumulate([500, *WAVE[:8]])), "Confirmados"), [500, *WAVE[:8]]),
        (weeks(list(accumulate([2500, *WAVE])), "Total de casos"), [2500, *WAVE]),
        (weeks(list(accumulate([*WAVE, *WAVE[:6]]))), [*WAVE, *WAVE[:6]]),
    ],
    ids=range(13),
)
def test_plain_running_totals_are_differenced(tmp_path, text, steps):
    assert column(dataset_of(tmp_path, text), "new_cases") == [None, *steps[1:]]


@pytest.mark.parametrize(
    ("title", "counts"),
    [
        ("Casos", RISE),
        ("Total de casos", RISE),
        ("Notificados", UNEVEN_RISE),
        ("Casos prováveis", list(accumulate(WAVE))),
        ("Casos", [round(100 * 1.2**n) for n in range(24)]),
    ],
)
def test_weeks_that_only_rise_are_asked_about(tmp_path, title, counts):
    with pytest.raises(EpiBoletimError, match=r"new count or a running total.*`columns`"):
        dataset_of(tmp_path, weeks(counts, title))
    assert column(dataset_of(tmp_path, weeks(counts, title), columns={title: "new_cases"}), "new_cases") == counts
    assert column(dataset_of(tmp_path, weeks(counts, title), columns={title: "total_cases"}), "total_cases") == counts


@pytest.mark.parametrize(
    ("title", "deaths"), [("Casos;Óbitos acumulados", range(10)), ("Total de casos;Óbitos", [0] * 10)]
)
def test_the_deaths_never_make_rising_cases_a_running_total(tmp_path, title, deaths):
    text = weeks([f"{n};{d}" for n, d in zip(RISE, deaths, strict=True)], title)
    with pytest.raises(EpiBoletimError, match="new_cases or total_cases"):
        dataset_of(tmp_path, f"Casos e óbitos acumulados\n{text}".replace("Casos e", "Situação dos casos e dos"))


def test_a_running_total_that_goes_up_and_down_is_asked_about(tmp_path):
    with pytest.raises(EpiBoletimError, match=r"often falls.*`columns`"):
        dataset_of(tmp_path, weeks(WAVE, "Casos acumulados"))


def test_last_years_sheet_says_what_this_years_first_weeks_are(tmp_path):
    sheets = ([[["SE", "Casos"], *enumerate(counts, 1)]] for counts in (RISE, WAVE))
    content = workbook(*sheets, [[["SE", "Casos"]]], titles=["2024", "2023", "2025"])
    assert read(tmp_path, content) == {"Local": weekly(WAVE, 2023) | weekly(RISE)}


def test_few_deaths_go_with_the_cases_beside_them(tmp_path):
    text = weeks([f"{n};{d}" for n, d in zip(WAVE, [0] * 8 + [1, 1], strict=True)], "Total de casos;Total de óbitos")
    assert column(dataset_of(tmp_path, text), "new_deaths") == [0] * 8 + [1, 1]
    text = text.replace("Total de casos", "Casos novos")
    assert column(dataset_of(tmp_path, text), "new_deaths") == [None, *[0] * 7, 1, 0]


def test_no_states_first_weeks_of_dengue_are_taken_for_a_running_total(real_data, tmp_path):
    """Of the cuts with no fall, which are the ones at risk, each series' longest."""
    table = pd.read_csv(real_data / "dengue/states.csv.gz")
    first = table[(table["epiweek"] < 202500) & (table["epiweek"] % 100 <= 14)]
    tried = 0
    for (_, year), rows in first.groupby(["uf", first["epiweek"] // 100]):
        counts = rows["cases"][(rows["cases"].diff() < 0).cumsum() == 0].tolist()
        if len(counts) >= 8:
            tried += 1
            assert read(tmp_path, weeks(counts, "Casos prováveis", year)) == {"TO": weekly(counts, year)}
    assert tried > 40


def test_first_weeks_that_rise_in_many_places_are_no_running_total(tmp_path):
    def table(counts):
        rows = (
            f"{uf};2024;{week};{n}\n" for uf in ["AC", "AM", "PA", "RO", "RR", "TO"] for week, n in enumerate(counts, 1)
        )
        return "UF;Ano;SE;Casos\n" + "".join(rows)

    with pytest.raises(EpiBoletimError, match="new count or a running total"):
        dataset_of(tmp_path, table(UNEVEN_RISE))
    assert column(dataset_of(tmp_path, table(list(accumulate(WAVE)))), "new_cases", "PA") == [None, *WAVE[1:]]


def test_the_states_whose_dengue_rose_together_are_not_differenced(real_data, tmp_path):
    table = pd.read_csv(real_data / "dengue/states.csv.gz").query("202401 <= epiweek <= 202408")
    rising = table.groupby("uf").filter(lambda rows: rows["cases"].is_monotonic_increasing)
    assert rising["uf"].nunique() >= 6
    text = rising[["uf", "epiweek", "cases"]].to_csv(index=False, header=["UF", "SE", "Casos prováveis"])
    assert sum(column(dataset_of(tmp_path, text), "new_cases")) == rising["cases"].sum()
