"""An office's rows, split by class, patient or place, are added up rightly or asked about."""

import datetime as dt
import gzip

import pytest

from epiboletim.bot.sources.loading import load_sources, read_files
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.containers import workbook
from support.office import WAVE, dates, lines, read, weekly
from support.sources import DAY, column, dataset_of, write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Sexo;Casos novos | 1;F;4 | 1;M;4 | 2;F;7 | 3;M;2 | 3;Ignorado;1", [8, 7, 3]),
        ("Sexo;Casos novos | 1;F;4 | 1;M;5 | 1;Total;9 | 2;F;7 | 2;M;1 | 2;Total;8", [9, 8]),
        ("Sexo;Casos novos | 1;F;4 | 1;M;5 | 1;;9 | 2;F;7 | 2;M;1 | 2;;8", [9, 8]),
        ("Sexo;Casos novos | 1;F;4 | ;M;5 | 2;F;7 | ;M;1", [9, 8]),
        ("Sexo;Casos novos | 1;F;4 | 2;;7 | 1;M;5 | 2;;1", [9, 8]),
        ("Sexo;Casos novos | 1;F;4 | 1;M;5 | 1;M;5 | 2;F;7", [9, 7]),
        ("Faixa etária;Sexo;Casos novos | 1;0-9;F;1 | 1;0-9;M;2 | 1;10+;F;3 | 2;10+;M;4", [6, 4]),
        ("Distrito;Casos novos | 1;Sede;80 | 2;Sede;95 | 2;Taquaruçu;3 | 3;Sede;60", [80, 98, 60]),
        ("Classificação final;Casos novos | 1;Dengue;50 | 1;Descartado;30 | 2;Descartado;4 | 3;Dengue;9", [50, 0, 9]),
        ("Classificação;Novas notificações | 1;Dengue;50 | 1;Descartado;30", [80]),
        ("Classificação;Casos novos | 1;Confirmado;5 | 1;Descartado;3 | 1;Em investigação;2 | 1;Total;10", [7]),
    ],
    ids=range(11),
)
def test_the_parts_of_a_count_are_added_up(tmp_path, text, expected):
    header, *rows = text.split(" | ")
    content = "\n".join([f"UF;SE;{header}", *(f"TO;{row}" for row in rows)])
    assert read(tmp_path, content, year=2024) == {"TO": weekly(expected)}


@pytest.mark.parametrize(
    ("text", "message", "settings", "expected"),
    [
        ("Casos novos | 1;240 | 1;1 | 2;9", "rows 2 and 3: different.*`repeats`", {"repeats": "sum"}, [241, 9]),
        ("Casos novos | 1;240 | 1;244 | 2;9", "`repeats`", {"repeats": "last"}, [244, 9]),
        ("Equipe;Casos novos | 1;A;3 | 1;B;3 | 2;A;9", "told apart by 'Equipe'", {"repeats": "sum"}, [6, 9]),
        ("Sexo;Casos novos | 1;F;3 | 1;M;4 | 1;M;6", "rows 3 and 4.*`repeats`", {"repeats": "last"}, [9]),
        ("Status;Casos novos | 1;Prévia;3 | 1;Final;4", "'Status'.*`only`", {"only": {"status": "final"}}, [4]),
        ("Agravo;Casos novos | 1;Dengue;30 | 2;Zika;1", "'Zika'.*`only`", {"only": {"Agravo": "Dengue"}}, [30]),
        (
            "Classificação;Casos novos | 1;Dengue;30 | 1;Chikungunya;4 | 1;Dengue grave;1",
            "different things.*`only`",
            {"only": {"Classificação": "Dengue|Dengue grave"}},
            [31],
        ),
        (
            "Situação;Casos novos | 1;Notificados;30 | 1;Confirmados;12",
            "different things.*`only`",
            {"only": {"Situação": "Confirmados"}},
            [12],
        ),
        (
            "Sexo;Faixa etária;Casos novos | 1;F;Total;3 | 1;M;Total;4 | 1;Total;0-9;2 | 1;Total;10+;5",
            "is a total.*`only`",
            {"only": {"Sexo": "Total"}},
            [7],
        ),
    ],
    ids=range(9),
)
def test_rows_that_may_not_add_up_are_asked_about(tmp_path, text, message, settings, expected):
    with pytest.raises(EpiBoletimError, match=message):
        dataset_of(tmp_path, lines(f"SE;{text}"), year=2024)
    assert read(tmp_path, lines(f"SE;{text}"), year=2024, **settings) == {"Local": weekly(expected)}


@pytest.mark.parametrize("title", ["Agravo", "Planilha"])
def test_only_chooses_all_the_rows_under_a_label(tmp_path, title):
    text = lines(f"{title};SE;Casos novos | Dengue;1;30 | ;2;40 | Zika;1;1 | ;2;2")
    assert read(tmp_path, text, year=2024, only={title: "Dengue"}) == {"Local": weekly([30, 40])}


def test_only_names_what_the_column_holds(tmp_path):
    with pytest.raises(EpiBoletimError, match="asks for 'Zika', but 'Agravo' has 'Dengue'"):
        dataset_of(tmp_path, lines("SE;Agravo;Casos novos | 1/2024;Dengue;3"), only={"Agravo": "Zika"})


def test_beds_are_added_up_only_if_every_hospital_is_there(tmp_path):
    text = lines("UF;Hospital;Data;UTI | TO;A;20/03/2021;5 | TO;B;20/03/2021;7 | TO;A;21/03/2021;6")
    assert column(dataset_of(tmp_path, text + "TO;B;21/03/2021;8\n"), "icu") == [12, 14]
    with pytest.raises(EpiBoletimError, match=r"row 4.*fewer rows"):
        dataset_of(tmp_path, text)


def test_parts_one_after_the_other_are_of_the_same_year(tmp_path):
    text = "SE;Sexo;Casos novos\n" + "".join(f"{n};{sex};{n}\n" for sex in "FM" for n in range(1, 41))
    assert read(tmp_path, text, year=2024) == {"Local": weekly(range(2, 82, 2))}


@pytest.mark.parametrize(
    "text",
    [
        "Data;Casos | 14/04;1 | 14/04;1 | 16/04;1 | 17/04;1 | 17/04;1 | 17/04;1",
        "Data;Idade;Total de casos | 17/04;30;1 | 14/04;8;1 | 17/04;30;1 | 16/04;51;1 | 14/04;9;1 | 17/04;2;1",
        "Nº;Iniciais;Data de notificação | 1;A;14/04 | 2;B;14/04 | 3;C;16/04 | 4;D;17/04 | 5;E;17/04 | 6;F;17/04",
        "Paciente;Data de notificação;Data dos primeiros sintomas;UTI | A;19/04;14/04;Não | B;20/04;14/04;Sim"
        " | C;16/04;;Não | D;21/04;17/04;Não | E;18/04;17/04;Não | F;18/04;17/04;Não",
        "Nº da notificação;Data;Classificação | 500101;14/04;Dengue | 500102;14/04; | 500102;14/04; |"
        " 500103;15/04;Descartado | 500104;16/04;Dengue grave | 500105;17/04; | 500106;17/04; | 500107;17/04;Dengue",
        "Nome;Data;Confirmado | A;14/04;Sim | B;14/04;sim | C;15/04;Não | D;16/04;S | E;17/04;Sim | F;17/04;Sim"
        " | G;17/04;Sim",
    ],
    ids=range(6),
)
def test_a_row_for_each_patient_is_counted(tmp_path, text):
    found = read(tmp_path, lines(text).replace("/04", "/04/2025"))
    assert found == {"Local": {"2025-04-14": 2, "2025-04-15": 0, "2025-04-16": 1, "2025-04-17": 3}}


def test_patients_districts_are_parts_of_the_place_and_their_rows_are_not_kept(tmp_path):
    rows = "Sigilosa;Sul;14/04/2025 | B;Centro;14/04/2025 | C;;15/04/2025 | D;Sul;"
    write(tmp_path, lines(f"Óbitos por dengue | Nome;Bairro;Data de notificação | {rows}"))
    home, today = Home(tmp_path), dt.date(2025, 4, 20)
    source = SourceSettings(location="data.csv", place="Gurupi/TO")
    dataset = load_sources(home, "m", [source], FetchSettings(), today, today)
    assert column(dataset, "new_deaths", "Gurupi/TO") == [2, 1]
    assert any("no date are left out (1" in note for note in dataset.notes)
    (kept,) = home.downloads.rglob("*.gz")
    assert b"Sigilosa" not in gzip.decompress(kept.read_bytes())
    later = load_sources(home, "m", [source], FetchSettings(), today + DAY, today + DAY)
    assert column(later, "new_deaths", "Gurupi/TO") == column(read_files([kept]), "new_deaths") == [2, 1]


def test_patients_by_week_and_town(tmp_path):
    text = lines("Idade;Município;SE;Óbito | 3;Gurupi;1;Não | 80;Gurupi;1;Sim | 41;;2;Não | 9;Palmas;3;Não")
    assert read(tmp_path, text, year=2024) == {"Gurupi": weekly([2, 0, 0]), "Palmas": weekly([0, 0, 1])}
    assert read(tmp_path, text, "new_deaths", year=2024)["Gurupi"] == weekly([1, 0, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Data;Idade;Qtd | 14/04/2025;30;4 | 15/04/2025;31;2", "'Qtd' may count them.*`columns`"),
        ("Data;Nome;Resultado | 14/04/2025;A;Positivo | 15/04/2025;B;Negativo", "'Negativo'.*`only`"),
        ("Data;Nome;Classificação | 14/04/2025;A;10 | 15/04/2025;B;5", "different things.*`only`"),
    ],
    ids=range(3),
)
def test_rows_that_may_not_be_one_case_each_are_asked_about(tmp_path, text, message):
    with pytest.raises(EpiBoletimError, match=message):
        dataset_of(tmp_path, lines(text))


@pytest.mark.parametrize(
    "text",
    [
        "UF;Município;Ano;SE;Casos novos | TO;Gurupi;2024;1;3 | ;;;2;4 | ;Colinas;;1;5 | ;;;2;6",
        'Município;UF;SE;Casos novos | Gurupi;TO;1;3 | idem;TO;2;4 | Colinas;TO;1;5 | """";TO;2;6',
        "SE;Município;UF;Casos novos | 1;Gurupi;TO;3 | ;Colinas;TO;5 | 2;Gurupi;TO;4 | ;Colinas;TO;6",
        "UF;Cidade;SE;Casos | TO;Gurupi;1;3 | TO;;2;4 | TO;Subtotal;;7 | TO;Colinas;1;5 | TO;;2;6 | TO;Subtotal;;11",
        "UF;Município;SE;Sexo;Casos novos | TO;Gurupi;1;F;1 | ;;;M;2 | ;;2;F;4 | ;Colinas;1;F;5 | ;;2;F;2 | ;;;M;4",
        "UF;Município;SE 01;SE 02;Total | TO;Gurupi;3;4;7 | ;Colinas;5;6;11 | Total;;8;10;18",
        "Casos por semana | Município;UF;1;2 | Gurupi;TO;3;4 | Colinas;TO;5;6 | Fonte: SES",
        "UF;Município;SE;Casos novos | TO;Gurupi;; | TO;;1;3 | TO;;2;4 | TO;Colinas;; | TO;;1;5 | TO;;2;6",
    ],
    ids=range(8),
)
def test_a_label_that_is_written_once_holds_for_the_rows_below(tmp_path, text):
    assert read(tmp_path, lines(text), year=2024) == {"Gurupi/TO": weekly([3, 4]), "Colinas/TO": weekly([5, 6])}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("IBGE;SE;Casos novos | 1709500;1/2024;3 | 17095;2/2024;4", "row 3, column 'IBGE': '17095' names no place"),
        ("nível;sigla;exercício;n | 1;TO;2024;3 | 2;SE;2024;4 | 1;GO;2024;5", "no known header"),
    ],
)
def test_rows_of_no_known_place_or_header_are_refused(tmp_path, text, message):
    with pytest.raises(EpiBoletimError, match=message):
        dataset_of(tmp_path, lines(text))


def test_merged_codes_and_years(tmp_path):
    rows = [["Código IBGE", "Ano", "SE", "Casos novos"], [1709500, 2023, 52, 3], [None, None, 1, 4]]
    content = workbook([[*rows, [1705508, 2024, 1, 5], [None, None, 2, 6]], "A2:A3", "A4:A5", "B4:B5"])
    assert read(tmp_path, content) == {"170950": weekly([3, 4], 2023, 52), "170550": weekly([5, 6])}


def test_a_row_with_no_town_beside_the_towns_is_the_states(tmp_path):
    text = "UF;Município;SE;Casos novos | TO;Gurupi;1;3 | TO;;1;{} | TO;Gurupi;2;4 | TO;;2;{}"
    assert read(tmp_path, lines(text.format(30, 40)), year=2024)["TO"] == weekly([30, 40])
    with pytest.raises(EpiBoletimError, match="row 3: it names no town"):
        dataset_of(tmp_path, lines(text.format(1, 1)), year=2024)
    with pytest.raises(EpiBoletimError, match=r"row 4.*names no town"):
        dataset_of(tmp_path, lines("UF;Cidade;SE;UTI | TO;Gurupi;1;3 | TO;Gurupi;2;4 | TO;;3;5"), year=2024)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ano;SE;Casos novos | 2024;51;4 | 2024;52;9 | 2024;1;6 | 2024;2;3", "row 4.*weeks start again"),
        ("Ano;SE;Casos novos | 2022;2;4 | 2022;1;9 | 2022;52;6 | 2021;51;3", "row 4.*weeks start again"),
        ("SE;Equipe;Casos novos | 202501;1;5 | 202502;1;3 | 202502;2;3 | 202503;2;7", "told apart by 'Equipe'"),
        ("Dia;Casos novos | 13/3/25;1 | 13/3/25;1 | 14/3/25;2 | 16/3/25;1 | 16/3/25;1", "rows of one case.*`sum`"),
        (dates(WAVE, "Casos novos", step=14 * DAY), "a fortnight apart"),
    ],
    ids=range(5),
)
def test_rows_that_would_be_misplaced_or_dropped_are_refused(tmp_path, text, message):
    with pytest.raises(EpiBoletimError, match=message):
        dataset_of(tmp_path, lines(text))


def test_a_class_on_rows_that_share_no_date_splits_nothing(tmp_path):
    text = dates(["4;Confirmado", "9;Provável"], "Casos novos;Situação")
    assert column(dataset_of(tmp_path, text), "new_cases") == [4, 9]


@pytest.mark.parametrize(
    ("header", "settings", "places"),
    [
        ("SE;AL;SE;BA;Total", {}, ["AL", "SE", "BA"]),
        ("Semana;Gurupi/TO;Palmas/TO;170070 Alvorada;Total", {}, ["Gurupi/TO", "Palmas/TO", "170070"]),
        ("SE;Gurupi;Palmas;Peixe;Total de casos", {"place": "{column}/TO"}, ["Gurupi/TO", "Palmas/TO", "Peixe/TO"]),
    ],
)
def test_places_may_run_across(tmp_path, header, settings, places):
    text = lines(f"{header} | 1;40;1;0;41 | 2;9;0;2;11 | 3;60;3;1;64 | Total;109;4;3;116")
    expected = dict(zip(places, map(weekly, ([40, 9, 60], [1, 0, 3], [0, 2, 1])), strict=True))
    assert read(tmp_path, text, year=2024, **settings) == expected


def test_bare_names_across_are_not_taken_for_towns(tmp_path):
    with pytest.raises(EpiBoletimError, match=r"`place` to \{column\}/UF"):
        dataset_of(tmp_path, lines("SE;Dengue;Zika | 202401;4;1 | 202402;2;0"))


def test_a_code_column_may_be_named_by_its_digits(tmp_path):
    text = "ibge6,epiweek,week_start,cases\n170950,202401,2023-12-31,6\n170950,202402,2024-01-07,5\n"
    assert read(tmp_path, text) == {"170950": weekly([6, 5])}
