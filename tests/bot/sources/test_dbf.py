"""dBASE files, and DATASUS's compressed ones."""

import io
import struct

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiboletim.bot.sources.parsing import imploded
from epiboletim.bot.sources.parsing.grids import grids, read_columns
from epiboletim.bot.sources.parsing.unpacking import Part, unpack
from epiboletim.bot.sources.reading import read_table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings, ReadSettings
from support.lists import dbc, dbf, notifications
from support.sources import column, dataset_of

SEEDED = settings(max_examples=20, derandomize=True, deadline=None, database=None)
LIST = dbf(notifications([{}, {"CLASSI_FIN": "12"}, {"DT_SIN_PRI": "2024-03-15"}]))
FILES = {"dbf": LIST, "dbc": dbc(LIST)}
HEADER = int.from_bytes(LIST[8:10], "little")
SHEET = pd.DataFrame(
    {
        "MUNICÍPIO": ["Três Corações/MG"] * 4,
        "DATA": ["2024-03-02", "2024-03-09", "2024-03-09", "2024-03-16"],
        "NEW_CASES": [12, 999, 1500, 0],
    }
)


def cells_of(content):
    for part in unpack(Part("x.dbf", io.BytesIO(content)), FetchSettings()):
        [[grid]] = grids(part, ReadSettings())
        [header] = grid.head()
        return header, read_columns(grid, 1, len(header), range(len(header)), 1000).to_numpy().tolist()
    return None


def read(content):
    return read_table(Part("x.dbf", io.BytesIO(content)), ReadSettings(), FetchSettings())


def assert_clear(error):
    assert str(error).startswith("x.dbf")
    assert "\n" not in str(error)
    assert "Sigiloso" not in str(error)


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "utf-8"])
def test_an_ordinary_table_is_a_spreadsheet(tmp_path, encoding):
    dataset = dataset_of(tmp_path, dbf(SHEET, encoding, deleted=[1], decimals=3))
    assert column(dataset, "new_cases", "Três Corações/MG") == [12, 1500, 0]


def test_visual_foxpros_binary_fields():
    fields = {b"N": (b"I", struct.pack("<i", -7)), b"X": (b"B", struct.pack("<d", 2.5)), b"OK": (b"L", b"T")}
    fields[b"WHEN"] = b"T", struct.pack("<ii", 2_460_386, 0)
    record = b" " + b"".join(cell for _, cell in fields.values())
    entries = b"".join(struct.pack("<11sc4xB15x", name, kind, len(cell)) for name, (kind, cell) in fields.items())
    start = struct.pack("<4BIHH20x", 0x30, 24, 3, 16, 1, 32 + len(entries) + 264, len(record))
    assert cells_of(start + entries + b"\r" + bytes(263) + record)[1] == [["-7", "2.5", "1", "2024-03-16"]]


@SEEDED
@given(
    st.lists(st.tuples(st.text("abcXYZ019ãé", max_size=9), st.dates(), st.integers(-(10**9), 10**9)), min_size=1),
    st.booleans(),
)
def test_what_is_written_is_read(rows, compressed):
    rows = [["ão" + text, day.isoformat(), number] for text, day, number in rows]
    content = dbf(pd.DataFrame(rows, columns=["TEXT", "DATA", "N"]), "utf-8")
    assert cells_of(dbc(content) if compressed else content) == (
        ["TEXT", "DATA", "N"],
        [[*r[:2], str(r[2])] for r in rows],
    )


@pytest.mark.parametrize("kind", FILES)
@SEEDED
@given(st.data())
def test_a_file_cut_anywhere_is_refused(kind, data):
    last = len(FILES[kind]) - (2 if kind == "dbf" else 1)  # a DBF's last byte only marks its end
    size = data.draw(st.integers(4, HEADER + 8) | st.integers(HEADER, last) | st.integers(last - 4, last))
    with pytest.raises(EpiBoletimError, match="damaged or cut off") as refusal:
        read(FILES[kind][:size])
    assert_clear(refusal.value)


@pytest.mark.parametrize("kind", FILES)
@SEEDED
@given(st.data())
def test_a_corrupt_file_is_refused_or_loses_no_more_than_the_spoilt_cells(kind, data):
    content = bytearray(FILES[kind])
    at = data.draw(st.integers(0, 12) | st.integers(0, HEADER) | st.integers(HEADER, len(content) - 1))
    content[at : at + 2] = data.draw(st.binary(min_size=2, max_size=2))
    try:
        cases = read(bytes(content))["new_cases"].sum()
    except EpiBoletimError as error:
        assert_clear(error)
    else:
        assert cases == 3 or (cases < 3 and at >= 32)


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("records", [0, 2, 4, 2**31])
def test_a_wrong_count_of_records_is_refused(kind, records):
    with pytest.raises(EpiBoletimError, match=r"damaged or cut off|max_unpacked_megabytes"):
        read(FILES[kind][:4] + struct.pack("<I", records) + FILES[kind][8:])


@pytest.mark.parametrize(
    ("packed", "plain"),
    [
        ("00048224258f807f", b"AIAIAIAIAIAIA"),  # the example in the format's description
        (
            "010542dba0cab6a76a0e041bdfd3eb8da193bd6a198ea5fee81dd3d1c83630f241a715800ca0e9de07f01f82ca21e01f",
            b"Dengue grave, dengue com sinais de alarme; " * 3 + b"\xe7\xe3o" + b" " * 600,
        ),
    ],
    ids=["plain literals", "coded literals"],
)
def test_what_other_programs_compressed(packed, plain):
    assert b"".join(imploded.exploded(io.BytesIO(bytes.fromhex(packed)))) == plain


def test_copies_reach_across_blocks(monkeypatch):
    monkeypatch.setattr(imploded, "BLOCK", 6000)
    content = dbf(notifications([{"NM_PACIENT": f"{n:040}"} for n in range(300)]))
    assert cells_of(dbc(content)) == cells_of(content)
