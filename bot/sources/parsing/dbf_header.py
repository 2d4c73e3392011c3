"""The header of a dBASE file, which DATASUS's compressed DBC shares."""

import struct
from dataclasses import dataclass
from typing import IO, NamedTuple

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark

VERSIONS = frozenset(b"\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb")
ENTRY = 32  # bytes of the file's own description, and of each field's
TYPES = frozenset("CNFDLMIBOTYGPVQW+@0")
BINARY_SIZES = {"I": 4, "+": 4, "O": 8, "Y": 8}


class Field(NamedTuple):
    name: bytes
    type: str
    start: int
    size: int


@dataclass(frozen=True)
class Header:
    size: int
    records: int
    record_size: int
    fields: tuple[Field, ...]

    @property
    def end(self) -> int:
        """Of the last record, in a file that is not compressed."""
        return self.size + self.records * self.record_size


def is_dbf(start: bytes) -> bool:
    """By its version and the month and day of its last change. Some versions are letters, but text has no zero byte."""
    if len(start) < 4 or start[0] not in VERSIONS or start[2] > 12 or start[3] > 31:
        return False
    return 0 in start[:ENTRY] or not start[:1].isalnum()


def damaged(name: str, problem: str) -> EpiBoletimError:
    return EpiBoletimError(
        Remark(
            "damaged",
            "{file}: the DBF or DBC file is damaged or cut off ({problem}). Export or download it again.",
            file=name,
            problem=problem,
        )
    )


def header_of(name: str, content: IO[bytes]) -> Header:
    content.seek(0)
    start = content.read(ENTRY)
    records, size, record_size = struct.unpack_from("<IHH", start.ljust(ENTRY, b"\0"), 4)
    entries = content.read(max(size - ENTRY, 0))
    if len(start) < ENTRY or len(entries) < size - ENTRY:
        raise damaged(name, "it ends inside its header")
    fields, position = list[Field](), 1  # a record begins with its mark of deletion
    for entry in (entries[n : n + ENTRY] for n in range(0, len(entries) - ENTRY + 1, ENTRY)):
        if entry[0] in b"\r\0":
            break
        kind = chr(entry[11]).upper()
        width = entry[16] + (256 * entry[17] if kind == "C" and 256 * entry[17] < record_size - position else 0)
        if kind not in TYPES or width != BINARY_SIZES.get(kind, width):
            raise damaged(name, f"field {len(fields) + 1} is of no known type")
        fields.append(Field(entry[:11].partition(b"\0")[0], kind, position, width))
        position += width
    if not fields or position != record_size:
        raise damaged(name, "its fields do not add up to its records' length")
    return Header(size, records, record_size, tuple(fields))
