"""Patients' rows reach neither the data folder nor a message."""

import datetime as dt
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from epiboletim.bot.sources.loading import load_sources, read_files
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.containers import workbook, zipped
from support.sources import column, dataset_of, write

COUNTS = [["Data", "Casos acumulados", "UTI"], ["14/04/2025", 300, 2], ["15/04/2025", 307, 3]]
PATIENTS = [["Nome", "Data de notificação"], ["Sigilosa", "14/04/2025"]]
TODAY = dt.date(2025, 4, 20)


def as_csv(rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def with_hidden_list():
    book, content = openpyxl.load_workbook(io.BytesIO(workbook([COUNTS], [PATIENTS]))), io.BytesIO()
    book.worksheets[1].sheet_state = "hidden"
    book.save(content)
    return content.getvalue()


def with_pivot_table():
    content = io.BytesIO(workbook([COUNTS]))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/pivotCache/pivotCacheRecords1.xml", '<r><s v="Sigilosa"/></r>')
    return content.getvalue()


def kept_of(tmp_path, content, **settings):
    source = SourceSettings(location=str(write(tmp_path, content)), place="Gurupi/TO", **settings)
    dataset = load_sources(Home(tmp_path), "m", [source], FetchSettings(), TODAY, TODAY)
    (kept,) = Home(tmp_path).downloads.rglob("*.gz")
    return dataset, kept


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (lambda: workbook([COUNTS], [PATIENTS]), {}),
        (lambda: workbook([COUNTS], [PATIENTS], titles=["Resumo", "Lista"]), {"sheet": "Resumo"}),
        (lambda: workbook([COUNTS], [[["Paciente", "Endereço"], ["Sigilosa", "Rua A"]]]), {}),
        (lambda: zipped(counts=as_csv(COUNTS), patients=as_csv(PATIENTS)), {}),
        (lambda: as_csv([*row, name] for row, name in zip(COUNTS, ["Nome", "Sigilosa", ""], strict=True)), {}),
        (with_hidden_list, {}),
        (with_pivot_table, {}),
    ],
    ids=range(7),
)
def test_of_counts_beside_patients_only_the_counts_are_kept(tmp_path, content, settings):
    dataset, kept = kept_of(tmp_path, content(), **settings)
    text = gzip.decompress(kept.read_bytes())
    assert b"location,date," in text[:20]
    assert b"Sigilosa" not in text
    assert column(dataset, "total_cases") == [300, 307]
    pd.testing.assert_frame_equal(read_files([kept]).table(), dataset.table())


def test_a_workbook_of_counts_is_kept_as_it_came(tmp_path):
    content = workbook([COUNTS], [[["Fonte:", "SINAN"]]])
    assert gzip.decompress(kept_of(tmp_path, content)[1].read_bytes()) == content


@pytest.mark.parametrize(
    "text",
    [
        "Data;Nome;Idade\n13/03/2025;A;4\nSigilosa;13/03/2025;5\n15/03/2025;C;6\n",
        "Sigilosa;Rua A;F\nSigilosa;Rua B;F\n",
        "A;Rua A;Cura;13/03/2025\nSigilosa;Rua B;Óbito;\n",
    ],
)
def test_no_message_quotes_a_patient(tmp_path, text):
    with pytest.raises(EpiBoletimError) as error:
        dataset_of(tmp_path, text)
    assert "Sigilosa" not in str(error.value)
