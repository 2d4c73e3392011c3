import csv
import io

import openpyxl
import pytest

from support.serving import add_reader, command, query
from support.web import add_towns

CLEAN = """email,regions,monitors,frequency,status,consented_at
ana@example.org,BA|SE,,weekly,active,2021-03-20T03:00:00+00:00
bia@example.org,355030,,every,unsubscribed,2021-03-01T03:00:00+00:00
"""
TYPED = """Lista de assinantes

Nome;E-mail;Região;Frequência;Situação;Consentimento
Ana; Ana <ana@Example.org> ;Sergipe, bahia;Semanal;ativo;20/03/2021
;;;;;
Bia;mailto:bia@example.org;3550308;;Cancelado;01/03/2021
"""


def import_(home, content, *options):
    (home.root / "list").write_bytes(content.encode() if isinstance(content, str) else content)
    return command(home, "subscribers", "import", home.root / "list", *options)


def exported(home):
    return command(home, "subscribers", "export").stdout


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(TYPED), delimiter=";"):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [CLEAN, TYPED.encode("cp1252"), TYPED.replace(";", "\t").encode("utf-16"), TYPED.encode("utf-8-sig"), workbook()],
    ids=["exported", "windows", "unicode-text", "bom", "workbook"],
)
def test_a_list_reads_the_same_however_it_was_saved(home, content):
    assert import_(home, content).exit_code == 0
    assert exported(home) == CLEAN
    assert import_(home, content).stdout == "2 unchanged\n"
    assert not query(home, "SELECT * FROM messages")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("not an address,SE", "row 3: 'not an address' is not an e-mail address"),
        ("b@example.org,Atlântida", "row 3: region 'Atlântida' is unknown"),
        ("b@example.org,Bom Jesus", "Bom Jesus/MG (310002), Bom Jesus/PI (310003)"),
        ("b@example.org,", "row 3: it names no region"),
        ("b@example.org,SE,BA", "row 3: frequency 'BA' is unknown"),
        ("b@example.org,SE,every,BA", "row 3: 4 cells under a header of 3"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_imported_unless_asked(published, row, message):
    add_towns(published, 3)
    content = f"email,regions,frequency\na@example.org,SE\n{row}\n"
    result = import_(published, content)
    assert result.exit_code == 1 and message in result.stderr and "a@example.org" not in exported(published)
    assert import_(published, content, "--skip-invalid").stdout == "1 added, 1 invalid\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("nome,uf\nAna,SE\n", "no `email` column"),
        ("email\na@example.org\n", "--region"),
        ('email,regions\na@example.org,"SE\nb@example.org,BA\n', "never closed"),
    ],
)
def test_a_file_that_is_no_list_says_so(home, content, message):
    result = import_(home, content)
    assert result.exit_code == 1 and message in result.stderr


def test_an_import_adds_regions_but_brings_back_nobody_who_left(home):
    import_(home, CLEAN)
    result = import_(home, "email\nANA@example.org\nbia@example.org\n", "--region", "AL")
    assert result.stdout == "1 updated, 1 left out, having unsubscribed or bounced\n"
    assert "ana@example.org,AL|BA|SE,,weekly" in exported(home) and "355030,,every,unsubscribed" in exported(home)


def test_an_export_holds_no_formula_and_reads_back(home):
    addresses = ["+1@example.org", "-a@example.org", "=cmd|x@example.org", "'=b@example.org", "'c@example.org"]
    for address in addresses:
        add_reader(home, address)
    text = exported(home)
    assert not [cell for row in csv.reader(io.StringIO(text)) for cell in row if cell.startswith(tuple("=+-@"))]
    assert import_(home, text).stdout == "5 unchanged\n"


def test_list_and_erase(home):
    import_(home, CLEAN)
    assert "ana@example.org" in command(home, "subscribers", "list").stdout
    assert command(home, "subscribers", "erase", "ANA@example.org").exit_code == 0
    assert "ana@" not in command(home, "subscribers", "list").stdout
    assert command(home, "subscribers", "erase", "ana@example.org").exit_code == 1


@pytest.mark.parametrize(
    "rows",
    [
        "ana@example.org,covid-19:BA|srag:SE|AL,,alert",
        'ana@example.org,"AL, COVID-19: Bahia; srag: Sergipe",,Só quando o alerta mudar',
        "ana@example.org,AL,,alerta\nana@example.org,BA,COVID-19,\nana@example.org,SE,srag,",
    ],
)
def test_pairs_of_place_and_disease_go_in_and_out(published, rows):
    assert import_(published, f"email,regions,doenças,frequency\n{rows}\n").exit_code == 0
    assert "ana@example.org,AL|covid-19:BA|srag:SE,,alert,active" in (text := exported(published))
    assert import_(published, text).stdout == "1 unchanged\n"
    assert "AL|covid-19:BA|srag:SE  by place  alert" in command(published, "subscribers", "list").stdout
    assert "monitor 'gripe' is unknown" in import_(published, "email,regions\nb@example.org,gripe:SE\n").stderr
