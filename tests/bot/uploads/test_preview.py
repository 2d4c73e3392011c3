"""What the preview asks, refuses and points at."""

import gzip
import io
import re
from pathlib import Path

import openpyxl
import pytest

from epiboletim.bot.sources.checking import REMEDIES
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import macros
from support.admin import COLLEAGUE, visitor
from support.lists import ill_on, sinan, zipped
from support.uploads import LAVRAS, RISING, VARGINHA, Shown, held, loaded, send, tabnet_table

pytestmark = pytest.mark.usefixtures("in_this_process")
BOT = Path(__file__).parents[3] / "bot"
MISTYPED = [*RISING, 1250]


def workbook(**tabs):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in tabs.items():
        tab = book.create_sheet(title)
        for row in rows:
            tab.append(row)
    book.save(content)
    return content.getvalue()


def weeks(counts, header="Semana;Casos novos", year="/2025"):
    return "\n".join([header, *(f"{n}{year};{count}" for n, count in enumerate(counts, 1)), ""])


def test_what_is_ambiguous_is_asked_once(office):
    shown = send(office, weeks([3, 8, 20, 41], "SE;Confirmados", year=""))
    assert shown.asked == ["year"] and "Linha 2, coluna “SE”: “1” não diz o ano" in shown.text
    shown = shown.answer(year="2025")
    assert shown.asked == ["columns:Confirmados"]
    shown = shown.answer({"columns:Confirmados": "new_cases"})
    assert shown.asked == ["place", "dating", "disease"] and not shown.can_be_kept
    shown.answer(place="Lavras/MG", dating="onset", disease="dengue").keep()

    shown = send(office, weeks([3, 8, 20, 45, 50], "SE;Confirmados", year=""), "dengue")
    assert shown.asked == [] and "Lavras/MG(como da última vez)" in shown.text
    shown.keep()
    assert held(office, place="Lavras/MG") == [3, 8, 20, 45, 50] and loaded(office).dataset.sources[0].table.by_onset

    # Another year's sheet looks the same, so it is asked about. A TabNet table needs none of the answers.
    assert send(office, weeks([90, 70, 200, 150, 170, 130], "SE;Confirmados", ""), "dengue").asked == ["year", "place"]
    other = send(office, tabnet_table({VARGINHA: RISING}, 2024), "dengue")
    assert other.can_be_kept and "SE 1/2024 a 14/2024" in other.text and "última vez" not in other.text


@pytest.mark.parametrize(
    ("content", "answers", "counts"),
    [
        ("Data;Casos novos\n01/02/2025;4\n02/02/2025;-\n13/02/2025;6\n", {"dash": "zero"}, [4, 0, 6]),
        ("Data;Casos novos\n03/01/2025;4\n03/02/2025;5\n03/03/2025;6\n", {"date_order": "month-first"}, [4, 5, 6]),
        (weeks([5, 7]) + "2/2025;3\n", {"repeats": "sum"}, [5, 10]),
        (weeks([5, 7], "Semana;Doentes"), {"columns:Semana": "", "columns:Doentes": "new_cases"}, [5, 7]),
        (weeks(["Dengue;5", "Zika;2", "Dengue;7"], "SE;Agravo;Casos novos"), {"only:Agravo": "Dengue"}, [5, 7]),
        (
            workbook(**{tab: [["SE", "Casos novos"], ["1/2025", n]] for tab, n in (("Zika", 2), ("Dengue", 9))}),
            {"sheet": "Dengue"},
            [9],
        ),
    ],
    ids=["dash", "date order", "repeats", "header", "only", "sheet"],
)
def test_each_doubt_of_the_readers_has_its_question(office, content, answers, counts):
    shown = send(office, content)
    assert set(answers) <= set(shown.asked)
    shown.answer(answers).answer(place="Lavras/MG", dating="report", disease="dengue").keep()
    assert held(office, place="Lavras/MG") == counts


def test_a_list_of_two_diseases_is_read_for_the_monitors_own(office):
    days = [ill_on(f"2024-03-{day:02}") for day in range(3, 17)]
    both = sinan([*days, *(day | {"ID_AGRAVO": "A92.0", "CLASSI_FIN": "13"} for day in days[8:])])
    shown = send(office, both)
    assert shown.asked == ["disease"]
    shown.answer(disease="chikungunya").keep()
    assert sum(held(office, "chikungunya", "317070")) == 6
    refused = send(office, tabnet_table({VARGINHA: RISING}), "chikungunya")
    assert "O arquivo é de dengue, e o boletim é de chikungunya" in refused.text and not refused.can_be_kept


TOWNS = {LAVRAS: [*RISING, 125], VARGINHA: MISTYPED}
ROWS = [["Dengue"], ["Município", "SE", "Óbitos novos", "Casos novos"]]
ROWS += [["Lavras/MG", f"{n}/2025", 0, count] for n, count in enumerate(MISTYPED, 1)]
ACROSS = [["Município", *(f"SE {n}/2025" for n in range(1, 16))], ["Lavras/MG", *MISTYPED]]
RUNNING = [sum(RISING[:n]) for n in range(1, 15)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (tabnet_table(TOWNS), "Célula P6 (linha 6, coluna “Semana 15”): Varginha/MG, SE 15/2025, 1.250 casos"),
        (tabnet_table(TOWNS, totals=TOWNS | {VARGINHA: [*RISING, 125]}), "Célula P6 (linha 6, coluna “Semana 15”)"),
        (workbook(Capa=[["x"]], Casos=ROWS), "Célula D17 (aba “Casos”, linha 17, coluna “Casos novos”): Lavras/MG"),
        (workbook(Casos=ACROSS), "Célula P2 (linha 2, coluna “SE 15/2025”): Lavras/MG, SE 15/2025, 1.250 casos"),
        (zipped({"a.csv": weeks([*RISING[:11], 13, 150, 139])}), "Célula B13 (arquivo “a.csv”, linha 13,"),
        (weeks([*RUNNING, 10900], "Semana;Casos acumulados"), "SE 15/2025, 10.900 casos no acumulado"),
    ],
    ids=["TabNet", "TabNet with its old totals", "workbook", "weeks across", "a lost digit", "running total"],
)
def test_a_mistyped_figure_is_pointed_at(office, content, words):
    text = send(office, content).text
    assert words in text and "Confira este número" in text


def test_a_doubt_that_is_kept_puts_the_edition_under_review_until_a_file_clears_it(office):
    shown = send(office, tabnet_table({VARGINHA: RISING}))
    assert "Confira este" not in shown.text
    shown.keep(revisar="")
    assert not loaded(office).settings.review
    send(office, tabnet_table({VARGINHA: [*RISING, 800]}), "dengue").keep()
    assert loaded(office).settings.review
    send(office, tabnet_table({VARGINHA: [*RISING, 80]}), "dengue").keep()
    assert not loaded(office).settings.review


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "O arquivo está vazio"),
        (b"%PDF-1.4", "não é uma tabela"),
        (weeks([5, "1O"]), "Linha 3, coluna “Casos novos”: “1O” não é um número. Corrija a célula"),
        (zipped({"a.csv": weeks([5])})[:-30], "danificado ou incompleto"),
        (tabnet_table({VARGINHA: RISING}).rpartition(b'"Total"')[0], "termina antes da linha de total"),
        (tabnet_table({VARGINHA: [5, 8]}, totals={VARGINHA: [5, 7]}), "“12” não é a soma da sua linha, que dá 13"),
        (gzip.compress(gzip.compress(bytes(10**7)) * 3000), "cresce demais"),
        (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.csv": "x"})})})}), "cresce demais"),
    ],
    ids=["empty", "PDF", "a letter", "cut zip", "cut TabNet", "altered TabNet", "bomb", "zip in zip"],
)
def test_a_refusal_is_in_portuguese(office, content, words):
    shown = send(office, content)
    assert words in shown.text and "inglês" not in shown.text and not shown.can_be_kept


def test_every_code_has_its_sentence_and_every_sentence_its_code():
    paths = [path for folder in ("sources", "uploads", "system") for path in (BOT / folder).rglob("*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    codes = set(re.findall(r'Remark\(\s*"(\w+)"', source)) | {*REMEDIES, "date_order_or_months"}
    sentences = {name for name, value in vars(macros(Operator(), "admin/sentences.html")).items() if callable(value)}
    assert codes - {"cell", "sheet", "member"} == sentences - {"disease"}


def test_no_reader_says_anything_without_a_code():
    paths = [path for folder in ("parsing", "formats") for path in (BOT / "sources" / folder).rglob("*.py")]
    sayers = r"(?:EpiBoletimError|NoData|NotATable|notes\.append|noting)\(|CellError\([^,]+,|cells\.error\([^,]+,[^,]+,"
    assert [path.name for path in paths if re.search(rf'(?:{sayers})\s*f?"', path.read_text(encoding="utf-8"))] == []


def test_markup_in_a_name_stays_text(office):
    mark = "<b onclick=x>M</b>"
    rows = [["Local", "SE", "Casos novos", mark], *([mark, f"{n}/2025", c, 1] for n, c in enumerate(MISTYPED, 1))]
    first = send(office, workbook(**{"<b onclick=x>": rows, "Capa": [["x"]]}), name=f"C:\\x\\{mark}\u202e.xlsx")
    second = first.answer(dating="onset", disease="dengue")
    pages = [first, second, second.keep(titulo=mark, local=mark)]
    paths = ["dados", "dados/retirar/1", "dados/boletim/dengue", "ajustes/registro"]
    for page in [*pages, *(Shown(office, office.get(f"/admin/{path}")) for path in paths)]:
        assert mark in page.text and "<b onclick" not in page.html and "\u202e" not in page.html


def test_a_preview_is_its_senders_alone(office, monkeypatch):
    shown = send(office, tabnet_table({VARGINHA: RISING}))
    stranger = visitor(office.home)
    assert Shown(stranger, stranger.get(shown.path)).path == "/admin/entrar"
    with monkeypatch.context() as patch:
        patch.setattr("epiboletim.bot.web.admin.sending.current_admin", lambda: COLLEAGUE)
        assert "não está mais aberta" in shown.keep().text
    assert "foi descartado" in Shown(office, office.submit(shown.path, acao="descartar")).text
    assert "não está mais aberta" in shown.keep().text and not office.home.uploads.exists()
