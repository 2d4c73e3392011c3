"""An office's spreadsheet, however it is saved, gives the table of the clean file."""

import csv
import datetime as dt
import io
import itertools
import random
import unicodedata

import openpyxl
import pandas as pd
import pytest
from epiweeks import Week

from epiboletim.bot.system.errors import EpiBoletimError
from support.containers import workbook
from support.sources import DAY, WEEK, column, dataset_of, tidy

MONTHS = ["janeiro", "fevereiro", "março", "abril", "maio", "junho"]
MONTHS += ["julho", "agosto", "setembro", "outubro", "novembro", "dezembro"]
DATE_STYLES = [
    dt.date.isoformat,
    lambda day: f"{day:%d/%m/%Y}",
    lambda day: f"{day.day}/{day.month}/{day:%y}",
    lambda day: f"{day:%d.%m.%Y}",
    lambda day: f"{day:%d/%m/%Y} 00:00:00",
    lambda day: f"{day.day} de {MONTHS[day.month - 1]} de {day.year}",
    lambda day: f"{day:%d}-{MONTHS[day.month - 1][:3]}-{day:%y}",
    lambda day: (day - dt.date(1899, 12, 30)).days,
    lambda day: day,
]
WEEK_STYLES = ["{0.week}/{0.year}", "{0.year}{0.week:02}", "SE {0.week:02}/{0.year}", "{0.year}-W{0.week:02}"]
HEADERS = {
    "location": ["município", "cidade", "local"],
    "date": ["data", "data do boletim"],
    "week": ["semana epidemiológica", "SE"],
    "new_cases": ["casos novos", "novos casos", "nº de casos no dia", "casos"],
    "total_cases": ["casos acumulados", "total de casos", "confirmados"],
    "new_deaths": ["óbitos novos", "óbitos"],
    "total_deaths": ["óbitos acumulados", "óbitos"],
    "ward": ["enfermaria", "internados", "internados em enfermaria"],
    "icu": ["UTI", "leitos de UTI ocupados"],
}


def unaccented(text):
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def random_table(rng):
    weekly = rng.random() < 0.3
    start = dt.date(2020, 1, 4) + (WEEK * rng.randrange(300) if weekly else DAY * rng.randrange(2000))
    dates = [start + (WEEK if weekly else DAY) * n for n in range(rng.randint(20, 45))]
    places = rng.sample(["São João del-Rei", "Três Corações", "Fonte Boa", "Olho d'Água"], rng.randint(1, 3))
    kind, tables = rng.choice(["new", "total"]), []
    for place in places:
        figures = {f"{kind}_cases": 3000, f"{kind}_deaths": 40, "ward": 1500, "icu": 30}
        table = {name: [rng.randrange(top) for _ in dates] for name, top in figures.items()}
        table |= {name: list(itertools.accumulate(table[name])) for name in table if name.startswith("total")}
        tables.append(pd.DataFrame({"location": place, "date": dates, **table}, dtype=object))
    table = pd.concat(tables, ignore_index=True)
    table.iloc[rng.randrange(len(table)), rng.randrange(2, 6)] = None
    return table, weekly


def dressed(table, weekly, rng):
    """The table's rows as an office might lay them out, and the settings they need."""
    table, settings = table.sort_values("date", ascending=rng.random() < 0.5, kind="stable"), {}
    if weekly and rng.random() < 0.6:
        table["date"] = table["date"].map(Week.fromdate).map(rng.choice(WEEK_STYLES).format)
        table = table.rename(columns={"date": "week"})
    else:
        table["date"] = table["date"].map(rng.choice(DATE_STYLES))
    if table["location"].nunique() == 1 and rng.random() < 0.7:
        settings["place"] = table.pop("location").iloc[0]
    number, blank = rng.choice([int, lambda n: f"{n:,}".replace(",", ".")]), rng.choice(["", "-"])
    figures = list(table.columns[-4:])
    total = [int(table[name].dropna().sum()) for name in figures]
    table[figures] = [[blank if n is None else number(n) for n in row] for row in table[figures].to_numpy()]
    case, accents = rng.choice([str, str.upper, str.title]), rng.choice([str, unaccented])
    rows = table.to_numpy().tolist()
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randrange(len(rows)), rng.choice([[], [""] * table.shape[1]]))
    title = rng.choice([[], [["Boletim epidemiológico, Secretaria de Saúde"], []]])
    foot = [[rng.choice(["Total", "TOTAL GERAL"]), *[""] * (table.shape[1] - 5), *total], [], ["Fonte: SMS; 2021"]]
    header = [accents(case(rng.choice(HEADERS[name]))) for name in table]
    return [*title, header, *rows, *foot[: rng.randrange(4)]], settings


def saved(rows, rng):
    if rng.random() < 0.25:
        return workbook([rows])
    text = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=rng.choice(",;\t"), quoting=quoting, lineterminator=ending).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850"]))


@pytest.mark.parametrize("seed", range(150))
def test_any_form_reads_like_the_clean_file(tmp_path, seed):
    rng = random.Random(seed)
    table, weekly = random_table(rng)
    rows, settings = dressed(table, weekly, rng)
    read = dataset_of(tmp_path, saved(rows, rng), **settings).table()
    pd.testing.assert_frame_equal(read, dataset_of(tmp_path, table.to_csv(index=False)).table())
    expected = table.sort_values(["location", "date"]).astype({"date": str})
    for name in table:
        assert all(want is None or got == want for got, want in zip(read[name], expected[name], strict=True))


@pytest.mark.parametrize(
    "text", ["3078", "3.078", "3,078", "3 078", "3078.0", "3.078,00", "3,078.00", "3.078e3", "3,078E+03", "3.078*"]
)
def test_numbers(tmp_path, text):
    assert column(dataset_of(tmp_path, f"data;UTI\n20/03/2021;{text}\n21/03/2021;5\n"), "icu") == [3078, 5]


def test_a_first_total_is_an_opening_balance(tmp_path):
    dataset = dataset_of(tmp_path, tidy(dt.date(2021, 3, 5), [1000, 1000, "", 1030, 1025], name="total_cases"))
    assert column(dataset, "new_cases") == [None, 0, None, 30, -5]
    assert column(dataset, "total_cases") == [1000, 1000, None, 1030, 1025]


@pytest.mark.parametrize(
    ("text", "message", "settings", "name", "expected"),
    [
        (
            "data;confirmados\n20/03/2021;5\n21/03/2021;8\n",
            r"row 2, column 'confirmados'.*running total.*`columns`",
            {"columns": {"Confirmados": "total_cases"}},
            "new_cases",
            [None, 3],
        ),
        (
            "data;casos novos\n03/01/2021;5\n03/02/2021;8\n",
            r"row 2, column 'data'.*`date_order`",
            {"date_order": "month-first"},
            "date",
            ["2021-03-01", "2021-03-02"],
        ),
        (
            "data;casos novos\n20/03/2021;5.000\n21/03/2021;8.000\n22/03/2021;9.000\n",
            r"row 2, column 'casos novos'.*`decimal_mark`",
            {"decimal_mark": "."},
            "new_cases",
            [5, 8, 9],
        ),
        (
            "SE;casos novos\n53;5\n1;8\n",
            r"row 2, column 'SE'.*`year`",
            {"year": 2020},
            "date",
            ["2021-01-02", "2021-01-09"],
        ),
        (
            "data;casos novos\n31/dez;5\n01/jan;8\n",
            r"row 2, column 'data'.*`year`",
            {"year": 2020},
            "date",
            ["2020-12-31", "2021-01-01"],
        ),
        (
            "data;casos novos;novos casos\n20/03/2021;5;6\n",
            r"row 1: columns 'casos novos' and 'novos casos'.*`columns`",
            {"columns": {"casos novos": "ignore"}},
            "new_cases",
            [6],
        ),
        (
            "quando;quantos\n20/03/2021;5\n",
            r"no known header.*`columns`.*quando, quantos",
            {"columns": {"quando": "date", "quantos": "icu"}},
            "icu",
            [5],
        ),
        (
            "data;ala;UTI\n" + "".join(f"2{n}/03/2021;A;1\n2{n}/03/2021;B;2\n" for n in range(4)),
            r"rows 2 and 3.*never added up.*`columns`",
            {"columns": {"ala": "location"}},
            "icu",
            [1] * 4 + [2] * 4,
        ),
        (
            "location,date,icu\nМосква,2021-03-20,5\n".encode("cp1251"),
            "`encoding`",
            {"encoding": "cp1251"},
            "location",
            ["Москва"],
        ),
    ],
)
def test_an_ambiguity_names_the_setting_that_settles_it(tmp_path, text, message, settings, name, expected):
    with pytest.raises(EpiBoletimError, match=rf"data\.csv.*{message}"):
        dataset_of(tmp_path, text)
    assert column(dataset_of(tmp_path, text, **settings), name) == expected


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("SE;31/02/2021;5", "column 'data': '31/02/2021' is not a day"),
        ("SE;ontem;5", "column 'data': 'ontem' is not a date"),
        ("SE;;5", "column 'data': '' is not a date"),
        ("SE;03/22/2021;5", "column 'data'.*one date format"),
        ("SE;22/03/2021;cinco", "column 'UTI': 'cinco' is not a number"),
        ("SE;22/03/2021;5,5", "column 'UTI': '5,5' is not a whole number"),
        ("SE;22/03/2021;1e30", "column 'UTI'.*too large"),
        (";22/03/2021;5", "column 'local': '' names no place"),
        ("SE;22/03/2021;1;234", "4 cells under a header of 3"),
        ('"SE;22/03/2021;1', "quotation mark"),
    ],
)
def test_a_bad_cell_is_named_by_its_row_in_the_file(tmp_path, row, message):
    with pytest.raises(EpiBoletimError, match=f"row 5.*{message}"):
        dataset_of(tmp_path, f"Boletim\n\nlocal;data;UTI\nSE;21/03/2021;4\n{row}\nSE;23/03/2021;6\nSE;24/03/2021;7\n")


@pytest.mark.parametrize(("dash", "expected"), [(None, None), ("zero", 0)])
def test_a_dash_is_missing_unless_set(tmp_path, dash, expected):
    dataset = dataset_of(tmp_path, "data;UTI\n20/03/2021;-\n21/03/2021;3\n", dash=dash)
    assert column(dataset, "icu") == [expected, 3]
    assert any("`dash`" in note for note in dataset.notes) == (dash is None)


@pytest.mark.parametrize(
    ("title", "last", "settings", "saturday"),
    [
        ("data", dt.date(2021, 3, 14), {}, "2021-03-20"),
        ("data", dt.date(2021, 3, 14), {"week_dates": "end"}, "2021-03-13"),
        ("data", dt.date(2021, 3, 15), {}, "2021-03-13"),
        ("início da semana", dt.date(2021, 3, 15), {}, "2021-03-20"),
    ],
)
def test_weekly_rows_are_dated_by_their_saturday(tmp_path, title, last, settings, saturday):
    text = tidy(last, [1, 2, 3], step=WEEK).replace("date", title)
    assert column(dataset_of(tmp_path, text, **settings), "date")[-1] == saturday


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("local", ["Sergipe", "São Paulo", "Brasil"], {"BR": "Brasil", "SE": "Sergipe", "SP": "São Paulo"}),
        ("município", ["São Paulo"], {"São Paulo": "São Paulo"}),
        ("UF", ["São Paulo"], {"SP": "São Paulo"}),
        ("location", ["SE", "FR"], {"FR": "FR", "SE": "SE"}),
        ("location", ["3170701", "310000", "2800308"], {"280030": "Aracaju", "317070": "Município 317070"}),
        ("município;UF", ["Bom Jesus;PI", "Bom Jesus;RS"], {"Bom Jesus/PI": "Bom Jesus", "Bom Jesus/RS": "Bom Jesus"}),
        ("código IBGE;município", ["3170701;Varginha"], {"317070": "Varginha"}),
        ("município", ["Três Corações", "TRES CORACOES ", "Total"], {"Três Corações": "Três Corações"}),
    ],
)
def test_places(tmp_path, header, cells, expected):
    text = f"{header};data;UTI\n" + "".join(f"{cell};2{n}/03/2021;1\n" for n, cell in enumerate(cells))
    assert {region.id: region.name for region in dataset_of(tmp_path, text).regions} == expected


def test_header_in_two_tiers_and_merged_cells(tmp_path):
    rows = [
        ["Município", "Data", "Casos", None, "Óbitos", None],
        [None, None, "Suspeitos", "Novos", "Novos", "Acumulados"],
        ["Varginha", dt.date(2021, 3, 20), 90, 5, 1, 30],
        [None, dt.date(2021, 3, 21), 80, 7, 0, 30],
    ]
    dataset = dataset_of(tmp_path, workbook([rows, "A1:A2", "B1:B2", "C1:D1", "E1:F1", "A3:A4"]))
    assert column(dataset, "new_cases", "Varginha") == [5, 7]
    assert column(dataset, "total_deaths") == [30, 30]


def test_sheets_continue_each_other_and_a_cover_is_passed_over(tmp_path):
    months = [[[["Data", "UTI"], [dt.date(2021, month, 20), month]]] for month in (3, 4)]
    content = workbook([[["Secretaria de Saúde", "2021"]]], *months)
    assert column(dataset_of(tmp_path, content), "icu") == [3, 4]
    assert column(dataset_of(tmp_path, content, sheet="Sheet2"), "icu") == [4]


def test_a_stray_cell_far_from_the_table_is_refused_before_it_fills_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD900000"] = "data", "x"
    book.save(content := io.BytesIO())
    with pytest.raises(EpiBoletimError, match="stray cell"):
        dataset_of(tmp_path, content.getvalue())


def test_rows_in_two_encodings(tmp_path):
    content = "município;data;UTI\nSão João;20/03/2021;1\n".encode() + "São João;21/03/2021;2\n".encode("cp1252")
    assert column(dataset_of(tmp_path, content), "icu", "São João") == [1, 2]


def test_a_large_file_with_uneven_rows_keeps_its_row_numbers(tmp_path):
    text = "Boletim\n" + tidy(dt.date(2100, 1, 1), [1] * 20_000) + "\nFonte: SMS\n"
    assert sum(column(dataset_of(tmp_path, text), "new_cases")) == 20_000
    with pytest.raises(EpiBoletimError, match="row 20003, column 'new_cases'"):
        dataset_of(tmp_path, text.replace("\nFonte: SMS\n", "SE,2100-01-02,um\n"))
