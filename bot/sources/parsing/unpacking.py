"""The plain files inside a file, within the limits on size."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import SEEK_END, TextIOWrapper
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings

MEGABYTE = 1_000_000
# Real tables shrink about 20 times. Past this ratio and size a file is refused without waiting for the limit.
BOMB_RATIO, BOMB_BYTES = 300, 100 * MEGABYTE
MAX_DEPTH, MAX_MEMBERS = 3, 1000
DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)
STRAY_BYTES = "epiboletim.stray-bytes"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Rows pasted in from another program should not cost the file."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_windows_1252)


class NoData(EpiBoletimError):
    """The file is not there, or has no figure yet."""


@dataclass(frozen=True)
class Part:
    name: str  # for messages
    content: IO[bytes]

    def start(self, size: int) -> bytes:
        self.content.seek(0)
        return self.content.read(size)

    @contextmanager
    def text(self, encoding: str) -> Iterator[TextIOWrapper]:
        self.content.seek(0)
        errors = STRAY_BYTES if encoding in ("utf-8", "cp1252") else "strict"
        text = TextIOWrapper(self.content, encoding, errors, newline="")
        try:
            yield text
        finally:
            if not self.content.closed:
                text.detach()  # or it would close the file

    def ends_a_line(self) -> bool:
        self.content.seek(max(self.size - 4, 0))
        return self.content.read().rstrip(b"\0").endswith((b"\n", b"\r"))

    @property
    def size(self) -> int:
        return self.content.seek(0, SEEK_END)


def check_size(name: str, size: int, limits: FetchSettings) -> None:
    if size > limits.max_megabytes * MEGABYTE:
        raise EpiBoletimError(f"{name}: larger than {limits.max_megabytes:g} MB (setting `fetch.max_megabytes`).")


def check_ratio(name: str, unpacked: int, packed: int) -> None:
    if unpacked > max(BOMB_BYTES, BOMB_RATIO * packed):
        raise EpiBoletimError(f"{name}: unpacks to more than {BOMB_RATIO} times its size, like a decompression bomb.")


def unpack(file: Part, limits: FetchSettings) -> Iterator[Part]:
    """Each part can be read until the next is asked for."""
    try:
        yield from _Unpacker(file, limits).parts(file, 0)
    except DAMAGED as error:
        raise EpiBoletimError(f"{file.name}: the compressed file is damaged or cut off ({error}).") from error


class _Unpacker:
    def __init__(self, file: Part, limits: FetchSettings) -> None:
        self.name, self.packed, self.unpacked, self.limit = file.name, file.size, 0, limits.max_unpacked_megabytes

    def parts(self, file: Part, depth: int) -> Iterator[Part]:
        if depth > MAX_DEPTH:
            raise EpiBoletimError(f"{self.name}: compressed more than {MAX_DEPTH} times over.")
        magic = file.start(4)
        file.content.seek(0)
        if magic.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=file.content, mode="rb") as stream:
                yield from self._inflated(file.name, stream, depth)
        elif magic == b"PK\x03\x04":
            yield from self._members(file, depth)
        else:
            yield file

    def _members(self, file: Part, depth: int) -> Iterator[Part]:
        with zipfile.ZipFile(file.content) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            declared = sum(member.file_size for member in members)
            self._check(self.unpacked + declared)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook
                self.unpacked += declared
                yield file
                return
            if len(members) > MAX_MEMBERS:
                raise EpiBoletimError(f"{file.name}: holds more than {MAX_MEMBERS} files.")
            for member in members:
                if member.is_dir() or PurePosixPath(member.filename).name.startswith((".", "~$")):
                    continue
                if member.flag_bits & 1:
                    raise EpiBoletimError(f"{file.name}: protected by a password. Unpack it first.")
                with archive.open(member) as stream:
                    yield from self._inflated(f"{file.name}, {member.filename}", stream, depth)

    def _inflated(self, name: str, stream: IO[bytes] | gzip.GzipFile, depth: int) -> Iterator[Part]:
        with TemporaryFile() as plain:
            while block := stream.read(MEGABYTE):
                self.unpacked += len(block)
                self._check(self.unpacked)
                plain.write(block)
            yield from self.parts(Part(name, plain), depth + 1)

    def _check(self, size: int) -> None:
        if size > self.limit * MEGABYTE:
            raise EpiBoletimError(
                f"{self.name}: unpacks to more than {self.limit:g} MB (setting `fetch.max_unpacked_megabytes`)."
            )
        check_ratio(self.name, size, self.packed)
