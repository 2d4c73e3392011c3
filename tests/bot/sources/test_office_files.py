"""Files as offices keep them are read rightly or refused with the setting that settles them, never misread."""

import datetime as dt
import gzip
import math
from itertools import accumulate

import pandas as pd
import pytest
from epiweeks import Week

from epiboletim.bot.sources.loading import load_sources, read_files
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.containers import workbook, zipped
from support.sources import DAY, column, dataset_of, write

WAVE = [17, 40, 66, 58, 120, 95, 61, 70, 33, 12]
RISE = [9, 20, 38, 61, 97, 140, 205, 280, 372, 480]
UNEVEN_RISE = [210, 236, 301, 309, 420, 466, 690, 702, 955, 1010]


def weeks(counts, title="Casos", year=2023, first=1):
    days = [Week(year, first) + n for n in range(len(counts))]
    return f"UF;Ano;SE;{title}\n" + "".join(f"TO;{w.year};{w.week};{n}\n" for w, n in zip(days, counts, strict=True))


def dates(counts, title="Casos", first=dt.date(2021, 3, 13), step=DAY):
    return f"Data;{title}\n" + "".join(f"{first + step * n:%d/%m/%Y};{count}\n" for n, count in enumerate(counts))


def lines(text):
    return text.replace(" | ", "\n") + "\n"


def read(tmp_path, content, name="new_cases", **settings):
    """`{place: {date: figure}}`"""
    table, found = dataset_of(tmp_path, content, **settings).sources[0].table, {}
    for place, day, value in zip(table.places, table.days.tolist(), table[name].tolist(), strict=True):
        if not math.isnan(value):
            found.setdefault(table.regions[place].id, {})[str(dt.date.fromordinal(day))] = value
    return found


def weekly(counts, year=2024, first=1):
    return {str((Week(year, first) + n).enddate()): count for n, count in enumerate(counts)}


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
    ("header", "times"),
    [
        ("SE", "{w.week:02}{w.year}"),
        ("SE", "{w.week}{w.year}"),
        ("SE_NOTIF", "{w.year}{w.week:02}"),
        ("NU_ANO;SEM_NOT", "{w.year};{w.week}"),
        ("Ano;Sem. Epid.", "24;{w.week}ª"),
        ("Ano;Semana de notificação", "{w.year};Semana {w.week}"),
        ("Ano;Semana", "{w.year};SE {w.week} - {start:%d/%m} a {end:%d/%m}"),
        ("Semana", "{w.week} ({start:%d/%m/%y} – {end:%d/%m/%y})"),
        ("Ano;Período", "{w.year};{start:%d} a {end:%d/%m}"),
        ("Data", "de {start:%d/%m/%Y} até {end:%d/%m/%Y}"),
        ("Semana", "{start:%d/%m/%Y}"),
        ("SE;Ano/Semana", "{w.week};{w.year}/{w.week:02}"),
        ("Início;Fim", "{start:%d/%m/%Y};{end:%d/%m/%Y}"),
        ("Ano;SE;Mês;Data inicial;Data final", "{w.year};{w.week};{end:%m};{start:%d/%m};{end:%d/%m}"),
        ("SE;Data", "{w.week};{tuesday:%d/%m/%Y}"),
        ("SE;Data do boletim", "{w.week};{later:%d/%m/%Y}"),
        ("Ano;SE;Data da última atualização", "{w.year};{w.week};{later:%d/%m/%Y}"),
        ("Ano;SE;Data", "{w.year};{w.week};14/02/2024"),
        ("SE;Data de atualização", "{w.week};14/02/2024"),
        ("Data de atualização;Início da semana", "14/02/2024;{start:%d/%m/%Y}"),
    ],
)
def test_weeks_however_they_are_written(tmp_path, header, times):
    rows = [
        times.format(w=w, start=w.startdate(), end=end, tuesday=end - 4 * DAY, later=end + 5 * DAY) + f";{count}"
        for n, count in enumerate(WAVE[:5])
        for w in [Week(2024, 1 + n)]
        for end in [w.enddate()]
    ]
    assert read(tmp_path, "\n".join([f"{header};Casos novos", *rows, ""])) == {"Local": weekly(WAVE[:5])}


def test_the_order_of_week_and_year_is_the_whole_columns(tmp_path):
    assert read(tmp_path, lines("SE;Casos novos | 192024;1 | 202024;2")) == {"Local": weekly([1, 2], 2024, 19)}
    assert read(tmp_path, lines("SE;Casos novos | 202023;1 | 202024;2")) == {"Local": weekly([1, 2], 2020, 23)}


def test_days_beside_their_week_stay_days(tmp_path):
    days = [dt.date(2024, 1, 13) + n * DAY for n in range(10)]
    text = "".join(f"{Week.fromdate(day).week};{day:%d/%m/%Y};{n}\n" for day, n in zip(days, WAVE, strict=True))
    for title in ("Data", "Data de atualização"):
        assert list(read(tmp_path, f"SE;{title};Casos novos\n{text}")["Local"]) == list(map(str, days))


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("01/01/2026 04/01/2026 11/01/2026 18/01/2026 25/01/2026", weekly(WAVE[:5], 2025, 53)),
        ("07/01/2024 14/01/2024 22/01/2024 28/01/2024 04/02/2024", weekly(WAVE[:5], 2024, 2)),
        ("13/01/2024 19/01/2024 27/01/2024 03/02/2024 12/02/2024", weekly(WAVE[:5], 2024, 2)),
    ],
)
def test_an_odd_date_among_weeks_is_its_week(tmp_path, days, expected):
    text = "Data;Casos novos\n" + "".join(f"{day};{n}\n" for day, n in zip(days.split(), WAVE, strict=False))
    assert read(tmp_path, text) == {"Local": expected}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Data | 14/01/2024 | 21/01/2024 | 24/01/2024 | 28/01/2024 | 04/02/2024", "row 4.*has its own row"),
        ("SE;Data | 3;14/01/2024 | 4;22/01/2024 | 9;28/01/2024", "row 4.*not the week.*`columns`"),
        ("Ano;Semana | 2024;05 (12/01 a 18/01)", "days of week.*`year`"),
        ("Ano;SE;Semana | 2024;3;4 | 2024;4;5", "both look like `week`"),
        ("SE;Data de atualização | 3;20/09/2024 | 4;20/09/2024", "no year.*`year`"),
        ("Início;Fim | 01/01/2024;15/01/2024 | 16/01/2024;31/01/2024", "not within a week"),
        ("SE | 120240", "not an epidemiological week"),
    ],
    ids=range(7),
)
def test_times_that_disagree_are_refused(tmp_path, text, message):
    header, *rows = text.split(" | ")
    with pytest.raises(EpiBoletimError, match=message):
        dataset_of(tmp_path, "\n".join([f"{header};Casos novos", *(f"{row};5" for row in rows), ""]))


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Data", "01/{n:02}/2023"),
        ("Data", "2023-{n:02}-05"),
        ("Data", "{last:%d/%m/%Y}"),
        ("Data", "{n:02}/2023"),
        ("Data", "2023-{n:02}"),
        ("Período", "{name}/23"),
        ("Período", "01/{n:02}/2023 a {last:%d/%m/%Y}"),
        ("Mês/Ano", "{name} de 2023"),
        ("Ano;Mês", "2023;{n}"),
        ("Competência", "2023{n:02}"),
        ("Mês;Data de atualização", "{name};20/06/2023"),
        ("Data inicial;Data final", "2023-{n:02}-01;{last}"),
    ],
)
def test_monthly_totals_are_refused(tmp_path, header, time):
    rows = [
        time.format(n=n, name=name, last=dt.date(2023, n + 1, 1) - DAY) + ";70"
        for n, name in enumerate(["jan", "Fevereiro", "março", "ABR", "mai"], 1)
    ]
    with pytest.raises(EpiBoletimError, match=r"monthly totals|Totals of a month"):
        dataset_of(tmp_path, "\n".join([f"{header};Casos novos", *rows, ""]))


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


def test_months_are_not_put_in_order_as_days(tmp_path):
    text = "datahora;casos_acum;obitos_acum\n" + "".join(f"2021-{n:02}-01;{n}0;{n}\n" for n in range(1, 8))
    assert column(dataset_of(tmp_path, text), "date") == [f"2021-{n:02}-01" for n in range(1, 8)]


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
    ("written", "first"),
    [((2025.09, 2025.1, 2025.11), 9), ((2025.19, 2025.2, 2025.21), 19), ((2025.1, 2025.2, 2025.3), 1)],
)
def test_a_week_saved_as_a_decimal_gets_its_zero_back(tmp_path, written, first):
    content = workbook([[["SE", "Casos novos"], *zip(written, WAVE, strict=False)]])
    assert read(tmp_path, content) == {"Local": weekly(WAVE[:3], 2025, first)}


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
