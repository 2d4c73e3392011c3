"""A dBASE file as a grid of text. Records have one length, so a column is cut out of thousands of them at once."""

import datetime as dt
import io
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from epiboletim.bot.sources.parsing.charsets import detect_encoding
from epiboletim.bot.sources.parsing.dbf_header import Field, damaged, header_of
from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, Part
from epiboletim.bot.system.errors import EpiBoletimError

PRESENT, DELETED = b" *"
JULIAN_EPOCH = 1_721_425  # the Julian day before ordinal 1


class DbfGrid:
    def __init__(self, file: Part, encoding: str | None) -> None:
        self.file, self.name, self.encoding = file, file.name, encoding
        self.header = header = header_of(file.name, file.content)
        if (size := file.size) < header.end:
            whole = (size - header.size) // header.record_size
            raise damaged(self.name, f"it has {whole:,} of its {header.records:,} records")

    def head(self) -> list[list[str]]:
        return [[self._decoded(field.name) for field in self.header.fields]]

    def blocks(self, skip: int, width: int, wanted: Sequence[int]) -> Iterator[pa.Table]:
        fields = [self.header.fields[position] for position in wanted]
        texts = [cache(partial(self._text, field)) for field in fields]
        for records in self._records():
            columns = [self._column(records, field, text) for field, text in zip(fields, texts, strict=True)]
            yield pa.table(columns, names=list(map(str, wanted)))

    def _records(self) -> Iterator[NDArray[np.uint8]]:
        """(records, bytes), without the deleted ones."""
        header, content = self.header, self.file.content
        step = max(8 * MEGABYTE // header.record_size, 1)
        content.seek(header.size)
        for first in range(0, header.records, step):
            block = content.read(min(step, header.records - first) * header.record_size)
            records = np.frombuffer(block, np.uint8).reshape(-1, header.record_size)
            present = records[:, 0] == PRESENT
            if (wrong := ~present & (records[:, 0] != DELETED)).any():
                raise damaged(self.name, f"record {first + int(wrong.argmax()) + 1:,} does not begin as a record")
            if present.any():
                yield records if present.all() else records[present]
        if len(rest := content.read(header.record_size)) == header.record_size and rest[0] in (PRESENT, DELETED):
            raise damaged(self.name, f"it has more records than the {header.records:,} that its header says")

    def _column(self, records: NDArray[np.uint8], field: Field, text: Callable[[bytes], str]) -> pa.Array:
        cells = pa.py_buffer(np.ascontiguousarray(records[:, field.start : field.start + field.size]))
        coded = pa.FixedSizeBinaryArray.from_buffers(pa.binary(field.size), len(records), [None, cells])
        coded = coded.dictionary_encode()
        distinct = coded.dictionary.to_pylist()
        if field.type in "CV" and not self.encoding:
            self._detect(b" ".join(distinct))
        return pa.DictionaryArray.from_arrays(coded.indices, pa.array(map(text, distinct), pa.string()))

    def _text(self, field: Field, cell: bytes) -> str:
        if field.type in "CV":
            return self._decoded(cell.partition(b"\0")[0].strip())
        if field.type not in "NFDL":
            return _binary(field.type, cell)
        if not re.fullmatch(rb"[ -~]*", cell := cell.strip(b" \0")):
            raise damaged(self.name, f"field {self._decoded(field.name)!r} holds stray bytes")
        text = cell.decode()
        if field.type == "D" and re.fullmatch(r"\d{8}", text):
            return f"{text[:4]}-{text[4:6]}-{text[6:]}" if int(text) else ""
        if field.type == "L":
            return "1" if text in tuple("TtYy") else "0" if text in tuple("FfNn") else ""
        return number_text(float(text)) if re.fullmatch(r"-?\d*\.\d+", text) else text.strip("*.")

    def _detect(self, sample: bytes) -> None:
        """The header's mark of a code page is often absent or wrong."""
        if not sample.isascii():
            try:
                self.encoding = detect_encoding(Part(self.name, io.BytesIO(b"  " + sample.replace(b"\0", b" "))))
            except EpiBoletimError:
                self.encoding = "cp1252"

    def _decoded(self, text: bytes) -> str:
        if not self.encoding:
            self._detect(text)
        return text.decode(self.encoding or "ascii", "replace")


def number_text(value: float) -> str:
    """Never with three decimals, which would read as thousands."""
    text = f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value)
    return text + "0" if re.search(r"\.\d{3}$", text) else text


def _binary(kind: str, cell: bytes) -> str:
    """Visual FoxPro's types. A memo's text is in another file."""
    if kind in "I+":
        return str(int.from_bytes(cell, "little", signed=True))
    if kind == "Y":
        return number_text(int.from_bytes(cell, "little", signed=True) / 10_000)
    if kind in "BO" and len(cell) == 8:
        return number_text(struct.unpack("<d", cell)[0])
    day = int.from_bytes(cell[:4], "little") - JULIAN_EPOCH
    return dt.date.fromordinal(day).isoformat() if kind in "T@" and 0 < day <= dt.date.max.toordinal() else ""
