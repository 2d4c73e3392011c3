"""An office's tabs and wide tables give their years and places, and never overwrite one another."""

import pytest
from epiweeks import Week

from epiboletim.bot.system.errors import EpiBoletimError
from support.containers import workbook, zipped
from support.office import WAVE, lines, read, weekly
from support.sources import column, dataset_of


def tab(counts, first=1, *captions):
    return [*([line] for line in captions), ["SE", "Casos novos"], *([n, c] for n, c in enumerate(counts, first))]


@pytest.mark.parametrize(
    "content",
    [
        lines("SE;Casos novos 2020;Casos novos 2021;Mediana | 1;3;5;4 | 2;4;6;5 | 3;;;7 | 53;;-;"),
        lines("Semana;2020;2021 | 1;3;5 | 2;4;6 | Total;7;11"),
        lines("SE;Casos novos; | ;2020;2021 | 1;3;5 | 2;4;6"),
        lines("Dengue por semana | Ano;SE 1;SE 2 | 2020;3;4 | 2021;5;6"),
        lines("SE;Casos novos | 2020; | 1;3 | 2;4 | Ano 2021; | 1;5 | 2;6"),
        workbook([tab([3, 4], 1, "Dengue 2020")], [tab([5, 6], 1, "Dengue 2020")], titles=["2020", "Dados 2021"]),
        workbook([tab([3, 4], 1, "Ano de 2020, atualizado em 03/02/2022")], [tab([5, 6], 1, "Boletim de 2021")]),
    ],
    ids=range(7),
)
def test_the_year_may_stand_outside_the_rows(tmp_path, content):
    assert read(tmp_path, content) == {"Local": weekly([3, 4], 2020) | weekly([5, 6], 2021)}


def test_a_season_turns_the_year(tmp_path):
    rows = [[(Week(2023, 48) + n).week, count] for n, count in enumerate(WAVE)]
    expected = {"Local": weekly(WAVE, 2023, 48)}
    assert read(tmp_path, workbook([[["SE", "Casos"], *rows]], titles=["2023-24"])) == expected
    assert read(tmp_path, workbook([[["SE", "2023/2024"], *rows]])) == expected
    assert read(tmp_path, workbook([[["SE", "Casos"], *rows[4:]]], titles=["2024"])) == {
        "Local": weekly(WAVE[4:], 2023, 52)
    }
    with pytest.raises(EpiBoletimError, match="`year`"):
        dataset_of(tmp_path, workbook([[["SE", "Casos"], *rows]], titles=["2024"]))


def test_a_wide_table_counts_what_its_title_says(tmp_path):
    text = lines("SE;2023;2024 | 1;2;0 | 2;0;1")
    assert sum(read(tmp_path, f"Óbitos por dengue\n{text}", "new_deaths")["Local"].values()) == 3
    rising = lines("SE;2023;2024 | 1;2;20 | 2;5;30")
    with pytest.raises(EpiBoletimError, match=r"column '2023'.*`columns`"):
        dataset_of(tmp_path, rising)
    assert column(dataset_of(tmp_path, rising, columns={"2023": "new_cases"}), "new_cases") == [2, 5, 20, 30]
    with pytest.raises(EpiBoletimError, match="not counts"):
        dataset_of(tmp_path, f"Incidência de dengue\n{text}")
    with pytest.raises(EpiBoletimError, match="row 3, column '2024'"):
        dataset_of(tmp_path, text.replace("0;1", "0;um"))
    with pytest.raises(EpiBoletimError, match="monthly totals"):
        dataset_of(tmp_path, lines("Município;Jan;Fev;Mar | Gurupi;3;4;5"))


@pytest.mark.parametrize(
    ("titles", "second", "cause"),
    [
        (["Gurupi", "Colinas"], tab([1], 4), "different figures for Local on 2024-01-27"),
        (["Dengue", "Chikungunya"], tab([2, 1], 11), "different diseases"),
        (["A", "B"], tab([2, 1], 11, "Febre de chikungunya"), "different diseases"),
    ],
    ids=range(3),
)
def test_one_sheet_never_overwrites_another(tmp_path, titles, second, cause):
    content = workbook([tab(WAVE, 1, "Dengue")] if titles[0] == "A" else [tab(WAVE)], [second], titles=titles)
    with pytest.raises(EpiBoletimError, match=f"{cause}.*`sheet`"):
        dataset_of(tmp_path, content, year=2024)
    assert read(tmp_path, content, year=2024, sheet=titles[0]) == {"Local": weekly(WAVE)}


def test_files_of_a_zip_that_take_turns_are_not_one_series(tmp_path):
    odd, even = ("SE;Casos novos\n" + "".join(f"{n}/2024;5\n" for n in range(first, 9, 2)) for first in (1, 2))
    with pytest.raises(EpiBoletimError, match="take turns"):
        dataset_of(tmp_path, zipped(**{"a.csv": odd, "b.csv": even}))


@pytest.mark.parametrize(
    ("titles", "captions", "settings", "expected"),
    [
        (["Gurupi", "Colinas"], [], {"place": "{sheet}/TO"}, {"Gurupi/TO": [3, 4], "Colinas/TO": [5, 6]}),
        (["Gurupi - TO", "MA"], [], {}, {"Gurupi/TO": [3, 4], "MA": [5, 6]}),
        (["A", "B"], ["Município: Gurupi", "Município: Colinas"], {}, {"Gurupi": [3, 4], "Colinas": [5, 6]}),
        (["Norte", "Sul"], [], {"repeats": "sum", "place": "TO"}, {"TO": [8, 10]}),
    ],
)
def test_a_sheet_for_each_place_or_part(tmp_path, titles, captions, settings, expected):
    content = workbook([tab([3, 4], 1, *captions[:1])], [tab([5, 6], 1, *captions[1:])], titles=titles)
    assert read(tmp_path, content, year=2024, **settings) == {place: weekly(n) for place, n in expected.items()}


def test_summaries_and_patients_give_way_to_the_counts(tmp_path):
    others = [["Mês", "Casos"], ["jan", 181]], [["SE", 2023, 2024], [1, 8, 9]], [["Nome", "Data"], ["A", "20/01/2024"]]
    dataset = dataset_of(tmp_path, workbook(*([rows] for rows in others), [tab(WAVE)]), year=2024)
    assert column(dataset, "new_cases") == WAVE
    assert sum(note.startswith("Passed over") for note in dataset.notes) == 3
