"""TabNet's tables in each of their layouts."""

import csv
import datetime as dt
import html
import io
import random
import re
from collections import Counter

import pytest
from epiweeks import Week

from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.sources.tables.joining import format_of
from epiboletim.bot.system.errors import EpiBoletimError
from support.containers import workbook, zipped
from support.sources import column, dataset_of, write

ONSET = "Semana epidem. 1º Sintomas(s)"
TOWN = "Município de residência"
TOWNS = {"170950 GURUPI": [1200, 0, 31], "172100 PALMAS": [40, 55, 0], " MUNICIPIO IGNORADO - TO": [0, 1, 0]}


class Export:
    """`rows` maps each label to its counts. TabNet works out the totals."""

    def __init__(self, down, across, columns, rows, period="2024", place="Tocantins", lines=(), notes=()):
        self.down, self.across, self.period, self.lines = down, across, period, list(lines)
        self.heading = f"DENGUE - Notificações registradas - {place}"
        self.notes = [" Fonte: Sinan Net", " Notas:", *notes]
        self.header = [down, *columns, *(["Total"] if across else [])]
        total = [
            sum(counts)
            for counts in zip(*(n for label, n in rows.items() if not label.startswith((".", "  "))), strict=True)
        ]
        self.rows = [[label, *n, *([sum(n)] if across else [])] for label, n in {**rows, "Total": total}.items()]

    def table(self):
        return [";".join(f'"{title}"' for title in self.header)] + [
            ";".join([f'"{label}"', *(str(n or "-") for n in counts)]) for label, *counts in self.rows
        ]

    def csv(self):
        subtitle = f"Casos Prováveis por {self.down}" + (f" e {self.across}" if self.across else "")
        lines = [self.heading, subtitle, *self.lines, f"Período:{self.period}", *self.table(), *self.notes, ""]
        return "\r\n".join(lines).encode("latin-1")

    def shown(self):
        """The page has the totals first, and thousands marked."""
        subtitle = "Casos Prováveis" + (f" por {self.across}" if self.across else "") + f" segundo {self.down}"
        rows = [[label, *(f"{n:,}".replace(",", ".") if n else "-" for n in counts)] for label, *counts in self.rows]
        return [subtitle, *self.lines, f"Período: {self.period}"], [["TOTAL", *rows[-1][1:]], *rows[:-1]]

    def pasted(self):
        titles, rows = self.shown()
        return "\n".join([self.heading, *titles, *map("\t".join, [self.header, *rows]), *self.notes, ""])

    def page(self):
        titles, rows = self.shown()
        body = "".join("<TR ALIGN=RIGHT>\n<TD ALIGN=LEFT>" + "\n<TD>".join(row) + "\n" for row in rows)
        return (
            f"<HTML><HEAD><TITLE>TabNet Win32</TITLE></HEAD><BODY><H2>{self.heading}</H2>\n"
            f'<TABLE CLASS="tabdados"><THEAD><TR><TD COLSPAN=9><B>{"<BR>".join(titles)}</B>\n'
            f'<TR VALIGN="BOTTOM"><TH>{"<TH>".join(self.header)}</THEAD>\n'
            f"<TFOOT><TR><TD COLSPAN=9>{'<BR>'.join(self.notes)}</TFOOT>\n<TBODY>{body}</TABLE></BODY></HTML>"
        ).encode("ascii", "xmlcharrefreplace")

    def preformatted(self):
        titles, table = "<BR>".join(self.shown()[0]), html.escape("\n".join(self.table()), quote=False)
        return f"<HTML><H2>{self.heading}</H2><B>{titles}</B><PRE>\n{table}\n&\n</PRE>{self.notes[0]}".encode("latin-1")

    def xlsx(self):
        return workbook([list(csv.reader(io.StringIO(self.csv().decode("latin-1")), delimiter=";"))])


def labels(weeks):
    return [f"Semana {week:02}" if isinstance(week, int) else week for week in weeks]


def down(counts, **more):
    rows = dict(zip(labels(counts), ([n] for n in counts.values()), strict=True))
    return Export(ONSET, "", ["Casos_Prováveis"], rows, **more)


def wide(rows=TOWNS, variable=TOWN, weeks=(1, 2, 3), **more):
    return Export(variable, ONSET, labels(weeks), rows, **more)


def by_place(dataset):
    table = dataset.sources[0].table
    return {region.id: table["new_cases"][table.places == n].tolist() for n, region in enumerate(table.regions)}


def by_week(dataset):
    weeks = (Week.fromdate(dt.date.fromisoformat(date)) for date in column(dataset, "date"))
    return {(week.year, week.week): n for week, n in zip(weeks, column(dataset, "new_cases"), strict=True)}


@pytest.mark.parametrize("form", [Export.csv, Export.pasted, Export.page, Export.preformatted, Export.xlsx])
def test_every_form_and_either_way_round(tmp_path, form):
    turned = Export(
        ONSET, TOWN, list(TOWNS), dict(zip(labels((1, 2, 3)), zip(*TOWNS.values(), strict=True), strict=True))
    )
    for export in (wide(), turned):
        dataset = dataset_of(tmp_path, form(export))
        assert by_place(dataset) == {"170950": [1200, 0, 31], "172100": [40, 55, 0], "TO": [1240, 56, 31]}
        assert column(dataset, "date", "TO") == ["2024-01-06", "2024-01-13", "2024-01-20"]
        assert (dataset.disease, dataset.sources[0].table.by_onset, dataset.regions[0].name) == (
            "dengue",
            True,
            "Gurupi",
        )
    assert by_place(dataset_of(tmp_path, form(down({1: 1500, 2: 7})))) == {"TO": [1500, 7]}


def test_health_regions_and_their_towns(tmp_path):
    rows = {"17005 Ilha do Bananal": [5, 2, 0], ".....  GURUPI": [4, 2, 0], ".....  ALIANCA DO TOCANTINS": [1, 0, 0]}
    export = wide(rows | {"Município ignorado - TO": [0, 0, 1]}, "Reg Saúde (CIR)/Municíp Res")
    dataset = dataset_of(tmp_path, export.csv())
    assert by_place(dataset) == {
        "Alianca do Tocantins/TO": [1, 0, 0], "Gurupi/TO": [4, 2, 0], "RS17005": [5, 2, 0], "TO": [5, 2, 1]
    }  # fmt: skip
    assert dataset.resolve("RS17005").kind == "health_region"
    with pytest.raises(EpiBoletimError, match="not the sum of its group"):
        dataset_of(tmp_path, export.csv().replace(b'".....  GURUPI";4;2;-;6\r\n', b""))


@pytest.mark.parametrize(
    ("export", "expected"),
    [
        (wide({"170950 GURUPI": [1, 2, 3], "520870 GOIANIA": [1, 0, 0]}), {"170950": 6, "TO": 7}),
        (wide({"170950 GURUPI": [1, 2, 3], "520000 Município ignorado - GO": [1, 0, 0]}, place="Brasil"),
         {"170950": 6, "TO": 6, "GO": 1, "BR": 7}),
        (wide({"Região Norte": [1, 2, 3], ".. Tocantins": [1, 2, 3], "Ignorado/exterior": [1, 0, 0]},
              "Região/UF de residência", place="Brasil"), {"Região Norte": 6, "TO": 6, "BR": 7}),
        (wide({"17 Tocantins": [1, 2, 3]}, "UF de notificação", place="Brasil"), {"TO": 6, "BR": 6}),
        (wide({"172100 Palmas": [1, 2, 3]}, "Capital de residência", place="Brasil"), {"172100": 6}),
        (wide({"170950 GURUPI": [1, 2, 3]}, "Município infecção"), {"170950": 6}),
        (wide({"170950 GURUPI": [1, 2, 3]}, lines=[f"{TOWN}: 170950 GURUPI, 170070 ALVORADA"]), {"170950": 6}),
        (wide(lines=["Município de notificação: 170950 GURUPI"]), {"170950": 1231}),
        (wide(lines=["Município de notificação: 170950 GURUPI, 170070 ALVORADA"]), {"170950": 1231}),
        (wide({"17005 Gurupi": [1, 2, 3]}, "Microrregião IBGE de residência"), {"17005 Gurupi": 6, "TO": 6}),
        (wide({"Masculino": [1, 2, 3], "Feminino": [4, 0, 0], "Ignorado": [0, 1, 0]}, "Sexo"), {"TO": 11}),
        (down({1: 4}, place="Brasil", lines=["UF de residência: 52 Goiás"]), {"GO": 4}),
        (down({1: 4}, lines=[f"{TOWN}: GURUPI"]), {"Gurupi/TO": 4}),
        (wide({"17005 Ilha do Bananal": [1, 2, 3], "  170950 GURUPI": [1, 2, 3]}, "Região de Saúde/Município"),
         {"RS17005": 6, "170950": 6, "TO": 6}),
        (Export(TOWN, "Sem.Epid.Sintomas", ["202401", "202402"], {"170950 GURUPI": [1, 2]}), {"170950": 3, "TO": 3}),
        (Export("Semana Epidemiológica", "", ["Notificações"], {"Semana 01": [4], "Semana 02": [0]}), {"TO": 4}),
    ],
    ids=range(16),
)  # fmt: skip
def test_a_place_has_a_series_only_if_the_table_holds_its_cases(tmp_path, export, expected):
    assert {place: sum(n) for place, n in by_place(dataset_of(tmp_path, export.csv())).items()} == expected


@pytest.mark.parametrize(
    ("line", "signal"),
    [("Evolução: Óbito pelo agravo notificado", "deaths"), ("Ocorreu hospitalização: Sim", "admissions")],
)
def test_a_selection_says_what_is_counted(tmp_path, line, signal):
    table = dataset_of(tmp_path, down({1: 2, 2: 1}, lines=[line]).csv()).sources[0].table
    assert (table.signals, table[f"new_{signal}"].tolist()) == ([signal], [2, 1])


def test_a_week_that_is_not_listed_had_no_case(tmp_path):
    assert by_place(dataset_of(tmp_path, down({2: 1, 5: 3}).csv())) == {"TO": [0, 1, 0, 0, 3]}
    over = down({2: 1, 5: 3}, notes=[" Dados de 2024 atualizados em 28/07/2025."])
    assert by_place(dataset_of(tmp_path, over.csv())) == {"TO": [0, 1, 0, 0, 3, *[0] * 47]}
    chosen = down({2: 1, 5: 3}, lines=[f"{ONSET}: Semana 02, Semana 05"])
    assert by_place(dataset_of(tmp_path, chosen.csv())) == {"TO": [1, 3]}


@pytest.mark.parametrize(
    ("counts", "period", "notes", "told"),
    [
        ({"Em Branco/ign": 6, 1: 3, 2: 4}, "2024", [], "6 with no known week"),
        ({1: 3, 2: 4, 53: 6}, "2021", [], "6 of the last weeks of 2020"),
        ({1: 3, 2: 4, 53: 6}, "2023", [], "6 of week 53, which cannot be"),
        (
            {1: 3, 2: 4, 30: 1, 52: 5},
            "2024",
            ["Dados de 2024 atualizados em 15/01/2024."],
            "6 of the last weeks of 2023",
        ),
        ({1: 30, 2: 40, 51: 1, 52: 5}, "2025", [], "6 of the last weeks of 2024"),
    ],
)
def test_counts_of_no_week_of_the_year_are_left_out_and_told(tmp_path, counts, period, notes, told):
    dataset = dataset_of(tmp_path, down(counts, period=period, notes=notes).csv())
    assert by_week(dataset) == {(int(period), week): counts[week] for week in (1, 2)}
    assert any(told in note for note in dataset.notes)


def test_a_year_that_is_over_keeps_its_last_weeks(tmp_path):
    export = down({1: 30, 2: 40, 52: 5}, notes=[" Dados de 2020 a 2024 considerados em 30 de maio de 2025."])
    assert by_place(dataset_of(tmp_path, export.csv())) == {"TO": [30, 40, *[0] * 49, 5]}


def test_years_across(tmp_path):
    rows = {"Semana 01": [0, 5, 7], "Semana 02": [0, 6, 8], "Semana 52": [2, 3, 0], "Semana 53": [0, 4, 1]}
    export = Export(ONSET, "Ano 1º Sintoma(s)", ["2019", "2020", "2021"], rows, period="2020-2021")
    found = by_week(dataset_of(tmp_path, export.csv()))
    assert len(found) == 53 + 2
    assert {week: n for week, n in found.items() if n} == {
        (2020, 1): 5, (2020, 2): 6, (2020, 52): 3, (2020, 53): 5, (2021, 1): 7, (2021, 2): 8
    }  # fmt: skip


def test_a_selected_year_narrows_the_period(tmp_path):
    export = down({1: 3}, period="2022-2024", lines=["Ano 1º Sintoma(s): 2022"])
    assert by_week(dataset_of(tmp_path, export.csv())) == {(2022, 1): 3}


def test_the_files_of_several_years_are_joined(tmp_path):
    old, new = down({51: 70, 52: 80}, period="2023").csv(), down({1: 90, 2: 60, 52: 3}).csv()
    expected = {(2023, 51): 70, (2023, 52): 80, (2024, 1): 90, (2024, 2): 60}
    assert by_week(read_files([write(tmp_path, new, "new.csv"), write(tmp_path, old, "old.csv")])) == expected
    assert by_week(dataset_of(tmp_path, zipped(**{"new.csv": new, "old.csv": old}))) == expected
    with pytest.raises(EpiBoletimError, match="diseases"):
        dataset_of(tmp_path, zipped(**{"new.csv": new.replace(b"DENGUE", b"CHIKUNGUNYA"), "old.csv": old}))


@pytest.mark.parametrize(
    ("export", "message"),
    [
        (Export(TOWN, "", ["Casos_Prováveis"], {"170950 GURUPI": [5]}), "no weeks. Export it again with 'Semana"),
        (Export(TOWN, "Ano notificação", ["2023", "2024"], {"170950 GURUPI": [5, 6]}), "no weeks. Export"),
        (Export(TOWN, "Mês 1º Sintoma(s)", ["Jan", "Fev"], {"170950 GURUPI": [5, 6]}), "monthly.*Export"),
        (Export("Mês notificação", "", ["Casos_Prováveis"], {"Jan": [5], "Fev": [6]}), "monthly.*Export"),
        (Export(ONSET, "", ["Incidência"], {"Semana 01": [5]}), "rates"),
        (wide(period="2023-2024"), "one year at a time"),
        (wide(weeks=(1, 2, 2)), "'Semana 02' is listed twice"),
    ],
    ids=range(7),
)
def test_a_table_that_cannot_serve_says_which_export_to_make(tmp_path, export, message):
    with pytest.raises(EpiBoletimError, match=message):
        dataset_of(tmp_path, export.csv())


def test_an_offices_own_title_does_not_make_a_tabnet_table(tmp_path):
    text = "Casos de dengue por mês e semana\nPeríodo: 2024\nMês;Semana;Casos\njan;1;5\njan;2;9\njan;3;4\n"
    assert by_place(dataset_of(tmp_path, text)) == {"Local": [5, 9, 4]}


def test_a_file_that_was_trimmed_in_a_spreadsheet(tmp_path):
    saved = down({1: 30, 2: 40, 3: 2}).csv().replace(b'"', b"").replace(b"Semana 03;2\r\n", b"")
    with pytest.raises(EpiBoletimError, match="take the totals out too"):
        dataset_of(tmp_path, saved)
    assert by_place(dataset_of(tmp_path, saved, settled=True)) == {"TO": [30, 40]}
    assert by_place(dataset_of(tmp_path, saved.partition(b"Total")[0])) == {"TO": [30, 40]}
    header, *rows = wide().table()
    remarked = "\n".join([f"{header};Obs", ";-;-;-;-;", *(f"{row};visto" for row in rows), ""])
    assert by_place(dataset_of(tmp_path, remarked, year=2024))["172100"] == [40, 55, 0]
    bare = "\n".join([*wide().table(), ""])
    assert by_place(dataset_of(tmp_path, bare, year=2024)) == {"170950": [1200, 0, 31], "172100": [40, 55, 0]}


def spoilt(content, rng):
    """Cut anywhere, or with a line lost or doubled, or a byte of the figures changed."""
    lines = content.splitlines(keepends=True)
    kind, at = rng.choice(["cut", "cut", "lost", "doubled", "byte", "byte"]), rng.randrange(4, len(lines))
    if kind == "cut":
        return content[: rng.randrange(len(content))]
    if kind == "byte":
        first = max(lines[at].rfind(b'"'), lines[at].rfind(b">"), 0)
        byte = rng.randrange(first, len(lines[at]))
        lines[at] = lines[at][:byte] + bytes([rng.choice(b'0123456789;"-x \n\0\xff')]) + lines[at][byte + 1 :]
    else:
        lines[at : at + 1] = [lines[at]] * (2 if kind == "doubled" else 0)
    return b"".join(lines)


@pytest.mark.parametrize("seed", range(6))
def test_a_cut_or_corrupt_file_gets_one_message_or_the_right_figures(tmp_path, seed):
    rng, outcomes = random.Random(seed), Counter()
    rows = {town: [rng.randrange(1, 3000) for _ in range(3)] for town in TOWNS}
    export = wide(rows) if seed % 2 else down({week: rng.randrange(1, 3000) for week in range(1, 9)})
    whole = export.csv()
    expected = dataset_of(tmp_path, whole).sources[0].table
    for _ in range(20):
        try:
            table = dataset_of(tmp_path, spoilt(whole, rng)).sources[0].table
        except EpiBoletimError as error:
            outcomes["refused"] += 1
            assert "data.csv" in str(error)
            assert "\n" not in str(error)
        else:
            assert (table.regions, table.rows.to_dict()) == (expected.regions, expected.rows.to_dict())
    assert outcomes["refused"] > 8


def test_a_page_that_is_cut_off_is_refused(tmp_path):
    page = wide().page()
    for end in range(page.index(b"<TBODY"), page.index(b"</TABLE>"), 9):
        with pytest.raises(EpiBoletimError, match="cut off"):
            dataset_of(tmp_path, page[:end])


@pytest.mark.parametrize(
    ("name", "whole", "total", "year"),
    [("brazil_2025_weeks", "BR", 1_663_284, 2025), ("towns_2021", "BR", 531_991, 2021),
     ("minas_gerais_2010", "MG", 268_970, 2010)],
)  # fmt: skip
def test_real_exports_give_their_own_figures(real_data, name, whole, total, year):
    path = real_data / f"tabnet/{name}.csv"
    header, *rows = (
        row
        for row in csv.reader(io.StringIO(path.read_text("latin-1")), delimiter=";")
        if re.fullmatch(r"Total|Casos_Prováveis|\d+", "".join(row[1:][-1:]))
    )
    counts = {label: [int(cell.replace("-", "0")) for cell in cells] for label, *cells in rows}
    table = read_files([path]).sources[0].table
    grid = table["new_cases"].reshape(len(table.regions), -1).astype(int).tolist()
    found = {region.id: weeks for region, weeks in zip(table.regions, grid, strict=True)}
    assert (sum(found[whole]), table.days.min()) == (total, Week(year, 1).enddate().toordinal())
    if len(header) == 2:
        assert found[whole] == [n for label, (n,) in counts.items() if label != "Total"]
        return
    assert found[whole] == counts.pop("Total")[:-1]
    found = {place.upper(): weeks for place, weeks in found.items()}
    for label, weeks in counts.items():
        code = label.split()[0]
        if "ignorado" not in label:
            assert found[{5: f"RS{code}", 6: code}[len(code)] if code.isdigit() else f"{label[7:]}/MG"] == weeks[:-1]
    if whole == "BR":
        assert sum(found["MG"]) == sum(weeks[-1] for label, weeks in counts.items() if label.startswith("31"))


def together(tmp_path, *exports):
    return read_files([write(tmp_path, content, f"{n}.csv") for n, content in enumerate(exports)])


@pytest.mark.parametrize("other", ["FEBRE DE CHIKUNGUNYA", "ZIKA VÍRUS", "LEPTOSPIROSE"])
def test_files_of_two_diseases_are_not_joined(tmp_path, other):
    with pytest.raises(EpiBoletimError, match=r"different diseases.*dengue"):
        together(tmp_path, wide().csv(), wide(period="2025").csv().replace(b"DENGUE", other.encode("latin-1")))


def test_a_town_that_one_years_file_lacks_had_no_case(tmp_path):
    first, later = wide().csv(), wide({"170950 GURUPI": [50, 60, 70]}, period="2025").csv()
    for dataset in (together(tmp_path, first, later), dataset_of(tmp_path, zipped(a=first, b=later))):
        assert column(dataset, "new_cases", "172100") == [40, 55, 0, 0, 0, 0]
    chosen = wide({"170950 GURUPI": [50, 60, 70]}, period="2025", lines=[f"{TOWN}: 170950 GURUPI"]).csv()
    trimmed = re.sub(rb'\n"Total".*', b"", later)
    for partial in (chosen, trimmed):
        assert column(together(tmp_path, first, partial), "new_cases", "172100") == [40, 55, 0]


def test_the_credit_says_that_the_cases_are_probable_ones(tmp_path):
    older = wide(period="2013").csv().replace("Casos Prováveis".encode("latin-1"), b"Casos")
    dataset = together(tmp_path, wide().csv(), older)
    assert ["casos prováveis" in credit.note for credit in dataset.credits] == [True, False]
    assert len({format_of(source.table) for source in dataset.sources}) == 1


def test_the_countrys_table_warns_of_espirito_santo(tmp_path):
    foot = ["Desde 2020 o Espírito Santo usa o e-SUS VS."]
    export = wide({"320530 VITORIA": [1, 0, 0]}, place="Brasil", notes=foot)
    assert any("only a part of Espírito Santo" in note for note in dataset_of(tmp_path, export.csv()).notes)
